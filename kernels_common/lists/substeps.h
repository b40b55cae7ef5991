/* The list of the kernels that survey the cells and move them between substeps, and their
 * arguments. */
#ifndef MOR_KERNELS_COMMON_LISTS_SUBSTEPS_H
#define MOR_KERNELS_COMMON_LISTS_SUBSTEPS_H

#include "kernels_common/kernel_list.h"

#include "core/mechanics/rules.h"
#include "core/space/shape.h"

/* clang-format off */
#define MOR_SUBSTEPS_KERNELS(X) \
    X(survey_cells) X(estimate_cells) X(join_surveys) \
    X(count_cells) X(pack_factors) X(move_cells)
/* clang-format on */

enum {
    MOR_BEFORE_SUBSTEPS_KERNELS = MOR_FIRST_KERNEL(substeps) - 1,
    MOR_SUBSTEPS_KERNELS(MOR_KERNEL_ID)
};

/* Each of these kernels takes a buffer for each column, and a table. The table has the affinities,
 * then a byte with each type's class, and then one that says whether the type is fixed. */
enum {
    MOR_POSITION_BUFFER,
    MOR_DIAMETER_BUFFER,
    MOR_TYPE_BUFFER,
    MOR_DEAD_BUFFER,
    MOR_ADHESION_BUFFER,
    MOR_REPULSION_BUFFER,
    MOR_FIXED_BUFFER,
    MOR_TABLE_BUFFER,
    MOR_CELL_BUFFER_COUNT
};

/* The columns of resident cells all lie in one buffer, so each has the 64-bit word at which it
 * starts. The positions have `pitch` doubles from one axis to the next. */
typedef struct mor_cell_layout {
    mor_force_rules rules; /* Here the cutoff is a length. */
    uint64_t starts[MOR_TABLE_BUFFER], pitch;
    uint32_t count, dimensions, types, classes;
    uint32_t has_dead, has_fixed, has_fixed_column;
    uint32_t is_single; /* The forces and the grid are in float. */
} mor_cell_layout;

/* What count_cells() can count. Each kind but the last compares a cell with a limit. */
enum {
    MOR_COUNT_LARGER,       /* Its diameter is above the limit; and twice that, and so on. */
    MOR_COUNT_SMALL_LIVING, /* It lives, and its diameter is below the limit. */
    MOR_COUNT_ADHERING,     /* See mor_adheres_beyond(). */
    MOR_COUNT_IN_WALL       /* It is not fixed, and its centre lies in a wall. */
};

/* The words in which the kernels of forces and substeps count the cells that share their centre
 * with another, those for which a model's own law gave a force that cannot be summed, and those
 * that have left the grid. */
enum { MOR_SHARED_CENTRES, MOR_LAW_FAULTS, MOR_STRAYS, MOR_FORCE_NOTES };

/* With kept pairs these follow; see mor_kept_shape. Two words take turns as MOR_OUTGROWN. */
enum { MOR_SEARCHES = MOR_FORCE_NOTES, MOR_OUTGROWN, MOR_NOTES_WITH_LISTS = MOR_OUTGROWN + 2 };

/* One substep. Its results go to three arrays of doubles that start at `first`, a `pitch` apart. */
typedef struct mor_substep_shape {
    double time;
    double wall_reach; /* No wall pushes a cell from farther than this, which is 0 if none does. */
    mor_box bounds;    /* The forces' grid holds these. */
    uint64_t first, pitch;
    uint32_t has_forces;
    /* The results are the new positions. But in the last substep they are the pending moves, which
     * are added to, and which the commit applies. */
    uint32_t is_last;
} mor_substep_shape;

#endif
