/* The layout of the tables from which a device reads a PhysiCell project. The host and the kernels
 * both include this file. The members have the names and the meanings that they have in
 * features/physicell/project/project.h and cells/cells.h, so that one text can read either. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_DEVICE_TABLES_H
#define MOR_KERNELS_COMMON_PHYSICELL_DEVICE_TABLES_H

#include "kernels_common/physicell/meanings.h"

typedef struct mor_pc_type_table {
    double taxis_direction;
    int32_t taxis, taxis_substrate;
    uint32_t motile, flat;
    uint8_t conserved[PC_MOST_VARIABLES];
} mor_pc_type_table;

/* The buffer starts with this. There follow a mor_pc_type_table for each type, the values of each
 * type's channels, the column of each channel, and that of each kind of contact. */
typedef struct mor_pc_project_table {
    struct {
        double min[3], max[3];
    } domain;
    int32_t dimensions;
    uint32_t has_wall, has_springs;
    int32_t first, stores, target;
    int32_t eaten_fate, fused_fate; /* for the lineage */
    uint32_t substrates, types, variables;
    uint32_t first_channel[PC_BEHAVIOURS + 1];
    /* The later parts start at these bytes. */
    uint32_t values_at, channels_at, contacts_at;
} mor_pc_project_table;

#endif
