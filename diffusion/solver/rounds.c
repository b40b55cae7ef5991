#include "diffusion/solver/rounds.h"

#include "diffusion/solver/launches.h"

#include <assert.h>

/* Most solves of a series take USUAL_ROUNDS. If the rounds that were foreseen are not enough, the
 * host queues FIRST_MORE, and then twice as many each time, up to MOST_MORE. */
enum { USUAL_ROUNDS = 2, FIRST_MORE = 2, MOST_MORE = 16 };

/* A tile has this size in 2D and in 3D. Its rows are long enough for their loads to coalesce. */
static const uint32_t usual_tiles[2][3] = {{32, 16, 1}, {16, 8, 4}};

static bool is_small(const mor_level *level)
{
    return level->depth > 0 && level->size[0] * level->rows <= MOR_SMALL_LEVEL_VOXELS;
}

/* A small level is a single tile if that fits a group's memory. */
static mor_cycle_level cycle_level_of(const mor_level *level)
{
    mor_cycle_level out = {mor_level_layout(level), level->link, .tiles = 1};
    const int dimensions = level->grid->dimensions;
    size_t box = 1;
    for (int axis = 0; axis < dimensions; axis++)
        box *= level->size[axis] + 2;
    const bool is_whole = is_small(level) && box <= MOR_BOX_VOXELS;
    for (int axis = 0; axis < 3; axis++) {
        out.tile[axis] = is_whole ? out.layout.extent[axis] : usual_tiles[dimensions == 3][axis];
        out.tiles *= (uint32_t)mor_divide_up(level->size[axis], out.tile[axis]);
    }
    return out;
}

#define ITERATIONS(level) MOR_MEMORY(((level) - (level)->depth)->iterations.on)

#define CYCLE_VECTORS(level)                                                          \
    ITERATIONS(level), MOR_VECTOR(level, MOR_DIAGONAL), MOR_VECTOR(level, MOR_RIGHT), \
        MOR_VECTOR(level, MOR_CORRECTION), MOR_VECTOR(level, MOR_SPARE)

#define ROUND_VECTORS(level)                                                          \
    ITERATIONS(level), MOR_VECTOR(level, MOR_DIAGONAL), MOR_VECTOR(level, MOR_RIGHT), \
        MOR_VECTOR(level, MOR_SPARE), MOR_VECTOR(level, MOR_SOLUTION)

static void descend(const mor_level *level)
{
    const mor_cycle_level fine = cycle_level_of(level);
    const mor_level_shape coarse = mor_level_layout(level + 1);
    MOR_LAUNCH(level->device, MOR_KERNEL_descend_level, (size_t)fine.tiles * MOR_GROUP_SIZE,
               CYCLE_VECTORS(level), MOR_VECTOR(level + 1, MOR_DIAGONAL),
               MOR_VECTOR(level + 1, MOR_RIGHT), MOR_VECTOR(level + 1, MOR_SPARE), MOR_VALUE(fine),
               MOR_VALUE(coarse));
}

static void ascend(const mor_level *level)
{
    const mor_cycle_level fine = cycle_level_of(level);
    const mor_level_shape coarse = mor_level_layout(level + 1);
    MOR_LAUNCH(level->device, MOR_KERNEL_ascend_level, (size_t)fine.tiles * MOR_GROUP_SIZE,
               CYCLE_VECTORS(level), MOR_VECTOR(level + 1, MOR_SPARE), MOR_VALUE(fine),
               MOR_VALUE(coarse));
}

static void cycle(const mor_equation *equation)
{
    const mor_level *level = equation->levels;
    for (; !is_small(level); level++)
        descend(level);
    mor_small_levels small = {.count = (uint32_t)(equation->level_count - level->depth)};
    assert(small.count <= MOR_MOST_SMALL_LEVELS);
    for (uint32_t k = 0; k < small.count; k++)
        small.levels[k] = cycle_level_of(level + k);
    if (small.count > 1)
        MOR_LAUNCH(level->device, MOR_KERNEL_cycle_small_levels, MOR_GROUP_SIZE,
                   CYCLE_VECTORS(level), MOR_VALUE(small));
    while (level > equation->levels)
        ascend(--level);
}

/* The correction is free once the cycle is over, so the new direction is made there. */
static void queue_round(mor_equation *equation, const mor_solves *solves)
{
    mor_level *level = equation->levels;
    const mor_level_shape layout = mor_level_layout(level);
    const mor_row_cut cut = mor_rows_cut(level->size[0], level->rows);
    const size_t threads = (size_t)cut.groups * MOR_GROUP_SIZE;
    cycle(equation);
    mor_launch_sum(level, MOR_SPARE, MOR_RIGHT);
    MOR_LAUNCH(level->device, MOR_KERNEL_turn_direction, threads, ITERATIONS(level),
               MOR_VECTOR(level, MOR_DIAGONAL), MOR_VECTOR(level, MOR_SPARE),
               MOR_VECTOR(level, MOR_DIRECTION), MOR_VECTOR(level, MOR_CORRECTION),
               MOR_MEMORY(level->totals[0]), MOR_MEMORY(level->totals[1]), MOR_VALUE(layout),
               MOR_VALUE(cut), MOR_VALUE(level->link));
    mor_level_swap(level, MOR_DIRECTION, MOR_CORRECTION);
    MOR_LAUNCH(level->device, MOR_KERNEL_update_solution, threads, ROUND_VECTORS(level),
               MOR_VECTOR(level, MOR_DIRECTION), MOR_MEMORY(level->totals[1]),
               MOR_MEMORY(level->totals[0]), MOR_VALUE(layout), MOR_VALUE(cut),
               MOR_VALUE(level->link), MOR_VALUE(solves->target));
    MOR_LAUNCH(level->device, MOR_KERNEL_finish_solve, threads, ROUND_VECTORS(level),
               MOR_VECTOR(level, MOR_BASE), MOR_VECTOR(level, MOR_TERM),
               MOR_VECTOR(level, MOR_LAST_TERM), MOR_MEMORY(level->totals[0]), MOR_VALUE(layout),
               MOR_VALUE(cut.groups), MOR_VALUE(*solves));
}

mor_status mor_rounds_take(mor_equation *equation, mor_vector from, const mor_solves *solves,
                           int *extra_rounds)
{
    mor_level *level = equation->levels;
    const mor_level_shape layout = mor_level_layout(level);
    MOR_TRY(mor_level_reserve_totals(level));
    MOR_LAUNCH(level->device, MOR_KERNEL_start_solve, layout.voxels, ROUND_VECTORS(level),
               MOR_VECTOR(level, from), MOR_VALUE(layout), MOR_VALUE(solves->terms));
    mor_iteration *now = level->iterations.pinned.host;
    const int usual = USUAL_ROUNDS * MOR_MAX(solves->terms, 1);
    int rounds = MOR_MAX(usual + *extra_rounds, 1), more = FIRST_MORE;
    do {
        for (int round = 0; round < rounds; round++)
            queue_round(equation, solves);
        mor_device_download(level->device, now, &level->iterations.on, MOR_AT_START * sizeof *now,
                            sizeof *now);
        MOR_TRY(mor_device_wait(level->device));
        rounds = more;
        more = MOR_MIN(2 * more, MOST_MORE);
    } while (now->stage == MOR_ITERATING);
    *extra_rounds = now->cycles - usual;
    return mor_multigrid_conclude(equation, now);
}
