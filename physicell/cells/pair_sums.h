/* The C side of forces.cpp: features/physicell/motion/pairs.h, in a form that C++ can read. */
#ifndef MOR_PHYSICELL_CELLS_PAIR_SUMS_H
#define MOR_PHYSICELL_CELLS_PAIR_SUMS_H

#include "features/physicell/motion/pair_source.h"

#include <morula/morula.h>

typedef struct mor_pc_pair_sums mor_pc_pair_sums;

/* The reach is in um, and the last two are PhysiCell's strengths. */
typedef struct mor_pc_traits {
    double radius, reach, repulsion, adhesion;
} mor_pc_traits;

/* What one other cell does to a cell, or what all do. */
typedef struct mor_pc_pair_sum {
    mor_vec3 velocity;
    double pressure;
    size_t neighbours;
    bool has_other_neighbours; /* perhaps, than at the sum before */
} mor_pc_pair_sum;

/* `apart` leads from the other cell to this one. */
mor_pc_pair_sum mor_pc_pair_of(mor_vec3 apart, const mor_pc_traits *own, const mor_pc_traits *other,
                               double affinity);

/* It lasts as long as the simulation. */
mor_status mor_pc_pair_sums_new(mor_sim *sim, mor_pc_pair_sums **sums);

/* Sets the number of rows, and the low corner and the side of the boxes. With other boxes than
 * before it forgets all rows' traits. */
mor_status mor_pc_pair_sums_fit(mor_pc_pair_sums *sums, const double corner[3], double side,
                                size_t count, bool *has_forgotten);

void mor_pc_pair_sums_describe(mor_pc_pair_sums *sums, size_t row, const mor_pc_traits *traits);
mor_status mor_pc_pair_sums_run(mor_pc_pair_sums *sums, const mor_pc_pair_source *source);
mor_pc_pair_sum mor_pc_pair_sums_at(const mor_pc_pair_sums *sums, size_t row);

/* `cells` has a pointer for each row. This copies those of a row's neighbours to `neighbours`. */
void mor_pc_pair_sums_list(const mor_pc_pair_sums *sums, size_t row, const void *cells,
                           void *neighbours);

#endif
