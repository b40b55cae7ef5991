#include "core/space/space.h"

#include "core/base/numbers.h"

#include <stdio.h>

/* In ranges from the origin. Float kernels cut a range into 2^24 and count those in 64 bits. */
#define FARTHEST 0x1p36

/* A bit for each of up to 64 values that is below `min`, or not below `max`. */
MOR_WIDE static uint64_t find_outside(const double *values, uint64_t count, double min, double max)
{
    uint64_t bits = 0;
    for (uint64_t i = 0; i < count; i++)
        bits |= (uint64_t)((values[i] < min) | (values[i] >= max)) << i;
    return bits;
}

void mor_space_confine(const mor_space *space, int axis, double *values, size_t count)
{
    const double min = space->box.min[axis];
    const double max = space->box.max[axis];
    if (axis >= space->dimensions) {
        memset(values, 0, count * sizeof *values);
        return;
    }
    for (size_t first = 0; space->boundary[axis] != MOR_OPEN && first < count; first += 64)
        for (uint64_t bits = find_outside(values + first, MOR_MIN(count - first, 64), min, max);
             bits; bits &= bits - 1) {
            double *value = values + first + __builtin_ctzll(bits);
            *value = mor_confined_along(space, axis, *value);
        }
}

mor_status mor_space_check_range(const mor_space *space, const mor_box *bounds, double range,
                                 const char *what, mor_error *error)
{
    for (int axis = 0; axis < space->dimensions; axis++) {
        const double period = mor_space_period(space, axis);
        if (period > 0 && period < 2 * range * (1 - 1e-12))
            return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                            "periodic space is %g um wide in %c, less than twice %s (%g um); "
                            "widen space.min to space.max",
                            period, "xyz"[axis], what, range);
        const double farthest = fmax(period, fmax(-bounds->min[axis], bounds->max[axis]));
        if (farthest > FARTHEST * range)
            return MOR_FAIL(error, MOR_ERR_NUMERIC,
                            "an agent is %g um from the origin in %c; the limit is 2^36 times %s "
                            "(%g um)",
                            farthest, "xyz"[axis], what, range);
    }
    return MOR_OK;
}

const char *mor_space_tile(const mor_space *space, double spacing, size_t counts[3],
                           char reason[MOR_REASON_SIZE])
{
    if (!space->bounded)
        return "this needs space.min and space.max";
    double total = 1;
    for (int axis = 0; axis < 3; axis++) {
        const double width = space->box.max[axis] - space->box.min[axis];
        const double count = axis < space->dimensions ? fmax(1, round(width / spacing)) : 1;
        total *= count;
        if (total > MOR_MAX_CUBES || count > MOR_MAX_CUBES_ALONG) {
            snprintf(reason, MOR_REASON_SIZE,
                     "it is too fine: there can be %d voxels, and %d along an axis", MOR_MAX_CUBES,
                     MOR_MAX_CUBES_ALONG);
            return reason;
        }
        if (axis < space->dimensions && fabs(width / spacing - count) > 1e-9 * count) {
            snprintf(reason, MOR_REASON_SIZE,
                     "it does not tile the space, which is %.12g um wide in %c; %.12g would", width,
                     "xyz"[axis], width / count);
            return reason;
        }
        counts[axis] = (size_t)count;
    }
    return NULL;
}

mor_vec3 mor_cube_centre(const mor_space *space, double spacing, const size_t counts[3],
                         size_t cube)
{
    const size_t x = cube % counts[0], y = cube / counts[0] % counts[1],
                 z = cube / counts[0] / counts[1];
    const double *min = space->box.min;
    return (mor_vec3){min[0] + ((double)x + 0.5) * spacing, min[1] + ((double)y + 0.5) * spacing,
                      space->dimensions == 3 ? min[2] + ((double)z + 0.5) * spacing : 0};
}

int mor_space_images(const mor_space *space, const mor_box *box, double range,
                     int8_t images[MOR_MAX_IMAGES][3])
{
    int count = 1;
    memset(images[0], 0, sizeof images[0]);
    for (int axis = 0; axis < 3; axis++) {
        if (space->boundary[axis] != MOR_PERIODIC)
            continue;
        const int before = count;
        const bool near[2] = {box->max[axis] + range >= space->box.max[axis],
                              box->min[axis] - range <= space->box.min[axis]};
        for (int side = 0; side < 2; side++)
            for (int i = 0; near[side] && i < before; i++) {
                memcpy(images[count], images[i], sizeof images[i]);
                images[count++][axis] = side ? 1 : -1;
            }
    }
    return count;
}

mor_box mor_box_empty(void)
{
    return (mor_box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

void mor_box_merge(mor_box *box, const mor_box *other)
{
    for (int axis = 0; axis < 3; axis++) {
        box->min[axis] = MOR_MIN(box->min[axis], other->min[axis]);
        box->max[axis] = MOR_MAX(box->max[axis], other->max[axis]);
    }
}

mor_box mor_box_image(const mor_space *space, const mor_box *box, const int8_t image[3],
                      double range)
{
    mor_box moved;
    for (int axis = 0; axis < 3; axis++) {
        const double shift = image[axis] * mor_space_period(space, axis);
        moved.min[axis] = box->min[axis] + shift - range;
        moved.max[axis] = box->max[axis] + shift + range;
    }
    return moved;
}
