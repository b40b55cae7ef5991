#include "core/step/tally.h"

#include "core/agents/grain.h"
#include "core/agents/statistics.h"
#include "core/cluster/cluster.h"
#include "core/step/reducer.h"

enum { BATCH_GRAIN = 32, NEAR_SLOTS = 256, COPIES = 4 };

typedef struct counting {
    const int32_t *types, *dead, *values; /* The last two may be NULL. */
    uint32_t bins;
    uint64_t *counts;
} counting;

static void add_count(const counting *all, size_t slot, uint64_t more)
{
    __atomic_fetch_add(&all->counts[slot], more, __ATOMIC_RELAXED);
}

/* A span keeps its own counts of the first slots, so that threads seldom meet. */
MOR_WIDE static void count_rows(void *context, size_t begin, size_t end, int thread)
{
    const counting *all = context;
    const int32_t *types = all->types, *dead = all->dead, *values = all->values;
    const uint32_t bins = all->bins;
    int32_t others = values != NULL;
    for (size_t row = begin; !values && row < end; row++)
        others |= (types[row] ^ types[begin]) | (dead ? dead[row] : 0);
    if (!others) {
        add_count(all, 2 * (size_t)types[begin], end - begin);
        return;
    }
    /* Rows take turns at several copies of the counts, so that none waits for the row before. */
    uint32_t near[NEAR_SLOTS][COPIES] = {0};
    for (size_t row = begin; row < end; row++) {
        const uint32_t slot =
            MOR_TALLY_SLOT(types[row], values ? values[row] : 0, bins, dead && dead[row]);
        if (slot < NEAR_SLOTS)
            near[slot][row % COPIES]++;
        else
            add_count(all, slot, 1);
    }
    for (size_t slot = 0; slot < NEAR_SLOTS; slot++) {
        uint32_t count = 0;
        for (size_t copy = 0; copy < COPIES; copy++)
            count += near[slot][copy];
        if (count)
            add_count(all, slot, count);
    }
}

mor_status mor_population_tally(mor_population *population, mor_column column, uint32_t bins,
                                mor_buffer *counts)
{
    mor_world *world = population->world;
    const size_t slots = 2 * population->types.count * bins, ranks = (size_t)mor_ranks(world);
    MOR_TRY(mor_population_synchronise(population));
    MOR_TRY(mor_buffer_reserve(counts, slots * (ranks + 1), sizeof(uint64_t), &world->error));
    uint64_t *own = memset(counts->data, 0, slots * sizeof *own);
    mor_reducer *reducer = population->reducer;
    const mor_stock_term term = {MOR_TERM_TALLY, column, (int32_t)bins};
    const uint32_t *found = reducer ? reducer->tally(reducer, term) : NULL;
    for (size_t slot = 0; found && slot < slots; slot++)
        own[slot] = found[slot];
    if (found)
        return MOR_OK;
    const mor_column bodies = population->dead;
    counting rows = {MOR_READ_AS(int32_t, population, MOR_TYPE),
                     bodies ? MOR_READ_AS(int32_t, population, bodies) : NULL,
                     bins > 1 ? MOR_READ_AS(int32_t, population, column) : NULL, bins, own};
    mor_team_for(&world->team, population->count,
                 mor_batches_in_span(population, BATCH_GRAIN) * MOR_BATCH_ROWS, count_rows, &rows);
    if (!world->cluster)
        return mor_error_status(&world->error);
    MOR_TRY(mor_gather(world, own, own + slots, slots * sizeof *own, "the counts of types"));
    memset(own, 0, slots * sizeof *own);
    for (size_t i = 0; i < slots * ranks; i++)
        own[i % slots] += own[slots + i];
    return MOR_OK;
}
