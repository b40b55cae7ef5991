#include "kernels_cpu/cpu.h"

#include "core/base/clock.h"
#include "core/base/numbers.h"
#include "kernels_cpu/forces/skin.h"
#include "kernels_cpu/forces/tiles.h"

typedef struct cpu_backend {
    mor_backend base; /* This comes first, so that a mor_backend pointer can be cast. */
    int threads;
    const mor_tile_kernel *kernel;
    const mor_force_plan *plan;
    mor_tiler tiler;
    mor_skin skin;
    mor_search search;
    mor_force_plan widened; /* The plan of the last list, with its range widened by the skin. */
    atomic_bool spoiled;    /* Some tile could not keep its pairs. */
    bool is_reviewed;       /* The kept list has been reviewed for the coming search. */
    double pairs; /* The pairs of a mean gathered cell, in the last search without a skin. */
    mor_point_grid contact_grid;
    mor_buffer scratch; /* A mor_tile_scratch for each thread. */
    atomic_int_fast64_t outlier_sums[MOR_MAX_OUTLIERS][3];
} cpu_backend;

static mor_tile_scratch *scratch_of(const cpu_backend *cpu, int thread)
{
    return (mor_tile_scratch *)cpu->scratch.data + thread;
}

static void search_buckets(void *context, size_t begin, size_t end, int thread)
{
    cpu_backend *cpu = context;
    const mor_tile tile = {.plan = cpu->plan,
                           .scratch = scratch_of(cpu, thread),
                           .outlier_sums = cpu->outlier_sums,
                           .keep = cpu->search == MOR_SEARCH_AND_KEEP,
                           .spoiled = &cpu->spoiled};
    for (size_t index = begin; index < end; index++) {
        mor_bucket *bucket = mor_tiler_bucket(&cpu->tiler, index);
        bucket->home = thread;
        bucket->first_kept = (uint32_t)tile.scratch->kept.count;
        mor_tiler_visit(&cpu->tiler, index, tile, cpu->kernel->tile);
        bucket->kept_count = (uint32_t)tile.scratch->kept.count - bucket->first_kept;
    }
}

static void use_buckets(void *context, size_t begin, size_t end, int thread)
{
    cpu_backend *cpu = context;
    const mor_skin *skin = &cpu->skin;
    const mor_tile tile = {.plan = cpu->plan,
                           .scratch = scratch_of(cpu, thread),
                           .turns = skin->turned ? skin->turns.data : NULL,
                           .strays = skin->stray_count + skin->gone ? skin->strays.data : NULL};
    for (size_t index = begin; index < end; index++)
        mor_tiler_visit_kept(&cpu->tiler, cpu->scratch.data, index, tile, cpu->kernel->kept);
}

static bool list_stray(void *context, size_t row, int thread)
{
    cpu_backend *cpu = context;
    return mor_tiler_list_stray(&cpu->tiler, &cpu->widened, cpu->scratch.data, row, thread);
}

/* Moves the outliers, and leaves their sums at zero for the next step. */
static void finish_outliers(void *context, size_t begin, size_t end, int thread)
{
    cpu_backend *cpu = context;
    for (size_t i = begin; i < end; i++) {
        int64_t sum[3];
        for (int axis = 0; axis < 3; axis++)
            sum[axis] = atomic_exchange(&cpu->outlier_sums[i][axis], 0);
        cpu->kernel->outlier(cpu->plan, i, sum);
    }
}

static void collect_work(cpu_backend *cpu)
{
    mor_work *all = &cpu->base.work;
    for (int thread = 0; thread < cpu->threads; thread++) {
        mor_work *work = &scratch_of(cpu, thread)->work;
        all->agents += work->agents;
        all->gathered += work->gathered;
        all->candidates += work->candidates;
        all->pairs += work->pairs;
        all->grid_seconds += work->grid_seconds;
        all->force_seconds += work->force_seconds;
        *work = (mor_work){0};
    }
}

/* Shares the buckets among the threads. A task takes enough of them to hold about 256 agents, and a
 * population of up to two batches is a single task. */
static void run_tiles(cpu_backend *cpu, mor_span_fn run)
{
    const size_t tiles = cpu->tiler.bucket_count;
    const mor_population *cells = cpu->plan->cells;
    const size_t grain =
        cells->count <= (size_t)2 * MOR_BATCH_ROWS ? tiles : tiles * 256 / cells->count;
    mor_team_for(&cells->world->team, tiles, MOR_MAX(grain, 1), run, cpu);
}

/* Builds the tiles and sums their forces. The outliers move last, since every tile around one adds
 * to its sum. */
static mor_status search_tiles(cpu_backend *cpu, const mor_force_plan *plan)
{
    cpu->plan = plan;
    cpu->spoiled = false;
    for (int thread = 0; thread < cpu->threads; thread++) {
        mor_tile_scratch *own = scratch_of(cpu, thread);
        own->kept.count = own->kept_slices.count = 0;
        own->kept_starts.count = own->kept_sheets.count = 0;
    }
    const double start = mor_seconds();
    MOR_TRY(mor_tiler_build(&cpu->tiler, plan));
    cpu->base.work.grid_seconds += (mor_seconds() - start) * cpu->threads;
    run_tiles(cpu, search_buckets);
    mor_team_for(&plan->cells->world->team, plan->outlier_count, 32, finish_outliers, cpu);
    return mor_error_status(&plan->cells->world->error);
}

/* Searches out to the range plus the skin, and keeps the pairs. The law still cuts each force off
 * at its true range, so the extra pairs add nothing. */
static mor_status search_with_skin(cpu_backend *cpu, const mor_force_plan *plan)
{
    cpu->widened = *plan;
    cpu->widened.common_range += cpu->skin.width;
    const mor_status status = search_tiles(cpu, &cpu->widened);
    if (status != MOR_OK || cpu->spoiled)
        mor_skin_give_up(&cpu->skin);
    return status;
}

static mor_status use_kept_tiles(cpu_backend *cpu, const mor_force_plan *plan)
{
    cpu->plan = plan;
    run_tiles(cpu, use_buckets);
    cpu->base.work.searches_saved++;
    cpu->base.work.strays += cpu->skin.stray_count;
    return mor_error_status(&plan->cells->world->error);
}

static mor_status review_pairs(mor_backend *backend, const mor_force_plan *plan, bool *have_ended)
{
    cpu_backend *cpu = (cpu_backend *)backend;
    const mor_skin *skin = &cpu->skin;
    /* The strays of a review that led to no search are still in their buckets. */
    if (cpu->is_reviewed)
        mor_skin_give_up(&cpu->skin);
    cpu->is_reviewed = true;
    mor_tiler_reuse(&cpu->tiler, cpu->threads);
    MOR_TRY(mor_skin_review(&cpu->skin, plan, cpu->pairs, (mor_stray_lister){list_stray, cpu}));
    *have_ended = skin->count > 0 && skin->width > 0 && !skin->serves;
    return MOR_OK;
}

static mor_status tiled_forces(mor_backend *backend, const mor_force_plan *plan)
{
    cpu_backend *cpu = (cpu_backend *)backend;
    if (!cpu->is_reviewed)
        MOR_TRY(review_pairs(backend, plan, &(bool){false}));
    cpu->is_reviewed = false;
    MOR_TRY(mor_skin_choose(&cpu->skin, plan, cpu->pairs, &cpu->search));
    mor_status status;
    if (cpu->search == MOR_SEARCH_NOT)
        status = use_kept_tiles(cpu, plan);
    else if (cpu->search == MOR_SEARCH_ONCE)
        status = search_tiles(cpu, plan);
    else
        status = search_with_skin(cpu, plan);
    const mor_work before = backend->work;
    collect_work(cpu);
    if (cpu->search == MOR_SEARCH_ONCE)
        cpu->pairs = (double)(backend->work.pairs - before.pairs) /
                     fmax((double)(backend->work.gathered - before.gathered), 1);
    return status;
}

static void reference_rows(void *context, size_t begin, size_t end, int thread)
{
    const cpu_backend *cpu = context;
    for (size_t row = begin; row < end; row++)
        cpu->kernel->reference(cpu->plan, row);
}

static mor_status reference_forces(mor_backend *backend, const mor_force_plan *plan)
{
    ((cpu_backend *)backend)->plan = plan;
    mor_team_for(&plan->cells->world->team, plan->cells->count, 64, reference_rows, backend);
    return MOR_OK;
}

static mor_status find_contacts(mor_backend *backend, const mor_contact_search *search)
{
    return mor_cpu_find_contacts(&((cpu_backend *)backend)->contact_grid, search);
}

static void destroy(mor_backend *backend)
{
    cpu_backend *cpu = (cpu_backend *)backend;
    for (int thread = 0; cpu->scratch.data && thread < cpu->threads; thread++) {
        mor_tile_scratch *own = scratch_of(cpu, thread);
        mor_buffer *buffers[] = {&own->runs,
                                 &own->slices,
                                 &own->slice_tags,
                                 &own->tags,
                                 &own->rows,
                                 &own->starts,
                                 &own->points,
                                 &own->coarse,
                                 &own->sums,
                                 &own->traits,
                                 &own->present,
                                 &own->bundles,
                                 &own->block,
                                 &own->sheets.items,
                                 &own->kept.items,
                                 &own->kept_slices.items,
                                 &own->kept_starts.items,
                                 &own->kept_sheets.items,
                                 &own->vacated};
        for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
            mor_buffer_free(buffers[i]);
    }
    mor_buffer_free(&cpu->scratch);
    mor_point_grid_free(&cpu->contact_grid);
    mor_skin_free(&cpu->skin);
    mor_tiler_free(&cpu->tiler, cpu->threads);
}

mor_status mor_cpu_backend_open(mor_world *world, mor_cpu_kernel kernel, mor_backend **out)
{
    kernel = mor_cpu_resolve(kernel);
    cpu_backend *cpu = mor_arena_alloc(&world->arena, sizeof *cpu, &world->error);
    if (!cpu)
        return MOR_ERR_MEMORY;
    cpu->base =
        (mor_backend){.name = "cpu",
                      .device_name = "cpu",
                      .instruction_set = mor_cpu_kernel_name(kernel),
                      .finish = kernel == MOR_CPU_REFERENCE ? reference_forces : tiled_forces,
                      .review_pairs = kernel == MOR_CPU_REFERENCE ? NULL : review_pairs,
                      .find_contacts = find_contacts,
                      .destroy = destroy};
    cpu->threads = world->team.threads;
    cpu->skin.wait =
        1; /* The first search counts the pairs, and so shows whether a list would fit. */
    cpu->kernel = mor_cpu_build_of(kernel, world->precision).tiles;
    cpu->tiler.lists = mor_world_lists(world);
    cpu->tiler.links = mor_world_lists(world);
    *out = &cpu->base;
    mor_buffer_reserve(&cpu->scratch, (size_t)cpu->threads, sizeof(mor_tile_scratch),
                       &world->error);
    return mor_error_status(&world->error);
}
