/* The functions that a formula can call by name. Most are built from other operations. */
#ifndef MOR_CORE_FORMULA_FUNCTIONS_H
#define MOR_CORE_FORMULA_FUNCTIONS_H

#include "core/formula/tree.h"

typedef struct mor_function {
    const char *name;
    int operands; /* or MOR_TWO_OR_MORE */
    mor_opcode code;
    mor_expr (*build)(mor_tree *tree, const mor_expr *of); /* in place of the code, or NULL */
} mor_function;

enum { MOR_TWO_OR_MORE = -1 };

/* The list ends with one of no name. */
extern const mor_function mor_functions[];

/* Returns NULL for a name that is no function's. */
const mor_function *mor_function_find(const char *name);

/* There must be as many operands as the function takes. */
mor_expr mor_function_apply(mor_tree *tree, const mor_function *function, const mor_expr *of,
                            size_t count);

#endif
