/* Gives the kernels of the substeps and the survey their MOR_CELL_BUFFERS and their layout; see
 * kernels_common/forces/cell_buffers.h. Those are the store's planes if the cells are resident, and
 * else copies of the columns. */
#ifndef MOR_DEVICE_BACKEND_CELL_BUFFERS_H
#define MOR_DEVICE_BACKEND_CELL_BUFFERS_H

#include "core/mechanics/mechanics.h"
#include "device/grid.h"
#include "kernels_common/lists/substeps.h"

/* What a kernel reads beside the positions and the diameters. */
enum { MOR_READS_DEAD = 1, MOR_READS_FACTORS = 2, MOR_READS_FIXED = 4 };

typedef struct mor_cell_buffers {
    const mor_device_memory *of[MOR_CELL_BUFFER_COUNT];
    mor_cell_layout layout;
    mor_device_array table;
    bool has_table; /* The device has what the table's twin holds. */
} mor_cell_buffers;

/* Takes the memory, stages the copies, and queues the table's upload. Call it between passes. */
mor_status mor_cell_buffers_borrow(mor_cell_buffers *self, mor_device *device,
                                   const mor_mechanics *mechanics, mor_population *cells,
                                   unsigned reads);

/* Finds the columns of resident cells again, since the store's planes move when it grows. */
void mor_cell_buffers_locate(mor_cell_buffers *self, const mor_mechanics *mechanics,
                             const mor_population *cells);

mor_grid_columns mor_cell_buffers_columns(const mor_cell_buffers *self);
void mor_cell_buffers_release(mor_cell_buffers *self, mor_device *device);

#define MOR_CELL_ARGUMENTS(cells)                                                           \
    MOR_MEMORY(*(cells).of[0]), MOR_MEMORY(*(cells).of[1]), MOR_MEMORY(*(cells).of[2]),     \
        MOR_MEMORY(*(cells).of[3]), MOR_MEMORY(*(cells).of[4]), MOR_MEMORY(*(cells).of[5]), \
        MOR_MEMORY(*(cells).of[6]), MOR_MEMORY(*(cells).of[7])

#endif
