/* Counts the neighbours of a whole batch. Each stage is a loop that rarely branches on the data, so
 * that its reads from memory overlap: this is several times faster than a query for each agent.
 *
 * Distances are tested in float. An agent with a neighbour so near the radius that float cannot
 * tell is counted again in double, so the counts are exact. */
#include "core/base/numbers.h"
#include "core/neighbours/neighbourhood.h"
#include "core/step/batch.h"

enum { PROBES = 128, MOST_PROBES = PROBES + MOR_MAX_IMAGES, LANES = 8 };

typedef float lanes __attribute__((vector_size(LANES * sizeof(float))));
typedef int32_t lane_counts __attribute__((vector_size(LANES * sizeof(int32_t))));

/* An agent, looking at one periodic image of the others. */
typedef struct probe {
    double centre[3], shift[3];
    size_t entry;
} probe;

/* The boxes that each probe reaches, and its place as the grid's rough coordinates have it. */
typedef struct outlooks {
    uint32_t slots[MOST_PROBES], boxes[3][MOST_PROBES];
    float at[3][MOST_PROBES];
} outlooks;

/* One strip for each probe. */
typedef struct strips {
    uint32_t begins[MOST_PROBES], ends[MOST_PROBES];
} strips;

typedef struct counting {
    const mor_point_grid *grid;
    double radius;
    float inside, outside; /* rough squares of distances that are surely so */
    double *counts;
    size_t probe_count;
    probe probes[MOST_PROBES];
    outlooks seen;
    lane_counts hits[MOST_PROBES]; /* a lane is negative once it is in doubt */

} counting;

/* The margin covers the rounding of two coordinates to float on each axis, and that of the exact
 * test as far from the origin as agents may be. */
static void set_limits(counting *job)
{
    const int64_t *boxes = job->grid->boxes.count;
    const double radius = job->radius * job->grid->per_edge;
    const double width = (double)MOR_MAX(boxes[0], MOR_MAX(boxes[1], boxes[2]));
    const double margin = 0x1p-21 * (width + radius) + 0x1p-14 * radius;
    const double inside = MOR_MAX(radius - margin, 0.0);
    job->inside = (float)(inside * inside);
    job->outside = (float)((radius + margin) * (radius + margin));
}

/* Reading past the last member stays within the buffer's slack. */
MOR_WIDE static void test_strips(counting *job, const strips *all)
{
    const size_t plane = job->grid->count, probes = job->probe_count;
    const float *rough = job->grid->rough.data;
    const float inside = job->inside, outside = job->outside;
    uint64_t occupied[(MOST_PROBES + 63) / 64] = {0};
    for (size_t first = 0; first < probes; first += 64) {
        uint64_t bits = 0;
        for (size_t bit = 0; bit < MOR_MIN(probes - first, 64); bit++)
            bits |= (uint64_t)(all->begins[first + bit] < all->ends[first + bit]) << bit;
        occupied[first / 64] = bits;
    }
    for (size_t word = 0; word < MOR_COUNT_OF(occupied); word++)
        for (uint64_t bits = occupied[word]; bits; bits &= bits - 1) {
            const size_t one = 64 * word + (size_t)__builtin_ctzll(bits);
            const float from[3] = {job->seen.at[0][one], job->seen.at[1][one],
                                   job->seen.at[2][one]};
            const float *next = rough + all->begins[one];
            lane_counts near = job->hits[one];
            int64_t left = all->ends[one] - all->begins[one];
            do {
                lanes x, y, z;
                memcpy(&x, next, sizeof x);
                memcpy(&y, next + plane, sizeof y);
                memcpy(&z, next + 2 * plane, sizeof z);
                x -= from[0];
                y -= from[1];
                z -= from[2];
                const lanes squared = x * x + y * y + z * z;
                const lane_counts held =
                    (lane_counts){0, 1, 2, 3, 4, 5, 6, 7} < (int32_t)MOR_MIN(left, LANES);
                const lane_counts sure = (squared < inside) & held,
                                  maybe = (squared < outside) & held;
                near = (near - sure) | ((maybe ^ sure) & INT32_MIN);
                next += LANES;
            } while ((left -= LANES) > 0);
            job->hits[one] = near;
        }
}

static uint32_t count_exactly(const counting *job, const probe *one)
{
    const mor_box_range boxes =
        mor_point_grid_near(job->grid, one->centre, one->shift, job->radius * MOR_QUERY_SLACK);
    uint32_t hits = 0;
    for (int64_t z = boxes.low[2]; z <= boxes.high[2]; z++)
        for (int64_t y = boxes.low[1]; y <= boxes.high[1]; y++) {
            const mor_strip all =
                mor_point_grid_strip(job->grid, boxes.low[0], boxes.high[0], y, z);
            for (size_t i = all.begin; i < all.end; i++) {
                const mor_vec3 offset =
                    mor_member_offset(mor_point_grid_member(job->grid, i), one->centre, one->shift);
                hits += mor_vec3_dot(offset, offset) < job->radius * job->radius;
            }
        }
    return hits;
}

/* `most` gets the most boxes that any probe reaches along each axis. */
MOR_WIDE static void look_out(counting *job, uint32_t most[3])
{
    const mor_point_grid grid = *job->grid;
    const double reach = job->radius * MOR_QUERY_SLACK;
    for (size_t from = 0; from < job->probe_count; from++) {
        const probe *one = &job->probes[from];
        const mor_box_range boxes = mor_point_grid_near(&grid, one->centre, one->shift, reach);
        outlooks *out = &job->seen;
        out->slots[from] =
            (uint32_t)mor_boxes_slot(&grid.boxes, boxes.low[0], boxes.low[1], boxes.low[2]);
        for (int axis = 0; axis < 3; axis++) {
            out->boxes[axis][from] = (uint32_t)(boxes.high[axis] - boxes.low[axis] + 1);
            most[axis] = MOR_MAX(most[axis], out->boxes[axis][from]);
            out->at[axis][from] =
                (float)((one->centre[axis] - grid.bounds.min[axis] + one->shift[axis]) *
                        grid.per_edge);
        }
        job->hits[from] = (lane_counts){0};
    }
}

static void test_slots(counting *job, strips *all)
{
    const uint32_t *starts = job->grid->starts.data;
    for (size_t from = 0; from < job->probe_count; from++) {
        all->begins[from] = starts[all->begins[from]];
        all->ends[from] = starts[all->ends[from]];
    }
    test_strips(job, all);
}

/* Tests the strips that lie `y` and `z` boxes on from the probes' first. Only the slots of a hash
 * go round the end. */
MOR_WIDE static void test_line(counting *job, uint32_t y, uint32_t z)
{
    const uint32_t slots = (uint32_t)job->grid->boxes.slots;
    const uint32_t ahead = (uint32_t)mor_boxes_slot(&job->grid->boxes, 0, y, z);
    const size_t probes = job->probe_count;
    strips all, beyond;
    all.begins[0] = all.ends[0] = 0; /* for the compiler, which allows for no probes */
    uint32_t goes_round = 0;
    for (size_t from = 0; from < probes; from++) {
        const outlooks *out = &job->seen;
        const uint32_t reached = -(uint32_t)((y < out->boxes[1][from]) & (z < out->boxes[2][from]));
        const uint32_t slot = (out->slots[from] + ahead) & reached;
        const uint32_t end = (all.begins[from] = slot >= slots ? slot - slots : slot) +
                             (out->boxes[0][from] & reached);
        all.ends[from] = MOR_MIN(end, slots);
        beyond.ends[from] = end - all.ends[from];
        goes_round |= beyond.ends[from];
    }
    test_slots(job, &all);
    if (goes_round) {
        memset(beyond.begins, 0, sizeof beyond.begins);
        test_slots(job, &beyond);
    }
}

MOR_WIDE static void run_probes(counting *job)
{
    uint32_t most[3] = {0};
    look_out(job, most);
    for (uint32_t z = 0; z < most[2]; z++)
        for (uint32_t y = 0; y < most[1]; y++)
            test_line(job, y, z);
    for (size_t from = 0; from < job->probe_count; from++) {
        uint32_t hits = 0;
        int32_t doubts = 0;
        for (int lane = 0; lane < LANES; lane++) {
            hits += (uint32_t)job->hits[from][lane];
            doubts |= job->hits[from][lane];
        }
        job->counts[job->probes[from].entry] +=
            doubts < 0 ? count_exactly(job, &job->probes[from]) : hits;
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

MOR_WIDE static void mark_askers(const bool *asks, size_t count, uint64_t *words)
{
    for (size_t first = 0; first < count; first += 64) {
        const size_t rows = MOR_MIN(count - first, 64);
        uint64_t bits = asks ? 0 : UINT64_MAX >> (64 - rows);
        for (size_t bit = 0; asks && bit < rows; bit++)
            bits |= (uint64_t)((const uint8_t *)asks)[first + bit] << bit;
        words[first / 64] = bits;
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
    set_limits(&job);
    mor_box inside = mor_box_image(space, &space->box, (int8_t[3]){0}, -1.001 * job.radius);
    for (int axis = 0; axis < 3; axis++)
        if (space->boundary[axis] != MOR_PERIODIC)
            inside.min[axis] = -(inside.max[axis] = INFINITY);
    uint64_t asking[MOR_BATCH_ROWS / 64] = {0};
    mark_askers(asks, batch->count, asking);
    const bool own = neighbourhood->population == population;
    const int32_t *filter =
        own && neighbourhood->filter
            ? MOR_READ_AS(int32_t, population, neighbourhood->filter) + batch->first
            : NULL;
    for (size_t word = 0; word < MOR_COUNT_OF(asking); word++)
        for (uint64_t bits = asking[word]; bits; bits &= bits - 1) {
            const size_t i = 64 * word + (size_t)__builtin_ctzll(bits);
            const probe one = {{batch->x[i], batch->y[i], batch->z[i]}, {0}, i};
            /* It will meet itself, if it is in the grid. */
            counts[i] -= own && (!filter || filter[i] == neighbourhood->wanted);
            const mor_box point = mor_box_around(one.centre, 0);
            job.probes[job.probe_count++] = one;
            if (!mor_boxes_meet(&point, &inside))
                add_images(&job, space, one);
            if (job.probe_count >= PROBES)
                run_probes(&job);
        }
    run_probes(&job);
}
