/* Morula's sweeps of diffusion, for the substrates of one microenvironment. The engine's private
 * headers are C alone, so densities.cpp reaches them through these calls. */
#ifndef MOR_PHYSICELL_FIELDS_SWEEPS_H
#define MOR_PHYSICELL_FIELDS_SWEEPS_H

#include <morula/morula.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct mor_mesh_sweeps mor_mesh_sweeps;

typedef struct mor_mesh_step {
    size_t size[3], substrates;
    const double *diffusion, *decay; /* Each has an entry for every substrate. */
    double spacing, dt;
    int dimensions;
} mor_mesh_step;

/* A substrate's values, by place. They may be read and written between steps. */
typedef struct mor_mesh_layer {
    void *values;
    bool is_double;
    bool is_empty, is_idle; /* These two are for the owner. */
} mor_mesh_layer;

/* Returns sweeps whose values are all 0, or NULL after a failure. */
mor_mesh_sweeps *mor_mesh_sweeps_open(mor_sim *sim, const mor_mesh_step *step);
void mor_mesh_sweeps_close(mor_mesh_sweeps *self);

/* Tells whether they can take such a step, and in a precision that is fine enough. */
bool mor_mesh_sweeps_fit(const mor_mesh_sweeps *self, const mor_mesh_step *step);

mor_mesh_layer mor_mesh_sweeps_layer(mor_mesh_sweeps *self, size_t substrate);
uint32_t mor_mesh_sweeps_place(const mor_mesh_sweeps *self, size_t voxel);

/* The voxels that are held must be given in rising order. */
void mor_mesh_sweeps_forget_holds(mor_mesh_sweeps *self);
mor_status mor_mesh_sweeps_hold(mor_mesh_sweeps *self, size_t substrate, size_t voxel,
                                double value);

/* Gives another value to the voxel that was held after `slot` others of that substrate. */
void mor_mesh_sweeps_hold_anew(mor_mesh_sweeps *self, size_t substrate, size_t slot, double value);

/* Tells whether the step would leave a substrate as it is, which `is_empty` says is all zeros. The
 * next mor_mesh_sweeps_diffuse() then skips it. */
bool mor_mesh_sweeps_prepare(mor_mesh_sweeps *self, const mor_mesh_step *step, size_t substrate,
                             bool is_empty);
void mor_mesh_sweeps_diffuse(mor_mesh_sweeps *self);

/* A difference up to this share of two values may be round-off. */
double mor_mesh_rounding(bool is_double);

/* Calls `work` on spans of a range, on all threads if it is long. */
void mor_mesh_for(mor_sim *sim, size_t count,
                  void (*work)(void *context, size_t begin, size_t end, int thread), void *context);

/* Gives the loss and then the gain of one agent's step, in which u changes by gain - loss * u. The
 * rates are its secretion, target, uptake and export. `scale` is the step's length over the voxel's
 * volume. */
void mor_mesh_exchange_terms(double volume, const double rates[4], double scale, double terms[2]);

#ifdef __cplusplus
}
#endif

#endif
