#include "host/sim/cluster/border_forces.h"

#include "core/agents/changes.h"
#include "core/agents/rows.h"
#include "core/domains/domains.h"
#include "core/domains/packed_rows.h"
#include "core/mechanics/mechanics.h"
#include "core/world/row_list.h"

/* A border cell may touch a ghost, and a backing cell may touch a border cell. */
enum { BACKING = 1, BORDER = 2 };

/* The times of summing an agent's force and of each pair, over that of the rest of its step. */
#define FORCE_WORK 3.0
#define PAIR_WORK 0.4

struct mor_border {
    mor_population *own;                /* all cells of this rank */
    const mor_mechanics *own_mechanics; /* theirs */
    mor_population cells;
    mor_mechanics mechanics;
    mor_backend *backend;
    mor_packing packing;
    mor_buffer layers; /* a byte for each of the rank's cells */
    mor_row_list rows;
    mor_work work; /* up to the last step */
};

mor_status mor_border_open(mor_population *own, const mor_mechanics *mechanics,
                           mor_cpu_kernel kernel, mor_border **out)
{
    mor_world *world = own->world;
    mor_border *border = *out = mor_arena_alloc(&world->arena, sizeof *border, &world->error);
    if (!border)
        return MOR_ERR_MEMORY;
    border->own = own;
    border->own_mechanics = mechanics;
    mor_population *cells = &border->cells;
    cells->world = world;
    cells->name = own->name;
    cells->changes.lists = mor_world_lists(world);
    cells->column_count = own->column_count;
    const mor_force_plan *plan = &mechanics->plan;
    for (int i = MOR_ID; i <= MOR_DIAMETER; i++)
        if (i != MOR_TYPE)
            mor_bit_set(border->packing.columns, (size_t)i);
    for (size_t trait = 0; trait < plan->trait_count; trait++)
        mor_bit_set(border->packing.columns, (size_t)mor_trait_column(mechanics, trait));
    for (int i = 0; i < cells->column_count; i++) {
        cells->columns[i].def = own->columns[i].def;
        cells->columns[i].width =
            mor_bit_is_set(border->packing.columns, (size_t)i) ? own->columns[i].width : 0;
    }
    border->mechanics.own = mechanics->own;
    border->mechanics.enabled = true;
    border->mechanics.plan.own_law = plan->own_law;
    border->mechanics.plan.trait_count = plan->trait_count;
    border->mechanics.plan.classes = plan->classes;
    MOR_TRY(mor_packing_keep_history(&border->packing, world));
    return mor_cpu_backend_open(world, kernel, &border->backend);
}

void mor_border_free(mor_border *border)
{
    if (!border)
        return;
    if (border->backend)
        border->backend->destroy(border->backend);
    mor_mechanics_free(&border->mechanics);
    mor_population_free(&border->cells);
    mor_packing_free(&border->packing, border->own->world);
    mor_buffer_free(&border->layers);
    mor_row_list_free(&border->rows);
}

static mor_status mark_layer(mor_border *border, double depth, uint8_t layer)
{
    const mor_world *world = border->own->world;
    MOR_TRY(mor_rows_near_peers(border->own, depth));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *rows = &world->cluster->peers[rank].rows;
        for (size_t i = 0; i < rows->count; i++)
            ((uint8_t *)border->layers.data)[((const uint32_t *)rows->items.data)[i]] = layer;
    }
    return MOR_OK;
}

mor_status mor_border_send(mor_border *border)
{
    mor_population *own = border->own;
    mor_world *world = own->world;
    const mor_force_plan *plan = &border->own_mechanics->plan;
    const double range = mor_force_reach(plan, mor_largest(own), mor_largest(own));
    /* Cells change ranks only between steps, so substeps take them past their borders. */
    const double stray = (plan->rules.substeps - 1) * plan->rules.max_step * 1.001 +
                         border->own_mechanics->added_travel * 1.001;
    MOR_TRY(mor_buffer_reserve(&border->layers, own->count, 1, &world->error));
    mor_team_zero(&world->team, border->layers.data, own->count);
    MOR_TRY(mark_layer(border, 2 * range + stray, BACKING));
    MOR_TRY(mark_layer(border, range + stray, BORDER));
    MOR_TRY(mor_rows_send(own, &border->packing, "the ghosts of the forces"));
    MOR_TRY(mor_select_flagged(&border->rows, world, border->layers.data, own->count));
    mor_population *cells = &border->cells;
    mor_rows_resize(cells, 0, 0);
    MOR_TRY(mor_population_reserve(cells, border->rows.count));
    mor_rows_resize(cells, border->rows.count, 0);
    for (int i = 0; i < cells->column_count; i++)
        if (cells->columns[i].width)
            mor_items_gather(mor_column_write(cells, i), mor_column_read(own, i),
                             cells->columns[i].width, border->rows.rows.data, cells->count);
    return MOR_OK;
}

void mor_border_keep_moves(mor_border *border)
{
    for (int axis = 0; axis < 3; axis++)
        mor_items_gather(mor_moves_along(&border->cells, axis), mor_moves_along(border->own, axis),
                         sizeof(double), border->rows.rows.data, border->rows.count);
}

mor_status mor_border_finish(mor_border *border)
{
    mor_population *own = border->own, *cells = &border->cells;
    MOR_TRY(mor_rows_receive(cells, &border->packing));
    const size_t ghosts = cells->ghosts.count;
    mor_rows_resize(cells, cells->count + ghosts, 0);
    if (ghosts == 0 || border->rows.count == 0)
        return MOR_OK;
    cells->types.count = own->types.count;
    cells->global = own->global;
    border->mechanics.rules = border->own_mechanics->rules;
    border->mechanics.factors = border->own_mechanics->factors;
    MOR_TRY(mor_statistics_update(cells));
    MOR_TRY(mor_mechanics_plan(&border->mechanics, cells));
    MOR_TRY(border->backend->finish(border->backend, &border->mechanics.plan));
    const uint32_t *rows = border->rows.rows.data;
    for (size_t i = 0; i < border->rows.count; i++) {
        if (((const uint8_t *)border->layers.data)[rows[i]] != BORDER)
            continue;
        for (int axis = 0; axis < 3; axis++)
            mor_moves_along(own, axis)[rows[i]] = mor_moves_along(cells, axis)[i];
        /* A ghost may be all that holds it still. */
        mor_changes_note(own, rows[i], 0);
    }
    return MOR_OK;
}

/* Pairs are counted for each agent that was gathered, so that the size of the tiles does not
 * matter. */
void mor_border_weigh(mor_border *border, mor_work now)
{
    const mor_population *own = border->own;
    const mor_work last = border->work;
    const double pairs =
        (double)(now.pairs - last.pairs) / fmax((double)(now.gathered - last.gathered), 1);
    if (own->count && !own->world->cluster->rules->by_time)
        own->world->cluster->weight = 1 + (FORCE_WORK + PAIR_WORK * pairs) *
                                              (double)(now.agents - last.agents) /
                                              (double)own->count;
    border->work = now;
}
