/* Kernel text: one cell's move in a substep. It takes the same steps in double as the host does in
 * host/run/crawling.c and core/step/apply.c, and so gives the same bytes. A kernel calls
 * mor_motion_begin() and mor_motion_end(), and may let the cell crawl between them. */
#ifndef MOR_KERNELS_COMMON_FORCES_SUBSTEP_H
#define MOR_KERNELS_COMMON_FORCES_SUBSTEP_H

#include "kernels_common/forces/cell_buffers.h"

/* `force_moves` has the x, y and z of each row, in the precision of the forces. */
#define MOR_SUBSTEP_PARAMETERS                                                                 \
    MOR_CELL_BUFFERS, MOR_GLOBAL const void *force_moves, MOR_GLOBAL double *results,          \
        MOR_GLOBAL uint32_t *notes, MOR_GLOBAL const mor_space *space, mor_cell_layout layout, \
        mor_substep_shape shape

typedef struct mor_substep {
    mor_device_cells cells;
    MOR_GLOBAL const void *force_moves;
    MOR_GLOBAL double *results;
    MOR_GLOBAL uint32_t *notes;
    MOR_GLOBAL const mor_space *space;
    const mor_substep_shape *shape;
} mor_substep;

MOR_FN mor_substep mor_substep_in(mor_device_cells cells, MOR_GLOBAL const void *force_moves,
                                  MOR_GLOBAL double *results, MOR_GLOBAL uint32_t *notes,
                                  MOR_GLOBAL const mor_space *space, const mor_substep_shape *shape)
{
    mor_substep step;
    step.cells = cells;
    step.force_moves = force_moves;
    step.results = results + shape->first;
    step.notes = notes;
    step.space = space;
    step.shape = shape;
    return step;
}

/* Gathers the arguments of a kernel that has MOR_SUBSTEP_PARAMETERS. */
#define MOR_SUBSTEP mor_substep_in(MOR_DEVICE_CELLS, force_moves, results, notes, space, &shape)

typedef struct mor_cell_motion {
    mor_vec3 at;
    mor_vec3 forced; /* This is the move so far, with that of the forces. */
    mor_vec3 push;   /* The walls give this move. */
} mor_cell_motion;

MOR_FN mor_vec3 mor_move_by_forces(const mor_substep *step, uint32_t row)
{
    if (step->cells.layout->is_single) {
        MOR_GLOBAL const float *own =
            (MOR_GLOBAL const float *)step->force_moves + 3 * (uint64_t)row;
        return mor_vec3_of(own[0], own[1], own[2]);
    }
    MOR_GLOBAL const double *own = (MOR_GLOBAL const double *)step->force_moves + 3 * (uint64_t)row;
    return mor_vec3_of(own[0], own[1], own[2]);
}

MOR_FN mor_cell_motion mor_motion_begin(const mor_substep *step, uint32_t row)
{
    const mor_substep_shape *shape = step->shape;
    mor_cell_motion motion = {mor_position_at(&step->cells, row), mor_vec3_zero(), mor_vec3_zero()};
    if (shape->wall_reach > 0)
        motion.push = mor_push_of_walls(&step->cells.view, step->space, row, motion.at,
                                        shape->wall_reach, shape->time);
    MOR_GLOBAL const double *pending = step->results + row;
    if (shape->is_last)
        motion.forced = mor_vec3_of(pending[0], pending[shape->pitch], pending[2 * shape->pitch]);
    if (shape->has_forces)
        motion.forced = mor_vec3_add(motion.forced, mor_move_by_forces(step, row));
    return motion;
}

MOR_FN bool mor_box_holds(const mor_box *box, mor_vec3 at)
{
    return at.x >= box->min[0] && at.x <= box->max[0] && at.y >= box->min[1] &&
           at.y <= box->max[1] && at.z >= box->min[2] && at.z <= box->max[2];
}

MOR_FN void mor_motion_end(const mor_substep *step, uint32_t row, mor_cell_motion motion,
                           mor_vec3 crawl)
{
    const mor_substep_shape *shape = step->shape;
    mor_vec3 result = mor_vec3_add(motion.forced, mor_vec3_add(motion.push, crawl));
    if (!shape->is_last) {
        result = mor_space_move(step->space, motion.at, result, mor_is_fixed_at(&step->cells, row));
        if (shape->has_forces && !mor_box_holds(&shape->bounds, result))
            MOR_ATOMIC_INCREMENT(&step->notes[MOR_STRAYS]);
    }
    MOR_GLOBAL double *own = step->results + row;
    own[0] = result.x;
    own[shape->pitch] = result.y;
    own[2 * shape->pitch] = result.z;
}

#endif
