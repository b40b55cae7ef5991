#include "device/backend/listed_forces.h"

enum { PARTICLES, STARTS, ENTRIES, AFFINITIES, SUMS, ARRAYS };

#define COPY(name) MOR_MEMORY(copies[name]->memory.on)

mor_status mor_device_sum_listed(mor_device *device, mor_team *team, const mor_list_plan *plan)
{
    mor_pair_list *list = plan->list;
    if (plan->stride == 0)
        return MOR_OK;
    const size_t real = mor_real_size(device->precision), entries = list->slices * MOR_LIST_GROUP;
    const mor_array_view views[ARRAYS] = {
        [PARTICLES] = {{plan->particles},
                       .count = (size_t)list->nobody + MOR_LIST_GROUP,
                       .width = MOR_PARTICLE_REALS * real},
        [STARTS] = {{&list->starts},
                    .count = plan->stride / MOR_LIST_GROUP + 1,
                    .width = sizeof(uint32_t)},
        [ENTRIES] = {{&list->entries}, .count = entries, .width = sizeof(uint32_t)},
        [AFFINITIES] = {{plan->affinities}, .count = entries, .width = real},
        [SUMS] = {{plan->sums}, .count = MOR_PAIR_SUM_REALS * plan->stride, .width = real}};
    mor_device_copy *copies[ARRAYS];
    for (int i = 0; i < ARRAYS; i++) {
        /* The kernel needs some buffer for the affinities, even when it will not read them. */
        if (i == AFFINITIES && !plan->affinities)
            copies[i] = copies[PARTICLES];
        else
            MOR_TRY(mor_device_borrow(device, team, views[i],
                                      i == SUMS ? MOR_TO_OVERWRITE : MOR_TO_READ, &copies[i]));
    }
    mor_device_copies_send(device, MOR_AGENT_QUEUE);

    const mor_list_shape shape = {(uint32_t)plan->stride, MOR_LIST_GROUP, plan->affinities != NULL};
    double per_box = plan->per_box;
    MOR_LAUNCH(device, MOR_KERNEL_sum_listed_forces, shape.rows, COPY(PARTICLES), COPY(STARTS),
               COPY(ENTRIES), COPY(AFFINITIES), COPY(SUMS), MOR_VALUE(shape),
               mor_device_reals(device, &per_box, sizeof per_box));
    device->has_done[MOR_JOB_FORCES] = true;
    return mor_error_status(device->error);
}
