#include "core/agents/requests.h"

void mor_requests_clear(mor_population *population, size_t rows)
{
    mor_team_zero(&population->world->team, population->pending.batches.data,
                  mor_divide_up(rows, MOR_BATCH_ROWS) * sizeof(mor_requests));
}

bool mor_moves_are_zero(const mor_population *population)
{
    bool zero = true;
    for (int axis = 0; axis < 3 && mor_population_is_spatial(population); axis++)
        for (size_t row = 0; row < population->count; row++)
            zero &= mor_moves_along(population, axis)[row] == 0;
    return zero;
}

void mor_moves_release(mor_population *population)
{
    assert(mor_moves_are_zero(population));
    for (int axis = 0; axis < 3; axis++)
        mor_array_discard(&population->pending.moves[axis]);
}

void mor_births_forget(mor_population *population)
{
    for (int thread = 0; thread < population->world->team.threads; thread++) {
        population->pending.births[thread].count = 0;
        population->pending.edits[thread].count = 0;
    }
}
