/* Takes a project's steps of mechanics on the device that has its cells, with the results of
 * features/physicell/motion. The kernels are in kernels_common/physicell/device. */
#ifndef MOR_FEATURES_PHYSICELL_RESIDENT_MECHANICS_H
#define MOR_FEATURES_PHYSICELL_RESIDENT_MECHANICS_H

#include "device/store/neighbour_lists.h"
#include "features/physicell/motion/motion.h"
#include "features/physicell/resident/springs.h"
#include "features/physicell/resident/tables.h"

/* What some cell of the project may do, as its values stand. */
typedef struct mor_pc_abilities {
    bool joins, parts, attacks, consumes, has_affinities;
    double reach; /* The longest adhesion reaches so many radii. */
} mor_pc_abilities;

/* It starts as zeros, but for `motion`. */
typedef struct mor_pc_resident {
    mor_pc_motion *motion;
    mor_pc_tables tables;
    mor_pc_device_springs springs;

    /* The rest is private to mechanics.c. */
    mor_device_lists lists;
    mor_device_memory particles, anchors, events, heads;
    uint32_t event_room;
    uint32_t word; /* Its words of the report start here. */
    mor_pc_abilities abilities;
    /* The lists were made after so many outside changes, and for this version of the rows. */
    uint64_t listed_changes, listed_rows;
    bool has_lists;
} mor_pc_resident;

typedef struct mor_pc_resident_step {
    double dt;
    bool counts_contacts;
    mor_argument fields; /* The kernels read the substrates' gradients from these. */
} mor_pc_resident_step;

/* Returns a number that rises whenever anything but the project's own kernels has changed the
 * resident cells or their types' values. */
uint64_t mor_pc_outside_changes(const mor_pc_resident *own);

/* Takes a step, waits for it, and queues its commit, which mor_pc_resident_conclude() must follow.
 * The device must have the host's changes and the tables. A refusal of memory has changed nothing.
 */
mor_status mor_pc_resident_move(mor_pc_resident *own, const mor_pc_resident_step *step);

/* Waits for that commit, and for whatever has been queued since. */
mor_status mor_pc_resident_conclude(mor_pc_resident *own);

/* Frees the device's memory, without fetching the springs. The cells can become resident again. */
void mor_pc_resident_free(mor_pc_resident *own);

#endif
