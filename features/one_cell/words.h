/* Reads the words of a user's text for one cell, which the compiler has already accepted. */
#ifndef MOR_FEATURES_ONE_CELL_WORDS_H
#define MOR_FEATURES_ONE_CELL_WORDS_H

#include <morula/cell.h>

/* A word of C, which is a name or a keyword. `after` is the next character that is not a blank. */
typedef struct mor_text_word {
    const char *start;
    size_t length;
    char after;
} mor_text_word;

/* Moves on to the next word, or gives false. Begin with a word of no length at the text's start. */
bool mor_text_next_word(mor_text_word *word);

/* Gives the first function that the body calls and a device lacks, or a word of no length. */
mor_text_word mor_text_foreign_call(const mor_cell_text *text);

/* Gives the requests that the body names, as MOR_MAY_MOVE and the like. */
unsigned mor_text_requests(const mor_cell_text *text);

#endif
