/* Reads MaBoSS's expressions into a tree. Their operators bind as C's do, but that XOR comes after
 * OR. */
#ifndef MOR_FEATURES_BOOLEAN_EXPRESSIONS_H
#define MOR_FEATURES_BOOLEAN_EXPRESSIONS_H

#include "core/formula/tree.h"
#include "features/boolean/tokens.h"

typedef struct mor_boolean_parser {
    mor_tree *tree;
    mor_boolean_cursor at;
    /* Gives what a name, a $variable or, with `is_alias`, an @attribute stands for. */
    mor_expr (*resolve)(struct mor_boolean_parser *in, const char *word, bool is_alias);
    void *context;
    int depth;
} mor_boolean_parser;

mor_expr mor_boolean_expression(mor_boolean_parser *in);

/* Reads a number, a name or a bracket, with no operator after it. */
mor_expr mor_boolean_operand(mor_boolean_parser *in);

#endif
