/* The SBML model of one type of cell. Its variables join the type's system of ODEs, so that both
 * are solved together. */
#ifndef MOR_FEATURES_EQUATIONS_SBML_MODEL_H
#define MOR_FEATURES_EQUATIONS_SBML_MODEL_H

#include "features/equations/system.h"
#include "features/sbml/system.h"

/* Where a cell has one of the model's values. */
typedef struct mor_sbml_home {
    mor_reading reading; /* of a column, or of a key; of nothing if `stand_in` serves */
    const char *key;     /* that the user has set for it, or NULL */
    mor_expr stand_in; /* an input's formula, a constant's number, or else the value's own input */
    bool is_shown;     /* Its column is in the results, and users may give it values. */
} mor_sbml_home;

typedef struct mor_type_sbml {
    mor_cell_system *system;
    const char *key;
    mor_words text; /* of the file, which a checkpoint holds */
    mor_sbml_document document;
    mor_sbml_system model;
    mor_sbml_home *homes;      /* for each value */
    mor_formula_program start; /* from all stored values, NaN where not given, to all of them */
    mor_buffer start_frame;
    struct mor_type_sbml *next;
} mor_type_sbml;

/* A shown column holds this, -0, until a key, a table or the model has given the cell a value. */
#define MOR_SBML_BLANK (-0.0)

#endif
