#include "core/step/commit.h"

#include "core/base/numbers.h"
#include "core/domains/ghosts.h"
#include "features/lattice/lattice.h"
#include "features/links/links.h"
#include "features/neurites/neurites.h"
#include "features/pairing/pairing.h"

#include <inttypes.h>

enum { GRAIN = 4 * MOR_BATCH_ROWS, COUNTED_TOGETHER = 64 };

void mor_changes_note(mor_population *population, size_t row, int thread)
{
    mor_changes *changes = &population->changes;
    if (!mor_changes_wanted(population))
        return;
    mor_list *list = &changes->lists[thread];
    mor_change *change = mor_list_push(list, sizeof *change, &population->world->error);
    if (change)
        *change = mor_change_at(population, row);
    if (list->count % COUNTED_TOGETHER == 0 &&
        atomic_fetch_add(&changes->count, COUNTED_TOGETHER) > population->count / 8)
        atomic_store(&changes->listed, false);
}

typedef struct extent {
    double min, max, sum;
} extent;

/* The sum is not finite if any value is not. */
MOR_WIDE static extent measure(const double *values, size_t count)
{
    double min = INFINITY, max = -INFINITY, sum = 0;
#pragma omp simd reduction(min : min) reduction(max : max) reduction(+ : sum)
    for (size_t i = 0; i < count; i++) {
        min = MOR_MIN(min, values[i]);
        max = MOR_MAX(max, values[i]);
        sum += values[i] * 0x1p-16;
    }
    return (extent){min, max, sum * 0x1p16};
}

mor_box mor_rows_bounds(const mor_population *population, size_t first, size_t count)
{
    mor_box bounds;
    for (int axis = 0; axis < 3; axis++) {
        const extent found = measure(mor_positions(population, axis) + first, count);
        bounds.min[axis] = found.min;
        bounds.max[axis] = found.max;
    }
    return bounds;
}

static bool all_finite(const double *values, size_t count)
{
    const extent found = measure(values, count);
    return !isnan(found.sum) && isfinite(found.min) && isfinite(found.max);
}

/* Returns the length of all moves along this axis. */
MOR_WIDE static double apply_moves(double *restrict positions, double *restrict moves, size_t count)
{
    double travel = 0;
#pragma omp simd reduction(+ : travel)
    for (size_t i = 0; i < count; i++) {
        positions[i] += moves[i];
        travel += fabs(moves[i]);
        moves[i] = 0;
    }
    return travel;
}

static bool column_is_sound(const mor_population *population, int index, size_t begin, size_t count)
{
    const mor_column_data *column = &population->columns[index];
    if (column->width && index == MOR_TYPE) {
        const int32_t *types = (const int32_t *)column->now.data + begin;
        bool known = true;
        for (size_t i = 0; i < count; i++)
            known &= (uint32_t)types[i] < population->types.count;
        return known;
    }
    if (!column->width || column->def.kind != MOR_REAL || column->extra)
        return true;
    const double *values = (const double *)column->now.data + begin;
    return all_finite(values, count) && (index != MOR_DIAMETER || measure(values, count).min >= 0);
}

static void measure_positions(mor_population *population, size_t begin, size_t count,
                              mor_statistics *statistics)
{
    for (int axis = 0; axis < 3; axis++) {
        double *positions = mor_positions(population, axis) + begin;
        const mor_space *space = &population->world->space;
        extent found = measure(positions, count);
        const bool is_free = axis < space->dimensions && space->boundary[axis] == MOR_OPEN;
        if (!is_free && !(found.min >= space->box.min[axis] && found.max < space->box.max[axis])) {
            mor_space_confine(space, axis, positions, count);
            found = measure(positions, count);
        }
        statistics->bounds.min[axis] = found.min;
        statistics->bounds.max[axis] = found.max;
        statistics->faulty |= !isfinite(found.sum);
    }
}

static void measure_sizes(mor_population *population, size_t begin, size_t count,
                          mor_statistics *statistics)
{
    const extent found = measure(mor_diameters(population) + begin, count);
    statistics->largest = found.max;
    statistics->diameter_sum = found.sum;
}

typedef struct update_job {
    mor_population *population;
    size_t kept; /* rows before this one are as they were, but for mothers and filled holes */
} update_job;

static void update_rows(void *context, size_t first, size_t end, int thread)
{
    const update_job *job = context;
    mor_population *population = job->population;
    const mor_requests *requests = population->requests.data;
    for (size_t begin = first; begin < end; begin += MOR_BATCH_ROWS) {
        const size_t count = MOR_MIN(end - begin, MOR_BATCH_ROWS);
        mor_statistics *statistics = mor_batch_statistics(population, begin);
        statistics->travel_sum = 0;
        const mor_requests *asked = &requests[begin / MOR_BATCH_ROWS];
        if (begin + MOR_BATCH_ROWS <= job->kept && !asked->deaths && !asked->births)
            continue;
        *statistics = (mor_statistics){0};
        for (int i = 0; i < population->column_count; i++)
            if (i < MOR_X || i > MOR_Z)
                statistics->faulty |= !column_is_sound(population, i, begin, count);
        if (mor_population_is_spatial(population)) {
            measure_positions(population, begin, count, statistics);
            measure_sizes(population, begin, count, statistics);
        }
    }
}

/* Flags the entries of a batch that are about to get a new value in a column that forces read. */
static bool flag_edits(const mor_population *population, const mor_requests *requests, size_t begin,
                       size_t count, uint8_t *flags)
{
    bool any = false;
    for (int index = 0; index < population->column_count; index++) {
        const mor_column_data *column = &population->columns[index];
        if (!column->affects_forces || !mor_bit_is_set(requests->written, (size_t)index))
            continue;
        const char *now = (const char *)column->now.data + begin * column->width;
        const char *next = (const char *)column->next.data + begin * column->width;
        for (size_t i = 0; i < count; i++)
            flags[i] |= column->width == 8 ? memcmp(now + 8 * i, next + 8 * i, 8) != 0
                                           : memcmp(now + 4 * i, next + 4 * i, 4) != 0;
        any = true;
    }
    return any;
}

/* Lists those, and the entries that are about to move. */
static size_t find_changes(const mor_population *population, const mor_requests *requests,
                           size_t begin, size_t count, uint16_t *changed)
{
    uint8_t edited[MOR_BATCH_ROWS] = {0};
    if (!flag_edits(population, requests, begin, count, edited) && !requests->moved &&
        !population->pushed)
        return 0;
    const double *x = (const double *)population->move[0].data + begin;
    const double *y = (const double *)population->move[1].data + begin;
    const double *z = (const double *)population->move[2].data + begin;
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        changed[found] = (uint16_t)i;
        found += (mor_bits_of(x[i]) | mor_bits_of(y[i]) | mor_bits_of(z[i]) | edited[i]) != 0;
    }
    return found;
}

static void commit_batch(mor_population *population, const mor_requests *requests, size_t begin,
                         size_t count, int thread)
{
    mor_statistics *statistics = mor_batch_statistics(population, begin);
    const bool resized = mor_bit_is_set(requests->written, MOR_DIAMETER);
    bool moved = requests->moved || population->pushed;
    uint16_t changed[MOR_BATCH_ROWS];
    size_t changes = 0;
    if (mor_changes_wanted(population)) {
        changes = find_changes(population, requests, begin, count, changed);
        moved &= changes > 0;
    }
    for (size_t i = 0; i < changes; i++)
        mor_changes_note(population, begin + changed[i], thread);

    statistics->travel_sum = 0;
    for (int i = 0; i < population->column_count; i++) {
        if (!mor_bit_is_set(requests->written, (size_t)i))
            continue;
        const mor_column_data *column = &population->columns[i];
        memcpy((char *)column->now.data + begin * column->width,
               (const char *)column->next.data + begin * column->width, count * column->width);
        statistics->faulty |= !column_is_sound(population, i, begin, count);
    }
    if (resized)
        measure_sizes(population, begin, count, statistics);
    if (moved) {
        for (int axis = 0; axis < 3; axis++)
            statistics->travel_sum +=
                apply_moves(mor_positions(population, axis) + begin,
                            (double *)population->move[axis].data + begin, count);
        measure_positions(population, begin, count, statistics);
    }
    for (size_t i = 0; i < changes; i++)
        mor_changes_note(population, begin + changed[i], thread);
}

static void commit_rows(void *context, size_t begin, size_t end, int thread)
{
    const mor_requests *requests = ((const mor_population *)context)->requests.data;
    for (; begin < end; begin += MOR_BATCH_ROWS)
        commit_batch(context, &requests[begin / MOR_BATCH_ROWS], begin,
                     MOR_MIN(end - begin, MOR_BATCH_ROWS), thread);
}

static void push_rows(void *context, size_t begin, size_t end, int thread)
{
    static const mor_requests only_moves = {.moved = true};
    for (; begin < end; begin += MOR_BATCH_ROWS)
        commit_batch(context, &only_moves, begin, MOR_MIN(end - begin, MOR_BATCH_ROWS), thread);
}

/* Names the lowest id at fault, so that the message too is the same on any number of threads. */
static mor_status report_fault(mor_population *population)
{
    const bool spatial = mor_population_is_spatial(population);
    uint64_t culprit = UINT64_MAX;
    int index = -1;
    double value = 0;
    for (int i = 0; i < population->column_count; i++)
        for (size_t row = 0; row < population->count; row++) {
            const uint64_t id = spatial ? mor_ids(population)[row] : population->first_patch + row;
            if (id >= culprit || column_is_sound(population, i, row, 1))
                continue;
            const void *data = population->columns[i].now.data;
            culprit = id;
            index = i;
            value = i == MOR_TYPE ? ((const int32_t *)data)[row] : ((const double *)data)[row];
        }
    if (index < 0)
        return MOR_OK; /* only a sum overflowed */
    return MOR_FAIL(&population->world->error, MOR_ERR_NUMERIC,
                    "step %" PRIu64 ": %s %" PRIu64 " of '%s' has %s = %g, which is %s",
                    population->world->step, spatial ? "agent" : "patch", culprit, population->name,
                    population->columns[index].def.name, isnan(value) ? NAN : value,
                    index == MOR_TYPE ? "no type"
                    : isfinite(value) ? "negative"
                                      : "not finite");
}

static mor_status mor_statistics_merge(mor_population *population)
{
    mor_statistics all = {.bounds = mor_box_empty()};
    for (size_t begin = 0; begin < population->count; begin += MOR_BATCH_ROWS) {
        const mor_statistics *batch = mor_batch_statistics(population, begin);
        mor_box_merge(&all.bounds, &batch->bounds);
        all.largest = MOR_MAX(all.largest, batch->largest);
        all.diameter_sum += batch->diameter_sum;
        all.travel_sum += batch->travel_sum;
        all.faulty |= batch->faulty;
    }
    population->statistics = all;
    if (all.travel_sum > 0) {
        population->travel += all.travel_sum / (double)population->count;
        population->version++;
    }
    return all.faulty ? report_fault(population) : MOR_OK;
}

mor_status mor_statistics_update_after(mor_population *population, size_t kept)
{
    mor_team_for(&population->world->team, population->count, GRAIN, update_rows,
                 &(update_job){population, kept});
    population->version++;
    population->revision++;
    return mor_statistics_merge(population);
}

mor_status mor_statistics_update(mor_population *population)
{
    return mor_statistics_update_after(population, 0);
}

mor_status mor_population_synchronise(mor_population *population)
{
    if (!population->edited)
        return MOR_OK;
    MOR_TRY(mor_population_reserve(population, population->count));
    population->edited = false;
    atomic_store(&population->changes.listed, false);
    return mor_statistics_update(population);
}

mor_status mor_population_move(mor_population *population)
{
    mor_team_for(&population->world->team, population->count, GRAIN, push_rows, population);
    return mor_statistics_merge(population);
}

mor_status mor_world_synchronise(mor_world *world)
{
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_population_synchronise(mor_world_population(world, i)));
    if (world->cluster)
        return mor_cluster_synchronise(world);
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_links_update(mor_world_population(world, i)));
    return world->neurites ? mor_neurites_update(world->neurites) : MOR_OK;
}

static mor_status commit_values(mor_population *population)
{
    mor_team_for(&population->world->team, population->count, GRAIN, commit_rows, population);
    population->pushed = false;
    for (int i = 0; i < population->column_count; i++) {
        population->revision += population->columns[i].next_ready;
        population->columns[i].next_ready = false;
    }
    return mor_statistics_merge(population);
}

void mor_requests_clear(mor_population *population, size_t rows)
{
    mor_team_zero(&population->world->team, population->requests.data,
                  mor_divide_up(rows, MOR_BATCH_ROWS) * sizeof(mor_requests));
}

static mor_status commit_turnover(mor_population *population)
{
    mor_world *world = population->world;
    const size_t rows = population->count;
    const size_t turnover = population->births + population->deaths;
    if (mor_population_is_spatial(population)) {
        mor_ghosts_drop(population);
        MOR_TRY(mor_births_commit(population));
        size_t deaths = population->count;
        MOR_TRY(mor_deaths_commit(population, rows));
        deaths -= population->count;
        MOR_TRY(mor_allreduce_sum(world, &deaths, "deaths"));
        population->deaths += deaths;
        population->global.count -= deaths;
    }
    for (int thread = 0; thread < world->team.threads; thread++)
        population->birth_lists[thread].count = 0;
    if (population->births + population->deaths != turnover)
        MOR_TRY(mor_statistics_update_after(population, MOR_MIN(rows, population->count)));
    mor_requests_clear(population, rows);
    return mor_error_status(&world->error);
}

mor_status mor_world_commit(mor_world *world)
{
    MOR_TRY(mor_error_status(&world->error));
    mor_lattice **lattices = world->lattices.items.data;
    for (size_t i = 0; i < world->lattices.count; i++)
        MOR_TRY(mor_claims_resolve(lattices[i]));
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(commit_values(mor_world_population(world, i)));
    MOR_TRY(mor_pairings_commit(world));
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(commit_turnover(mor_world_population(world, i)));
    for (size_t i = 0; i < world->lattices.count; i++)
        MOR_TRY(mor_lattice_commit(lattices[i]));
    if (world->cluster)
        world->cluster->stale = true;
    return MOR_OK;
}
