/* A rule, as it was written and as a cell model keeps it. */
#ifndef MOR_FEATURES_RULES_RULE_H
#define MOR_FEATURES_RULES_RULE_H

#include "features/rules/table.h"
#include "kernels_common/tissue/hill.h"

/* A model keeps a list of these for each type and behaviour. */
typedef struct mor_rule {
    mor_word_ref signal;
    mor_hill_curve curve;
    const char *path; /* of the user's file */
    size_t line;
    bool is_built_in; /* The rule is the model's own, and `line` counts those. */
    struct mor_rule *next;
} mor_rule;

typedef struct mor_written_rule {
    const char *type, *signal, *behaviour;
    mor_rule rule; /* Binding fills in its signal. */
} mor_written_rule;

#endif
