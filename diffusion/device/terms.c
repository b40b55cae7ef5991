#include "diffusion/device/terms.h"

enum { LEAST_PIECE_BYTES = 1 << 20 };

mor_status mor_device_terms_open(mor_device *device, mor_field *field, mor_source_terms *terms)
{
    if (terms->on_device)
        return MOR_OK;
    mor_world *world = field->world;
    terms->on_device = mor_arena_alloc(&world->arena, sizeof *terms->on_device, &world->error);
    if (!terms->on_device)
        return MOR_ERR_MEMORY;
    *terms->on_device = (mor_device_terms){.device = device};
    return MOR_OK;
}

mor_status mor_device_reserve_for_pieces(mor_device *device)
{
    return mor_device_reserve(device, &device->staging, LEAST_PIECE_BYTES, true);
}

mor_status mor_device_fetch_in_pieces(mor_device *device, void *to, const mor_device_memory *from,
                                      size_t bytes)
{
    MOR_TRY(mor_device_reserve_for_pieces(device));
    const size_t piece = device->staging.bytes;
    for (size_t done = 0; done < bytes; done += piece)
        MOR_TRY(
            mor_device_fetch(device, (char *)to + done, from, done, MOR_MIN(piece, bytes - done)));
    return MOR_OK;
}

mor_status mor_device_terms_fetch(mor_field *field, mor_source_terms *terms)
{
    if (!terms->is_on_device)
        return MOR_OK;
    mor_world *world = field->world;
    mor_source_scratch *scratch = &field->diffusion->source_scratch;
    const mor_device_terms *from = terms->on_device;
    const size_t count = terms->count, width = mor_real_size(field->step.precision);
    MOR_TRY(mor_buffer_reserve(&terms->voxels, count, sizeof(uint32_t), &world->error));
    MOR_TRY(mor_buffer_reserve(&terms->values, count, width, &world->error));
    MOR_TRY(mor_buffer_reserve(&scratch->amounts, count, width, &world->error));
    uint32_t *voxels = terms->voxels.data;
    char *unsorted = scratch->amounts.data;
    MOR_TRY(
        mor_device_fetch_in_pieces(from->device, voxels, &from->voxels.on, count * sizeof *voxels));
    MOR_TRY(mor_device_fetch_in_pieces(from->device, unsorted, &from->values.on, count * width));
    uint64_t *keys = mor_sorter_keys(&scratch->sorter, count, &world->error);
    if (!keys)
        return MOR_ERR_MEMORY;
    for (size_t i = 0; i < count; i++)
        keys[i] = voxels[i];
    const uint64_t *order = mor_sorter_order(&scratch->sorter, world, count);
    if (!order)
        return MOR_ERR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        voxels[i] = (uint32_t)keys[order[i]];
        memcpy((char *)terms->values.data + i * width, unsorted + order[i] * width, width);
    }
    terms->is_on_device = false;
    return MOR_OK;
}

void mor_device_terms_free(mor_source_terms *terms)
{
    mor_device_terms *own = terms->on_device;
    if (!own)
        return;
    mor_device_arrays_release(own->device, &own->voxels, 1);
    mor_device_arrays_release(own->device, &own->values, 1);
    mor_device_arrays_release(own->device, &own->requests, 1);
    mor_device_arrays_release(own->device, &own->set, 1);
    *own = (mor_device_terms){.device = own->device};
}
