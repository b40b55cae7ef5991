#include "core/domains/domains.h"

#include "core/agents/columns.h"
#include "core/agents/statistics.h"
#include "core/base/numbers.h"

/* NOLINTNEXTLINE(misc-no-recursion): as deep as the tree */
static void divide(mor_peer *peers, int first, int end, mor_box box)
{
    if (end - first == 1) {
        peers[first].box = box;
        return;
    }
    const int middle = mor_middle_rank(first, end), axis = peers[middle].cut_axis;
    mor_box lower = box;
    peers[middle].cut = fmin(fmax(peers[middle].cut, box.min[axis]), box.max[axis]);
    lower.max[axis] = box.min[axis] = peers[middle].cut;
    divide(peers, first, middle, lower);
    divide(peers, middle, end, box);
}

void mor_domains_update(mor_world *world)
{
    divide(world->cluster->peers, 0, mor_ranks(world), mor_box_around((double[3]){0}, INFINITY));
}

int mor_owner_of(const mor_world *world, const double at[3])
{
    int first = 0;
    for (int end = mor_ranks(world); end - first > 1;) {
        const int middle = mor_middle_rank(first, end);
        const mor_peer *peer = &world->cluster->peers[middle];
        *(at[peer->cut_axis] < peer->cut ? &end : &first) = middle;
    }
    return first;
}

/* A box, widened, within the space along periodic axes. */
typedef struct zone {
    mor_box box;
    double periods[3];
} zone;

static zone zone_of(const mor_world *world, int rank, double depth)
{
    zone around = {.box = world->cluster->peers[rank].box};
    for (int axis = 0; axis < 3; axis++) {
        double *min = &around.box.min[axis], *max = &around.box.max[axis];
        around.periods[axis] = mor_space_period(&world->space, axis);
        if (around.periods[axis] > 0) {
            *min = fmax(*min, world->space.box.min[axis]);
            *max = fmin(*max, world->space.box.max[axis]);
        }
        if (!(*min < *max))
            return (zone){.box = mor_box_empty()};
        *min -= depth;
        *max += depth;
    }
    return around;
}

static inline bool reaches(const zone *around, int axis, double low, double high)
{
    const double min = around->box.min[axis], max = around->box.max[axis];
    const double period = around->periods[axis];
    return ((high >= min) & (low <= max)) | ((high + period >= min) & (low + period <= max)) |
           ((high - period >= min) & (low - period <= max));
}

static bool meets(const zone *around, const mor_box *box)
{
    return reaches(around, 0, box->min[0], box->max[0]) &&
           reaches(around, 1, box->min[1], box->max[1]) &&
           reaches(around, 2, box->min[2], box->max[2]);
}

bool mor_is_near_domain(const mor_world *world, const mor_box *region, double depth)
{
    const zone around = zone_of(world, mor_rank(world), depth);
    return meets(&around, region);
}

typedef struct search {
    mor_population *population;
    double depth;
} search;

MOR_WIDE static size_t list_batch(const mor_population *population, zone around, size_t begin,
                                  size_t count, uint32_t *rows)
{
    uint8_t near[MOR_BATCH_ROWS];
    memset(near, 1, count);
    for (int axis = 0; axis < 3; axis++) {
        const double *at = mor_positions(population, axis) + begin;
        if (around.box.min[axis] > -INFINITY || around.box.max[axis] < INFINITY)
            for (size_t i = 0; i < count; i++)
                near[i] &= reaches(&around, axis, at[i], at[i]);
    }
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        rows[found] = (uint32_t)(begin + i);
        found += near[i];
    }
    return found;
}

static void list_for_peer(void *context, size_t rank, size_t end, int thread)
{
    const search *job = context;
    const mor_population *population = job->population;
    mor_world *world = population->world;
    mor_list *rows = &world->cluster->peers[rank].rows;
    const zone around = zone_of(world, (int)rank, job->depth);
    rows->count = 0;
    if ((int)rank == mor_rank(world) || !meets(&around, &population->statistics.bounds))
        return;
    for (size_t begin = 0; begin < population->count; begin += MOR_BATCH_ROWS)
        if (meets(&around, &mor_batch_statistics(population, begin)->bounds) &&
            mor_buffer_reserve(&rows->items, rows->count + MOR_BATCH_ROWS, sizeof(uint32_t),
                               &world->error) == MOR_OK)
            rows->count += list_batch(population, around, begin,
                                      MOR_MIN(population->count - begin, MOR_BATCH_ROWS),
                                      (uint32_t *)rows->items.data + rows->count);
}

mor_status mor_rows_near_peers(mor_population *population, double depth)
{
    mor_world *world = population->world;
    mor_team_for(&world->team, (size_t)mor_ranks(world), 1, list_for_peer,
                 &(search){population, depth});
    return mor_error_status(&world->error);
}
