/* The reactions of some fields with each other, as a system of ODEs in each voxel. reactions.h
 * couples them with diffusion. The fields have one lattice, and are in double. */
#ifndef MOR_DIFFUSION_KINETICS_H
#define MOR_DIFFUSION_KINETICS_H

#include "core/formula/loop.h"
#include "diffusion/field/field.h"

/* A field that a reaction changes, or only reads. */
typedef struct mor_reactant {
    mor_field *field;
    const char *key;      /* This names the field's own reaction, or is NULL if it has none. */
    mor_expr input, rate; /* The first stands for the field in the formulas. */
    /* The greatest magnitude that it has had. Errors near 0 are measured by this, so that they do
     * not depend on the field's unit. */
    double highest;
    /* mor_kinetics_advance() sets the first to the most by which it has changed a voxel.
     * It raises the second to the most by which it had to lift one to 0. */
    double change, shortfall;
    mor_buffer start, coarse; /* reactions.c keeps copies of this rank's voxels here. */
} mor_reactant;

typedef enum mor_voxel_reading {
    MOR_VOXEL_CONTROL, /* This is the solver's own, and starts at 0. */
    MOR_VOXEL_FIELD,   /* The field's value, in units of its scale. */
    MOR_VOXEL_SCALE,
    MOR_VOXEL_GAIN, /* The inverse of the scale, but 0 where the field is held. */
    MOR_VOXEL_COORDINATE,
    MOR_VOXEL_PARAMETER,
    MOR_VOXEL_TIME,
    MOR_VOXEL_SPAN
} mor_voxel_reading;

/* What an input of the formulas stands for. */
typedef struct mor_voxel_input {
    mor_expr input;
    mor_voxel_reading reading;
    size_t index; /* of a reactant, or of an axis */
    const double *parameter;
} mor_voxel_input;

typedef struct mor_kinetics {
    mor_world *world;
    mor_tree tree;
    mor_list reactants; /* Those that have a reaction come first. */
    size_t variables;   /* This counts those. */
    mor_list meanings;  /* mor_voxel_input, for the names that are no reactants' */
    mor_formula_program loop;
    mor_voxel_input *inputs; /* of the loop */
    struct mor_kinetics_worker *workers;
} mor_kinetics;

static inline mor_reactant *mor_reactant_at(const mor_kinetics *kinetics, size_t index)
{
    return (mor_reactant *)kinetics->reactants.items.data + index;
}

/* Gives the power of 2 that lies just below `highest`, but never 0. */
double mor_reactant_scale(const mor_reactant *reactant);

/* Call this once every name in the tree is a reactant's or has a meaning. An inner step's error is
 * kept below `tolerance` times each value. */
mor_status mor_kinetics_compile(mor_kinetics *kinetics, double tolerance);

/* Lets the fields react from `time` on for `span` minutes. Held voxels keep their values. A failure
 * reaches the other ranks when they next communicate. If `has_stalled` is not NULL, a voxel whose
 * rates are no numbers or blow up is no failure, but sets that on this rank. */
mor_status mor_kinetics_advance(mor_kinetics *kinetics, double time, double span,
                                bool *has_stalled);

void mor_kinetics_free(mor_kinetics *kinetics);

#endif
