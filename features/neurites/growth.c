/* How neurites grow, shrink and branch. Since a cylinder knows only its mother, each of these
 * changes only the row that asks and the new ones. */
#include "core/step/batch.h"
#include "core/step/births.h"
#include "features/neurites/neurites.h"

#include <inttypes.h>

static const mor_population *cylinders_of(mor_batch *batch, const char *call)
{
    const mor_population *population = mor_batch_data_of(batch)->population;
    mor_world *world = population->world;
    if (population->segment_start)
        return population;
    mor_report(&world->error, MOR_ERR_ARGUMENT, "%s: '%s' are not the neurites", call,
               population->name);
    return NULL;
}

mor_vec3 mor_neurite_axis(mor_batch *batch, size_t i)
{
    const mor_population *cylinders = cylinders_of(batch, __func__);
    if (!cylinders)
        return (mor_vec3){0};
    const size_t row = batch->first + i;
    const mor_requests *requests = mor_batch_data_of(batch)->requests;
    if (!requests || !requests->moved)
        return mor_axis_at(cylinders, row);
    const mor_vec3 move = {mor_moves_along(cylinders, 0)[row], mor_moves_along(cylinders, 1)[row],
                           mor_moves_along(cylinders, 2)[row]};
    return mor_vec3_subtract(mor_vec3_add(mor_vec3_at(cylinders, MOR_X, row), move),
                             mor_vec3_at(cylinders, MOR_START_X, row));
}

void mor_neurite_elongate(mor_batch *batch, size_t i, mor_vec3 move)
{
    const mor_population *cylinders = cylinders_of(batch, __func__);
    if (!cylinders)
        return;
    move.z = cylinders->world->space.dimensions == 2 ? 0 : move.z;
    mor_batch_move(batch, i, move);
    mor_batch_edit_real(batch, MOR_REST_LENGTH)[i] = mor_vec3_length(mor_neurite_axis(batch, i));
}

void mor_neurite_steer(mor_batch *batch, size_t i, const mor_guidance *guidance, mor_vec3 cue,
                       double length, mor_random *random)
{
    const mor_vec3 axis = mor_neurite_axis(batch, i);
    const mor_vec3 way =
        mor_vec3_add(mor_vec3_add(mor_vec3_scale(axis, guidance->axis),
                                  mor_random_in_cube(random, guidance->noise)),
                     mor_vec3_scale(mor_unit_of(mor_maths_of(random), cue), guidance->cue));
    if (mor_vec3_dot(way, axis) > 0 || mor_vec3_dot(axis, axis) == 0)
        mor_neurite_elongate(batch, i, mor_vec3_scale(mor_vec3_unit(way), length));
}

void mor_neurite_retract(mor_batch *batch, size_t i, double length)
{
    if (!cylinders_of(batch, __func__) || mor_batch_int(batch, MOR_DAUGHTERS)[i] > 0)
        return;
    const mor_vec3 axis = mor_neurite_axis(batch, i);
    if (length >= mor_vec3_length(axis))
        mor_batch_remove(batch, i);
    else
        mor_neurite_elongate(batch, i, mor_vec3_scale(mor_vec3_unit(axis), -length));
}

/* The one that asks keeps the far part, so its daughters' links hold. */
static void split(mor_birth *birth, const void *context)
{
    mor_population *cylinders = ((mor_birth_data *)birth)->population;
    const double share = ((const mor_offshoot *)context)->share;
    const size_t far = birth->mother, near = birth->daughter;
    const mor_vec3 joint = mor_vec3_add(mor_vec3_at(cylinders, MOR_START_X, far),
                                        mor_vec3_scale(mor_axis_at(cylinders, far), share));
    mor_vec3_put(cylinders, MOR_X, near, joint);
    mor_vec3_put(cylinders, MOR_START_X, far, joint);
    MOR_WRITE_AS(double, cylinders, MOR_REST_LENGTH)[near] *= share;
    MOR_WRITE_AS(double, cylinders, MOR_REST_LENGTH)[far] *= 1 - share;
    MOR_WRITE_AS(uint64_t, cylinders, MOR_MOTHER)[far] = birth->id[near];
    MOR_WRITE_AS(int32_t, cylinders, MOR_IS_ROOT)[far] = false;
}

static mor_vec3 random_across(mor_vec3 axis, mor_random *random)
{
    const mor_vec3 along = mor_vec3_unit(axis);
    for (;;) {
        const mor_vec3 any = mor_random_direction(random);
        const mor_vec3 across =
            mor_vec3_subtract(any, mor_vec3_scale(along, mor_vec3_dot(any, along)));
        if (!(mor_vec3_dot(across, across) < 1e-6))
            return mor_vec3_unit(across);
    }
}

static void grow_from(mor_birth *birth, const mor_offshoot *how, mor_vec3 start, mor_vec3 direction)
{
    mor_population *cylinders = ((mor_birth_data *)birth)->population;
    mor_cylinder_place(cylinders, birth->daughter, start,
                       mor_vec3_add(start, mor_vec3_scale(mor_vec3_unit(direction), how->length)));
    if (how->diameter > 0)
        birth->diameter[birth->daughter] = how->diameter;
    if (how->rule)
        how->rule(birth, how->context);
}

/* This follows a split, so the copy of the far part starts at the joint and has the right mother.
 */
static void grow_side(mor_birth *birth, const void *context)
{
    const mor_offshoot *how = context;
    mor_population *cylinders = ((mor_birth_data *)birth)->population;
    const mor_vec3 axis =
        mor_vec3_scale(mor_axis_at(cylinders, birth->mother), 1 / (1 - how->share));
    grow_from(birth, how, mor_vec3_at(cylinders, MOR_START_X, birth->mother),
              mor_vec3_add(axis, random_across(axis, &birth->random)));
}

/* Sisters have consecutive ids, and both draw their plane from the first one's. */
static void grow_fork(mor_birth *birth, const mor_offshoot *how, bool second)
{
    mor_population *cylinders = ((mor_birth_data *)birth)->population;
    const mor_vec3 axis = mor_axis_at(cylinders, birth->mother);
    mor_random random =
        mor_world_random(cylinders->world, birth->id[birth->daughter] - second, MOR_FORK_STREAM);
    const mor_maths maths = cylinders->world->maths;
    const mor_vec3 across =
        mor_vec3_scale(random_across(axis, &random),
                       second ? -mor_sin(maths, how->angle) : mor_sin(maths, how->angle));
    MOR_WRITE_AS(uint64_t, cylinders, MOR_MOTHER)[birth->daughter] = birth->id[birth->mother];
    grow_from(
        birth, how, mor_vec3_at(cylinders, MOR_X, birth->mother),
        mor_vec3_add(mor_vec3_scale(mor_vec3_unit(axis), mor_cos(maths, how->angle)), across));
}

static void grow_first(mor_birth *birth, const void *how)
{
    grow_fork(birth, how, false);
}

static void grow_second(mor_birth *birth, const void *how)
{
    grow_fork(birth, how, true);
}

static void ask(mor_batch *batch, size_t i, const mor_offshoot *how, mor_birth_rule first,
                mor_birth_rule second, const char *call)
{
    const mor_population *cylinders = cylinders_of(batch, call);
    if (!cylinders)
        return;
    if (!how || (first == split && !(how->share > 0 && how->share < 1)) ||
        (second && !(how->length > 0))) {
        mor_report(&cylinders->world->error, MOR_ERR_ARGUMENT,
                   "%s: agent %" PRIu64
                   ": a split needs a share between 0 and 1, and a branch a length above 0",
                   call, mor_batch_subject(batch, i));
        return;
    }
    mor_batch_spawn(batch, i, first, how);
    if (second)
        mor_batch_spawn(batch, i, second, how);
}

void mor_neurite_split(mor_batch *batch, size_t i, const mor_offshoot *how)
{
    ask(batch, i, how, split, NULL, __func__);
}

void mor_neurite_branch(mor_batch *batch, size_t i, const mor_offshoot *how)
{
    ask(batch, i, how, split, grow_side, __func__);
}

void mor_neurite_bifurcate(mor_batch *batch, size_t i, const mor_offshoot *how)
{
    ask(batch, i, how, grow_first, grow_second, __func__);
}
