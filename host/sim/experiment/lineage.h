/* What lineage.c, which records the lineage, shares with lineage_table.c, which gives it out, and
 * with pictures. */
#ifndef MOR_HOST_SIM_EXPERIMENT_LINEAGE_H
#define MOR_HOST_SIM_EXPERIMENT_LINEAGE_H

#include "device/store/store.h"
#include "host/io/output/results.h"
#include "host/sim/sim.h"

/* A lineage that `output.lineage` has not asked for holds at most so many cells that are gone. */
enum { MOR_MOST_GONE = 2000000 };

/* The entry of one cell. Checkpoints hold these words. Times are steps. */
typedef struct mor_life {
    uint64_t id, mother, type, born, ended, fate;
} mor_life;

/* What a lineage lacks. A checkpoint holds these two words unless both are 0. */
typedef struct mor_lineage_gaps {
    uint64_t first_step;  /* at which the lineage begins */
    uint64_t is_given_up; /* More than MOR_MOST_GONE cells are gone. The first rank knows this. */
} mor_lineage_gaps;

typedef struct mor_lineage {
    mor_sim *sim;
    bool is_written;        /* as lineage.csv */
    mor_column born, ended; /* `ended` is -1 while a cell lives */
    mor_list gone;          /* of mor_life */
    mor_lineage_gaps gaps;
    bool checkpoint_has_lineage, checkpoint_has_clones;
    /* With resident cells, the columns of those that go in a step come down in this. */
    mor_device *device;
    mor_device_array going;
} mor_lineage;

/* Gives the lineage of a simulation, or NULL if none is kept. */
mor_lineage *mor_lineage_of(const mor_world *world);

/* Lists the entries of all cells in order of id, on the first rank alone. All ranks call this. */
mor_status mor_lineage_list(const mor_lineage *own, mor_list *all);

/* Writes lineage.csv, if it is wanted. This is the hook `write_results`. */
mor_status mor_lineage_write(void *state, mor_results *results);

/* Works out each cell's clone from the mothers, for a checkpoint that has only those. */
mor_status mor_lineage_trace_clones(const mor_lineage *own);

/* Says that the clones do not go back to the run's start, if that is so. All ranks call this. */
void mor_clones_notice_start(mor_sim *sim);

#endif
