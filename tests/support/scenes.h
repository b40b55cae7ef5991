/* Seeded random scenes of cells, and the all-pairs answers that the engine must give for them. */
#ifndef MOR_TESTS_SUPPORT_SCENES_H
#define MOR_TESTS_SUPPORT_SCENES_H

#include "tests/support/support.h"

typedef struct scene {
    cell *cells;
    size_t count;
    int dimensions;
    double min[3], max[3];
    mor_boundary boundary[3];
    double cutoff; /* 0 for the largest diameter */
    char keys[512];
} scene;

/* The seed chooses dimensions, boundaries, place, density, sizes and cutoff. Free `cells` after. */
scene scene_make(uint64_t seed, size_t most_cells);

/* From the nearest image of `b` to `a`. */
double scene_offset(const scene *world, const cell *a, const cell *b, int axis);
double scene_distance(const scene *world, const cell *a, const cell *b);

/* The total force on a cell by the default law, from its definition, in long double. */
void scene_force(const scene *world, size_t index, double force[3]);

#endif
