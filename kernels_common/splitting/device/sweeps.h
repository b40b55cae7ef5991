/* Kernel text: the sweeps of features/physicell/substrates/splitting.h, for all substrates of a
 * project at once. A thread solves each line. */
#ifndef MOR_KERNELS_COMMON_SPLITTING_DEVICE_SWEEPS_H
#define MOR_KERNELS_COMMON_SPLITTING_DEVICE_SWEEPS_H

#include "kernels_common/lists/sweeps.h"
#include "kernels_common/splitting/faces.h"
#include "kernels_common/splitting/sensing.h"
#include "kernels_common/splitting/steps.h"

/* A thread reads so many voxels of its line at once, so that it waits for them together. */
enum { MOR_READ_AHEAD = 4 };

typedef struct mor_line {
    MOR_GLOBAL uint8_t *fields, *terms;
    MOR_GLOBAL const mor_swept_view *view;
    uint32_t axis, first, stride, size;
    uint32_t step; /* So many steps have come before this one since the stores were filled. */
    /* These faces hold its first voxel, those in between, and its last; -1 stands for none. */
    int32_t first_face, inner_face, last_face;
    bool is_last; /* Its axis is the last of the step. */
} mor_line;

MOR_FN int32_t mor_face_along(const mor_line *line, uint32_t i)
{
    if (i == 0)
        return line->first_face;
    return i + 1 < line->size ? line->inner_face : line->last_face;
}

#ifdef __OPENCL_VERSION__
#define fma_single fma
#else
#define fma_single fmaf
#endif
#define fma_double fma

#define MOR_SPLIT_SUM(a, b) NAMED(flush)((a) + (b), shape)
#define MOR_SPLIT_PRODUCT(a, b) NAMED(fuse)(a, b, 0, shape)
#define MOR_SPLIT_FMA(a, b, c) \
    (shape->fuses ? NAMED(fuse)(a, b, c, shape) : MOR_SPLIT_SUM(MOR_SPLIT_PRODUCT(a, b), c))

#define NUMBER float
#define LEAST 1.17549435e-38f
#define NAMED(name) name##_single
#include "kernels_common/splitting/device/line.h"

#define NUMBER double
#define LEAST 2.2250738585072014e-308
#define NAMED(name) name##_double
#include "kernels_common/splitting/device/line.h"

/* Gives the face that holds a substrate at `i` along the line through `at`, or -1. */
MOR_FN int32_t face_of_line(const mor_line *line, const mor_sweep_shape *shape, mor_voxel_place at,
                            uint32_t i)
{
    const mor_voxel_lattice lattice = line->view->shape;
    at.x = line->axis == 0 ? (int32_t)i : at.x;
    at.y = line->axis == 1 ? (int32_t)i : at.y;
    at.z = line->axis == 2 ? (int32_t)i : at.z;
    const int32_t face = mor_face_holding(&lattice, shape->used_faces, at);
    return face >= 0 && (line->view->held_faces >> face & 1) ? face : -1;
}

MOR_FN uint32_t size_along(MOR_GLOBAL const mor_swept_view *view, uint32_t axis)
{
    if (axis == 0)
        return (uint32_t)view->shape.x.size;
    return (uint32_t)(axis == 1 ? view->shape.y.size : view->shape.z.size);
}

/* The lines along an axis are numbered as their first voxels are ordered. */
MOR_FN void solve_line(MOR_GLOBAL uint8_t *fields, MOR_GLOBAL uint8_t *terms,
                       const mor_sweep_shape *shape, uint32_t substrate, uint32_t axis,
                       uint32_t number, uint32_t step)
{
    mor_line line;
    line.fields = fields;
    line.terms = terms;
    line.view = (MOR_GLOBAL const mor_swept_view *)fields + substrate;
    const uint32_t width = size_along(line.view, 0), height = size_along(line.view, 1);
    line.axis = axis;
    line.size = size_along(line.view, axis);
    line.stride = (axis > 0 ? width : 1) * (axis > 1 ? height : 1);
    line.first = number / line.stride * line.stride * line.size + number % line.stride;
    line.step = step;
    line.is_last = (int32_t)axis + 1 == line.view->shape.dimensions;
    const mor_voxel_place at = {(int32_t)(line.first % width),
                                (int32_t)(line.first / width % height),
                                (int32_t)(line.first / width / height)};
    line.first_face = face_of_line(&line, shape, at, 0);
    line.inner_face = face_of_line(&line, shape, at, 1);
    line.last_face = face_of_line(&line, shape, at, line.size - 1);
    if (line.view->is_single)
        solve_single(&line, shape);
    else
        solve_double(&line, shape);
}

MOR_KERNEL void sweep_lines(MOR_GLOBAL uint8_t *fields, MOR_GLOBAL uint8_t *terms,
                            const mor_sweep_shape shape, const uint32_t axis, const uint32_t step)
{
    const uint32_t lines =
        shape.voxels / size_along((MOR_GLOBAL const mor_swept_view *)fields, axis);
    if (MOR_THREAD / lines < shape.substrates)
        solve_line(fields, terms, &shape, MOR_THREAD / lines, axis, MOR_THREAD % lines, step);
}

/* A group sweeps a small plane along x and y. In 2D that is a whole step, so one launch can take
 * all the steps from `first_step` to `end_step`. */
MOR_KERNEL void sweep_planes(MOR_GLOBAL uint8_t *fields, MOR_GLOBAL uint8_t *terms,
                             const mor_sweep_shape shape, const uint32_t first_step,
                             const uint32_t end_step)
{
    MOR_GLOBAL const mor_swept_view *view = (MOR_GLOBAL const mor_swept_view *)fields;
    const uint32_t planes = size_along(view, 2);
    for (uint32_t sweep = 2 * first_step; sweep < 2 * end_step; sweep++) {
        const uint32_t axis = sweep % 2, lines = size_along(view, 1 - axis);
        if (MOR_LANE < lines)
            solve_line(fields, terms, &shape, MOR_GROUP / planes, axis,
                       MOR_GROUP % planes * lines + MOR_LANE, sweep / 2);
        MOR_GLOBAL_BARRIER();
    }
}

/* A group sums each slab, in the order that steps.h gives. */
MOR_KERNEL void sum_slabs(MOR_GLOBAL double *sums, MOR_GLOBAL const mor_swept_view *fields,
                          const mor_sweep_shape shape)
{
    MOR_SHARED double columns[MOR_GROUP_SIZE];
    const mor_readable_field values = mor_swept_values(fields, MOR_GROUP / shape.slabs);
    const uint32_t width = size_along(fields, 0);
    const uint32_t rows = fields->shape.dimensions == 3 ? size_along(fields, 1) : MOR_SLAB_ROWS;
    const uint32_t first = MOR_GROUP % shape.slabs * rows;
    const uint32_t end = first + rows < shape.voxels / width ? first + rows : shape.voxels / width;
    double total = 0;
    for (uint32_t done = 0; done < width; done += MOR_GROUP_SIZE) {
        double column = 0;
        for (uint32_t y = first; done + MOR_LANE < width && y < end; y++)
            column =
                flush_double(column + mor_read_voxel(&values, y * width + done + MOR_LANE), &shape);
        columns[MOR_LANE] = column;
        MOR_BARRIER();
        for (uint32_t k = 0; MOR_LANE == 0 && k < MOR_GROUP_SIZE && done + k < width; k++)
            total = flush_double(total + columns[k], &shape);
        MOR_BARRIER();
    }
    if (MOR_LANE == 0)
        sums[MOR_GROUP] = total;
}

#endif
