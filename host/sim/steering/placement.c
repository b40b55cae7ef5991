#include "host/sim/steering/placement.h"

#include "core/agents/columns.h"
#include "core/space/wall.h"
#include "core/world/hooks.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"

/* Places are drawn until one fits. So that this ends soon, a shell is refused if fewer than
 * LEAST_FITS of TRIALS draws fit it. */
enum { TRIALS = 1 << 14, LEAST_FITS = 8 };

/* The distances from the middle of the box between which a type's cells start. */
typedef struct shell {
    double beyond, within; /* NAN where the key is not set */
} shell;

typedef struct placement {
    mor_sim *sim;
    shell *shells; /* one for each type that had keys at the start */
    size_t count;
} placement;

static bool is_set(shell limits)
{
    return !isnan(limits.beyond) || !isnan(limits.within);
}

/* Draws a point from the part of the box that surrounds the shell, and tells whether it lies in
 * the shell and inside the wall. */
static bool draw(const mor_space *space, shell limits, mor_random *random, mor_vec3 *at)
{
    double squares = 0;
    *at = mor_vec3_zero();
    for (int axis = 0; axis < space->dimensions; axis++) {
        const double middle = mor_space_middle(space, axis);
        const double reach = fmin(space->box.max[axis] - middle, limits.within);
        const double offset = mor_random_uniform(random, -reach, reach);
        *at = mor_vec3_with(*at, axis, middle + offset);
        squares += offset * offset;
    }
    const double distance = sqrt(squares);
    return !(distance < limits.beyond) && !(distance > limits.within) &&
           mor_vec3_equals(mor_space_keep(space, *at), *at);
}

static const char *key_name(mor_sim *sim, int32_t type, const char *leaf)
{
    return mor_key_name(sim, "type.%s.%s", mor_type_name(sim->cells, type), leaf);
}

static bool has_room(const mor_space *space, shell limits)
{
    /* The verdict does not depend on the seed. */
    mor_random random = {0};
    mor_vec3 at;
    int fits = 0;
    for (int trial = 0; trial < TRIALS && fits < LEAST_FITS; trial++)
        fits += draw(space, limits, &random, &at);
    return fits == LEAST_FITS;
}

static void check_shell(mor_sim *sim, int32_t type, shell limits)
{
    const mor_space *space = &sim->world.space;
    const char *name = key_name(sim, type, isnan(limits.beyond) ? "start_within" : "start_beyond");
    const char *added = key_name(sim, type, "add");
    if (!name || !added)
        return;
    if (!space->bounded)
        mor_key_reject(sim, name,
                       "it counts from the middle of space.min and space.max; set those");
    else if (limits.beyond >= limits.within)
        mor_key_reject(sim, name, "it must be less than the type's start_within, %g um",
                       limits.within);
    else if (!has_room(space, limits))
        mor_key_reject(sim, name,
                       "it leaves the cells next to no room within the box and its wall");
    else if (!sim->resumption && mor_type_at(sim->cells, type)->count == 0 &&
             !mor_settings_foresee(&sim->settings, added))
        mor_notice_idle_key(sim, mor_settings_find(&sim->settings, name),
                            "no cell of that type is placed at random; set its count, or schedule "
                            "%s",
                            added);
}

static mor_status check_shells(void *state)
{
    const placement *own = state;
    for (size_t type = 0; type < own->count; type++)
        if (is_set(own->shells[type]))
            check_shell(own->sim, (int32_t)type, own->shells[type]);
    return mor_error_status(&own->sim->world.error);
}

static const mor_hooks hooks = {.on = {[MOR_ON_CELLS_LOADED] = check_shells}};

void mor_placement_declare(mor_sim *sim)
{
    const size_t count = sim->cells->types.count;
    placement *own = mor_sim_alloc(sim, sizeof *own);
    shell *shells = mor_sim_alloc(sim, (count + 1) * sizeof *shells);
    if (!own || !shells)
        return;
    *own = (placement){sim, shells, count};
    for (size_t type = 0; type < count; type++) {
        shells[type] = (shell){NAN, NAN};
        const char *within = key_name(sim, (int32_t)type, "start_within");
        if (mor_key_is_free(sim, within))
            mor_key_real(sim, &shells[type].within, within, NAN, MOR_KEY_POSITIVE, "um",
                         "cells that are placed at random start this near the middle of the box");
        const char *beyond = key_name(sim, (int32_t)type, "start_beyond");
        if (mor_key_is_free(sim, beyond))
            mor_key_real(
                sim, &shells[type].beyond, beyond, NAN, MOR_KEY_NON_NEGATIVE, "um",
                "cells that are placed at random start at least this far from that middle");
    }
    mor_feature_add(&sim->world, &hooks, own);
}

mor_status mor_cells_place(mor_sim *sim, int32_t type, size_t count)
{
    mor_population *cells = sim->cells;
    const size_t first = cells->count;
    MOR_TRY(mor_agents_scatter(cells, type, count));
    const placement *own = mor_feature_find(&sim->world, &hooks);
    if (!own || (size_t)type >= own->count || !is_set(own->shells[type]))
        return MOR_OK;
    for (size_t row = first; row < cells->count; row++) {
        mor_random random = mor_world_random(&sim->world, mor_ids(cells)[row], MOR_STREAM_SCATTER);
        mor_vec3 at;
        while (!draw(&sim->world.space, own->shells[type], &random, &at))
            continue;
        mor_vec3_put(cells, MOR_X, row, at);
    }
    return MOR_OK;
}
