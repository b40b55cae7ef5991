#include "features/neurites/neurites.h"

#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "features/links/links.h"

enum { GRAIN = 8192 };

static void find_starts(void *context, size_t begin, size_t end, int thread)
{
    const mor_neurites *neurites = context;
    const mor_population *cylinders = neurites->cylinders;
    const uint32_t *mothers = mor_link_rows(cylinders, MOR_MOTHER),
                   *somata = mor_link_rows(cylinders, MOR_SOMA);
    double longest = 0, sum = 0;
    for (size_t row = begin; row < end; row++) {
        if (mothers[row])
            mor_vec3_put(cylinders, MOR_START_X, row,
                         mor_vec3_at(cylinders, MOR_X, mothers[row] - 1));
        else if (somata[row] && MOR_VALUES(int32_t, cylinders, MOR_IS_ROOT)[row])
            mor_vec3_put(cylinders, MOR_START_X, row,
                         mor_vec3_add(mor_vec3_at(neurites->somata, MOR_X, somata[row] - 1),
                                      mor_vec3_at(cylinders, MOR_ANCHOR_X, row)));
        const double length = mor_vec3_length(mor_axis_at(cylinders, row));
        longest = MOR_MAX(longest, length);
        sum += length;
    }
    double *found = (double *)neurites->longest_in.data + 2 * (begin / GRAIN);
    found[0] = longest;
    found[1] = sum;
}

static void count_daughters(void *context, size_t begin, size_t end, int thread)
{
    const mor_population *cylinders = context;
    const uint32_t *mothers = mor_link_rows(cylinders, MOR_MOTHER);
    for (size_t row = begin; row < end; row++)
        if (mothers[row])
            atomic_fetch_add_explicit(
                &MOR_VALUES(atomic_int, cylinders, MOR_DAUGHTERS)[mothers[row] - 1], 1,
                memory_order_relaxed);
}

mor_status mor_neurites_find_starts(mor_neurites *neurites)
{
    mor_population *cylinders = neurites->cylinders;
    mor_world *world = cylinders->world;
    const size_t spans = mor_divide_up(cylinders->count, GRAIN);
    MOR_TRY(mor_buffer_reserve(&neurites->longest_in, spans, 2 * sizeof(double), &world->error));
    mor_team_for(&world->team, cylinders->count, GRAIN, find_starts, neurites);
    neurites->longest = neurites->length_sum = 0;
    for (const double *found = neurites->longest_in.data, *end = found + 2 * spans; found < end;
         found += 2) {
        neurites->longest = fmax(neurites->longest, found[0]);
        neurites->length_sum += found[1];
    }
    mor_reduction all = {.highest = {neurites->longest}};
    MOR_TRY(mor_allreduce(world, &all, "the longest neurite"));
    neurites->longest = all.highest[0];
    return MOR_OK;
}

void mor_neurites_count_daughters(mor_neurites *neurites)
{
    mor_population *cylinders = neurites->cylinders;
    mor_team *team = &cylinders->world->team;
    mor_team_zero(team, cylinders->columns[MOR_DAUGHTERS].now.data,
                  mor_rows_seen(cylinders) * sizeof(int32_t));
    mor_team_for(team, mor_rows_seen(cylinders), GRAIN, count_daughters, cylinders);
}

mor_status mor_neurites_update(mor_neurites *neurites)
{
    const mor_population *cylinders = neurites->cylinders;
    const uint64_t version = cylinders->version + cylinders->revision + neurites->somata->version;
    if (neurites->version == version)
        return MOR_OK;
    MOR_TRY(mor_neurites_find_starts(neurites));
    if (neurites->revision != cylinders->revision)
        mor_neurites_count_daughters(neurites);
    neurites->version = version;
    neurites->revision = cylinders->revision;
    return MOR_OK;
}

void mor_neurites_free(mor_neurites *neurites)
{
    if (!neurites)
        return;
    mor_buffer_free(&neurites->longest_in);
    mor_buffer_free(&neurites->last_somata.items);
    mor_buffer_free(&neurites->capsules);
    mor_row_list_free(&neurites->needed);
    mor_mechanics_free(&neurites->sleeping);
}

void mor_cylinder_place(const mor_population *cylinders, size_t row, mor_vec3 start, mor_vec3 end)
{
    if (cylinders->world->space.dimensions == 2)
        start.z = end.z = 0;
    mor_vec3_put(cylinders, MOR_START_X, row, start);
    mor_vec3_put(cylinders, MOR_X, row, end);
    MOR_VALUES(double, cylinders, MOR_REST_LENGTH)
    [row] = mor_vec3_length(mor_axis_at(cylinders, row));
    MOR_VALUES(int32_t, cylinders, MOR_IS_ROOT)[row] = false;
}

void mor_cylinder_anchor(const mor_neurites *neurites, size_t row, size_t soma_row)
{
    const mor_population *cylinders = neurites->cylinders;
    mor_vec3 anchor = mor_vec3_subtract(mor_vec3_at(cylinders, MOR_START_X, row),
                                        mor_vec3_at(neurites->somata, MOR_X, soma_row));
    anchor.z = cylinders->world->space.dimensions == 2 ? 0 : anchor.z;
    mor_vec3_put(cylinders, MOR_ANCHOR_X, row, anchor);
    MOR_VALUES(int32_t, cylinders, MOR_IS_ROOT)[row] = true;
    MOR_VALUES(uint64_t, cylinders, MOR_SOMA)[row] = mor_ids(neurites->somata)[soma_row];
}
