/* The XML file of a save in MultiCellDS, which describes the others and names them. It is written
 * from plain values, so that projects with their own C++ save through it too. */
#ifndef MOR_FEATURES_PHYSICELL_OUTPUT_SAVE_INDEX_H
#define MOR_FEATURES_PHYSICELL_OUTPUT_SAVE_INDEX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#define PC_MESH_FILE "initial_mesh0.mat"

enum {
    PC_SAVE_FIELDS,
    PC_SAVE_CELLS,
    PC_SAVE_NEIGHBOURS,
    PC_SAVE_ATTACHED,
    PC_SAVE_SPRINGS,
    PC_SAVE_STATES, /* of the cells' networks, if there are any */
    PC_SAVE_INDEX,
    PC_SAVE_FILES
};

/* What follows the stem in the name of each file. */
extern const char *const mor_pc_save_suffixes[PC_SAVE_FILES];

typedef struct mor_pc_saved_substrate {
    const char *name, *unit; /* A unit that is NULL stands for "dimensionless". */
    double diffusion, decay;
} mor_pc_saved_substrate;

typedef struct mor_pc_saved_type {
    const char *name;
    int number;
} mor_pc_saved_type;

/* Some consecutive rows of the matrix of cells. */
typedef struct mor_pc_label {
    const char *name, *unit;
    size_t size;
} mor_pc_label;

typedef struct mor_pc_save_index {
    const char *stem, *mesh_file;
    double time;
    double box[6];                /* the lower corner, and then the upper one */
    const double *coordinates[3]; /* of the voxels' centres along each axis */
    size_t voxels[3];
    const mor_pc_saved_substrate *substrates;
    const mor_pc_saved_type *types;
    const mor_pc_label *labels; /* A save without labels has no cells. */
    size_t substrate_count, type_count, label_count;
    bool has_states;
} mor_pc_save_index;

void mor_pc_save_index_write(const mor_pc_save_index *index, FILE *file);

#endif
