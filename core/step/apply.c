#include "core/step/apply.h"

#include "core/agents/changes.h"
#include "core/agents/fixed.h"
#include "core/agents/grain.h"
#include "core/agents/requests.h"
#include "core/agents/statistics.h"
#include "core/space/wall.h"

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

/* Flags the entries of a batch that are about to get a new value in a column that forces read. */
static bool flag_edits(const mor_population *population, const mor_requests *requests, size_t begin,
                       size_t count, uint8_t *flags)
{
    bool any = false;
    for (int index = 0; index < population->column_count; index++) {
        const mor_column_data *column = &population->columns[index];
        if (!column->affects_forces || !mor_bit_is_set(requests->written, (size_t)index))
            continue;
        const char *now = MOR_READ_AS(char, population, index) + begin * column->width;
        const char *next =
            (const char *)mor_column_read_next(population, index) + begin * column->width;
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
        !population->pending.pushed)
        return 0;
    const double *x = mor_moves_along(population, 0) + begin;
    const double *y = mor_moves_along(population, 1) + begin;
    const double *z = mor_moves_along(population, 2) + begin;
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        changed[found] = (uint16_t)i;
        found += (mor_bits_of(x[i]) | mor_bits_of(y[i]) | mor_bits_of(z[i]) | edited[i]) != 0;
    }
    return found;
}

/* Drops the moves of fixed agents, and cuts short those that would cross a mask's wall. */
static void restrain(mor_population *population, size_t begin, size_t count)
{
    const mor_space *space = &population->world->space;
    double *moves[3] = {mor_moves_along(population, 0), mor_moves_along(population, 1),
                        mor_moves_along(population, 2)};
    for (size_t row = begin; row < begin + count; row++) {
        mor_vec3 move = {0};
        if (!mor_row_is_fixed(population, row)) {
            if (space->wall.shape != MOR_SHAPE_MASK)
                continue;
            move = mor_wall_restrain(space, mor_vec3_at(population, MOR_X, row),
                                     (mor_vec3){moves[0][row], moves[1][row], moves[2][row]});
        }
        moves[0][row] = move.x;
        moves[1][row] = move.y;
        moves[2][row] = move.z;
    }
}

static void commit_batch(mor_population *population, const mor_requests *requests, size_t begin,
                         size_t count, int thread)
{
    mor_statistics *statistics = mor_batch_statistics(population, begin);
    const bool resized = mor_bit_is_set(requests->written, MOR_DIAMETER);
    bool moved = requests->moved || population->pending.pushed;
    uint16_t changed[MOR_BATCH_ROWS];
    size_t changes = 0;
    if (mor_changes_wanted(population)) {
        changes = find_changes(population, requests, begin, count, changed);
        moved &= changes > 0;
    }
    for (size_t i = 0; i < changes; i++)
        mor_changes_note(population, begin + changed[i], thread);

    /* An agent that is held back counts as changed, or it would sleep on when it is let go. */
    if (moved && (population->has_fixed || population->world->space.wall.shape == MOR_SHAPE_MASK))
        restrain(population, begin, count);
    statistics->travel_sum = 0;
    for (int i = 0; i < population->column_count; i++) {
        if (!mor_bit_is_set(requests->written, (size_t)i))
            continue;
        const size_t width = population->columns[i].width;
        memcpy(MOR_WRITE_AS(char, population, i) + begin * width,
               (const char *)mor_column_read_next(population, i) + begin * width, count * width);
        statistics->faulty |= !mor_column_is_sound(population, i, begin, count);
    }
    if (resized)
        mor_measure_sizes(population, begin, count, statistics);
    if (moved) {
        for (int axis = 0; axis < 3; axis++)
            statistics->travel_sum +=
                apply_moves(MOR_WRITE_AS(double, population, MOR_X + axis) + begin,
                            mor_moves_along(population, axis) + begin, count);
        mor_measure_positions(population, begin, count, statistics);
    }
    for (size_t i = 0; i < changes; i++)
        mor_changes_note(population, begin + changed[i], thread);
}

static void commit_rows(void *context, size_t begin, size_t end, int thread)
{
    const mor_requests *requests = mor_requests_of(context, 0);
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

mor_status mor_population_move(mor_population *population)
{
    mor_team_for(&population->world->team, population->count, mor_rows_in_span(population),
                 push_rows, population);
    return mor_statistics_merge(population);
}

mor_status mor_values_apply(mor_population *population)
{
    mor_team_for(&population->world->team, population->count, mor_rows_in_span(population),
                 commit_rows, population);
    population->pending.pushed = false;
    for (int i = 0; i < population->column_count; i++)
        population->columns[i].next_ready = false;
    return mor_statistics_merge(population);
}
