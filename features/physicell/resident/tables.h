/* Keeps a project's flat tables on the device that has its cells. A kernel reads them through
 * kernels_common/physicell/device/cell.h. */
#ifndef MOR_FEATURES_PHYSICELL_RESIDENT_TABLES_H
#define MOR_FEATURES_PHYSICELL_RESIDENT_TABLES_H

#include "device/store/store.h"
#include "features/physicell/cells/cells.h"

/* It starts as zeros. */
typedef struct mor_pc_tables {
    mor_store *store;
    mor_device_array memory;
    uint64_t sendings; /* The tables have gone up this often. */
} mor_pc_tables;

/* These are a kernel's MOR_PC_PARAMETERS. */
#define MOR_PC_ARGUMENTS(tables) \
    MOR_MEMORY((tables)->memory.on), MOR_STORE_ARGUMENTS((tables)->store)

/* Queues the upload of the tables if the device lacks them or they have changed. The cells must be
 * resident. */
mor_status mor_pc_tables_send(mor_pc_tables *tables, const mor_pc_cells *all);

/* Frees the device's memory. The tables can then be sent again. */
void mor_pc_tables_release(mor_pc_tables *tables);

#endif
