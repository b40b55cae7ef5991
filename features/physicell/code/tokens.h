/* A project's C++ as tokens, with the functions that it defines. Comments, directives and what
 * `#if 0` switches off are left out. Nothing is compiled, and no macro is expanded. */
#ifndef MOR_FEATURES_PHYSICELL_CODE_TOKENS_H
#define MOR_FEATURES_PHYSICELL_CODE_TOKENS_H

#include "core/base/dictionary.h"

#include <string.h>

enum { PC_MOST_TOKENS = 2000000, PC_MOST_NESTING = 200 };

/* An empty token stands before and after those of each file. */
typedef enum mor_pc_token_kind { PC_EMPTY, PC_NAME, PC_NUMBER, PC_TEXT, PC_SIGN } mor_pc_token_kind;

typedef struct mor_pc_token {
    const char *text; /* A literal keeps its opening quote, and loses its closing one. */
    const char *file;
    size_t line;
    ptrdiff_t partner; /* how far the matching bracket is, or 0 */
    mor_pc_token_kind kind;
} mor_pc_token;

typedef struct mor_pc_function {
    const mor_pc_token *name; /* The parameters follow it. */
    const mor_pc_token *body;
    struct mor_pc_function *namesake;
    /* These are for effects.c. The index says whether a caller lends it a part of the model. */
    bool visited[2], acts[2], scatters, takes_steps, stops;
} mor_pc_function;

/* All zero, but for `error`, is an empty one. */
typedef struct mor_pc_code {
    mor_error *error;
    mor_arena arena;
    mor_list tokens;
    mor_dictionary functions;
} mor_pc_code;

/* Adds a file's tokens. It fails if its brackets do not match. `name` is what messages call it. */
mor_status mor_pc_code_read(mor_pc_code *code, const char *path, const char *name);

/* Lists the functions, once all files have been read. */
mor_status mor_pc_code_index(mor_pc_code *code);
void mor_pc_code_free(mor_pc_code *code);

static inline bool mor_pc_is(const mor_pc_token *token, const char *text)
{
    return strcmp(token->text, text) == 0;
}

/* Whether a token matches one of the patterns in "a|b*", in which * is any text. */
bool mor_pc_matches(const mor_pc_token *token, const char *patterns);

/* The next token, past all that this one opens. */
static inline const mor_pc_token *mor_pc_after(const mor_pc_token *token)
{
    return token + (token->partner > 0 ? token->partner : 0) + 1;
}

/* The first token before `end` that matches and is in no inner brackets; or else `end`. */
const mor_pc_token *mor_pc_seek(const mor_pc_token *from, const mor_pc_token *end,
                                const char *patterns);

#endif
