#include "core/agents/id_index.h"

#include "core/agents/columns.h"
#include "core/agents/grain.h"

enum { PROBE_STEP = 9 };

/* Eight ids in a row, as sisters have, share a cache line. */
static size_t first_slot(const mor_id_index *index, uint64_t id)
{
    return (mor_scramble(id >> 3) << 3 | (id & 7)) & (index->size - 1);
}

static void index_rows(void *context, size_t begin, size_t end, int thread)
{
    mor_population *population = context;
    const mor_id_index *index = &population->index;
    atomic_uint *slots = index->slots.data;
    for (size_t row = index->rows + begin; row < index->rows + end; row++) {
        size_t slot = first_slot(index, mor_ids(population)[row]);
        for (unsigned empty = 0;
             !atomic_compare_exchange_strong_explicit(&slots[slot], &empty, (unsigned)row + 1,
                                                      memory_order_relaxed, memory_order_relaxed);
             empty = 0)
            slot = (slot + PROBE_STEP) & (index->size - 1);
    }
}

/* Births only add rows, so the table starts afresh only when rows have changed places. */
mor_status mor_id_index_update(mor_population *population)
{
    mor_id_index *index = &population->index;
    mor_world *world = population->world;
    const size_t rows = mor_rows_seen(population);
    if (index->layout != population->rows.layout || index->size <= rows / 2 * 3) {
        index->size = (size_t)1 << mor_bit_width(rows * 2 + 8);
        index->layout = population->rows.layout;
        index->rows = 0;
        MOR_TRY(mor_buffer_reserve(&index->slots, index->size, sizeof(atomic_uint), &world->error));
        mor_team_zero(&world->team, index->slots.data, index->size * sizeof(atomic_uint));
    }
    mor_team_for(&world->team, rows - index->rows, mor_rows_in_span(population), index_rows,
                 population);
    index->rows = rows;
    return MOR_OK;
}

uint32_t mor_id_index_find(const mor_population *population, uint64_t id)
{
    const mor_id_index *index = &population->index;
    const uint32_t *slots = index->slots.data;
    size_t slot = first_slot(index, id);
    while (slots[slot] && mor_ids(population)[slots[slot] - 1] != id)
        slot = (slot + PROBE_STEP) & (index->size - 1);
    return slots[slot];
}

size_t mor_row_of_id(mor_population *population, uint64_t id)
{
    return mor_id_index_update(population) == MOR_OK ? (size_t)mor_id_index_find(population, id) - 1
                                                     : MOR_NONE;
}
