/* Makes cells and cylinders of an SWC file's points. */
#include "features/neurites/swc.h"

#include "core/agents/additions.h"
#include "core/domains/migration.h"
#include "features/neurites/swc_trees.h"
#include "host/sim/notices.h"

static mor_status add_rows(const mor_neurites *neurites, const mor_list *list, bool somata)
{
    mor_sim *sim = mor_sim_of(neurites->somata->world);
    mor_population *population = somata ? sim->cells : neurites->cylinders;
    mor_swc_point *points = list->items.data;
    for (mor_swc_point *point = points; point < points + list->count; point++) {
        if (point->left_out || (somata ? point != &points[point->root] : point->in_soma))
            continue;
        for (size_t known = population->types.count; !somata && known <= (size_t)point->type;
             known++)
            mor_type_add(population, mor_key_name(sim, "swc_%zu", known));
        point->row = population->count;
        MOR_TRY(mor_row_add_on_all_ranks(population,
                                         somata ? mor_type_add(population, "cell") : point->type));
        if (!somata)
            continue;
        MOR_WRITE_AS(int32_t, population, neurites->soma_code)[point->row] = point->type;
        MOR_WRITE_AS(double, population, MOR_DIAMETER)[point->row] = 2 * point->soma_radius;
        mor_vec3_put(population, MOR_X, point->row, point->centre);
    }
    return MOR_OK;
}

static mor_status build(const mor_neurites *neurites, const mor_list *list, const char *path)
{
    mor_sim *sim = mor_sim_of(neurites->somata->world);
    mor_population *cylinders = neurites->cylinders;
    const mor_swc_point *points = list->items.data;
    MOR_TRY(add_rows(neurites, list, true));

    MOR_TRY(add_rows(neurites, list, false));
    size_t flattened = 0;
    for (const mor_swc_point *point = points; point < points + list->count; point++) {
        const mor_swc_point *parent = &points[point->parent];
        flattened += sim->world.space.dimensions == 2 && point->at.z != 0;
        if (point->in_soma || point->left_out)
            continue;
        mor_cylinder_place(cylinders, point->row, parent->at, point->at);
        MOR_WRITE_AS(double, cylinders, MOR_DIAMETER)[point->row] = 2 * point->radius;
        MOR_WRITE_AS(uint64_t, cylinders, MOR_SOMA)
        [point->row] = mor_ids(sim->cells)[points[point->root].row];
        if (parent->in_soma)
            mor_cylinder_anchor(neurites, point->row, points[point->root].row);
        else
            MOR_WRITE_AS(uint64_t, cylinders, MOR_MOTHER)
        [point->row] = mor_ids(cylinders)[parent->row];
    }
    if (flattened)
        mor_notice(sim, "%s: space.dimensions is 2, so z is flattened to 0 for %zu points", path,
                   flattened);
    return MOR_OK;
}

mor_status mor_swc_read(void *state, const char *path)
{
    const mor_neurites *neurites = state;
    mor_sim *sim = mor_sim_of(neurites->somata->world);
    mor_list points = {0};
    mor_status status = mor_swc_points_read(&points, sim, path);
    if (status == MOR_OK)
        status = mor_swc_trees_mend(&points, sim, path);
    if (status == MOR_OK)
        status = build(neurites, &points, path);
    mor_rows_keep_share(sim->cells, 0);
    mor_rows_keep_share(neurites->cylinders, 0);
    mor_buffer_free(&points.items);
    return status;
}
