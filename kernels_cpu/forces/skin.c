#include "kernels_cpu/forces/skin.h"

#include "core/base/numbers.h"

/* A list is planned to last for at most LONGEST_LIFE searches. After a list is given up, none is
 * tried for up to LONGEST_PAUSE searches. */
enum { GRAIN = 8 * MOR_BATCH_ROWS, LONGEST_LIFE = 64, LONGEST_PAUSE = 128 };

/* The bounds of the skin, as shares of the range. With the widest skin, the offsets in a tile still
 * fit 32 bits. */
#define THINNEST 0.02
#define WIDEST 0.3

/* No list is kept that would take more memory than this. */
#define MOST_BYTES 300e6

/* The model of costs: the time to search for a cell, to find one of its pairs, and to check its
 * drift. The unit is the time to evaluate one pair. */
#define SEARCH_A_CELL 8.0
#define SEARCH_A_PAIR 0.9
#define CHECK_A_CELL 1.0

typedef struct anchor_job {
    mor_skin *skin;
    const mor_population *cells;
    atomic_uint_fast64_t farthest; /* The greatest (drift / range)^2, as the bits of a double. */
    atomic_bool turned;
} anchor_job;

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
    MOR_TRY(mor_buffer_reserve(&skin->turns, cells->count, 1, &world->error));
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
    mor_team_for(&world->team, cells->count, GRAIN, store_anchors,
                 &(anchor_job){.skin = skin, .cells = cells});
    return MOR_OK;
}

/* Finds the greatest drift of any row from its anchor. It also notes the periodic image of each row
 * that is nearest to its anchor, numbered as in gather.h. Squares are compared by their bits, which
 * order as the numbers do, since the compiler vectorises an integer maximum. */
MOR_WIDE static void measure_drift(void *context, size_t begin, size_t end, int thread)
{
    anchor_job *job = context;
    const double *at[3], per_range = 1 / job->skin->range;
    const float *anchors[3];
    double origin[3], period[3], half[3];
    for (int axis = 0; axis < 3; axis++) {
        at[axis] = mor_positions(job->cells, axis);
        anchors[axis] = anchors_along(job->skin, axis);
        origin[axis] = job->skin->origin[axis];
        period[axis] = mor_space_period(&job->cells->world->space, axis);
        half[axis] = period[axis] > 0 ? period[axis] / 2 : INFINITY;
    }
    for (size_t first = begin; first < end; first += MOR_RUN_ROWS) {
        const size_t count = MOR_MIN(end - first, (size_t)MOR_RUN_ROWS);
        int32_t images[MOR_RUN_ROWS], turned = 0;
        int64_t farthest = 0;
        for (size_t i = 0; i < count; i++) {
            double squared = 0, image = 0;
#pragma GCC unroll 3
            for (int axis = 2; axis >= 0; axis--) {
                const double back = anchors[axis][first + i] - (at[axis][first + i] - origin[axis]);
                const double turn = fabs(back) > half[axis] ? copysign(1, back) : 0;
                const double moved = (back - turn * period[axis]) * per_range;
                squared += moved * moved;
                image = 3 * image + turn;
            }
            images[i] = (int32_t)image;
            turned |= images[i];
            farthest = MOR_MAX(farthest, (int64_t)mor_bits_of(squared));
        }
        uint8_t *turns = (uint8_t *)job->skin->turns.data + first;
        for (size_t i = 0; i < count; i++)
            turns[i] = (uint8_t)(MOR_MAX_IMAGES / 2 + images[i]);
        mor_raise_to(&job->farthest, mor_double_of((uint64_t)farthest));
        if (turned)
            job->turned = true;
    }
}

/* Returns how much of a skin has been used up since the anchors were set, in um. Two cells approach
 * each other by at most twice the greatest drift, and a range that has grown uses up skin too. The
 * result is infinite if the list cannot serve at all. */
static double skin_used(mor_skin *skin, const mor_force_plan *plan)
{
    const mor_population *cells = plan->cells;
    if (cells->count != skin->count || plan->length_unit != skin->length_unit)
        return INFINITY;
    anchor_job job = {.skin = skin, .cells = cells};
    mor_team_for(&cells->world->team, cells->count, GRAIN, measure_drift, &job);
    skin->turned = job.turned;
    /* In double, shifting a cell by a period would change the last bits of its offsets. */
    if (skin->turned && cells->world->precision != MOR_FLOAT)
        return INFINITY;
    return 2 * (sqrt(mor_double_of(job.farthest)) * skin->range + skin->rounding) +
           fmax(plan->common_range - skin->range, 0);
}

/* Estimates a cell's pairs within the range plus a skin, at a uniform density. */
static double pairs_with_skin(const mor_force_plan *plan, double pairs, double width)
{
    const double wider = 1 + width / plan->common_range;
    return pairs * wider * wider * (plan->cells->world->space.dimensions == 3 ? wider : 1);
}

/* Tells whether a list fits MOST_BYTES. A cell takes about 30 bytes for its anchor and its places
 * in the tiles, and a pair 2.6 bytes with the padding of the sheets. */
static bool fits(const mor_force_plan *plan, double pairs)
{
    return (double)plan->cells->count * (30 + 2.6 * pairs) <= MOST_BYTES;
}

/* Returns the width of the cheapest skin, if each search uses up `speed` um of it; or 0 if no skin
 * saves a fifth of the time. A wider skin lasts for more searches, but lists more pairs. Each width
 * has 5% to spare. */
static double best_width(const mor_force_plan *plan, double pairs, double speed)
{
    double least = 0.8 * (pairs + SEARCH_A_CELL + SEARCH_A_PAIR * pairs), best = 0;
    for (int life = 2; life <= LONGEST_LIFE; life++) {
        const double width = fmax(1.05 * (life - 1) * speed, THINNEST * plan->common_range);
        const double listed = pairs_with_skin(plan, pairs, width);
        if (width > WIDEST * plan->common_range || !fits(plan, listed))
            break;
        const double cost = listed + CHECK_A_CELL + (SEARCH_A_CELL + SEARCH_A_PAIR * listed) / life;
        if (cost < least) {
            least = cost;
            best = width;
        }
    }
    return best;
}

mor_status mor_skin_choose(mor_skin *skin, const mor_force_plan *plan, double pairs,
                           mor_search *out)
{
    *out = MOR_SEARCH_ONCE;
    if (!plan->keep_pairs || plan->awake || plan->outlier_count || !fits(plan, pairs) ||
        skin->wait > 0) {
        skin->wait -= skin->wait > 0; /* The wait counts down, and stops at 0. */
        skin->count = 0;
        return MOR_OK;
    }
    /* The first anchors have no list. They only serve to measure the cells' speed. */
    if (skin->count == 0)
        return anchor(skin, plan, 0);
    const double used = skin_used(skin, plan);
    skin->age++;
    if (skin->width > 0 && used <= skin->width) {
        *out = MOR_SEARCH_NOT;
        skin->pause = 0;
        return MOR_OK;
    }
    /* If rows have changed places, `used` says nothing about their speed. The time that the last
     * list served still bounds it. */
    const double speed =
        skin->age > 1 ? fmin(used / skin->age, skin->width / (skin->age - 1)) : used;
    const double width = best_width(plan, pairs, speed);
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
    /* The pause grows with each failure in a row, which is an exponential back-off. */
    skin->wait = skin->pause = MOR_MIN(2 * skin->pause + 3, (uint32_t)LONGEST_PAUSE);
}

void mor_skin_free(mor_skin *skin)
{
    mor_buffer_free(&skin->anchors);
    mor_buffer_free(&skin->turns);
}
