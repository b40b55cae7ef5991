/* What can be told of an expression in a project's C++ without running it. An expression is the
 * tokens from `from` up to `end`. */
#ifndef MOR_FEATURES_PHYSICELL_CODE_EXPRESSIONS_H
#define MOR_FEATURES_PHYSICELL_CODE_EXPRESSIONS_H

#include "features/physicell/code/tokens.h"
#include "features/physicell/project/project.h"

typedef struct mor_pc_constant {
    bool known;
    double number;
    const char *text; /* NULL for a number */
    bool is_prefix;   /* Only the start of the text is known. */
} mor_pc_constant;

/* What a value is made from. The template places its cells from the first four alone. */
enum {
    PC_FROM_DOMAIN = 1,
    PC_FROM_CHANCE = 2,
    PC_FROM_TYPES = 4, /* the list of all cell definitions */
    PC_FROM_COUNT = 8, /* the user parameter number_of_cells */
    PC_FROM_OTHER = 16,
    PC_FROM_CLOCK = 32,
    PC_FROM_TIME_STEP = 64
};

/* What a variable makes of a number that it is given. */
typedef enum mor_pc_number_type {
    PC_AS_UNKNOWN,
    PC_AS_BOOL,
    PC_AS_INTEGER,
    PC_AS_FLOAT,
    PC_AS_DOUBLE
} mor_pc_number_type;

/* A parameter or a local variable. */
typedef struct mor_pc_local {
    const char *name;
    mor_pc_constant value;
    mor_pc_number_type type;
    int depth;    /* the number of undecided branches and loops that were open at its declaration */
    bool escapes; /* Its address is taken, so its value is never known. */
    unsigned origins;
    unsigned axes; /* a bit for each element of a position that has been drawn */
    bool in_model; /* It refers or points to a cell, a definition, a substrate or a part of one. */
    bool is_pointer; /* To assign to it alone changes nothing else. */
    bool is_deduced; /* Its type is `auto` or an iterator, so it may point anywhere. */
} mor_pc_local;

typedef struct mor_pc_scope {
    const mor_pc_project *project;
    const mor_pc_code *code;
    mor_list locals;
    size_t first;   /* The locals before this one are the callers'. */
    size_t globals; /* So many at the start are global names for parts of the model. */
} mor_pc_scope;

/* The innermost local that a token names, or NULL. */
mor_pc_local *mor_pc_local_of(const mor_pc_scope *scope, const mor_pc_token *name);

/* The value, if it follows from literals, constant locals and the settings' user parameters. */
mor_pc_constant mor_pc_evaluate(const mor_pc_scope *scope, const mor_pc_token *from,
                                const mor_pc_token *end);

/* The type that the words of a declaration name. */
mor_pc_number_type mor_pc_number_type_of(const mor_pc_token *from, const mor_pc_token *end);

/* What a variable of a type holds once it is given a value. */
mor_pc_constant mor_pc_convert(mor_pc_constant value, mor_pc_number_type type);

/* The value, if both are the same. */
mor_pc_constant mor_pc_common_value(mor_pc_constant a, mor_pc_constant b);

unsigned mor_pc_origins_of(const mor_pc_scope *scope, const mor_pc_token *from,
                           const mor_pc_token *end);

/* A path is a name with its members, indices and calls, as in a::b->c[0].d(). These give the first
 * token of the path that ends before `end`, and the end of the path that starts at `from`. */
const mor_pc_token *mor_pc_path_start(const mor_pc_token *end);
const mor_pc_token *mor_pc_path_end(const mor_pc_token *from);

/* Whether an expression reaches into the model: a cell, a definition, a substrate or a setting. */
bool mor_pc_is_in_model(const mor_pc_scope *scope, const mor_pc_token *from,
                        const mor_pc_token *end);

#endif
