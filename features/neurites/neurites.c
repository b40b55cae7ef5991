#include "features/neurites/neurites.h"

#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "features/links/links.h"

enum { GRAIN = 8192 };

static void find_starts(void *context, size_t begin, size_t end, int thread)
{
    const mor_neurites *neurites = context;
    mor_population *cylinders = neurites->cylinders;
    const uint32_t *mothers = mor_link_rows(cylinders, MOR_MOTHER),
                   *somata = mor_link_rows(cylinders, MOR_SOMA);
    double *x = mor_column_write(cylinders, MOR_START_X),
           *y = mor_column_write(cylinders, MOR_START_X + 1),
           *z = mor_column_write(cylinders, MOR_START_X + 2);
    const mor_segments segments = mor_segments_read(cylinders);
    double longest = 0, sum = 0;
    for (size_t row = begin; row < end; row++) {
        mor_vec3 start = {x[row], y[row], z[row]};
        if (mothers[row])
            start = mor_vec3_in(segments.ends, mothers[row] - 1);
        else if (somata[row] && MOR_READ_AS(int32_t, cylinders, MOR_IS_ROOT)[row])
            start = mor_vec3_add(mor_vec3_at(neurites->somata, MOR_X, somata[row] - 1),
                                 mor_vec3_at(cylinders, MOR_ANCHOR_X, row));
        x[row] = start.x;
        y[row] = start.y;
        z[row] = start.z;
        const double length = mor_vec3_length(mor_axis_in(segments, row));
        longest = MOR_MAX(longest, length);
        sum += length;
    }
    double *found = (double *)neurites->longest_in.data + 2 * (begin / GRAIN);
    found[0] = longest;
    found[1] = sum;
}

static void count_daughters(void *context, size_t begin, size_t end, int thread)
{
    mor_population *cylinders = context;
    const uint32_t *mothers = mor_link_rows(cylinders, MOR_MOTHER);
    atomic_int *daughters = mor_column_write(cylinders, MOR_DAUGHTERS);
    for (size_t row = begin; row < end; row++)
        if (mothers[row])
            atomic_fetch_add_explicit(&daughters[mothers[row] - 1], 1, memory_order_relaxed);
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
    mor_team_zero(team, mor_column_write(cylinders, MOR_DAUGHTERS),
                  mor_rows_seen(cylinders) * sizeof(int32_t));
    mor_team_for(team, mor_rows_seen(cylinders), GRAIN, count_daughters, cylinders);
}

static uint64_t version_of(mor_neurites *neurites)
{
    return mor_population_version(neurites->cylinders) + mor_positions_version(neurites->somata);
}

static uint64_t tree_version_of(mor_neurites *neurites)
{
    return mor_column_version(neurites->cylinders, MOR_MOTHER) +
           mor_column_version(neurites->cylinders, MOR_DAUGHTERS);
}

mor_status mor_neurites_update(void *state)
{
    mor_neurites *neurites = state;
    if (neurites->version == version_of(neurites))
        return MOR_OK;
    MOR_TRY(mor_neurites_find_starts(neurites));
    if (neurites->tree_version != tree_version_of(neurites))
        mor_neurites_count_daughters(neurites);
    neurites->version = version_of(neurites);
    neurites->tree_version = tree_version_of(neurites);
    return MOR_OK;
}

void mor_neurites_free(void *state)
{
    mor_neurites *neurites = state;
    mor_buffer_free(&neurites->longest_in);
    mor_buffer_free(&neurites->last_somata.items);
    mor_buffer_free(&neurites->capsules);
    mor_row_list_free(&neurites->needed);
    mor_sleeping_free(&neurites->sleeping);
    mor_buffer_free(&neurites->sums[0]);
    mor_buffer_free(&neurites->sums[1]);
}

void mor_cylinder_place(mor_population *cylinders, size_t row, mor_vec3 start, mor_vec3 end)
{
    if (cylinders->world->space.dimensions == 2)
        start.z = end.z = 0;
    mor_vec3_put(cylinders, MOR_START_X, row, start);
    mor_vec3_put(cylinders, MOR_X, row, end);
    MOR_WRITE_AS(double, cylinders, MOR_REST_LENGTH)
    [row] = mor_vec3_length(mor_axis_at(cylinders, row));
    MOR_WRITE_AS(int32_t, cylinders, MOR_IS_ROOT)[row] = false;
}

void mor_cylinder_anchor(const mor_neurites *neurites, size_t row, size_t soma_row)
{
    mor_population *cylinders = neurites->cylinders;
    mor_vec3 anchor = mor_vec3_subtract(mor_vec3_at(cylinders, MOR_START_X, row),
                                        mor_vec3_at(neurites->somata, MOR_X, soma_row));
    anchor.z = cylinders->world->space.dimensions == 2 ? 0 : anchor.z;
    mor_vec3_put(cylinders, MOR_ANCHOR_X, row, anchor);
    MOR_WRITE_AS(int32_t, cylinders, MOR_IS_ROOT)[row] = true;
    MOR_WRITE_AS(uint64_t, cylinders, MOR_SOMA)[row] = mor_ids(neurites->somata)[soma_row];
}
