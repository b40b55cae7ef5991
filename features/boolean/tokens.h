/* Splits the text of MaBoSS's .bnd and .cfg files into tokens. */
#ifndef MOR_FEATURES_BOOLEAN_TOKENS_H
#define MOR_FEATURES_BOOLEAN_TOKENS_H

#include "core/base/error.h"

enum { MOR_BOOLEAN_WORD = 128 };

typedef enum mor_boolean_token {
    MOR_BOOLEAN_END, /* of the text, or after a failure */
    MOR_BOOLEAN_NAME,
    MOR_BOOLEAN_VARIABLE, /* Its word has the $. */
    MOR_BOOLEAN_NUMBER,
    MOR_BOOLEAN_STRING,
    MOR_BOOLEAN_SIGN
} mor_boolean_token;

/* A place in a text, with the token that stands there. A copy can be read on by itself. */
typedef struct mor_boolean_cursor {
    const char *path, *rest;
    mor_error *error;
    size_t line;
    double number;
    mor_boolean_token kind;
    char word[MOR_BOOLEAN_WORD + 4];
} mor_boolean_cursor;

mor_boolean_cursor mor_boolean_open(const char *text, const char *path, mor_error *error);
void mor_boolean_advance(mor_boolean_cursor *at);

/* Whether the token is one of some words or signs, as in "and &", whatever its case. */
bool mor_boolean_is(const mor_boolean_cursor *at, const char *words);

/* The first moves past such a token if it is there. The second fails if it is not. */
bool mor_boolean_take(mor_boolean_cursor *at, const char *words);
void mor_boolean_expect(mor_boolean_cursor *at, const char *sign);

/* Fails with the file and the line. */
void mor_boolean_fail(mor_boolean_cursor *at, const char *format, ...) MOR_PRINTF(2, 3);

/* Fails since something else than `wanted` stands here. */
void mor_boolean_refuse(mor_boolean_cursor *at, const char *wanted);

#endif
