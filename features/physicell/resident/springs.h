/* Keeps a project's springs on the device that has its cells. The host's list comes down only when
 * something needs it, and goes up again if that has changed it. The kernels are in
 * kernels_common/physicell/device/springs.h. */
#ifndef MOR_FEATURES_PHYSICELL_RESIDENT_SPRINGS_H
#define MOR_FEATURES_PHYSICELL_RESIDENT_SPRINGS_H

#include "device/store/store.h"
#include "features/physicell/motion/springs.h"
#include "kernels_common/lists/physicell.h"

/* It starts as zeros. */
typedef struct mor_pc_device_springs {
    /* A step writes its changes to the spare table, and the two change places once it is sure. */
    mor_device_memory table, spare;
    mor_spring_shape shape;
    mor_device_memory index; /* of the cells' ids; see kernels_common/cells/index.h */
    bool may_have_any;

    /* The rest is private to springs.c. */
    mor_store *store;
    mor_device_array list; /* The host's springs go up in this. */
    bool is_on_device;     /* The table has the springs, */
    bool is_newer;         /* and the host lacks some changes to them. */
    uint64_t rows_version; /* The table and the index were made for these rows. */
    uint32_t wanted_room;
    mor_device_memory twin; /* The table comes down through this. */
    mor_sorter sorter;
} mor_pc_device_springs;

/* Brings the table and the index up to the store's rows, which must be the host's too. If memory is
 * refused, the springs can still be fetched. */
mor_status mor_pc_device_springs_follow(mor_pc_device_springs *own, mor_pc_springs *springs,
                                        mor_store *store);

/* Has the next of those calls give each cell more room. */
void mor_pc_device_springs_widen(mor_pc_device_springs *own);

/* Takes the spare table, which some events have changed. */
void mor_pc_device_springs_accept(mor_pc_device_springs *own);

/* In a commit on the device, this breaks the springs of cells that divide or are removed. */
void mor_pc_device_springs_release(mor_pc_device_springs *own);

/* Brings the host's springs up to date. With `to_change`, they will go up again. */
mor_status mor_pc_device_springs_fetch(mor_pc_device_springs *own, mor_pc_springs *springs,
                                       bool to_change);

/* Frees all memory, without fetching. */
void mor_pc_device_springs_free(mor_pc_device_springs *own);

#endif
