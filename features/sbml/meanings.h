/* What a model's ids and formulas mean, as expressions of its stored values. Each meaning is found
 * when it is first needed, so rules may stand in any order.
 *
 * A species is stored as its id has it. In a compartment that changes its size, the stored
 * concentration is that at the last stored size, so the amount is kept whatever the size does. */
#ifndef MOR_FEATURES_SBML_MEANINGS_H
#define MOR_FEATURES_SBML_MEANINGS_H

#include "features/sbml/system.h"

typedef enum mor_sbml_aspect {
    MOR_SBML_NOW,
    MOR_SBML_AT_START,
    MOR_SBML_RATE, /* of the stored value, in the model's unit of time */
    MOR_SBML_ASPECTS
} mor_sbml_aspect;

typedef struct mor_sbml_meanings {
    mor_expr of[MOR_SBML_ASPECTS];
    bool is_sought[MOR_SBML_ASPECTS], is_known[MOR_SBML_ASPECTS];
    mor_sbml_value *last_size; /* of a compartment, if that is stored */
} mor_sbml_meanings;

typedef struct mor_sbml_translator {
    mor_tree *tree;
    const mor_sbml_document *document;
    mor_sbml_system *system;
    mor_sbml_meanings *meanings; /* for each symbol */
    double time_unit;
    mor_expr time;
    int depth;
    size_t terms; /* that have been translated */
} mor_sbml_translator;

/* Adds a value to the system, which must have room. It is a variable that nothing changes yet. */
mor_sbml_value *mor_sbml_value_add(mor_sbml_translator *job);

/* The input, or else the fallback if that is NaN. */
mor_expr mor_given_or(mor_tree *tree, mor_expr input, mor_expr fallback);

/* Whether a species is a concentration whose amount is kept while its compartment changes. */
bool mor_sbml_is_diluted(const mor_sbml_translator *job, int32_t symbol);

/* The size to which the stored concentrations in a compartment refer. */
mor_expr mor_sbml_stored_size(mor_sbml_translator *job, int32_t compartment);

mor_expr mor_sbml_meaning(mor_sbml_translator *job, int32_t symbol, mor_sbml_aspect aspect);
mor_expr mor_sbml_formula(mor_sbml_translator *job, const mor_sbml_term *term);
mor_expr mor_sbml_trigger(mor_sbml_translator *job, const mor_sbml_term *term);

#endif
