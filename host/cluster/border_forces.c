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

struct mor_rim {
    mor_sim *sim;
    mor_population cells;
    mor_mechanics mechanics;
    mor_backend *backend;
    mor_route route;
    mor_buffer layers; /* a byte for each of the rank's cells */
    mor_row_list rows;
    mor_work work; /* up to the last step */
};

mor_status mor_rim_open(mor_sim *sim)
{
    mor_world *world = &sim->world;
    mor_rim *rim = sim->rim = mor_sim_alloc(sim, sizeof *rim);
    if (!rim)
        return MOR_ERR_MEMORY;
    rim->sim = sim;
    mor_population *cells = &rim->cells;
    cells->world = world;
    cells->name = sim->cells->name;
    cells->changes.lists = mor_world_lists(world);
    cells->column_count = sim->cells->column_count;
    const mor_force_plan *plan = &sim->mechanics.plan;
    for (int i = MOR_ID; i <= MOR_DIAMETER; i++)
        if (i != MOR_TYPE || plan->own_law)
            mor_bit_set(rim->route.columns, (size_t)i);
    for (size_t trait = 1; trait < plan->trait_count; trait++)
        mor_bit_set(rim->route.columns, (size_t)sim->mechanics.own.columns[trait - 1]);
    for (int i = 0; i < cells->column_count; i++) {
        cells->columns[i].def = sim->cells->columns[i].def;
        cells->columns[i].width =
            mor_bit_is_set(rim->route.columns, (size_t)i) ? sim->cells->columns[i].width : 0;
    }
    rim->mechanics.own = sim->mechanics.own;
    rim->mechanics.enabled = true;
    rim->mechanics.plan.own_law = plan->own_law;
    rim->mechanics.plan.trait_count = plan->trait_count;
    MOR_TRY(mor_route_remember(&rim->route, world));
    return mor_cpu_backend_open(world, (mor_cpu_kernel)sim->cpu_kernel, &rim->backend);
}

void mor_rim_free(mor_rim *rim)
{
    if (!rim)
        return;
    if (rim->backend)
        rim->backend->destroy(rim->backend);
    mor_mechanics_free(&rim->mechanics);
    mor_population_free(&rim->cells);
    mor_route_free(&rim->route, &rim->sim->world);
    mor_buffer_free(&rim->layers);
    mor_row_list_free(&rim->rows);
}

static mor_status mark_layer(mor_rim *rim, double depth, uint8_t layer)
{
    const mor_world *world = &rim->sim->world;
    MOR_TRY(mor_rows_near_peers(rim->sim->cells, depth));
    for (int rank = 0; rank < mor_ranks(world); rank++) {
        const mor_list *rows = &world->cluster->peers[rank].rows;
        for (size_t i = 0; i < rows->count; i++)
            ((uint8_t *)rim->layers.data)[((const uint32_t *)rows->items.data)[i]] = layer;
    }
    return MOR_OK;
}

mor_status mor_rim_send(mor_rim *rim)
{
    mor_population *own = rim->sim->cells;
    mor_world *world = own->world;
    const mor_force_plan *plan = &rim->sim->mechanics.plan;
    const double range = mor_force_reach(plan, mor_largest(own), mor_largest(own));
    /* Cells change ranks only between steps, so substeps take them past their borders. */
    const double stray = (plan->rules.substeps - 1) * plan->rules.max_step * 1.001;
    MOR_TRY(mor_buffer_reserve(&rim->layers, own->count, 1, &world->error));
    mor_team_zero(&world->team, rim->layers.data, own->count);
    MOR_TRY(mark_layer(rim, 2 * range + stray, BACKING));
    MOR_TRY(mark_layer(rim, range + stray, BORDER));
    MOR_TRY(mor_parcels_send(own, &rim->route, "the aura of the forces"));
    MOR_TRY(mor_select_flagged(&rim->rows, world, rim->layers.data, own->count));
    mor_population *cells = &rim->cells;
    cells->count = 0;
    MOR_TRY(mor_population_reserve(cells, rim->rows.count));
    cells->count = rim->rows.count;
    for (int i = 0; i < cells->column_count; i++)
        if (cells->columns[i].width)
            mor_column_gather(&own->columns[i], rim->rows.rows.data, cells->count,
                              cells->columns[i].now.data);
    return MOR_OK;
}

void mor_rim_keep_moves(mor_rim *rim)
{
    for (int axis = 0; axis < 3; axis++)
        mor_column_gather(
            &(mor_column_data){.width = sizeof(double), .now = rim->sim->cells->move[axis]},
            rim->rows.rows.data, rim->rows.count, rim->cells.move[axis].data);
}

mor_status mor_rim_finish(mor_rim *rim)
{
    mor_population *own = rim->sim->cells, *cells = &rim->cells;
    MOR_TRY(mor_parcels_receive(cells, &rim->route));
    const size_t ghosts = cells->ghosts;
    cells->count += ghosts;
    cells->ghosts = 0;
    if (ghosts == 0 || rim->rows.count == 0)
        return MOR_OK;
    cells->types.count = own->types.count;
    cells->everywhere = own->everywhere;
    rim->mechanics.rules = rim->sim->mechanics.rules;
    MOR_TRY(mor_population_survey(cells));
    MOR_TRY(mor_mechanics_plan(&rim->mechanics, cells));
    MOR_TRY(rim->backend->finish(rim->backend, &rim->mechanics.plan));
    const uint32_t *rows = rim->rows.rows.data;
    for (size_t i = 0; i < rim->rows.count; i++) {
        if (((const uint8_t *)rim->layers.data)[rows[i]] != BORDER)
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
void mor_rim_weigh(mor_rim *rim)
{
    const mor_sim *sim = rim->sim;
    const mor_work now = sim->backend->work, last = rim->work;
    const double pairs =
        (double)(now.pairs - last.pairs) / fmax((double)(now.gathered - last.gathered), 1);
    if (sim->cells->count)
        sim->world.cluster->weight = 1 + (FORCE_WORK + PAIR_WORK * pairs) *
                                             (double)(now.agents - last.agents) /
                                             (double)sim->cells->count;
    rim->work = now;
}
