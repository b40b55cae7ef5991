#include "kernels_cpu/forces/skin.h"

#include "core/agents/grain.h"
#include "core/base/numbers.h"
#include "core/os/widest.h"

/* A list is planned to last for at most LONGEST_LIFE searches. After a list is given up, none is
 * tried for up to LONGEST_PAUSE searches. */
enum { LONGEST_LIFE = 64, LONGEST_PAUSE = 128 };

/* The bounds of the skin, as shares of the range. With the widest skin, the offsets in a tile still
 * fit 32 bits. */
#define THINNEST 0.02
#define WIDEST 0.3

/* No list is kept that would take more memory than this. */
#define MOST_BYTES 300e6

/* The model of costs, in which the unit is the time to evaluate one pair in float. Each has a part
 * for a cell, and one for each of its pairs. */
typedef struct cost {
    double a_cell, a_pair;
} cost;

static const cost to_search = {10, 0.8}, to_search_and_keep = {14, 1.05}, to_check = {1.5, 0},
                  to_stray = {130, 4},
                  to_evaluate[] = {[MOR_DOUBLE] = {0, 1.4}, [MOR_FLOAT] = {0, 1}};

static double cost_of(cost work, double pairs)
{
    return work.a_cell + work.a_pair * pairs;
}

/* A skin is chosen from the drifts of so many rows. They are counted in bins by their exponent and
 * the first three bits of their mantissa, from a drift of 2^-14 ranges up to one of 4. */
enum { SAMPLES = 1024, BIN_BITS = 3, FIRST_BIN = (1023 - 14) << BIN_BITS, BINS = 16 << BIN_BITS };

/* No list is used with more strays than this share of the cells. */
#define MOST_STRAYS 0.2

typedef struct anchor_job {
    mor_skin *skin;
    const mor_population *cells;
    double most_squared; /* A row strays if its (drift / range)^2 is above this. */
    mor_stray_lister lister;
    atomic_size_t strays;
    atomic_bool turned, refused; /* The second says that some stray was not listed. */
} anchor_job;

/* What it takes to measure the drift of a row. */
typedef struct drift_gauge {
    const double *at[3];
    const float *anchors[3];
    double origin[3], period[3], half[3], per_range;
} drift_gauge;

static float *anchors_along(const mor_skin *skin, int axis)
{
    return (float *)skin->anchors.data + (size_t)axis * skin->count;
}

MOR_WIDE static void store_anchors(void *context, size_t begin, size_t end, int thread)
{
    const anchor_job *job = context;
    for (int axis = 0; axis < 3; axis++) {
        const double *at = mor_positions(job->cells, axis), origin = job->skin->origin[axis];
        float *anchors = anchors_along(job->skin, axis);
        for (size_t row = begin; row < end; row++)
            anchors[row] = (float)(at[row] - origin);
    }
}

/* Records where every row is now, as the reference for its later drift. */
static mor_status anchor(mor_skin *skin, const mor_force_plan *plan, double width)
{
    const mor_population *cells = plan->cells;
    mor_world *world = cells->world;
    skin->count = 0;
    MOR_TRY(mor_buffer_reserve(&skin->anchors, 3 * cells->count, sizeof(float), &world->error));
    /* A drift is uncertain by the rounding of positions to length units, and by that of the anchors
     * to float. */
    skin->rounding = 4 * plan->length_unit;
    for (int axis = 0; axis < 3; axis++) {
        skin->origin[axis] = cells->statistics.bounds.min[axis];
        skin->rounding += (cells->statistics.bounds.max[axis] - skin->origin[axis]) * 0x1p-23;
    }
    skin->count = cells->count;
    skin->length_unit = plan->length_unit;
    skin->range = plan->common_range;
    skin->width = width;
    skin->age = 0;
    skin->spent = 0;
    skin->sorted_at = cells->order.sorted_at;
    mor_team_for(&world->team, cells->count, mor_rows_in_span(cells), store_anchors,
                 &(anchor_job){.skin = skin, .cells = cells});
    return MOR_OK;
}

static drift_gauge gauge_of(const mor_skin *skin, const mor_population *cells)
{
    drift_gauge gauge = {.per_range = 1 / skin->range};
    for (int axis = 0; axis < 3; axis++) {
        gauge.at[axis] = mor_positions(cells, axis);
        gauge.anchors[axis] = anchors_along(skin, axis);
        gauge.origin[axis] = skin->origin[axis];
        gauge.period[axis] = mor_space_period(&cells->world->space, axis);
        /* In double, shifting a cell by a period would change the last bits of its offsets. So one
         * that crosses a face counts as having gone all the way. */
        const bool wraps = gauge.period[axis] > 0 && cells->world->precision == MOR_FLOAT;
        gauge.half[axis] = wraps ? gauge.period[axis] / 2 : INFINITY;
    }
    return gauge;
}

/* Returns (drift / range)^2 for the periodic image of a row that is nearest to its anchor. `image`
 * gets the number of that image, as in gather.h, less that of the space itself. */
__attribute__((always_inline)) static inline double squared_drift(const drift_gauge *gauge,
                                                                  size_t row, double *image)
{
    double squared = 0;
    *image = 0;
#pragma GCC unroll 3
    for (int axis = 2; axis >= 0; axis--) {
        const double back =
            gauge->anchors[axis][row] - (gauge->at[axis][row] - gauge->origin[axis]);
        const double turn = fabs(back) > gauge->half[axis] ? copysign(1, back) : 0;
        const double moved = (back - turn * gauge->period[axis]) * gauge->per_range;
        squared += moved * moved;
        *image = 3 * *image + turn;
    }
    return squared;
}

/* Finds the strays among rows that have anchors, and the images of the others. A stray is gathered
 * where it is, so it gets no image. */
MOR_WIDEST static void measure_drift(anchor_job *job, size_t begin, size_t end)
{
    const drift_gauge gauge = gauge_of(job->skin, job->cells);
    const double most = job->most_squared;
    int32_t turned = 0;
    for (size_t first = begin; first < end; first += 64) {
        const size_t count = MOR_MIN(end - first, (size_t)64);
        int32_t images[64];
        uint64_t bits = 0;
        for (uint64_t i = 0; i < count; i++) {
            double image;
            const double squared = squared_drift(&gauge, first + i, &image);
            images[i] = (int32_t)(squared > most ? 0 : image);
            turned |= images[i];
            bits |= (uint64_t)(squared > most) << i;
        }
        uint8_t *turns = (uint8_t *)job->skin->turns.data + first;
        for (size_t i = 0; i < count; i++)
            turns[i] = (uint8_t)(MOR_MAX_IMAGES / 2 + images[i]);
        ((uint64_t *)job->skin->strays.data)[first / 64] = bits;
    }
    if (turned)
        job->turned = true;
}

/* Finds and lists the strays of some rows. The listing stops once there are too many. */
static void list_strays(void *context, size_t begin, size_t end, int thread)
{
    anchor_job *job = context;
    const size_t anchored = MOR_MIN(MOR_MAX(job->skin->count, begin), end);
    uint64_t *bits = job->skin->strays.data;
    measure_drift(job, begin, anchored);
    for (size_t row = anchored; row < end; row++)
        mor_bit_set(bits, row);
    size_t count = 0;
    for (size_t first = begin; first < end; first += 64)
        count += (size_t)__builtin_popcountll(bits[first / 64]);
    if (count == 0)
        return;
    const size_t so_far = atomic_fetch_add(&job->strays, count) + count;
    bool is_listed = (double)so_far <= MOST_STRAYS * (double)job->cells->count && !job->refused;
    for (size_t first = begin; is_listed && first < end; first += 64)
        for (uint64_t left = bits[first / 64]; left; left &= left - 1)
            is_listed &= job->lister.list(job->lister.context,
                                          first + (size_t)__builtin_ctzll(left), thread);
    if (!is_listed)
        job->refused = true;
}

/* Returns how far a row may be from its anchor, in um. Two cells approach each other by at most
 * twice that, and a range that has grown uses up skin too. */
static double allowed_drift(const mor_skin *skin, const mor_force_plan *plan)
{
    return (skin->width - fmax(plan->common_range - skin->range, 0)) / 2 - skin->rounding;
}

static mor_status find_strays(mor_skin *skin, const mor_force_plan *plan, mor_stray_lister lister,
                              bool *are_listed)
{
    const mor_population *cells = plan->cells;
    mor_world *world = cells->world;
    const size_t both = MOR_MIN(cells->count, skin->count),
                 rows = MOR_MAX(cells->count, skin->count);
    /* A slice may reach past the last row, so there is a word to spare. */
    const size_t words = rows / 64 + 2;
    MOR_TRY(mor_buffer_reserve(&skin->turns, 64 * words, 1, &world->error));
    MOR_TRY(mor_buffer_reserve(&skin->strays, words, sizeof(uint64_t), &world->error));
    uint64_t *bits = skin->strays.data;
    memset(bits + both / 64, 0, (words - both / 64) * sizeof *bits);
    memset((uint8_t *)skin->turns.data + both, MOR_MAX_IMAGES / 2, 64 * words - both);
    const double most = allowed_drift(skin, plan) / skin->range;
    anchor_job job = {.skin = skin, .cells = cells, .most_squared = most * most, .lister = lister};
    mor_team_for(&world->team, cells->count, mor_rows_in_span(cells), list_strays, &job);
    for (size_t row = cells->count; row < rows; row++)
        mor_bit_set(bits, row);
    skin->stray_count = job.strays;
    skin->gone = rows - cells->count;
    skin->turned = job.turned;
    *are_listed = !job.refused;
    return mor_error_status(&world->error);
}

/* Estimates a cell's pairs within the range plus a skin, at a uniform density. */
static double pairs_with_skin(const mor_force_plan *plan, double pairs, double width)
{
    const double wider = 1 + width / plan->common_range;
    return pairs * wider * wider * (plan->cells->world->space.dimensions == 3 ? wider : 1);
}

/* Tells whether a list fits MOST_BYTES. A cell takes about 36 bytes for its anchor and its places
 * and boxes in the tiles, and a pair 2.6 bytes with the padding of the sheets. */
static bool fits(const mor_force_plan *plan, double pairs)
{
    return (double)plan->cells->count * (36 + 2.6 * pairs) <= MOST_BYTES;
}

/* Finds the share of the rows in each bin of drifts. The last also has those that are new. */
static void sample_drifts(const mor_skin *skin, const mor_population *cells, double shares[BINS])
{
    const drift_gauge gauge = gauge_of(skin, cells);
    const size_t stride = cells->count / SAMPLES + 1;
    const double each = 1 / (double)mor_divide_up(cells->count, stride);
    for (size_t row = 0; row < cells->count; row += stride) {
        double image;
        const double drift =
            row < skin->count ? sqrt(squared_drift(&gauge, row, &image)) : INFINITY;
        const int64_t bin = (int64_t)(mor_bits_of(drift) >> (52 - BIN_BITS)) - FIRST_BIN;
        shares[MOR_MAX(MOR_MIN(bin, BINS - 1), 0)] += each;
    }
}

/* Returns the upper end of a bin, in ranges. */
static double top_of_bin(int bin)
{
    return mor_double_of((uint64_t)(FIRST_BIN + bin + 1) << (52 - BIN_BITS));
}

/* A choice of skin, and its mean cost for a cell and a search. */
typedef struct skin_plan {
    double width, cost;
} skin_plan;

/* The cells that are too fast for a skin. `share` counts them, and `lasting` weighs each by the
 * part of the list's life for which it strays. */
typedef struct fast_cells {
    double share, lasting;
} fast_cells;

/* Tries the skins of which each search uses up `speed` um. A wider skin lasts for more searches,
 * but lists more pairs. */
static void try_skins(const mor_force_plan *plan, double pairs, double speed, double rounding,
                      fast_cells fast, skin_plan *best)
{
    for (int life = 2; life <= LONGEST_LIFE; life += 1 + life / 8) {
        const double width = fmax((life - 1) * speed + 2 * rounding, THINNEST * plan->common_range);
        const double listed = pairs_with_skin(plan, pairs, width);
        if (width > WIDEST * plan->common_range || !fits(plan, listed))
            return;
        const double strays = fast.lasting * (life - 2) + fast.share;
        const double once =
            cost_of(to_search_and_keep, listed) + cost_of(to_stray, listed) * strays;
        const double mean = cost_of(to_evaluate[plan->cells->world->precision], listed) +
                            cost_of(to_check, listed) + once / life;
        if (mean < best->cost)
            *best = (skin_plan){width, mean};
    }
}

/* Returns the width of the cheapest skin if the cells go on as they have since the anchors were
 * set, or 0 if none saves enough time. It tries to serve all cells, and then leaves out
 * more and more of the fastest. */
static double best_width(const mor_skin *skin, const mor_force_plan *plan, double pairs)
{
    double shares[BINS] = {0};
    sample_drifts(skin, plan->cells, shares);
    const double growth = fmax(plan->common_range - skin->range, 0);
    /* The first list also pays for its memory. */
    const double most = skin->width > 0 ? 0.9 : 0.8;
    skin_plan best = {0, most * (cost_of(to_evaluate[plan->cells->world->precision], pairs) +
                                 cost_of(to_search, pairs))};
    double faster = 0, slowness = 0; /* Their share, and that over their drift. */
    for (int bin = BINS - 1; bin >= 0 && faster <= MOST_STRAYS; bin--) {
        if (shares[bin] == 0)
            continue;
        const double drift = top_of_bin(bin);
        try_skins(plan, pairs, (2 * drift * skin->range + growth) / skin->age, skin->rounding,
                  (fast_cells){faster, faster - slowness * drift}, &best);
        faster += shares[bin];
        slowness += shares[bin] / drift;
    }
    return best.width;
}

/* Strays grow in number as a list ages. It is worth using for as long as they cost less in a search
 * than the list has cost in the mean, with its making. */
static bool is_worth_using(mor_skin *skin, const mor_force_plan *plan, double pairs)
{
    const double listed = pairs_with_skin(plan, pairs, skin->width);
    const double now =
        cost_of(to_stray, listed) * (double)skin->stray_count / (double)plan->cells->count;
    const double mean = (cost_of(to_search_and_keep, listed) + skin->spent) / skin->age;
    skin->spent += now;
    return now <= mean;
}

static bool may_keep(const mor_skin *skin, const mor_force_plan *plan, double pairs)
{
    return plan->keep_pairs && !plan->awake && !plan->outlier_count && fits(plan, pairs) &&
           skin->wait == 0;
}

static bool was_sorted(const mor_skin *skin, const mor_force_plan *plan)
{
    return plan->cells->order.sorted_at != skin->sorted_at;
}

mor_status mor_skin_review(mor_skin *skin, const mor_force_plan *plan, double pairs,
                           mor_stray_lister lister)
{
    skin->serves = false;
    if (!may_keep(skin, plan, pairs) || skin->count == 0 || was_sorted(skin, plan))
        return MOR_OK;
    skin->age++;
    if (plan->length_unit != skin->length_unit || allowed_drift(skin, plan) <= 0)
        return MOR_OK;
    bool are_listed;
    MOR_TRY(find_strays(skin, plan, lister, &are_listed));
    skin->serves = are_listed && is_worth_using(skin, plan, pairs);
    return MOR_OK;
}

mor_status mor_skin_choose(mor_skin *skin, const mor_force_plan *plan, double pairs,
                           mor_search *out)
{
    *out = MOR_SEARCH_ONCE;
    if (!may_keep(skin, plan, pairs)) {
        skin->wait -= skin->wait > 0; /* The wait counts down, and stops at 0. */
        skin->count = 0;
        return MOR_OK;
    }
    /* The first anchors have no list. They only serve to measure the cells' speed. */
    if (skin->count == 0)
        return anchor(skin, plan, 0);
    /* After a sort nearly all rows would stray, and their drifts say nothing of their speed. So a
     * list that has served is made again with the skin that it had. */
    if (was_sorted(skin, plan)) {
        const bool has_served = skin->width > 0 && skin->age > 0;
        *out = has_served ? MOR_SEARCH_AND_KEEP : MOR_SEARCH_ONCE;
        return anchor(skin, plan, has_served ? fmin(skin->width, WIDEST * plan->common_range) : 0);
    }
    if (skin->serves && !plan->renews_pairs) {
        *out = MOR_SEARCH_NOT;
        skin->pause = 0;
        return MOR_OK;
    }
    /* A list that never served was planned from drifts that did not last. */
    const bool has_failed = skin->width > 0 && skin->age == 1 && !skin->serves;
    const double width = has_failed ? 0 : best_width(skin, plan, pairs);
    if (width == 0) {
        mor_skin_give_up(skin);
        return MOR_OK;
    }
    *out = MOR_SEARCH_AND_KEEP;
    return anchor(skin, plan, width);
}

void mor_skin_give_up(mor_skin *skin)
{
    skin->count = 0;
    skin->width = 0;
    /* The pause grows with each failure in a row, which is an exponential back-off. */
    skin->wait = skin->pause = MOR_MIN(2 * skin->pause + 3, (uint32_t)LONGEST_PAUSE);
}

void mor_skin_free(mor_skin *skin)
{
    mor_buffer_free(&skin->anchors);
    mor_buffer_free(&skin->turns);
    mor_buffer_free(&skin->strays);
}
