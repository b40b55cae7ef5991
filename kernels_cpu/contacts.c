/* Finds the contacts among capsules. */
#include "kernels_cpu/cpu.h"

#include <string.h>

#define MOR_SINGLE 0
#include "kernels_common/rod.h"

enum { GRAIN = 1024 };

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

/* Hashed strips can share slots, so a capsule counts only in its own, which `box` (or NULL) names.
 */
static void scan_strip(const contact_job *job, size_t body, mor_strip strip, const int64_t *box)
{
    const mor_capsule *self = &job->search->capsules[body];
    const mor_rod rod = rod_of(self);
    for (size_t i = strip.begin; i < strip.end; i++) {
        const mor_grid_member *member = mor_point_grid_member(job->grid, i);
        const mor_capsule *other = &job->search->capsules[member->row];
        const double offset[3] = {self->middle[0] - member->at[0], self->middle[1] - member->at[1],
                                  self->middle[2] - member->at[2]};
        if (!mor_may_touch(offset, self->extent, self->extent) ||
            !mor_may_touch(offset, self->extent, other->extent))
            continue;
        const mor_rod other_rod = rod_of(other);
        mor_touch touch;
        if (!mor_rods_touch(&rod, &other_rod, offset, self->extent == other->extent, &touch) ||
            (box && (mor_point_grid_box(job->grid, 1, member->at[1]) != box[1] ||
                     mor_point_grid_box(job->grid, 2, member->at[2]) != box[2])))
            continue;
        mor_contact contact = {.bodies = {(uint32_t)body, (uint32_t)member->row}};
        memcpy(contact.force, touch.force, sizeof contact.force);
        memcpy(contact.along, touch.along, sizeof contact.along);
        job->search->found(job->search->context, &contact);
    }
}

static void scan_bodies(void *context, size_t begin, size_t end, int thread)
{
    const contact_job *job = context;
    for (size_t body = begin; body < end; body++) {
        const mor_capsule *self = &job->search->capsules[body];
        int64_t low[3], high[3], box[3];
        double boxes = 1;
        for (int axis = 0; axis < 3; axis++) {
            low[axis] =
                mor_point_grid_box(job->grid, axis, self->middle[axis] - self->extent * 1.001);
            high[axis] =
                mor_point_grid_box(job->grid, axis, self->middle[axis] + self->extent * 1.001);
            boxes *= (double)(high[axis] - low[axis] + 1);
        }
        /* A very long capsule meets all the others sooner than it visits its boxes. */
        if (boxes > (double)job->grid->count) {
            scan_strip(job, body, (mor_strip){0, job->grid->count}, NULL);
            continue;
        }
        for (box[2] = low[2]; box[2] <= high[2]; box[2]++)
            for (box[1] = low[1]; box[1] <= high[1]; box[1]++)
                scan_strip(job, body,
                           mor_point_grid_strip(job->grid, low[0], high[0], box[1], box[2]), box);
    }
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
