#include "device/listed_forces.h"

enum { BALLS, STARTS, ENTRIES, AFFINITIES, SUMS, ARRAYS };

mor_status mor_device_sum_pushes(mor_device_pushes *self, mor_device *device,
                                 const mor_pushes *pushes)
{
    const mor_pair_list *list = pushes->list;
    const size_t real = mor_real_size(device->precision), entries = list->slices * MOR_LIST_GROUP;
    const size_t bytes[ARRAYS] = {
        [BALLS] = ((size_t)list->nobody + MOR_LIST_GROUP) * MOR_BALL_REALS * real,
        [STARTS] = (pushes->stride / MOR_LIST_GROUP + 1) * sizeof(uint32_t),
        [ENTRIES] = entries * sizeof(uint32_t),
        [AFFINITIES] = pushes->affinities ? entries * real : 0,
        [SUMS] = MOR_PUSH_REALS * pushes->stride * real};
    const void *sources[] = {pushes->balls, list->starts.data, list->entries.data,
                             pushes->affinities};
    mor_device_array *arrays = self->arrays;
    if (pushes->stride == 0)
        return MOR_OK;
    for (int i = 0; i < ARRAYS; i++)
        MOR_TRY(mor_device_array_reserve(device, &arrays[i], bytes[i], true));
    for (int i = BALLS; i <= (self->build == list->builds ? BALLS : AFFINITIES); i++) {
        if (bytes[i])
            memcpy(arrays[i].pinned.host, sources[i], bytes[i]);
        mor_device_array_upload(device, &arrays[i]);
    }
    self->build = list->builds;

    const mor_list_shape shape = {(uint32_t)pushes->stride, MOR_LIST_GROUP,
                                  pushes->affinities != NULL};
    double per_box = pushes->per_box;
    MOR_LAUNCH(device, MOR_KERNEL_sum_pushes, shape.rows, MOR_MEMORY(arrays[BALLS].on),
               MOR_MEMORY(arrays[STARTS].on), MOR_MEMORY(arrays[ENTRIES].on),
               MOR_MEMORY(arrays[AFFINITIES].on), MOR_MEMORY(arrays[SUMS].on), MOR_VALUE(shape),
               mor_device_reals(device, &per_box, sizeof per_box));
    mor_device_array_download(device, &arrays[SUMS]);
    MOR_TRY(mor_device_wait(device));
    memcpy(pushes->sums, arrays[SUMS].pinned.host, bytes[SUMS]);
    return MOR_OK;
}
