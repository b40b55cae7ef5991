#include "host/cluster/border_forces.h"

#include "core/domains/domains.h"
#include "core/domains/packed_rows.h"
#include "core/step/commit.h"
#include "core/world/row_list.h"

enum {
    BACKING = 1,
    BORDER = 2
}; /* a border cell may touch a ghost, and a backing one such a cell */

/* The times of summing an agent's force and of each pair, over that of the rest of its step. */
#define FORCE_WORK 3.0
#define PAIR_WORK 0.4

struct mor_border {
    mor_sim *sim;
    mor_population cells;
    mor_mechanics mechanics;
    mor_backend *backend;
    mor_packing packing;
    mor_buffer layers; /* a byte for each of the rank's cells */
    mor_row_list rows;
    mor_work work; /* up to the last step */
};

mor_status mor_border_open(mor_sim *sim)
{
    mor_world *world = &sim->world;
    mor_border *border = sim->border = mor_sim_alloc(sim, sizeof *border);
    if (!border)
        return MOR_ERR_MEMORY;
    border->sim = sim;
    mor_population *cells = &border->cells;
    cells->world = world;
    cells->name = sim->cells->name;
    cells->changes.lists = mor_world_lists(world);
    cells->column_count = sim->cells->column_count;
    const mor_force_plan *plan = &sim->mechanics.plan;
    for (int i = MOR_ID; i <= MOR_DIAMETER; i++)
        if (i != MOR_TYPE || plan->own_law)
            mor_bit_set(border->packing.columns, (size_t)i);
    for (size_t trait = 1; trait < plan->trait_count; trait++)
        mor_bit_set(border->packing.columns, (size_t)sim->mechanics.own.columns[trait - 1]);
    for (int i = 0; i < cells->column_count; i++) {
        cells->columns[i].def = sim->cells->columns[i].def;
        cells->columns[i].width =
            mor_bit_is_set(border->packing.columns, (size_t)i) ? sim->cells->columns[i].width : 0;
    }
    border->mechanics.own = sim->mechanics.own;
    border->mechanics.enabled = true;
    border->mechanics.plan.own_law = plan->own_law;
    border->mechanics.plan.trait_count = plan->trait_count;
    MOR_TRY(mor_packing_keep_history(&border->packing, world));
    return mor_cpu_backend_open(world, (mor_cpu_kernel)sim->cpu_kernel, &border->backend);
}

void mor_border_free(mor_border *border)
{
    if (!border)
        return;
    if (border->backend)
        border->backend->destroy(border->backend);
    mor_mechanics_free(&border->mechanics);
    mor_population_free(&border->cells);
    mor_packing_free(&border->packing, &border->sim->world);
    mor_buffer_free(&border->layers);
    mor_row_list_free(&border->rows);
}

static mor_status mark_layer(mor_border *border, double depth, uint8_t layer)
{
    const mor_world *world = &border->sim->world;
    MOR_TRY(mor_rows_near_peers(border->sim->cells, depth));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *rows = &world->cluster->peers[rank].rows;
        for (size_t i = 0; i < rows->count; i++)
            ((uint8_t *)border->layers.data)[((const uint32_t *)rows->items.data)[i]] = layer;
    }
    return MOR_OK;
}

mor_status mor_border_send(mor_border *border)
{
    mor_population *own = border->sim->cells;
    mor_world *world = own->world;
    const mor_force_plan *plan = &border->sim->mechanics.plan;
    const double range = mor_force_reach(plan, mor_largest(own), mor_largest(own));
    /* Cells change ranks only between steps, so substeps take them past their borders. */
    const double stray = (plan->rules.substeps - 1) * plan->rules.max_step * 1.001;
    MOR_TRY(mor_buffer_reserve(&border->layers, own->count, 1, &world->error));
    mor_team_zero(&world->team, border->layers.data, own->count);
    MOR_TRY(mark_layer(border, 2 * range + stray, BACKING));
    MOR_TRY(mark_layer(border, range + stray, BORDER));
    MOR_TRY(mor_rows_send(own, &border->packing, "the aura of the forces"));
    MOR_TRY(mor_select_flagged(&border->rows, world, border->layers.data, own->count));
    mor_population *cells = &border->cells;
    cells->count = 0;
    MOR_TRY(mor_population_reserve(cells, border->rows.count));
    cells->count = border->rows.count;
    for (int i = 0; i < cells->column_count; i++)
        if (cells->columns[i].width)
            mor_column_gather(&own->columns[i], border->rows.rows.data, cells->count,
                              cells->columns[i].now.data);
    return MOR_OK;
}

void mor_border_keep_moves(mor_border *border)
{
    for (int axis = 0; axis < 3; axis++)
        mor_column_gather(
            &(mor_column_data){.width = sizeof(double), .now = border->sim->cells->move[axis]},
            border->rows.rows.data, border->rows.count, border->cells.move[axis].data);
}

mor_status mor_border_finish(mor_border *border)
{
    mor_population *own = border->sim->cells, *cells = &border->cells;
    MOR_TRY(mor_rows_receive(cells, &border->packing));
    const size_t ghosts = cells->ghosts;
    cells->count += ghosts;
    cells->ghosts = 0;
    if (ghosts == 0 || border->rows.count == 0)
        return MOR_OK;
    cells->types.count = own->types.count;
    cells->global = own->global;
    border->mechanics.rules = border->sim->mechanics.rules;
    MOR_TRY(mor_statistics_update(cells));
    MOR_TRY(mor_mechanics_plan(&border->mechanics, cells));
    MOR_TRY(border->backend->finish(border->backend, &border->mechanics.plan));
    const uint32_t *rows = border->rows.rows.data;
    for (size_t i = 0; i < border->rows.count; i++) {
        if (((const uint8_t *)border->layers.data)[rows[i]] != BORDER)
            continue;
        for (int axis = 0; axis < 3; axis++)
            ((double *)own->move[axis].data)[rows[i]] = ((const double *)cells->move[axis].data)[i];
        /* A ghost may be all that holds it still. */
        mor_changes_note(own, rows[i], 0);
    }
    return MOR_OK;
}

/* Pairs are counted for each agent that was gathered, so that the size of the tiles does not
 * matter. */
void mor_border_weigh(mor_border *border)
{
    const mor_sim *sim = border->sim;
    const mor_work now = sim->backend->work, last = border->work;
    const double pairs =
        (double)(now.pairs - last.pairs) / fmax((double)(now.gathered - last.gathered), 1);
    if (sim->cells->count)
        sim->world.cluster->weight = 1 + (FORCE_WORK + PAIR_WORK * pairs) *
                                             (double)(now.agents - last.agents) /
                                             (double)sim->cells->count;
    border->work = now;
}
