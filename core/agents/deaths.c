/* Deaths, in parallel. The last survivors fill the holes, so the cost follows the deaths. */
#include "core/agents/deaths.h"

#include "core/agents/changes.h"
#include "core/agents/grain.h"
#include "core/agents/rows.h"
#include "core/base/numbers.h"

/* Filling a hole misses the cache once for each column, so a few are worth a span. */
enum { BATCH_GRAIN = 4, HOLE_GRAIN = 64 };

typedef struct death_job {
    mor_population *population;
    size_t survivors;
    size_t deaths, early; /* in all, and in the first `survivors` rows */
} death_job;

static void list_holes(void *context, size_t begin, size_t end, int thread)
{
    const death_job *job = context;
    const mor_requests *requests = job->population->pending.batches.data;
    uint32_t *holes = job->population->pending.holes.data;
    for (size_t batch = begin; batch < end; batch++) {
        size_t next = requests[batch].before;
        for (size_t word = 0; requests[batch].deaths && word < MOR_BATCH_ROWS / 64; word++)
            for (uint64_t bits = requests[batch].removed[word]; bits; bits &= bits - 1) {
                const size_t row =
                    batch * MOR_BATCH_ROWS + word * 64 + (size_t)__builtin_ctzll(bits);
                holes[next++] = (uint32_t)row;
                mor_changes_note(job->population, row, thread);
            }
    }
}

static size_t holes_before(const death_job *job, size_t row)
{
    const uint32_t *holes = job->population->pending.holes.data;
    size_t low = 0;
    for (size_t high = job->deaths; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (holes[middle] < row)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The span counts rows past the survivors. The k-th living one of them fills the k-th hole. */
static void fill_holes(void *context, size_t begin, size_t end, int thread)
{
    const death_job *job = context;
    const uint32_t *holes = job->population->pending.holes.data;
    size_t passed = holes_before(job, job->survivors + begin);
    size_t next = begin - (passed - job->early);
    for (size_t row = job->survivors + begin; row < job->survivors + end; row++) {
        if (passed < job->deaths && holes[passed] == row)
            passed++;
        else
            mor_row_copy(job->population, holes[next++], row);
    }
}

mor_status mor_deaths_commit(mor_population *population, size_t rows_before_births)
{
    mor_world *world = population->world;
    mor_requests *requests = population->pending.batches.data;
    const size_t batches = mor_divide_up(rows_before_births, MOR_BATCH_ROWS);
    death_job job = {.population = population};
    for (size_t batch = 0; batch < batches; batch++) {
        requests[batch].before = job.deaths;
        job.deaths += requests[batch].deaths;
    }
    if (job.deaths == 0)
        return MOR_OK;
    MOR_TRY(mor_buffer_reserve(&population->pending.holes, job.deaths, sizeof(uint32_t),
                               &world->error));
    mor_team_for(&world->team, batches, mor_batches_in_span(population, BATCH_GRAIN), list_holes,
                 &job);
    job.survivors = population->count - job.deaths;
    job.early = holes_before(&job, job.survivors);
    mor_team_for(&world->team, job.deaths, HOLE_GRAIN, fill_holes, &job);
    mor_rows_resize(population, job.survivors, 0);
    mor_rows_moved(population);
    population->order.misplaced += job.early;
    return MOR_OK;
}
