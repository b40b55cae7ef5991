/* What the two files of the melanoma model share. */
#ifndef MELANOMA_H
#define MELANOMA_H

#include <morula/morula.h>

/* The share of the starting ball that its cells fill. At this they neither push nor pull. */
#define PACKING 0.6

typedef struct melanoma {
    double start_radius, diameter; /* um; the second is that of a newborn cell */
    int32_t g1, cycling;
    mor_column dead;
    double arrested_radius, necrotic_radius; /* as last measured */
} melanoma;

/* Cells in a um^3 of the starting ball, of which half are half way to dividing. */
static inline double start_density(const melanoma *model)
{
    return PACKING / (1.25 * mor_sphere_volume(model->diameter));
}

/* A measure. It leaves the other two radii in the model. */
double measure_radii(mor_sim *sim, void *state);

#endif
