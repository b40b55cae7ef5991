/* Drives the kernels that build a uniform grid of spheres on a device, by a counting sort. Forces,
 * contacts and queries use the grid. */
#ifndef MOR_DEVICE_GRID_H
#define MOR_DEVICE_GRID_H

#include "core/world/point_grid.h"
#include "device/copies.h"

enum {
    MOR_COORDINATES, /* The x of all points, then y, then z. In float they are integer units. */
    MOR_SIZES,       /* The diameters. */
    MOR_HIGH_WORDS,  /* The upper halves of coordinates that need more than 32 bits. */
    MOR_SPHERES,     /* The position and diameter of each point, side by side. */
    MOR_STARTS,      /* This and the next are the tables of mor_device_scan(). */
    MOR_BLOCK_TOTALS,
    MOR_TICKETS, /* Each point's slot, and its rank within that slot. */
    MOR_SORTED,  /* The spheres in order of slot. */
    MOR_ROWS,    /* The row of each sorted sphere. */
    MOR_GRID_ARRAYS
};

/* Columns of doubles on the device. The positions start at the double number `x` of their buffer,
 * with `pitch` from one axis to the next, and the diameters at `diameter`. */
typedef struct mor_grid_columns {
    const mor_device_memory *positions, *diameters;
    size_t x, pitch, diameter;
} mor_grid_columns;

/* The mor_column_frame of the kernels. */
typedef struct mor_grid_column_frame {
    double corner[3], per_unit;
    uint64_t x, pitch, diameter;
} mor_grid_column_frame;

typedef struct mor_device_grid {
    mor_device *device;
    mor_grid_shape shape;
    double corner[3], length_unit;
    double frame[10]; /* These are the reals of the kernels' mor_frame, narrowed in place. */
    mor_argument frame_argument;
    mor_device_array arrays[MOR_GRID_ARRAYS];
    /* These are NULL, or the copies of columns that stand in for MOR_COORDINATES and MOR_SIZES.
     * Each plane of the positions has `pitch` items. */
    const mor_device_memory *positions, *diameters;
    size_t pitch;
    /* If its `positions` are set before the plan, the grid is made from these in either precision,
     * and nothing is packed or sent. The plan then reads only the points' count and bounds. */
    mor_grid_columns columns;
    bool has_no_sizes, is_made;
} mor_device_grid;

/* Fails if there are more agents than the kernels can number. */
mor_status mor_device_check_count(const mor_device *device, size_t agents);

/* Borrows those columns of a population that the grid can use as they are. Call it before the plan.
 */
mor_status mor_device_grid_borrow(mor_device_grid *grid, mor_population *population,
                                  bool with_sizes);

/* Plans boxes at least `edge` wide for points that stay within their bounds, and makes room. */
mor_status mor_device_grid_plan(mor_device_grid *grid, const mor_space *space,
                                const mor_points *points, double edge, double length_unit);

/* Fills pinned memory with a range of the points, except for what the grid has borrowed. `sizes` is
 * NULL, or has the points' stride. */
void mor_device_grid_pack(const mor_device_grid *grid, const mor_points *points,
                          const double *sizes, size_t begin, size_t end);
/* Sends the points and sorts them, unless that was done since the plan. Borrowed columns must have
 * been sent. */
void mor_device_grid_make(mor_device_grid *grid);

/* Sorts the spheres as they are on the device, or the `columns` as they are, if the grid has any.
 */
void mor_device_grid_sort(const mor_device_grid *grid);

/* Sorts the columns unless the device finds that word of `notes` to be 0; see is_sort_due(). */
void mor_device_grid_sort_if(const mor_device_grid *grid, const mor_device_memory *notes,
                             uint32_t note);

/* Makes room for so many points from columns, whatever the plan will be. */
mor_status mor_device_grid_reserve(mor_device_grid *grid, size_t count);

mor_grid_column_frame mor_device_grid_column_frame(const mor_device_grid *grid);

/* The first table has a count for each of `slots`, and the second a total for each block of those.
 * The scan is an exclusive prefix sum, which turns both into the starts that start_of() reads. */
mor_status mor_device_scan_reserve(mor_device *device, mor_device_array *tables, size_t slots);
void mor_device_scan(mor_device *device, const mor_device_array *tables);

/* The arguments for MOR_GRID_PARAMETERS. */
#define MOR_GRID_ARGUMENTS(grid)                                                                  \
    MOR_MEMORY((grid).arrays[MOR_SORTED].on), MOR_MEMORY((grid).arrays[MOR_ROWS].on),             \
        MOR_MEMORY((grid).arrays[MOR_STARTS].on), MOR_MEMORY((grid).arrays[MOR_BLOCK_TOTALS].on), \
        MOR_MEMORY((grid).arrays[MOR_HIGH_WORDS].on)

#endif
