/* Reads a formula as users type it into an expression tree. Each name becomes an input, for the
 * caller to bind. docs/equations.md has the grammar. */
#ifndef MOR_HOST_FORMATS_TEXT_FORMULA_H
#define MOR_HOST_FORMATS_TEXT_FORMULA_H

#include "core/formula/tree.h"

enum { MOR_FORMULA_DEPTH = 100, MOR_FORMULA_NAME = 200, MOR_FORMULA_OPERANDS = 64 };

typedef struct mor_formula_text {
    const char *text;
    const char *source; /* such as a key; the tree keeps it with each new name, so it must last */
    /* Further functions, as in "a|b", or NULL. Each takes one name, and the whole call, such as
     * a(x), is the name of an input. */
    const char *name_functions;
} mor_formula_text;

/* A fault of the text goes to `fault`, with its character, and then the result means nothing. */
mor_expr mor_formula_parse(mor_tree *tree, const mor_formula_text *formula, mor_error *fault);

/* For the readers of other languages: the bytes of the white space, the name or the number with
 * which a text starts. */
size_t mor_blank_length(const char *text);
size_t mor_name_length(const char *text);
size_t mor_number_length(const char *text);

#endif
