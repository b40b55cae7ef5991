/* Finds the contacts among capsules. */
#include "kernels_cpu/cpu.h"

#include <string.h>

#define MOR_SINGLE 0
#include "kernels_common/rod.h"

enum { GRAIN = 1024, CANDIDATES = 256 };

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

/* Capsules that lie near enough to another, and the strips in which they were found. */
typedef struct candidates {
    size_t count;
    struct candidate {
        uint32_t body, other;
        int64_t y, z; /* negative for any */
    } at[CANDIDATES];
} candidates;

/* Hashed strips can share slots, so a capsule counts only in its own. */
static void meet_candidates(const contact_job *job, candidates *list)
{
    const mor_capsule *capsules = job->search->capsules;
    size_t kept = 0;
    for (size_t k = 0; k < list->count; k++) {
        const struct candidate pair = list->at[kept] = list->at[k];
        const mor_capsule *a = &capsules[pair.body], *b = &capsules[pair.other];
        const double offset[3] = {a->middle[0] - b->middle[0], a->middle[1] - b->middle[1],
                                  a->middle[2] - b->middle[2]};
        kept += (size_t)mor_may_touch(offset, a->extent, b->extent) &
                MOR_RODS_APART(*a, *b, a->extent == b->extent);
    }
    for (const struct candidate *pair = list->at; pair < list->at + kept; pair++) {
        const mor_capsule *a = &capsules[pair->body], *b = &capsules[pair->other];
        const double offset[3] = {a->middle[0] - b->middle[0], a->middle[1] - b->middle[1],
                                  a->middle[2] - b->middle[2]};
        const mor_rod first = rod_of(a), second = rod_of(b);
        mor_touch touch;
        if (!mor_rods_touch(&first, &second, offset, &touch) ||
            (pair->y >= 0 && (mor_point_grid_box(job->grid, 1, b->middle[1]) != pair->y ||
                              mor_point_grid_box(job->grid, 2, b->middle[2]) != pair->z)))
            continue;
        mor_contact contact = {.bodies = {pair->body, pair->other}};
        memcpy(contact.force, touch.force, sizeof contact.force);
        memcpy(contact.along, touch.along, sizeof contact.along);
        job->search->found(job->search->context, &contact);
    }
    list->count = 0;
}

static inline void scan_strip(const contact_job *job, struct candidate pair, mor_strip strip,
                              candidates *list)
{
    const mor_capsule self = job->search->capsules[pair.body];
    size_t count = list->count;
    for (size_t i = strip.begin; i < strip.end; i++) {
        const mor_grid_member *member = mor_point_grid_member(job->grid, i);
        const double offset[3] = {self.middle[0] - member->at[0], self.middle[1] - member->at[1],
                                  self.middle[2] - member->at[2]};
        pair.other = (uint32_t)member->row;
        list->at[count] = pair;
        count +=
            (size_t)mor_may_touch(offset, self.extent, self.extent) & (pair.other != pair.body);
        if (count == CANDIDATES) {
            list->count = count;
            meet_candidates(job, list);
            count = 0;
        }
    }
    list->count = count;
}

static void scan_bodies(void *context, size_t begin, size_t end, int thread)
{
    const contact_job *job = context;
    candidates list;
    list.count = 0;
    for (size_t body = begin; body < end; body++) {
        const mor_capsule *self = &job->search->capsules[body];
        const mor_box_range boxes = mor_point_grid_near(job->grid, self->middle, (double[3]){0},
                                                        self->extent * MOR_QUERY_SLACK);
        /* A very long capsule meets all the others sooner than it visits its boxes. */
        if (mor_box_range_size(&boxes) > (double)job->grid->count) {
            scan_strip(job, (struct candidate){(uint32_t)body, 0, -1, -1},
                       (mor_strip){0, job->grid->count}, &list);
            continue;
        }
        for (int64_t z = boxes.low[2]; z <= boxes.high[2]; z++)
            for (int64_t y = boxes.low[1]; y <= boxes.high[1]; y++)
                scan_strip(job, (struct candidate){(uint32_t)body, 0, y, z},
                           mor_point_grid_strip(job->grid, boxes.low[0], boxes.high[0], y, z),
                           &list);
    }
    meet_candidates(job, &list);
}

mor_status mor_cpu_find_contacts(mor_point_grid *grid, const mor_contact_search *search)
{
    const mor_points *middles = &search->middles;
    MOR_TRY(mor_point_grid_build(grid, search->world, middles,
                                 mor_boxes_plan(&middles->bounds, search->edge, middles->count)));
    mor_team_for(&search->world->team, middles->count, GRAIN, scan_bodies,
                 &(contact_job){grid, search});
    return MOR_OK;
}
