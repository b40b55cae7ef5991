/* Finds the agents that are known not to move: their last move was zero, and nothing in reach of
 * them has changed since. Changes mark boxes in a hashed table. A shared slot can only wake an
 * agent for nothing, never leave one asleep. */
#include "core/mechanics.h"

#include "core/numbers.h"

enum { CHANGE_GRAIN = 1024, MOST_BOXES_A_CHANGE = 1 << 15, GROUP_SHIFT = 3 };

typedef struct wake_job {
    const mor_force_plan *plan;
    const mor_change *changes;
    double per_edge;
    int hash_shift;
    atomic_uchar *marks;
    uint8_t *awake;
    atomic_bool too_wide;
    atomic_size_t woken;
} wake_job;

/* Bit 0 of a mark stands for a box, and bit 1 for a group of 8^3, by which whole batches pass. */
static atomic_uchar *mark_of(const wake_job *job, int64_t x, int64_t y, int64_t z)
{
    return &job->marks[mor_hash3(x, y, z) >> job->hash_shift];
}

/* Marks the boxes or groups that `region` meets; or, with `set` false, looks for a mark there. */
static bool visit(wake_job *job, const mor_box *region, bool groups, bool set)
{
    const double per_edge = groups ? job->per_edge / (1 << GROUP_SHIFT) : job->per_edge;
    const unsigned char bit = groups ? 2 : 1;
    int64_t low[3] = {0}, high[3] = {0};
    double boxes = 1;
    for (int axis = 0; axis < job->plan->cells->world->space.dimensions; axis++) {
        low[axis] = mor_floor(region->min[axis] * per_edge);
        high[axis] = mor_floor(region->max[axis] * per_edge);
        boxes *= (double)(high[axis] - low[axis] + 1);
    }
    if (boxes > (set ? MOST_BOXES_A_CHANGE : MOR_BATCH_ROWS / 4))
        return true;
    for (int64_t z = low[2]; z <= high[2]; z++)
        for (int64_t y = low[1]; y <= high[1]; y++)
            for (int64_t x = low[0]; x <= high[0]; x++) {
                atomic_uchar *mark = mark_of(job, x, y, z);
                const bool marked = atomic_load_explicit(mark, memory_order_relaxed) & bit;
                if (set && !marked)
                    atomic_fetch_or_explicit(mark, bit, memory_order_relaxed);
                if (!set && marked)
                    return true;
            }
    return false;
}

static void mark_change(wake_job *job, const mor_change *change)
{
    const mor_population *cells = job->plan->cells;
    const mor_space *space = &cells->world->space;
    const double reach = mor_force_reach(job->plan, change->diameter, job->plan->common_diameter);
    const mor_box point = mor_box_around(change->at, 0);
    int8_t images[MOR_MAX_IMAGES][3];
    const int count = mor_space_images(space, &point, reach, images);
    for (int image = 0; image < count; image++) {
        const mor_box region = mor_box_image(space, &point, images[image], reach);
        if (mor_boxes_meet(&region, &cells->survey.bounds) &&
            (visit(job, &region, false, true) || visit(job, &region, true, true)))
            job->too_wide = true;
    }
}

static void mark_changes(void *context, size_t begin, size_t end, int thread)
{
    wake_job *job = context;
    for (size_t i = begin; i < end && !job->too_wide; i++)
        mark_change(job, &job->changes[i]);
}

/* An outlier's force is summed by those around it, so they stay awake. */
static void mark_outliers(void *context, size_t begin, size_t end, int thread)
{
    wake_job *job = context;
    const mor_population *cells = job->plan->cells;
    for (size_t i = begin; i < end; i++) {
        const size_t row = job->plan->outliers[i];
        mark_change(job, &(mor_change){{mor_positions(cells, 0)[row], mor_positions(cells, 1)[row],
                                        mor_positions(cells, 2)[row]},
                                       mor_diameters(cells)[row]});
    }
}

static void wake_batch(void *context, size_t begin, size_t end, int thread)
{
    wake_job *job = context;
    const mor_population *cells = job->plan->cells;
    const mor_survey *survey =
        (const mor_survey *)cells->batch_surveys.data + begin / MOR_BATCH_ROWS;
    if (!visit(job, &survey->bounds, true, false)) {
        memset(job->awake + begin, 0, end - begin);
        return;
    }
    const double *x = mor_positions(cells, 0);
    const double *y = mor_positions(cells, 1);
    const double *z = mor_positions(cells, 2);
    const double per_edge = job->per_edge;
    size_t woken = 0;
    for (size_t row = begin; row < end; row++) {
        const atomic_uchar *mark =
            mark_of(job, mor_floor(x[row] * per_edge), mor_floor(y[row] * per_edge),
                    mor_floor(z[row] * per_edge));
        job->awake[row] = atomic_load_explicit(mark, memory_order_relaxed) & 1;
        woken += job->awake[row];
    }
    job->woken += woken;
}

mor_status mor_mechanics_wake(mor_mechanics *mechanics)
{
    mor_force_plan *plan = &mechanics->plan;
    mor_population *cells = plan->cells;
    mor_world *world = cells->world;
    const int bits = mor_bit_width(cells->count + 4096);
    MOR_TRY(mor_buffer_reserve(&mechanics->marks, (size_t)1 << bits, 1, &world->error));
    MOR_TRY(mor_buffer_reserve(&mechanics->awake, cells->count, 1, &world->error));
    mor_team_zero(&world->team, mechanics->marks.data, (size_t)1 << bits);
    wake_job job = {.plan = plan,
                    .per_edge = 0.5 / plan->common_range,
                    .hash_shift = 64 - bits,
                    .marks = mechanics->marks.data,
                    .awake = mechanics->awake.data};
    for (int thread = 0; thread < world->team.threads; thread++) {
        job.changes = cells->changes.lists[thread].items.data;
        mor_team_for(&world->team, cells->changes.lists[thread].count, CHANGE_GRAIN, mark_changes,
                     &job);
    }
    mor_team_for(&world->team, plan->outlier_count, 16, mark_outliers, &job);
    if (job.too_wide)
        return MOR_OK;
    mor_team_for(&world->team, cells->count, MOR_BATCH_ROWS, wake_batch, &job);
    mechanics->skipped += cells->count - job.woken;
    plan->awake = job.awake;
    plan->idle = job.woken == 0;
    return MOR_OK;
}
