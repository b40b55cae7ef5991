#include "features/physicell/motion/surroundings.h"

#include "kernels_cpu/cpu.h"

/* Cells that walk at 1 um/min use this up in thirty of the usual steps. */
#define SKIN 6.0

#define FAR_AWAY 1e10

static double farthest(const mor_pc_project *project)
{
    return 2.001 * MOR_PC_BOX * sqrt(project->dimensions);
}

double mor_pc_longest_reach(const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    const size_t channel = project->first_channel[PC_REACH];
    double ratio = 1;
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        ratio = fmax(ratio, project->definitions[type].values[channel]);
    return project->varies[channel] ? farthest(project)
                                    : fmin(ratio * mor_largest(all->population), farthest(project));
}

void mor_pc_surroundings_open(mor_pc_surroundings *near, const mor_pc_cells *all)
{
    const mor_sim *sim = all->project->document.sim;
    near->all = all;
    near->kernel = mor_cpu_build_of((mor_cpu_kernel)sim->cpu_kernel, sim->world.precision).listed;
    near->has_affinities = mor_pc_can_differ(all->project, PC_AFFINITY, 1);
    near->version = UINT64_MAX;
}

void mor_pc_surroundings_free(mor_pc_surroundings *near)
{
    mor_array_free(&near->particles);
    mor_array_free(&near->affinities);
    mor_array_free(&near->sums);
    mor_buffer *buffers[] = {&near->reaches, &near->roles, &near->turns, &near->kinds,
                             &near->target_masks};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    if (near->all)
        mor_pair_list_free(&near->list, near->all->population->world->team.threads);
}

static uint8_t kind_of(mor_pc_life life, size_t type)
{
    static_assert(PC_LIVES < 32, "each kind has a bit of a target mask");
    return (uint8_t)(life == PC_ALIVE ? PC_LIVES + type % (32 - PC_LIVES) : life);
}

static uint32_t target_mask_of(mor_pc_cell cell)
{
    uint32_t target_mask = (uint32_t)(mor_pc_value(cell, PC_EAT_APOPTOTIC, 0) > 0) << PC_APOPTOTIC |
                           (uint32_t)(mor_pc_value(cell, PC_EAT_NECROTIC, 0) > 0) << PC_NECROTIC;
    for (size_t type = 0; type < mor_pc_count(cell.all->project, PC_OF_TYPE); type++)
        if (mor_pc_value(cell, PC_EAT, type) + mor_pc_value(cell, PC_ATTACK, type) +
                mor_pc_value(cell, PC_FUSE, type) >
            0)
            target_mask |= 1U << kind_of(PC_ALIVE, type);
    return target_mask;
}

static void describe_rows(void *context, size_t begin, size_t end, int thread)
{
    mor_pc_surroundings *near = context;
    const mor_population *population = near->all->population;
    void *particles = mor_array_write(&near->particles);
    for (mor_pc_cell cell = {near->all, begin}; cell.row < end; cell.row++) {
        const double radius = mor_diameters(population)[cell.row] / 2;
        const double traits[] = {radius, radius * mor_pc_value(cell, PC_REACH, 0),
                                 sqrt(mor_pc_value(cell, PC_REPULSION, 0)),
                                 sqrt(mor_pc_value(cell, PC_ADHESION, 0))};
        for (size_t k = 0; k < MOR_COUNT_OF(traits); k++)
            mor_real_store(particles, population->world->precision,
                           cell.row * MOR_PARTICLE_REALS + MOR_PARTICLE_RADIUS + k, traits[k]);
        ((double *)near->reaches.data)[cell.row] = MOR_MAX(traits[0], traits[1]);
        ((double *)near->turns.data)[cell.row] =
            mor_pc_turning_rate(mor_pc_value(cell, PC_PERSISTENCE, 0));
        ((uint32_t *)near->target_masks.data)[cell.row] = target_mask_of(cell);
        ((uint8_t *)near->kinds.data)[cell.row] =
            kind_of(mor_pc_life_of(cell), (size_t)mor_pc_type(cell));
        ((uint8_t *)near->roles.data)[cell.row] = (uint8_t)mor_pc_role_of(
            mor_pc_is_movable(cell), mor_pc_get(cell, PC_HAS_MOVED) != 0,
            mor_pc_life_of(cell) == PC_ALIVE, mor_pc_definition_of(cell)->motile);
    }
}

static mor_status describe(mor_pc_surroundings *near)
{
    mor_world *world = near->all->population->world;
    const size_t seen = mor_rows_seen(near->all->population),
                 real = mor_real_size(world->precision);
    const size_t stride =
        mor_divide_up(near->all->population->count, MOR_LIST_GROUP) * MOR_LIST_GROUP;
    MOR_TRY(mor_array_reserve(&near->particles, (seen + MOR_LIST_GROUP) * MOR_PARTICLE_REALS, real,
                              false, &world->error));
    MOR_TRY(mor_array_reserve(&near->sums, stride * MOR_PAIR_SUM_REALS + 1, real, false,
                              &world->error));
    MOR_TRY(mor_buffer_reserve(&near->reaches, seen + 1, sizeof(double), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->turns, seen + 1, sizeof(double), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->target_masks, seen + 1, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&near->kinds, seen + 1, 1, &world->error));
    MOR_TRY(mor_buffer_reserve(&near->roles, seen + 1, 1, &world->error));
    mor_team_for(&world->team, seen, PC_SPAN, describe_rows, near);
    for (size_t i = seen * MOR_PARTICLE_REALS; i < (seen + MOR_LIST_GROUP) * MOR_PARTICLE_REALS;
         i++)
        mor_real_store(mor_array_write(&near->particles), world->precision, i,
                       i % MOR_PARTICLE_REALS ? 0 : FAR_AWAY);
    double largest = 0;
    for (size_t row = 0; row < seen; row++)
        largest = MOR_MAX(largest, ((const double *)near->reaches.data)[row]);
    /* The boxes part no pair that is less than one box apart. */
    near->plan = (mor_list_plan){.list = &near->list,
                                 .particles = &near->particles,
                                 .sums = &near->sums,
                                 .stride = stride,
                                 .per_box = 2.002 * largest > MOR_PC_BOX ? 1 / MOR_PC_BOX : 0};
    return MOR_OK;
}

/* Positions count from the domain's low corner, as its boxes do. */
static void place_rows(void *context, size_t begin, size_t end, int thread)
{
    mor_pc_surroundings *near = context;
    const mor_population *population = near->all->population;
    const mor_vec3_columns at = mor_vec3_read(population, MOR_X);
    const double *min = near->all->project->domain.min, x = min[0], y = min[1], z = min[2];
    const mor_precision precision = population->world->precision;
    void *particles = mor_array_write(&near->particles);
    for (size_t row = begin; row < end; row++) {
        mor_real_store(particles, precision, row * MOR_PARTICLE_REALS, at.x[row] - x);
        mor_real_store(particles, precision, row * MOR_PARTICLE_REALS + 1, at.y[row] - y);
        mor_real_store(particles, precision, row * MOR_PARTICLE_REALS + 2, at.z[row] - z);
    }
    if (!atomic_load_explicit(&near->outrun, memory_order_relaxed) &&
        mor_pair_list_is_outrun(&near->list, population, begin, end))
        atomic_store_explicit(&near->outrun, true, memory_order_relaxed);
}

static void weigh_rows(void *context, size_t begin, size_t end, int thread)
{
    mor_pc_surroundings *near = context;
    void *affinities = mor_array_write(&near->affinities);
    const mor_precision precision = near->all->population->world->precision;
    for (size_t row = begin; row < end; row++) {
        size_t entry =
            mor_pair_list_start(&near->list, row / MOR_LIST_GROUP) + row % MOR_LIST_GROUP;
        MOR_FOR_LISTED (other, &near->list, row) {
            mor_real_store(affinities, precision, entry,
                           mor_pc_mutual_affinity((mor_pc_cell){near->all, row},
                                                  (mor_pc_cell){near->all, other}));
            entry += MOR_LIST_GROUP;
        }
    }
}

static mor_status list_pairs(mor_pc_surroundings *near)
{
    mor_population *population = near->all->population;
    mor_world *world = population->world;
    MOR_TRY(mor_pair_list_build(&near->list, population, near->reaches.data,
                                farthest(near->all->project), world->cluster ? 0.01 : SKIN));
    if (!near->has_affinities)
        return MOR_OK;
    MOR_TRY(mor_array_reserve(&near->affinities, (near->list.slices + 1) * MOR_LIST_GROUP,
                              mor_real_size(world->precision), false, &world->error));
    near->plan.affinities = &near->affinities;
    mor_team_for(&world->team, population->count, PC_SPAN, weigh_rows, near);
    return MOR_OK;
}

/* Under MPI the ghosts are new each time, and so is all of this. */
mor_status mor_pc_surroundings_update(mor_pc_surroundings *near)
{
    mor_population *population = near->all->population;
    const uint64_t version = mor_pc_cells_version(near->all),
                   positions = mor_positions_version(population);
    near->outrun = version != near->version || population->world->cluster;
    if (!near->outrun && positions == near->positions)
        return MOR_OK;
    if (near->outrun)
        MOR_TRY(describe(near));
    mor_team_for(&population->world->team, mor_rows_seen(population), (size_t)16 * PC_SPAN,
                 place_rows, near);
    near->version = version;
    near->positions = positions;
    return near->outrun ? list_pairs(near) : MOR_OK;
}
