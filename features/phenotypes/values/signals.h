/* Reads what a cell of `tissue` senses, and evaluates its rules, which turn those signals into the
 * values of behaviours. The files in events/ call this. */
#ifndef MOR_FEATURES_PHENOTYPES_VALUES_SIGNALS_H
#define MOR_FEATURES_PHENOTYPES_VALUES_SIGNALS_H

#include "features/phenotypes/values/phenotypes.h"

typedef enum mor_life { MOR_ALIVE, MOR_APOPTOTIC_BODY, MOR_NECROTIC_BODY } mor_life;

/* One cell of a batch. It senses what the last step left, but its type, its life, its phase
 * and its age can change within a step. */
typedef struct mor_cell {
    const mor_phenotypes *all;
    mor_batch *cells;
    size_t i;
    int32_t type;
    mor_life life;
    bool transformed; /* It has changed type, so the values from its table no longer hold. */
    int32_t phase;    /* its number, or MOR_NO_PHASE */
    double age;
    double time; /* how far into the step it has been followed */
} mor_cell;

/* The cell as the last step left it. */
mor_cell mor_cell_at(const mor_phenotypes *all, mor_batch *cells, size_t i);

static inline size_t mor_cell_row(const mor_cell *cell)
{
    return cell->cells->first + cell->i;
}

typedef struct mor_signal_kind {

    double (*sense)(const mor_cell *me, const mor_rule *rule);
    unsigned needs;
} mor_signal_kind;

extern const mor_signal_kind mor_signal_kinds[MOR_TISSUE_SIGNALS];

/* A cell's value in a channel. It is 0 for a dead cell, unless a rule applies to the dead or the
 * channel is adhesion or repulsion. */
double mor_cell_value(const mor_cell *cell, size_t channel);

/* The same for a base value that the caller has worked out. */
double mor_cell_response(const mor_cell *cell, size_t channel, double base);

/* The pressure that a cell senses. Call this only if a rule has that signal. */
double mor_cell_pressure(const mor_cell *cell);

/* Whether a neighbour is within the range of the force. */
bool mor_is_in_contact(const mor_phenotypes *all, double diameter, const mor_neighbour *other);

#endif
