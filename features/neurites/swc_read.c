/* Makes cells and cylinders of an SWC file's points. */
#include "features/neurites/swc.h"

#include "core/agents/additions.h"
#include "core/domains/migration.h"
#include "features/neurites/swc_points.h"

typedef struct soma_sum {
    mor_vec3 centre;
    double points, radius, spread;
} soma_sum;

/* A soma of several points becomes one sphere at their mean. Its radius is the greater of their
 * mean radius and their mean distance from there, which suits three points, a chain and a contour.
 */
static mor_status shape_somata(mor_sim *sim, const mor_list *list, const char *path)
{
    const mor_swc_point *points = list->items.data, *end = points + list->count;
    mor_buffer buffer = {0};
    MOR_TRY(mor_buffer_reserve(&buffer, sim->cells->count, sizeof(soma_sum), &sim->world.error));
    soma_sum *sums = buffer.data;
    size_t merged = 0;
    for (const mor_swc_point *point = points; point < end; point++)
        sums[points[point->root].row].points += point->in_soma;
    for (int pass = 0; pass < 2; pass++)
        for (const mor_swc_point *point = points; point < end; point++) {
            soma_sum *sum = &sums[points[point->root].row];
            const double share = point->in_soma / sum->points;
            if (pass == 0) {
                sum->centre = mor_vec3_add(sum->centre, mor_vec3_scale(point->at, share));
                sum->radius += point->radius * share;
                merged += point->in_soma && sum->points > 1;
            } else {
                sum->spread += mor_vec3_length(mor_vec3_subtract(point->at, sum->centre)) * share;
            }
        }
    for (size_t row = 0; row < sim->cells->count; row++) {
        mor_vec3_put(sim->cells, MOR_X, row, sums[row].centre);
        MOR_WRITE_AS(double, sim->cells, MOR_DIAMETER)
        [row] = 2 * fmax(sums[row].radius, sums[row].spread);
    }
    mor_buffer_free(&buffer);
    if (merged)
        mor_notice(sim, "%s: %zu soma points are merged, into one sphere for each neuron", path,
                   merged);
    return MOR_OK;
}

static mor_status add_rows(const mor_neurites *neurites, const mor_list *list, bool somata)
{
    mor_sim *sim = mor_sim_of(neurites->somata->world);
    mor_population *population = somata ? sim->cells : neurites->cylinders;
    mor_swc_point *points = list->items.data;
    for (mor_swc_point *point = points; point < points + list->count; point++) {
        if (somata ? point != &points[point->root] : point->in_soma)
            continue;
        for (size_t known = population->types.count; !somata && known <= (size_t)point->type;
             known++)
            mor_type_add(population, mor_key_name(sim, "swc_%zu", known));
        point->row = population->count;
        MOR_TRY(mor_row_add_on_all_ranks(population,
                                         somata ? mor_type_add(population, "cell") : point->type));
        if (somata)
            MOR_WRITE_AS(int32_t, population, neurites->soma_code)[point->row] = point->type;
    }
    return MOR_OK;
}

static mor_status build(const mor_neurites *neurites, const mor_list *list, const char *path)
{
    mor_sim *sim = mor_sim_of(neurites->somata->world);
    mor_population *cylinders = neurites->cylinders;
    const mor_swc_point *points = list->items.data;
    MOR_TRY(add_rows(neurites, list, true));
    MOR_TRY(shape_somata(sim, list, path));
    MOR_TRY(add_rows(neurites, list, false));
    size_t flattened = 0;
    for (const mor_swc_point *point = points; point < points + list->count; point++) {
        const mor_swc_point *parent = &points[point->parent];
        flattened += sim->world.space.dimensions == 2 && point->at.z != 0;
        if (point->in_soma)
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
    mor_status status = mor_swc_points_read(&points, &sim->world, path,
                                            isnan(sim->input.scale) ? 1 : sim->input.scale);
    if (status == MOR_OK)
        status = build(neurites, &points, path);
    mor_rows_keep_share(sim->cells, 0);
    mor_rows_keep_share(neurites->cylinders, 0);
    mor_buffer_free(&points.items);
    return status;
}
