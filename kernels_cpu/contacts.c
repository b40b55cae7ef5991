/* Finds the contacts among capsules, in three phases. A vector test on the grid's rough coordinates
 * finds candidates, a test of the bounding spheres thins them out, and mor_rods_touch() decides the
 * rest. */
#include "kernels_cpu/cpu.h"

#include <string.h>

#define MOR_SINGLE 0
#include "kernels_common/forces/rod.h"

enum { GRAIN = 1024, MOST_HITS = 256 };

/* A vector tests many candidates for the price of one, so it pays to have fewer boxes, which are
 * this many times as wide. */
#define WIDER 1.6

typedef struct contact_job {
    const mor_point_grid *grid;
    const mor_contact_search *search;
} contact_job;

static mor_rod rod_of(const mor_capsule *capsule)
{
    return (mor_rod){capsule->id,
                     capsule->mother,
                     {capsule->axis[0], capsule->axis[1], capsule->axis[2]},
                     capsule->radius};
}

/* The results of the rough tests. Each says which members of the grid, from `first` on, may be near
 * the capsule `body`, with one bit for each member. */
typedef struct candidates {
    size_t count;
    struct rough_hits {
        uint32_t body, first, bits;
    } at[MOST_HITS];
} candidates;

struct candidate {
    uint32_t body, other;
};

/* Empties the list into `pairs`, and returns their number. */
static inline size_t list_pairs(const mor_grid_member *members, candidates *list,
                                struct candidate *pairs)
{
    size_t count = 0;
    /* Each round takes one bit of every entry, and drops the entries that are used up. No branch
     * then depends on how many bits an entry has. */
    for (size_t left = list->count, still; left > 0; left = still) {
        still = 0;
        for (size_t k = 0; k < left; k++) {
            struct rough_hits seen = list->at[k];
            const uint32_t other =
                (uint32_t)members[seen.first + (uint32_t)__builtin_ctz(seen.bits)].row;
            pairs[count] = (struct candidate){seen.body, other};
            count += other != seen.body;
            seen.bits &= seen.bits - 1;
            list->at[still] = seen;
            still += seen.bits != 0;
        }
    }
    list->count = 0;
    return count;
}

/* Empties the list, and reports those of its pairs that are in contact. */
MOR_WIDE static void test_candidates(const contact_job *job, candidates *list)
{
    const mor_capsule *capsules = job->search->capsules;
    struct candidate pairs[MOST_HITS * MOR_ROUGH_LANES] = {{0}};
    const size_t count = list_pairs(job->grid->members.data, list, pairs);
    size_t kept = 0;
    for (size_t k = 0; k < count; k++) {
        const struct candidate pair = pairs[kept] = pairs[k];
        const mor_capsule *a = &capsules[pair.body], *b = &capsules[pair.other];
        const double offset[3] = {a->middle[0] - b->middle[0], a->middle[1] - b->middle[1],
                                  a->middle[2] - b->middle[2]};
        kept += (size_t)mor_may_touch(offset, a->extent, b->extent) &
                MOR_RODS_APART(*a, *b, a->extent == b->extent);
    }
    for (const struct candidate *pair = pairs; pair < pairs + kept; pair++) {
        const mor_capsule *a = &capsules[pair->body], *b = &capsules[pair->other];
        const double offset[3] = {a->middle[0] - b->middle[0], a->middle[1] - b->middle[1],
                                  a->middle[2] - b->middle[2]};
        const mor_rod first = rod_of(a), second = rod_of(b);
        mor_touch touch;
        if (!mor_rods_touch(&first, &second, offset, &touch))
            continue;
        mor_contact contact = {.bodies = {pair->body, pair->other}};
        memcpy(contact.force, touch.force, sizeof contact.force);
        memcpy(contact.along, touch.along, sizeof contact.along);
        job->search->found(job->search->context, &contact);
    }
}

/* A capsule in the grid's rough coordinates. A member whose squared distance is at least `outside`
 * cannot touch it. */
typedef struct rough_capsule {
    uint32_t body;
    float at[3], outside;
} rough_capsule;

/* Lists the members from `begin` to `end` that may be near the capsule. */
__attribute__((always_inline)) static inline void
scan_run(const contact_job *job, rough_capsule self, size_t begin, size_t end, candidates *list)
{
    size_t first = begin;
    do {
        mor_rough_lanes squared;
        mor_rough_squares(job->grid, first, self.at, &squared);
        const mor_rough_mask near = squared < self.outside;
        const uint32_t bits =
            mor_rough_bits(&near) & ~(~0U << MOR_MIN(end - first, (size_t)MOR_ROUGH_LANES));
        list->at[list->count] = (struct rough_hits){self.body, (uint32_t)first, bits};
        list->count += bits != 0;
        if (list->count == MOST_HITS)
            test_candidates(job, list);
    } while ((first += MOR_ROUGH_LANES) < end);
}

/* Searches for a capsule that reaches beyond the adjacent boxes. In a hashed grid distant strips
 * can share slots, so a member counts only in the strip in which it lies. */
static void scan_far(const contact_job *job, rough_capsule self, const mor_box_range *boxes,
                     candidates *list)
{
    const mor_point_grid *grid = job->grid;
    /* A capsule that reaches more boxes than there are members tests every member instead. */
    if (mor_box_range_size(boxes) > (double)grid->count) {
        scan_run(job, self, 0, grid->count, list);
        return;
    }
    MOR_FOR_STRIPS (walk, grid, boxes) {
        const mor_strip strip = mor_point_grid_strip(grid, boxes, &walk);
        for (size_t i = strip.begin; i < strip.end; i++) {
            const size_t index = i < grid->count ? i : i - grid->count;
            const double *at = mor_point_grid_member(grid, index)->at;
            if (mor_point_grid_box(grid, 1, at[1]) == walk.y &&
                mor_point_grid_box(grid, 2, at[2]) == walk.z)
                scan_run(job, self, index, index + 1, list);
        }
    }
}

MOR_WIDE static void scan_bodies(void *context, size_t begin, size_t end, int thread)
{
    const contact_job *job = context;
    const mor_point_grid grid = *job->grid;
    candidates list;
    list.count = 0;
    for (size_t body = begin; body < end; body++) {
        const mor_capsule *capsule = &job->search->capsules[body];
        const double reach = capsule->extent * MOR_QUERY_SLACK;
        const mor_box_range boxes =
            mor_point_grid_near(&grid, capsule->middle, (double[3]){0}, reach);
        const double outside = reach * grid.per_edge + mor_rough_margin(&grid, reach);
        rough_capsule self = {(uint32_t)body, .outside = (float)(outside * outside)};
        for (int axis = 0; axis < 3; axis++)
            self.at[axis] = mor_rough_place(&grid, axis, capsule->middle[axis], 0);
        if (reach >= grid.boxes.edge) {
            scan_far(job, self, &boxes, &list);
            continue;
        }
        MOR_FOR_STRIPS (walk, &grid, &boxes) {
            const mor_strip strip = mor_point_grid_strip(&grid, &boxes, &walk);
            scan_run(job, self, strip.begin, MOR_MIN(strip.end, grid.count), &list);
            /* In a hashed grid, a strip can wrap round the end of the members. */
            if (strip.end > grid.count)
                scan_run(job, self, 0, strip.end - grid.count, &list);
        }
    }
    test_candidates(job, &list);
}

mor_status mor_cpu_find_contacts(mor_point_grid *grid, const mor_contact_search *search)
{
    const mor_points *middles = &search->middles;
    MOR_TRY(mor_point_grid_build(
        grid, search->world, middles,
        mor_boxes_plan(&middles->bounds, WIDER * search->edge, middles->count)));
    mor_team_for(&search->world->team, middles->count, GRAIN, scan_bodies,
                 &(contact_job){grid, search});
    return MOR_OK;
}
