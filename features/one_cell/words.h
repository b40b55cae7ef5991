/* Reads the words of a user's text for one cell, which the compiler has already accepted. */
#ifndef MOR_FEATURES_ONE_CELL_WORDS_H
#define MOR_FEATURES_ONE_CELL_WORDS_H

#include <morula/cell.h>

/* A token of C. A word is one that is a name or a keyword. `after` is the next character that is
 * not a blank. */
typedef struct mor_text_word {
    const char *start;
    size_t length;
    char after;
} mor_text_word;

/* Moves on to the next token, or gives false. Begin with one of no length at the text's start. An
 * operator comes a character at a time, except for && and ||. */
bool mor_text_next_token(mor_text_word *token);

/* This does the same, but passes over all that is not a word. */
bool mor_text_next_word(mor_text_word *word);

bool mor_token_is_word(mor_text_word token);
bool mor_token_is_number(mor_text_word token);

/* Says whether the token is in a list such as "if|for". Case matters. */
bool mor_token_is(mor_text_word token, const char *list);

/* Says whether the word is a function that a device has with the host's meaning. */
bool mor_token_is_known_call(mor_text_word word);

/* Says whether the word is a call that advances a mor_random. */
bool mor_token_is_draw(mor_text_word word);

/* Gives the first function that the body calls and a device lacks, or a word of no length. */
mor_text_word mor_text_foreign_call(const mor_cell_text *text);

/* Gives the requests that the body names, as MOR_MAY_MOVE and the like. */
unsigned mor_text_requests(const mor_cell_text *text);

#endif
