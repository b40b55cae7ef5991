/* Finds the cells that touch each cell, and gives them as sums or as a list of pairs. */
#include "core/neighbours/neighbourhood.h"
#include "core/step/batch.h"
#include "core/step/commit.h"
#include "core/world/hooks.h"
#include "features/arrays/biology.h"
#include "features/arrays/traced.h"
#include "host/sim/step_list.h"

#include <stdlib.h>

struct mor_touching {
    mor_sim *sim;
    mor_neighbourhood *near;
    bool is_awake;
    mor_list *found, pairs; /* of mor_touch_pair; the first for each thread */
};

static double gap_of(const mor_touching *self)
{
    return 2 * self->sim->mechanics.rules.margin;
}

/* Any column that results show may be summed, but ghosts leave out those that no model reads of a
 * neighbour, such as a table's. The first ghosts must have come before they can be given more. */
static mor_status share_columns(mor_population *cells)
{
    if (!cells->ghosts.packing)
        MOR_TRY(mor_world_synchronise(cells->world));
    for (mor_column k = 0; k < cells->column_count; k++)
        if (!cells->columns[k].def.hidden && cells->columns[k].def.kind != MOR_U64)
            mor_share_with_ghosts(cells, k);
    return MOR_OK;
}

/* Keeps the radius of the search as wide as the largest cell needs. */
static mor_status follow_sizes(void *state, const mor_pass *pass)
{
    const mor_touching *self = state;
    if (!self->is_awake)
        return MOR_OK;
    mor_world *world = &self->sim->world;
    MOR_TRY(mor_world_synchronise(world));
    const double radius = mor_largest(self->sim->cells) + gap_of(self);
    if (world->cluster && radius > self->near->radius)
        world->cluster->stale = true;
    mor_neighbourhood_set_radius(self->near, radius);
    return world->cluster ? share_columns(self->sim->cells) : MOR_OK;
}

static void free_touching(void *state)
{
    mor_touching *self = state;
    mor_lists_free(self->found, self->sim->world.team.threads);
    mor_buffer_free(&self->pairs.items);
}

static const mor_hooks hooks = {.free = free_touching};
static const mor_step_entry entry = {{"touching", .changes_rows = true},
                                     MOR_PHASE_UNTIMED,
                                     .run = follow_sizes,
                                     .launch = follow_sizes};

mor_touching *mor_touching_add(mor_sim *sim)
{
    mor_neighbourhood *near = mor_neighbourhood_add(sim->cells, 1);
    mor_list *found = near ? mor_world_lists(&sim->world) : NULL;
    mor_touching *self = found ? mor_feature_new(&sim->world, &hooks, sizeof *self) : NULL;
    if (!self)
        return NULL;
    *self = (mor_touching){sim, near, .found = found};
    mor_neighbourhood_set_radius(near, 0);
    return mor_step_insert(sim, MOR_STEP_SUBSTEPS, &entry, 1, self) == MOR_OK ? self : NULL;
}

/* A space that is too narrow for the search refuses it here, and not in a step. */
mor_status mor_touching_wake(mor_touching *touching, bool is_awake)
{
    if (!touching)
        return MOR_ERR_ARGUMENT;
    MOR_TRY(mor_world_expect(&touching->sim->world, MOR_BETWEEN_STEPS, __func__));
    touching->is_awake = is_awake;
    mor_status status = follow_sizes(touching, &entry.pass);
    if (is_awake && status == MOR_OK)
        status = mor_rows_synchronise(touching->sim->cells);
    touching->is_awake &= status == MOR_OK;
    if (!touching->is_awake)
        mor_neighbourhood_set_radius(touching->near, 0);
    return status;
}

mor_list_request mor_touching_request(const mor_touching *touching)
{
    return (mor_list_request){fmax(touching->near->radius, DBL_MIN), .only_contacts = true,
                              .gap = gap_of(touching)};
}

static bool touches(const mor_touching *self, const mor_batch *batch, size_t i,
                    const mor_neighbour *other)
{
    return MOR_IS_IN_CONTACT(other->distance,
                             batch->diameter[i] + mor_diameters(self->sim->cells)[other->row],
                             gap_of(self));
}

void mor_term_touching(mor_batch *batch, double *values, const void *sum)
{
    const mor_touch_sum *ask = sum;
    const mor_touching *self = ask->touching;
    mor_population *cells = self->sim->cells;
    if (!self->is_awake)
        mor_sim_fail(self->sim, MOR_ERR_ARGUMENT, "%s: call mor_touching_wake() first", __func__);
    const bool is_whole = ask->column >= 0 && ask->column < cells->column_count &&
                          cells->columns[ask->column].def.kind == MOR_INT;
    const int32_t *integers = is_whole ? mor_column_int(cells, ask->column) : NULL;
    const double *reals = ask->column < 0 || is_whole ? NULL : mor_column_real(cells, ask->column);
    for (size_t i = 0; i < batch->count; i++) {
        const mor_neighbours near = mor_batch_neighbours(batch, i, self->near);
        double total = 0, count = 0;
        for (const mor_neighbour *other = near.at; other < near.at + near.count; other++)
            if (touches(self, batch, i, other)) {
                total += reals ? reals[other->row] : integers ? integers[other->row] : 1;
                count++;
            }
        values[i] = ask->is_mean && count > 0 ? total / count : total;
    }
}

static void list_pairs(mor_batch *batch, double *values, const void *context)
{
    const mor_touching *self = context;
    for (size_t i = 0; i < batch->count; i++) {
        const mor_neighbours near = mor_batch_neighbours_unsorted(batch, i, self->near);
        for (const mor_neighbour *other = near.at; other < near.at + near.count; other++)
            if (other->id > batch->id[i] && touches(self, batch, i, other))
                mor_list_append(&self->found[mor_batch_data_of(batch)->thread],
                                &(mor_touch_pair){{batch->id[i], other->id}, other->distance}, 1,
                                sizeof(mor_touch_pair), &self->sim->world.error);
    }
}

static int compare_pairs(const void *one, const void *other)
{
    const int first = mor_compare_leading_ids(one, other);
    return first ? first
                 : mor_compare_leading_ids(((const mor_touch_pair *)one)->ids + 1,
                                           ((const mor_touch_pair *)other)->ids + 1);
}

mor_status mor_touching_pairs(mor_touching *touching, const mor_touch_pair **pairs, size_t *count)
{
    const bool was_awake = touching && touching->is_awake;
    MOR_TRY(mor_touching_wake(touching, true));
    mor_world *world = &touching->sim->world;
    mor_list *all = &touching->pairs;
    mor_population_reduce(touching->sim->cells, list_pairs, touching);
    all->count = 0;
    for (mor_list *own = touching->found; own < touching->found + world->team.threads; own++) {
        mor_list_append(all, own->items.data, own->count, sizeof **pairs, &world->error);
        own->count = 0;
    }
    MOR_TRY(mor_list_share(world, all, sizeof **pairs, "the pairs that touch"));
    if (all->count)
        qsort(all->items.data, all->count, sizeof **pairs, compare_pairs);
    *pairs = all->items.data;
    *count = all->count;
    return mor_touching_wake(touching, was_awake);
}
