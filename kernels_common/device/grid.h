/* Drives the kernels of grid.h, which build a uniform grid of spheres on a device. Forces and
 * contacts both use it. */
#ifndef MOR_KERNELS_COMMON_DEVICE_GRID_H
#define MOR_KERNELS_COMMON_DEVICE_GRID_H

#include "core/world/point_grid.h"
#include "kernels_common/device/queue.h"

/* Memory on a device. What crosses the bus has a pinned twin on the host. */
typedef struct mor_device_array {
    mor_device_memory on, pinned;
    size_t bytes; /* in use */
} mor_device_array;

mor_status mor_device_array_reserve(mor_device *device, mor_device_array *array, size_t bytes,
                                    bool crosses);
void mor_device_arrays_release(mor_device *device, mor_device_array *arrays, size_t count);
void mor_device_array_upload(mor_device *device, const mor_device_array *array);
void mor_device_array_download(mor_device *device, const mor_device_array *array);

enum {
    MOR_SPHERES,
    MOR_HIGH_WORDS,
    MOR_STARTS,
    MOR_TOTALS,
    MOR_TICKETS,
    MOR_SORTED,
    MOR_ROWS,
    MOR_GRID_ARRAYS
};

typedef struct mor_device_grid {
    mor_device *device;
    mor_grid_shape shape;
    double corner[3], length_unit;
    double frame[10];
    mor_argument frame_argument;
    mor_device_array arrays[MOR_GRID_ARRAYS];
} mor_device_grid;

/* Plans boxes at least `edge` wide for points that stay within their bounds, and makes room. */
mor_status mor_device_grid_plan(mor_device_grid *grid, const mor_space *space,
                                const mor_points *points, double edge, double length_unit);

/* Fills pinned memory with some of the points. `sizes` has their stride. */
void mor_device_grid_pack(const mor_device_grid *grid, const mor_points *points,
                          const double *sizes, size_t begin, size_t end);
void mor_device_grid_upload(const mor_device_grid *grid);
void mor_device_grid_build(const mor_device_grid *grid);

/* The arguments for MOR_GRID_PARAMETERS. */
#define MOR_GRID_ARGUMENTS(grid)                                                            \
    MOR_MEMORY((grid).arrays[MOR_SORTED].on), MOR_MEMORY((grid).arrays[MOR_ROWS].on),       \
        MOR_MEMORY((grid).arrays[MOR_STARTS].on), MOR_MEMORY((grid).arrays[MOR_TOTALS].on), \
        MOR_MEMORY((grid).arrays[MOR_HIGH_WORDS].on)

#endif
