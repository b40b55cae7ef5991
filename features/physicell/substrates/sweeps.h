/* Steps a project's substrates as PhysiCell does, by the scheme of splitting.h. The engine's step
 * skips their fields. Every rank steps a whole copy of each. */
#ifndef MOR_FEATURES_PHYSICELL_SUBSTRATES_SWEEPS_H
#define MOR_FEATURES_PHYSICELL_SUBSTRATES_SWEEPS_H

#include "diffusion/field/field.h"
#include "features/physicell/cells/cells.h"
#include "features/physicell/substrates/occupants.h"

typedef struct mor_pc_swept {
    /* The field's version, plus 1, when the padded copy last had the same values. */
    uint64_t version;
    bool is_fed; /* A held voxel is not 0. */
} mor_pc_swept;

typedef struct mor_pc_sweeps {
    const mor_pc_cells *all;
    mor_pc_swept *fields;
    mor_splitting *splittings;
    mor_occupants occupants;
    mor_buffer exchanges;        /* Each row has a byte that says whether it exchanges anything. */
    mor_list shared;             /* Under MPI, this describes the cells of all ranks that do. */
    uint64_t version, positions; /* The cells had these when their rates and places were found. */
    uint64_t changes;            /* The project had this count when the faces were held. */
    uint64_t key_changes;        /* This rises when the matrices or the held voxels change. */
    struct mor_pc_device_sweeps *on_device; /* This is NULL until resident.c has needed it. */
} mor_pc_sweeps;

/* The first is for `define`, and the second for when the fields are open. */
void mor_pc_sweeps_declare(mor_pc_sweeps *sweeps, const mor_pc_cells *all);
mor_status mor_pc_sweeps_open(mor_pc_sweeps *sweeps);
void mor_pc_sweeps_free(mor_pc_sweeps *sweeps);

/* Brings the matrices and the held voxels up to the keys, which may change between steps. */
mor_status mor_pc_sweeps_follow_keys(mor_pc_sweeps *sweeps);

/* Takes steps of diffusion, secretion and uptake. The first and the last in a step of the engine
 * must say so, since the engine may change and read the fields between its steps. */
mor_status mor_pc_sweeps_advance(mor_pc_sweeps *sweeps, size_t steps, bool first, bool last);

/* Records a field's total after a step of the engine, and fails if that is not finite. */
mor_status mor_pc_sweeps_conclude(mor_field *field, double total);

/* Fetches all planes of a field to this rank, if they are `wanted`. Every rank must call it. */
mor_status mor_field_fetch_whole(mor_field *field, bool wanted);

#endif
