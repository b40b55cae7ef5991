/* The methods that advance a field, as rows of a table. Opening a field chooses a row, and the step
 * calls through it. A feature may bring a row of its own, as a field's `own_method`. */
#ifndef MOR_DIFFUSION_METHODS_H
#define MOR_DIFFUSION_METHODS_H

#include "diffusion/field/field.h"

typedef enum mor_device_method {
    MOR_NOT_ON_DEVICE,
    MOR_BY_TRANSFORMS,
    MOR_BY_BANDS
} mor_device_method;

typedef struct mor_diffusion_method {
    const char *name;
    /* Estimates the multiplications for each voxel, by which `auto` chooses. A method that `auto`
     * never chooses has NULL here. */
    double (*cost)(const mor_propagator *step);
    /* `free` must be called even after a failure of `plan`. */
    mor_status (*plan)(mor_field *field);
    void (*free)(mor_field *field);
    /* Takes one substep on the CPU, and measures the result. `found` is NULL before the last. */
    mor_status (*apply)(mor_field *field, mor_extremes *found);
    /* If this is not NULL, it takes the place of the engine's whole step of the field. */
    mor_status (*advance)(mor_field *field);
    bool needs_response; /* It takes fixed faces as 0, and adds `field->response` for them. */
    bool leaves_noise;   /* Its round-off reaches every voxel; see `field->floor`. */
    mor_device_method on_device;
} mor_diffusion_method;

/* Gives the method that a field's key names, or else the cheapest by a model of cost. Timing would
 * make the choice, and so the last bits, vary from run to run. */
const mor_diffusion_method *mor_method_choose(const mor_field *field);

/* Multiplies the values by `scale`, adds `response` (or NULL), and measures them. */
mor_status mor_field_measure(mor_field *field, const void *response, double scale,
                             mor_extremes *found);

/* Frees the plan of a field's method, if it has one. */
void mor_field_drop_plan(mor_field *field);

/* Plans a field again if its diffusion, its decay or its faces have changed. */
mor_status mor_field_follow_keys(mor_field *field);

/* Gives the share by which the slowest part of a field changes in a substep, without its cells.
 * The rounding of about as many substeps as the inverse of this can build up. */
double mor_field_slowest_change(const mor_field *field);

/* In float, a field that changes by less than this in a substep can drift by more than 0.4%. */
#define MOR_LEAST_FLOAT_CHANGE 5e-5

/* Chooses the method, and makes the response to the fixed faces. */
mor_status mor_field_choose(mor_field *field);

/* These say whether a device can take the field, and whether that would be faster. */
bool mor_field_may_move(const mor_field *field);
bool mor_field_suits_device(const mor_field *field);

#endif
