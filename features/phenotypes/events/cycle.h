/* Takes cells through the phases of their cycle, and says how fast they grow. A cell draws the
 * length of a phase as it enters it, and works that off at the phase's rate of exit. So a rule that
 * halves the rate doubles the time that is left, whatever the distribution of the lengths.
 *
 * family.c calls this for busy cells, and step.c for quiet ones. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_CYCLE_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_CYCLE_H

#include "features/phenotypes/events/random.h"

/* Whether cells of one type can differ in their growth, or keep a phase or an age. */
static inline bool mor_cells_have_pace(const mor_phenotypes *all)
{
    return all->cycle.age || all->cycle.values[MOR_REGROWTH] || all->growth_channel;
}

/* How a living cell changes while its signals, its type and its phase stay the same. */
typedef struct mor_pace {
    double growth;   /* um^3/min */
    double progress; /* the share of its phase that it does in a minute */
    double until; /* the time in the step at which it ends its phase or its regrowth; or infinity */
} mor_pace;

/* `values` has the cell's mor_cycle_value, and `time` counts from the start of the step. */
mor_pace mor_pace_of(const mor_cell *cell, const double *values, double volume, double time);

/* Reads a cell's values as the last step left them. Those that are not in use are 0. */
void mor_cycle_read(const mor_cell *cell, double values[MOR_CYCLE_VALUES]);

/* Draws from the gamma distribution with a mean of 1 and this coefficient of variation. With an
 * `extra_shape` of 1, each value is drawn in proportion to itself. */
double mor_draw_length(mor_random *random, double spread, double extra_shape);

/* Puts a cell at the start of a phase. */
void mor_phase_begin(mor_cell *cell, double *values, const mor_phase_def *phase,
                     mor_random *random);

/* The growth and the progress of each entry of a batch in one step. */
typedef struct mor_paces {
    double volume[MOR_BATCH_ROWS], progress[MOR_BATCH_ROWS];
} mor_paces;

/* Fills in the paces, and flags the living cells that end a phase or their regrowth in this step,
 * reach the size of division, or gain more than the share `most_growth` of their volume. */
void mor_find_paces(const mor_batch_view *view, double most_growth, mor_paces *paces,
                    int32_t *flags);

/* Adds a step to the progress and the age of the living entries. */
void mor_cycle_advance(const mor_batch_view *quiet, const mor_paces *paces);

#endif
