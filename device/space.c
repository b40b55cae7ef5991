#include "device/space.h"

#include "device/array.h"

static mor_status send(mor_device *device, const mor_space *space)
{
    const mor_wall *wall = &space->wall;
    const bool has_mask = wall->shape == MOR_SHAPE_MASK;
    const size_t room = has_mask ? wall->room_count * sizeof *wall->room : 0;
    const size_t pixels =
        has_mask ? wall->mask.size[0] * wall->mask.size[1] * wall->mask.size[2] : 0;
    MOR_TRY(mor_device_reserve(device, &device->space, sizeof *space + room + pixels, false));
    MOR_TRY(mor_device_send(device, &device->space, 0, space, sizeof *space));
    MOR_TRY(mor_device_send(device, &device->space, sizeof *space, wall->room, room));
    return mor_device_send(device, &device->space, sizeof *space + room, wall->mask.pixels, pixels);
}

mor_status mor_device_space(mor_device *device, const mor_space *space,
                            const mor_device_memory **out)
{
    *out = &device->space;
    const mor_status status = device->space.handle ? MOR_OK : send(device, space);
    if (status != MOR_OK)
        mor_device_release(device, &device->space);
    return status;
}
