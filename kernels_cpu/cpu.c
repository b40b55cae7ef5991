#include "kernels_cpu/cpu.h"

#include "core/base/clock.h"
#include "core/base/numbers.h"
#include "kernels_cpu/tiles.h"

typedef struct cpu_backend {
    mor_backend base; /* first, so that the two convert */
    int threads;
    const mor_tile_kernel *kernel;
    const mor_force_plan *plan;
    mor_tiler tiler;
    mor_point_grid contact_grid;
    mor_buffer scratch; /* of mor_tile_scratch, for each thread */
    atomic_int_fast64_t outlier_sums[MOR_MAX_OUTLIERS][3];
} cpu_backend;

static void run_groups(void *context, size_t begin, size_t end, int thread)
{
    cpu_backend *cpu = context;
    const mor_tile tile = {.plan = cpu->plan,
                           .scratch = (mor_tile_scratch *)cpu->scratch.data + thread,
                           .outlier_sums = cpu->outlier_sums};
    for (size_t group = begin; group < end; group++)
        mor_tiler_visit(&cpu->tiler, group, tile, cpu->kernel->tile);
}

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
        mor_work *work = &((mor_tile_scratch *)cpu->scratch.data)[thread].work;
        all->agents += work->agents;
        all->gathered += work->gathered;
        all->candidates += work->candidates;
        all->pairs += work->pairs;
        all->grid_seconds += work->grid_seconds;
        all->force_seconds += work->force_seconds;
        *work = (mor_work){0};
    }
}

static mor_status tiled_forces(mor_backend *backend, const mor_force_plan *plan)
{
    cpu_backend *cpu = (cpu_backend *)backend;
    mor_world *world = plan->cells->world;
    cpu->plan = plan;
    const double start = mor_seconds();
    MOR_TRY(mor_tiler_build(&cpu->tiler, plan));
    backend->work.grid_seconds += (mor_seconds() - start) * cpu->threads;
    /* A task takes enough tiles to hold some hundred agents; a small model is one task. */
    const size_t groups = cpu->tiler.group_count;
    const size_t grain = plan->cells->count <= (size_t)2 * MOR_BATCH_ROWS
                             ? groups
                             : groups * 256 / plan->cells->count;
    mor_team_for(&world->team, groups, MOR_MAX(grain, 1), run_groups, cpu);
    mor_team_for(&world->team, plan->outlier_count, 32, finish_outliers, cpu);
    collect_work(cpu);
    return mor_error_status(&world->error);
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
        mor_tile_scratch *own = (mor_tile_scratch *)cpu->scratch.data + thread;
        mor_buffer *buffers[] = {&own->runs,   &own->members, &own->places, &own->sorted,
                                 &own->starts, &own->points,  &own->coarse, &own->sums,
                                 &own->traits, &own->present};
        for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
            mor_buffer_free(buffers[i]);
    }
    mor_buffer_free(&cpu->scratch);
    mor_point_grid_free(&cpu->contact_grid);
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
                      .find_contacts = find_contacts,
                      .destroy = destroy};
    cpu->threads = world->team.threads;
    cpu->kernel = mor_cpu_build_of(kernel, world->precision).tiles;
    cpu->tiler.lists = mor_world_lists(world);
    *out = &cpu->base;
    mor_buffer_reserve(&cpu->scratch, (size_t)cpu->threads, sizeof(mor_tile_scratch),
                       &world->error);
    return mor_error_status(&world->error);
}
