#include "features/physicell/motion/pairs.h"

#define FAR_AWAY 1e10

enum { SUMMING_GRAIN = 256 }; /* rows of a task */

double mor_pc_pairs_farthest(double box, int dimensions)
{
    return 2.001 * box * sqrt(dimensions);
}

mor_status mor_pc_pairs_open(mor_pc_pairs *pairs, mor_world *world, mor_cpu_kernel kernel,
                             const double corner[3], double box, int dimensions)
{
    pairs->precision = world->precision;
    pairs->kernel = mor_cpu_build_of(kernel, world->precision).listed;
    pairs->points.farthest = mor_pc_pairs_farthest(box, dimensions);
    pairs->box = box;
    memcpy(pairs->points.origin, corner, sizeof pairs->points.origin);
    return mor_pair_list_open(&pairs->list, world, &pairs->kernel->search);
}

void mor_pc_pairs_free(mor_pc_pairs *pairs)
{
    mor_buffer *buffers[] = {&pairs->particles, &pairs->reaches, &pairs->affinities, &pairs->sums,
                             &pairs->tallies};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    mor_pair_list_free(&pairs->list);
}

mor_status mor_pc_pairs_resize(mor_pc_pairs *pairs, size_t count, size_t seen)
{
    mor_error *error = &pairs->list.world->error;
    MOR_TRY(mor_buffer_reserve(&pairs->particles, (seen + 1) * MOR_PARTICLE_REALS,
                               mor_real_size(pairs->precision), error));
    MOR_TRY(mor_buffer_reserve(&pairs->reaches, seen + 1, sizeof(float), error));
    for (size_t k = 0; k < MOR_PARTICLE_REALS; k++)
        mor_real_store(pairs->particles.data, pairs->precision, seen * MOR_PARTICLE_REALS + k,
                       k == MOR_PARTICLE_X ? FAR_AWAY : 0);
    pairs->points.count = count;
    pairs->points.seen = seen;
    pairs->points.reaches = pairs->reaches.data;
    return MOR_OK;
}

typedef struct updating {
    mor_pc_pairs *pairs;
    const mor_pc_pair_source *source;
    atomic_bool must_list, reaches_past_a_box, has_depth;
} updating;

/* Positions count from the domain's low corner, as its boxes do. */
MOR_WIDE static void place_rows(void *context, size_t begin, size_t end, int thread)
{
    updating *job = context;
    const mor_pc_pairs *pairs = job->pairs;
    const mor_pair_points points = pairs->points;
    const mor_precision precision = pairs->precision;
    void *particles = pairs->particles.data;
    for (size_t row = begin; row < end; row++)
        for (size_t axis = 0; axis < 3; axis++)
            mor_real_store(particles, precision, row * MOR_PARTICLE_REALS + axis,
                           points.at[axis][row] - points.origin[axis]);
    /* The boxes part no pair that is less than one box apart. */
    const float half_a_box = (float)(pairs->box / 2.002);
    int32_t any = 0;
    for (size_t row = begin; row < end; row++)
        any |= points.reaches[row] > half_a_box;
    int64_t differs = 0;
    for (size_t row = begin; row < end; row++)
        differs |= points.at[2][row] != points.at[2][0];
    if (differs && !atomic_load_explicit(&job->has_depth, memory_order_relaxed))
        atomic_store_explicit(&job->has_depth, true, memory_order_relaxed);
    if (any)
        atomic_store_explicit(&job->reaches_past_a_box, true, memory_order_relaxed);
    if (!atomic_load_explicit(&job->must_list, memory_order_relaxed) &&
        mor_pair_list_is_outrun(&pairs->list, &points, begin, end))
        atomic_store_explicit(&job->must_list, true, memory_order_relaxed);
}

static void weigh_groups(void *context, size_t begin, size_t end, int thread)
{
    const updating *job = context;
    const mor_pc_pair_source source = *job->source;
    const mor_pair_list *list = &job->pairs->list;
    const size_t width = list->search->width, nobody = list->nobody;
    const uint32_t *entries = list->entries.data, *owners = list->owners.data;
    for (size_t k = begin; k < end; k++) {
        const mor_pair_group group = ((const mor_pair_group *)list->groups.data)[k];
        for (size_t slice = group.first; slice < (size_t)group.first + group.length; slice++)
            for (size_t lane = 0; lane < width; lane++) {
                const size_t row = owners[k * width + lane], other = entries[slice * width + lane];
                mor_real_store(
                    job->pairs->affinities.data, job->pairs->precision, slice * width + lane,
                    row == nobody || other == nobody ? 0
                                                     : source.affinity(source.context, row, other));
            }
    }
}

static size_t groups_in_a_task(const mor_pc_pairs *pairs)
{
    return SUMMING_GRAIN / pairs->list.search->width;
}

static mor_status plan_sum(updating *job)
{
    mor_pc_pairs *pairs = job->pairs;
    const mor_pair_list *list = &pairs->list;
    mor_world *world = list->world;
    const size_t real = mor_real_size(pairs->precision), width = list->search->width;
    const size_t places = list->group_count * width;
    const bool is_weighed = job->source->affinity != NULL;
    if (is_weighed &&
        (job->must_list || job->source->has_other_affinities || !pairs->plan.affinities)) {
        MOR_TRY(mor_buffer_reserve(&pairs->affinities, list->slices * width, real, &world->error));
        mor_team_for(&world->team, list->group_count, groups_in_a_task(pairs), weigh_groups, job);
    }
    MOR_TRY(mor_buffer_reserve(&pairs->sums, places * MOR_PAIR_SUM_REALS, real, &world->error));
    MOR_TRY(mor_buffer_reserve(&pairs->tallies, places, sizeof(uint32_t), &world->error));
    pairs->plan = (mor_list_plan){.list = list,
                                  .particles = pairs->particles.data,
                                  .affinities = is_weighed ? pairs->affinities.data : NULL,
                                  .per_box = job->reaches_past_a_box ? 1 / pairs->box : 0,
                                  .is_flat = !job->has_depth,
                                  .sums = pairs->sums.data,
                                  .tallies = pairs->tallies.data};
    return MOR_OK;
}

/* Under MPI the ghosts are new in each step, and so is the list. */
mor_status mor_pc_pairs_update(mor_pc_pairs *pairs, const mor_pc_pair_source *source)
{
    mor_pair_list *list = &pairs->list;
    mor_world *world = list->world;
    memcpy(pairs->points.at, source->at, sizeof source->at);
    pairs->points.ids = source->ids;
    bool is_kept = !world->cluster && list->group_count;
    if (is_kept && (source->has_other_rows || pairs->points.seen != list->nobody)) {
        MOR_TRY(mor_pair_list_renumber(list, &pairs->points, &is_kept));
        pairs->is_relisted = true;
    }
    updating job = {pairs, source, .must_list = !is_kept || mor_pair_list_is_wasteful(list)};
    mor_team_for(&world->team, pairs->points.seen, mor_pair_grain(pairs->points.seen), place_rows,
                 &job);
    list->age++;
    if (job.must_list) {
        const mor_pair_occasion other_points = world->cluster ? MOR_PAIRS_ONCE : MOR_PAIRS_RENEWED;
        MOR_TRY(
            mor_pair_list_build(list, &pairs->points, is_kept ? MOR_PAIRS_OUTRUN : other_points));
        pairs->is_relisted = true;
    }
    pairs->is_summed = false;
    return plan_sum(&job);
}

static void sum_groups(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_pairs *pairs = context;
    pairs->kernel->sum(&pairs->plan, begin, end);
}

void mor_pc_pairs_sum(mor_pc_pairs *pairs)
{
    if (pairs->is_summed)
        return;
    mor_team_for(&pairs->list.world->team, pairs->list.group_count, groups_in_a_task(pairs),
                 sum_groups, pairs);
    pairs->is_summed = true;
    pairs->was_relisted = pairs->is_relisted;
    pairs->is_relisted = false;
}
