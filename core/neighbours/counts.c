/* Counts the neighbours of a whole batch. Each stage is a loop that rarely branches on the data, so
 * that its reads from memory overlap: this is several times faster than a query for each agent.
 *
 * Distances are tested in float. An agent with a neighbour so near the radius that float cannot
 * tell is counted again in double, so the counts are exact. */
#include "core/agents/statistics.h"
#include "core/base/numbers.h"
#include "core/neighbours/neighbourhood.h"
#include "core/os/widest.h"
#include "core/step/batch.h"

enum { WORD = 64, PROBES = 128, MOST_PROBES = PROBES + WORD, LANES = MOR_ROUGH_LANES };

/* A grid counts as dense if it has a member for every so many slots. */
enum { SLOTS_A_MEMBER = 4 };

/* A probe is an agent that looks at one periodic image of the others. */
typedef struct probes {
    size_t count;
    double centres[3][MOST_PROBES], shifts[3][MOST_PROBES];
    uint16_t entries[MOST_PROBES];
} probes;

/* This holds the boxes that each probe reaches, and its place in the grid's float coordinates. */
typedef struct outlooks {
    uint32_t slots[MOST_PROBES], boxes[3][MOST_PROBES];
    float at[3][MOST_PROBES];
} outlooks;

/* Each probe searches one strip of boxes at a time. */
typedef struct strips {
    uint32_t begins[MOST_PROBES], ends[MOST_PROBES];
} strips;

/* The numbers of a probe's hits that are sure, and of those that may be, as sums of -1 in lanes. */
typedef struct tally {
    mor_rough_mask sure, maybe;
} tally;

typedef struct counting {
    const mor_point_grid *grid;
    double radius;
    float inside, outside; /* rough squares of distances that are surely so */
    double *counts;
    probes waiting;
    outlooks seen;
    tally hits[MOST_PROBES];
} counting;

/* Returns the box that holds a coordinate or else the nearest, as mor_point_grid_box() does. On a
 * boundary it may be the one below, which the slack of a reach allows for. */
static inline double whole_box(const mor_point_grid *grid, int axis, double at)
{
    return mor_point_grid_place(grid, axis, at) - 0.5 + 0x1.8p52 - 0x1.8p52;
}

static inline uint32_t dense_slot(const mor_point_grid *grid, double x, double y, double z)
{
    return (uint32_t)(int32_t)(x + y * (double)grid->boxes.stride_y +
                               z * (double)grid->boxes.stride_z);
}

static void set_limits(counting *job)
{
    const double radius = job->radius * job->grid->per_edge;
    const double margin = mor_rough_margin(job->grid, job->radius);
    const double inside = MOR_MAX(radius - margin, 0.0);
    job->inside = (float)(inside * inside);
    job->outside = (float)((radius + margin) * (radius + margin));
}

/* Tests the members from `next` on against a probe at `from`. `left` may be 0. */
__attribute__((always_inline)) static inline void test_members(const mor_point_grid *grid,
                                                               const float from[3], float inside,
                                                               float outside, size_t next,
                                                               int64_t left, tally *hits)
{
    /* A window on this has as many lanes of 0 as there are members, and puts the others far away.
     */
    static const float beyond[2 * LANES] = {
        0,        0,        0,        0,        0,        0,        0,        0,
        INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY, INFINITY};
    do {
        mor_rough_lanes squared, added;
        mor_rough_squares(grid, next, from, &squared);
        memcpy(&added, beyond + LANES - MOR_MIN(left, LANES), sizeof added);
        squared += added;
        hits->sure += squared < inside;
        hits->maybe += squared < outside;
        next += LANES;
    } while ((left -= LANES) > 0);
}

MOR_WIDE static void test_strips(counting *job, const strips *all)
{
    const mor_point_grid grid = *job->grid;
    const size_t count = job->waiting.count;
    const float inside = job->inside, outside = job->outside;
    uint64_t occupied[(MOST_PROBES + 63) / 64] = {0};
    for (size_t first = 0; first < count; first += 64) {
        uint64_t bits = 0;
        for (size_t bit = 0; bit < MOR_MIN(count - first, 64); bit++)
            bits |= (uint64_t)(all->begins[first + bit] < all->ends[first + bit]) << bit;
        occupied[first / 64] = bits;
    }
    for (size_t word = 0; word < MOR_COUNT_OF(occupied); word++)
        for (uint64_t bits = occupied[word]; bits; bits &= bits - 1) {
            const size_t one = 64 * word + (size_t)__builtin_ctzll(bits);
            const float from[3] = {job->seen.at[0][one], job->seen.at[1][one],
                                   job->seen.at[2][one]};
            tally hits = job->hits[one];
            test_members(&grid, from, inside, outside, all->begins[one],
                         all->ends[one] - all->begins[one], &hits);
            job->hits[one] = hits;
        }
}

/* Where few strips are empty, it is faster to take each probe through all of its own. */
MOR_WIDE static void test_probes(counting *job)
{
    const mor_point_grid grid = *job->grid;
    const float inside = job->inside, outside = job->outside;
    const outlooks *seen = &job->seen;
    for (size_t one = 0, count = job->waiting.count; one < count; one++) {
        const float from[3] = {seen->at[0][one], seen->at[1][one], seen->at[2][one]};
        const uint32_t *plane = (const uint32_t *)grid.starts.data + seen->slots[one];
        const size_t across = seen->boxes[0][one], lines = seen->boxes[1][one];
        tally hits = {0};
        for (size_t z = seen->boxes[2][one]; z > 0; z--, plane += grid.boxes.stride_z) {
            const uint32_t *line = plane;
            for (size_t y = lines; y > 0; y--, line += grid.boxes.stride_y)
                test_members(&grid, from, inside, outside, line[0], line[across] - line[0], &hits);
        }
        job->hits[one] = hits;
    }
}

static uint32_t count_exactly(const counting *job, size_t probe)
{
    double centre[3], shift[3];
    for (int axis = 0; axis < 3; axis++) {
        centre[axis] = job->waiting.centres[axis][probe];
        shift[axis] = job->waiting.shifts[axis][probe];
    }
    const mor_box_range boxes =
        mor_point_grid_near(job->grid, centre, shift, job->radius * MOR_QUERY_SLACK);
    uint32_t hits = 0;
    MOR_FOR_STRIPS (walk, job->grid, &boxes) {
        const mor_strip all = mor_point_grid_strip(job->grid, &boxes, &walk);
        for (size_t i = all.begin; i < all.end; i++) {
            const mor_vec3 offset =
                mor_member_offset(mor_point_grid_member(job->grid, i), centre, shift);
            hits += mor_vec3_dot(offset, offset) < job->radius * job->radius;
        }
    }
    return hits;
}

/* `most` gets the most boxes that any probe reaches along each axis. Boxes are counted in doubles,
 * which the compiler can vectorise, and of which a hashed grid may need all digits. */
MOR_WIDEST static void look_out(counting *job, uint32_t most[3])
{
    const mor_point_grid grid = *job->grid;
    const double reach = job->radius * MOR_QUERY_SLACK;
    const size_t count = job->waiting.count;
    outlooks *out = &job->seen;
    double lows[3][MOST_PROBES];
    for (int axis = 0; axis < 3; axis++) {
        int32_t widest = 0;
        for (size_t k = 0; k < count; k++) {
            const double centre = job->waiting.centres[axis][k],
                         shift = job->waiting.shifts[axis][k];
            const double low = lows[axis][k] = whole_box(&grid, axis, centre + shift - reach);
            const int32_t boxes =
                (int32_t)(whole_box(&grid, axis, centre + shift + reach) - low) + 1;
            out->boxes[axis][k] = (uint32_t)boxes;
            widest = MOR_MAX(widest, boxes);
            out->at[axis][k] = mor_rough_place(&grid, axis, centre, shift);
        }
        most[axis] = (uint32_t)widest;
    }
    if (grid.boxes.hashed)
        for (size_t k = 0; k < count; k++)
            out->slots[k] = (uint32_t)mor_boxes_slot(&grid.boxes, (int64_t)lows[0][k],
                                                     (int64_t)lows[1][k], (int64_t)lows[2][k]);
    else
        for (size_t k = 0; k < count; k++)
            out->slots[k] = dense_slot(&grid, lows[0][k], lows[1][k], lows[2][k]);
}

static void test_slots(counting *job, strips *all)
{
    const uint32_t *starts = job->grid->starts.data;
    for (size_t from = 0; from < job->waiting.count; from++) {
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
    const size_t count = job->waiting.count;
    strips all, beyond;
    all.begins[0] = all.ends[0] = 0; /* for the compiler, which allows for no probes */
    uint32_t goes_round = 0;
    for (size_t from = 0; from < count; from++) {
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
    const mor_boxes *boxes = &job->grid->boxes;
    if (!boxes->hashed && SLOTS_A_MEMBER * job->grid->count >= boxes->slots) {
        test_probes(job);
    } else {
        memset(job->hits, 0, job->waiting.count * sizeof *job->hits);
        for (uint32_t z = 0; z < most[2]; z++)
            for (uint32_t y = 0; y < most[1]; y++)
                test_line(job, y, z);
    }
    for (size_t from = 0; from < job->waiting.count; from++) {
        const mor_rough_mask doubts = job->hits[from].sure != job->hits[from].maybe;
        int32_t hits = 0;
        for (int lane = 0; lane < LANES; lane++)
            hits -= job->hits[from].sure[lane];
        job->counts[job->waiting.entries[from]] +=
            mor_rough_bits(&doubts) ? count_exactly(job, from) : (uint32_t)hits;
    }
    job->waiting.count = 0;
}

/* Up to WORD entries of a batch. Sets of them are bits. */
typedef struct word {
    const double *at[3];
    size_t first, count;
} word;

static void add_probes(counting *job, const word *rows, uint64_t bits, const double shift[3])
{
    probes *all = &job->waiting;
    size_t k = all->count;
    for (; bits; bits &= bits - 1, k++) {
        const size_t i = rows->first + (size_t)__builtin_ctzll(bits);
        all->entries[k] = (uint16_t)i;
#pragma GCC unroll 3
        for (int axis = 0; axis < 3; axis++) {
            all->centres[axis][k] = rows->at[axis][i];
            all->shifts[axis][k] = shift[axis];
        }
    }
    all->count = k;
    if (k >= PROBES)
        run_probes(job);
}

/* Those whose coordinate times `sign` is `least` or more. */
MOR_WIDE static uint64_t find_beyond(const word *rows, int axis, double sign, double least)
{
    const double *at = rows->at[axis] + rows->first;
    uint64_t bits = 0;
    for (uint64_t bit = 0; bit < rows->count; bit++)
        bits |= (uint64_t)(sign * at[bit] >= least) << bit;
    return bits;
}

/* Those of `bits` that may have a member of the grid in reach. */
MOR_WIDE static uint64_t find_reached(const mor_neighbourhood *near, const word *rows,
                                      uint64_t bits)
{
    const mor_point_grid grid = near->grid;
    const double *x = rows->at[0] + rows->first, *y = rows->at[1] + rows->first,
                 *z = rows->at[2] + rows->first;
    uint32_t slots[WORD];
    for (size_t k = 0; k < rows->count; k++)
        slots[k] = dense_slot(&grid, whole_box(&grid, 0, x[k]), whole_box(&grid, 1, y[k]),
                              whole_box(&grid, 2, z[k]));
    uint64_t reached = 0;
    for (; bits; bits &= bits - 1) {
        const int bit = __builtin_ctzll(bits);
        reached |= (uint64_t)((const uint8_t *)near->reached.data)[slots[bit]] << bit;
    }
    return reached;
}

/* A multiplication gathers the low bits of eight bytes. */
static uint64_t find_askers(const bool *asks, const word *rows)
{
    if (!asks)
        return UINT64_MAX >> (WORD - rows->count);
    const uint64_t gather =
        __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0x0102040810204080U : 0x8040201008040201U;
    uint64_t eights[WORD / 8] = {0}, bits = 0;
    memcpy(eights, asks + rows->first, rows->count);
    for (size_t k = 0; k < WORD / 8; k++)
        bits |= eights[k] * gather >> 56 << 8 * k;
    return bits;
}

/* Near a periodic face an agent looks at the image beyond it too. `bounds` holds the batch. */
static void add_images(counting *job, const mor_space *space, const mor_box *bounds,
                       const word *rows, uint64_t askers)
{
    const double reach = job->radius * MOR_QUERY_SLACK;
    uint64_t near[3][3] = {{askers}, {askers}, {askers}}; /* by axis, and by shift: 0, -1 and 1 */
    double shifts[3][3] = {{0}};
    for (int axis = 0; axis < 3; axis++) {
        if (space->boundary[axis] != MOR_PERIODIC)
            continue;
        const double low = space->box.min[axis] + reach, high = space->box.max[axis] - reach;
        near[axis][1] = bounds->max[axis] >= high ? find_beyond(rows, axis, 1, high) : 0;
        near[axis][2] = bounds->min[axis] <= low ? find_beyond(rows, axis, -1, -low) : 0;
        shifts[axis][1] = -(shifts[axis][2] = mor_space_period(space, axis));
    }
    for (int z = 0; z < 3; z++)
        for (int y = 0; y < 3 && near[2][z]; y++)
            for (int x = !y && !z; x < 3 && (near[2][z] & near[1][y]); x++) {
                const uint64_t bits = askers & near[0][x] & near[1][y] & near[2][z];
                if (bits)
                    add_probes(job, rows, bits,
                               (double[3]){shifts[0][x], shifts[1][y], shifts[2][z]});
            }
}

/* An asker that is in the grid will meet itself. */
MOR_WIDE static void leave_out_selves(const mor_batch *batch, const mor_neighbourhood *near,
                                      const bool *asks, double *counts)
{
    const int32_t *filter =
        near->filter ? MOR_READ_AS(int32_t, near->population, near->filter) + batch->first : NULL;
    const int32_t wanted = near->wanted;
    for (size_t i = 0, count = batch->count; i < count; i++)
        counts[i] -= (asks ? ((const uint8_t *)asks)[i] : 1) & (filter ? filter[i] == wanted : 1);
}

void mor_batch_count_neighbours(mor_batch *batch, const mor_neighbourhood *neighbourhood,
                                const bool *asks, double *counts)
{
    mor_population *population = mor_batch_data_of(batch)->population;
    if (!neighbourhood || !mor_column_check(population, MOR_X, MOR_REAL, __func__) ||
        !mor_batch_may_query(mor_batch_data_of(batch), neighbourhood, __func__))
        return;
    const mor_neighbour_query query = mor_query_of(neighbourhood, MOR_ASK_COUNT, population);
    const uint32_t *answers = mor_neighbourhood_answers(neighbourhood, &query);
    for (size_t i = 0; answers && i < batch->count; i++)
        counts[i] += !asks || asks[i] ? answers[batch->first + i] : 0;
    if (answers || !mor_neighbourhood_has_grid(neighbourhood))
        return;
    const mor_space *space = &population->world->space;
    counting job;
    job.grid = &neighbourhood->grid;
    job.radius = neighbourhood->radius;
    job.counts = counts;
    job.waiting.count = 0;
    set_limits(&job);
    if (neighbourhood->population == population)
        leave_out_selves(batch, neighbourhood, asks, counts);
    const mor_box *bounds = &mor_batch_statistics(population, batch->first)->bounds;
    for (size_t first = 0; first < batch->count; first += WORD) {
        const word rows = {
            {batch->x, batch->y, batch->z}, first, MOR_MIN(batch->count - first, (size_t)WORD)};
        const uint64_t askers = find_askers(asks, &rows);
        if (!askers)
            continue;
        add_probes(&job, &rows,
                   neighbourhood->has_reach ? find_reached(neighbourhood, &rows, askers) : askers,
                   (double[3]){0});
        add_images(&job, space, bounds, &rows, askers);
    }
    run_probes(&job);
}
