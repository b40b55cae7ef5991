/* The roofline: a backend's measured ceilings, and its kernels under them. The files of `morula
 * roofline` share it. */
#ifndef MOR_HOST_TOOLS_ROOFLINE_ROOFLINE_H
#define MOR_HOST_TOOLS_ROOFLINE_ROOFLINE_H

#include "host/sim/sim.h"

enum { MOR_MOST_MEMORY_LEVELS = 4, MOR_ROOF_KERNELS = 5 };

typedef struct mor_memory_level {
    const char *name;
    double bytes, rate; /* the working set, and bytes a second */
} mor_memory_level;

/* What one step of a kernel did. */
typedef struct mor_point {
    const char *name, *method;
    double flops, bytes, seconds;
} mor_point;

typedef struct mor_roofline {
    char title[400];
    mor_precision precision;
    mor_memory_level levels[MOR_MOST_MEMORY_LEVELS]; /* the fastest first; the last is memory */
    int level_count;
    double peaks[2]; /* flops a second, by precision; 0 if the device lacks it */
    mor_point points[MOR_ROOF_KERNELS];
} mor_roofline;

/* The rate that memory and arithmetic allow a kernel, in flops a second. */
static inline double mor_roof_over(const mor_roofline *roofline, const mor_point *point)
{
    return fmin(roofline->peaks[roofline->precision],
                roofline->levels[roofline->level_count - 1].rate * point->flops / point->bytes);
}

mor_status mor_ceilings_measure(mor_sim *sim, mor_roofline *roofline);

/* The side of a cube in which spheres of 10 um, placed at random, have so many neighbours. */
static inline double mor_side_of_scene(size_t spheres, double neighbours)
{
    return cbrt((double)spheres * mor_sphere_volume(20) / neighbours);
}

/* The state of the model whose kernels are placed. */
typedef struct mor_roof_scene {
    size_t spheres;
    double neighbours;
    bool has_field;
} mor_roof_scene;

extern const mor_model mor_roofline_model;

/* Takes the steps that place them. Other densities run in simulations of their own. */
mor_status mor_points_measure(mor_sim *sim, mor_roofline *roofline);

/* A mor_file_writer. */
mor_status mor_roofline_draw(void *context, FILE *file);

#endif
