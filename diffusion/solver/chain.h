/* The host's passes over the rows of a solver's levels. They are not run one by one, but collected
 * until a result is needed, and then run as the stages of one parallel loop. Passes that need only
 * what a row's own voxels hold share a stage. A span of any other waits for the planes next to its
 * own, and for no others. */
#ifndef MOR_DIFFUSION_SOLVER_CHAIN_H
#define MOR_DIFFUSION_SOLVER_CHAIN_H

#include "core/base/team.h"

#define MOR_SINGLE 0
#include "kernels_common/solver/sweep.h"

/* The rows of a pass, and where they lie along the last axis. */
typedef struct mor_row_layout {
    size_t rows, rows_in_plane;
    size_t first_plane, width; /* A plane spans `width` of the field's own. */
} mor_row_layout;

typedef struct mor_row_pass mor_row_pass;

struct mor_row_pass {
    void (*work)(const mor_row_pass *pass, size_t begin, size_t end);
    mor_row_layout layout;
    size_t voxels_in_row; /* This measures the work of a row. */
    /* `to` is the one vector that is written. Only `from` may be read beyond a row's own voxels. */
    double *to;
    mor_swept of;
    bool reads_around;
    /* The rest is for `work` alone. */
    const struct mor_level *level, *coarse;
    mor_sweep by;
    void *values;
    const uint32_t *voxels;
    size_t term_count;
};

enum { MOR_MOST_CHAINED = 32 };

typedef struct mor_chain {
    mor_row_pass passes[MOR_MOST_CHAINED];
    size_t stage_starts[MOR_MOST_STAGES + 1]; /* The last is the number of passes. */
    size_t stages;
} mor_chain;

/* The pass runs after those before it, at the latest in mor_chain_run(). */
void mor_chain_add(mor_chain *chain, mor_team *team, const mor_row_pass *pass);

/* Call this before anything but a pass reads, writes or moves a vector. */
void mor_chain_run(mor_chain *chain, mor_team *team);

#endif
