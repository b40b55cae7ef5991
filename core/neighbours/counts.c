/* Counts the neighbours of a whole batch. Each stage is a loop that rarely branches on the data, so
 * that its reads from memory overlap: this is several times faster than a query for each agent. */
#include "core/base/numbers.h"
#include "core/neighbours/neighbourhood.h"
#include "core/step/batch.h"

enum { PROBES = 128, STRIPS = 1024, LANES = 4 };

typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));
typedef int64_t lane_counts __attribute__((vector_size(LANES * sizeof(int64_t))));

/* An agent, looking at one periodic image of the others. */
typedef struct probe {
    double centre[3], shift[3];
    size_t entry;
} probe;

typedef struct counting {
    const mor_point_grid *grid;
    double radius;
    double *counts;
    size_t probe_count, strip_count;
    probe probes[PROBES + MOR_MAX_IMAGES];
    uint32_t strip_probes[STRIPS], begins[STRIPS], ends[STRIPS]; /* of slots, and then of members */
    uint32_t hits[PROBES + MOR_MAX_IMAGES];
} counting;

/* As mor_member_offset() has it. Reading past the last member stays within the buffer's slack. */
#define OFFSETS(members, from, axis)                                              \
    ((lanes){(members)[0].at[axis], (members)[1].at[axis], (members)[2].at[axis], \
             (members)[3].at[axis]} -                                             \
     (from)->centre[axis] - (from)->shift[axis])

MOR_WIDE static void test_strips(counting *job)
{
    const uint32_t *starts = job->grid->starts.data;
    const mor_grid_member *members = job->grid->members.data;
    const size_t strips = job->strip_count;
    const double limit = job->radius * job->radius;
    uint32_t hits[STRIPS];
    for (size_t k = 0; k < strips; k++) {
        job->begins[k] = starts[job->begins[k]];
        job->ends[k] = starts[job->ends[k]];
    }
    for (size_t k = 0; k < strips; k++) {
        const probe *from = &job->probes[job->strip_probes[k]];
        const mor_grid_member *next = members + job->begins[k];
        int64_t left = job->ends[k] - job->begins[k];
        lane_counts near = {0};
        do {
            const lanes x = OFFSETS(next, from, 0), y = OFFSETS(next, from, 1),
                        z = OFFSETS(next, from, 2);
            near -= (x * x + y * y + z * z < limit) & ((lane_counts){0, 1, 2, 3} < left);
            next += LANES;
        } while ((left -= LANES) > 0);
        hits[k] = (uint32_t)(near[0] + near[1] + near[2] + near[3]);
    }
    for (size_t k = 0; k < strips; k++)
        job->hits[job->strip_probes[k]] += hits[k];
    job->strip_count = 0;
}

static inline size_t add_strip(counting *job, size_t count, size_t from, uint64_t begin,
                               uint64_t end)
{
    job->strip_probes[count] = (uint32_t)from;
    job->begins[count] = (uint32_t)begin;
    job->ends[count] = (uint32_t)end;
    if (++count < STRIPS)
        return count;
    job->strip_count = count;
    test_strips(job);
    return 0;
}

static void run_probes(counting *job)
{
    const mor_point_grid grid = *job->grid;
    const double reach = job->radius * MOR_QUERY_SLACK;
    size_t count = 0;
    for (size_t from = 0; from < job->probe_count; from++) {
        const probe *one = &job->probes[from];
        const mor_box_range boxes = mor_point_grid_near(&grid, one->centre, one->shift, reach);
        for (int64_t z = boxes.low[2]; z <= boxes.high[2]; z++)
            for (int64_t y = boxes.low[1]; y <= boxes.high[1]; y++) {
                const uint64_t begin = mor_boxes_slot(&grid.boxes, boxes.low[0], y, z);
                const uint64_t end = begin + (uint64_t)(boxes.high[0] - boxes.low[0]) + 1;
                count = add_strip(job, count, from, begin, MOR_MIN(end, grid.boxes.slots));
                if (end > grid.boxes.slots)
                    count = add_strip(job, count, from, 0, end - grid.boxes.slots);
            }
    }
    job->strip_count = count;
    test_strips(job);
    for (size_t from = 0; from < job->probe_count; from++) {
        job->counts[job->probes[from].entry] += job->hits[from];
        job->hits[from] = 0;
    }
    job->probe_count = 0;
}

static void add_images(counting *job, const mor_space *space, probe one)
{
    const mor_box point = mor_box_around(one.centre, 0);
    int8_t images[MOR_MAX_IMAGES][3];
    const int count = mor_space_images(space, &point, job->radius * MOR_QUERY_SLACK, images);
    for (int image = 1; image < count; image++) {
        for (int axis = 0; axis < 3; axis++)
            one.shift[axis] = images[image][axis] * mor_space_period(space, axis);
        job->probes[job->probe_count++] = one;
    }
}

void mor_batch_count_neighbours(mor_batch *batch, const mor_neighbourhood *neighbourhood,
                                const bool *asks, double *counts)
{
    mor_population *population = mor_batch_data_of(batch)->population;
    if (!neighbourhood || !mor_column_check(population, MOR_X, MOR_REAL, __func__))
        return;
    const mor_question question = mor_question_of(neighbourhood, MOR_ASK_COUNT, population);
    const uint32_t *answers = mor_neighbourhood_answers(neighbourhood, &question);
    for (size_t i = 0; answers && i < batch->count; i++)
        counts[i] += !asks || asks[i] ? answers[batch->first + i] : 0;
    if (answers || !mor_neighbourhood_has_grid(neighbourhood))
        return;
    const mor_space *space = &population->world->space;
    counting job;
    job.grid = &neighbourhood->grid;
    job.radius = neighbourhood->radius;
    job.counts = counts;
    job.probe_count = 0;
    memset(job.hits, 0, sizeof job.hits);
    mor_box inside = mor_box_image(space, &space->box, (int8_t[3]){0}, -1.001 * job.radius);
    for (int axis = 0; axis < 3; axis++)
        if (space->boundary[axis] != MOR_PERIODIC)
            inside.min[axis] = -(inside.max[axis] = INFINITY);
    uint16_t entries[MOR_BATCH_ROWS] = {0};
    size_t count = 0;
    for (size_t i = 0; i < batch->count; i++) {
        entries[count] = (uint16_t)i;
        count += !asks || asks[i];
    }
    const bool own = neighbourhood->population == population;
    const int32_t *filter =
        own && neighbourhood->filter
            ? MOR_READ_AS(int32_t, population, neighbourhood->filter) + batch->first
            : NULL;
    for (size_t k = 0; k < count; k++) {
        const size_t i = entries[k];
        const probe one = {{batch->x[i], batch->y[i], batch->z[i]}, {0}, i};
        /* It will meet itself, if it is in the grid. */
        counts[i] -= own && (!filter || filter[i] == neighbourhood->wanted);
        const mor_box point = mor_box_around(one.centre, 0);
        job.probes[job.probe_count++] = one;
        if (!mor_boxes_meet(&point, &inside))
            add_images(&job, space, one);
        if (job.probe_count >= PROBES || k + 1 == count)
            run_probes(&job);
    }
}
