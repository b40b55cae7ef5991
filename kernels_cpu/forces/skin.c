#include "kernels_cpu/forces/skin.h"

#include "core/base/numbers.h"

enum { GRAIN = 8 * MOR_BATCH_ROWS, LONGEST_LIFE = 64, LONGEST_PAUSE = 128 };

/* Shares of the range. With the widest skin, the tiles' offsets still fit 32 bits. */
#define THINNEST 0.02
#define WIDEST 0.3
#define MOST_BYTES 300e6

/* The times for a cell, and for each of its pairs, in units of evaluating a pair. */
#define SEARCH_A_CELL 8.0
#define SEARCH_A_PAIR 0.9
#define CHECK_A_CELL 1.0

typedef struct anchor_job {
    mor_skin *skin;
    const mor_population *cells;
    atomic_uint_fast64_t farthest; /* the square of a share of the range */
    atomic_bool turned;
} anchor_job;

static float *anchors_along(const mor_skin *skin, int axis)
{
    return (float *)skin->anchors.data + (size_t)axis * skin->count;
}

MOR_WIDE static void drop_anchors(void *context, size_t begin, size_t end, int thread)
{
    const anchor_job *job = context;
    for (int axis = 0; axis < 3; axis++) {
        const double *at = mor_positions(job->cells, axis), origin = job->skin->origin[axis];
        float *anchors = anchors_along(job->skin, axis);
        for (size_t row = begin; row < end; row++)
            anchors[row] = (float)(at[row] - origin);
    }
}

static mor_status anchor(mor_skin *skin, const mor_force_plan *plan, double width)
{
    const mor_population *cells = plan->cells;
    mor_world *world = cells->world;
    skin->count = 0;
    MOR_TRY(mor_buffer_reserve(&skin->anchors, 3 * cells->count, sizeof(float), &world->error));
    MOR_TRY(mor_buffer_reserve(&skin->turns, cells->count, 1, &world->error));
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
    mor_team_for(&world->team, cells->count, GRAIN, drop_anchors,
                 &(anchor_job){.skin = skin, .cells = cells});
    return MOR_OK;
}

/* Notes each row's image, numbered as the tiles number them, with x counting fastest. Squares are
 * compared by their bits, which the compiler can vectorise. */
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

/* How much of a skin the cells have used up since the anchors were dropped, um. */
static double skin_used(mor_skin *skin, const mor_force_plan *plan)
{
    const mor_population *cells = plan->cells;
    if (cells->count != skin->count || plan->length_unit != skin->length_unit)
        return INFINITY;
    anchor_job job = {.skin = skin, .cells = cells};
    mor_team_for(&cells->world->team, cells->count, GRAIN, measure_drift, &job);
    skin->turned = job.turned;
    /* In double a cell that is shifted by a period sees the others with other last bits. */
    if (skin->turned && cells->world->precision != MOR_FLOAT)
        return INFINITY;
    return 2 * (sqrt(mor_double_of(job.farthest)) * skin->range + skin->rounding) +
           fmax(plan->common_range - skin->range, 0);
}

static double pairs_with_skin(const mor_force_plan *plan, double pairs, double width)
{
    const double wider = 1 + width / plan->common_range;
    return pairs * wider * wider * (plan->cells->world->space.dimensions == 3 ? wider : 1);
}

/* A cell's anchor, its places in the tiles, and its pairs. */
static bool fits(const mor_force_plan *plan, double pairs)
{
    return (double)plan->cells->count * (30 + 2.6 * pairs) <= MOST_BYTES;
}

/* The cheapest skin, when each search uses up `speed` of it; or 0 if none saves a fifth. */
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
        skin->wait -= skin->wait > 0;
        skin->count = 0;
        return MOR_OK;
    }
    if (skin->count == 0)
        return anchor(skin, plan, 0);
    const double used = skin_used(skin, plan);
    skin->age++;
    if (skin->width > 0 && used <= skin->width) {
        *out = MOR_SEARCH_NOT;
        skin->pause = 0;
        return MOR_OK;
    }
    /* If rows changed places, how long the last list served is all that is known. */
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
    skin->wait = skin->pause = MOR_MIN(2 * skin->pause + 3, (uint32_t)LONGEST_PAUSE);
}

void mor_skin_free(mor_skin *skin)
{
    mor_buffer_free(&skin->anchors);
    mor_buffer_free(&skin->turns);
}
