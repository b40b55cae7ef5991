/* What cells sense, as rows of a table, and PhysiCell's Hill formula, which turns signals into the
 * values of acts. The behaviours of phenotypes call this. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_SIGNALS_H
#define MOR_FEATURES_PHENOTYPES_VALUES_SIGNALS_H

#include "features/phenotypes/values/phenotypes.h"

/* One cell of a batch, about to sense the signal of a rule. */
typedef struct mor_sensing {
    const mor_phenotypes *all;
    mor_batch *cells;
    size_t i;
    const mor_rule *rule;
} mor_sensing;

typedef struct mor_signal_kind {
    mor_naming naming;
    double (*sense)(const mor_sensing *me);
    unsigned needs;
} mor_signal_kind;

extern const mor_signal_kind mor_signal_kinds[MOR_SIGNALS];

/* A cell's value in a channel. A dead cell's is 0 unless a rule applies to the dead, or it is a
 * force. */
double mor_phenotype_value(const mor_phenotypes *all, mor_batch *cells, size_t i, size_t channel);

/* Whether a neighbour is within the range of the force. */
bool mor_is_in_contact(const mor_phenotypes *all, double diameter, const mor_neighbour *other);

/* Whether the cell in a row of the last step is of the kind that a contact signal counts. */
bool mor_cell_is(const mor_phenotypes *all, size_t row, mor_signal kind, int32_t type);

#endif
