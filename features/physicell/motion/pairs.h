/* PhysiCell's forces between cells, and who is whose neighbour, for cells that are given as plain
 * arrays. Both `morula-physicell` and the C++ library take a step so:
 *
 *   mor_pc_pairs_resize()     if the number of cells has changed
 *   mor_pc_pairs_describe()   for each row that is new, or whose size or strengths have changed
 *   mor_pc_pairs_update()     with the positions
 *   mor_pc_pairs_sum()        and then they read each row's force and neighbours
 *
 * The results depend on the cells alone, and not on the order of the rows or on earlier steps. */
#ifndef MOR_FEATURES_PHYSICELL_MOTION_PAIRS_H
#define MOR_FEATURES_PHYSICELL_MOTION_PAIRS_H

#include "core/step/asks.h"
#include "features/physicell/motion/pair_source.h"
#include "kernels_cpu/cpu.h"
#include "kernels_cpu/forces/list_kernel.h"

typedef struct mor_pc_pairs {
    const mor_list_kernel *kernel;
    mor_pair_list list;
    mor_pair_points points;
    mor_list_plan plan;
    mor_buffer particles, reaches, affinities, sums, tallies;
    double box;
    mor_precision precision;
    bool is_summed;
    bool is_relisted, was_relisted; /* since the last sum, and between that and the one before */
} mor_pc_pairs;

/* Returns the farthest that two cells can be neighbours, however far they reach. */
double mor_pc_pairs_farthest(double box, int dimensions);

/* `pairs` must be all zero, and mor_pc_pairs_free() is due even without this. PhysiCell's boxes of
 * mechanics have the side `box`, and count from `corner`, which is the low one of the domain. */
mor_status mor_pc_pairs_open(mor_pc_pairs *pairs, mor_world *world, mor_cpu_kernel kernel,
                             const double corner[3], double box, int dimensions);
void mor_pc_pairs_free(mor_pc_pairs *pairs);

/* Sets the numbers of rows, and of rows and ghosts. Rows that stay keep their descriptions. */
mor_status mor_pc_pairs_resize(mor_pc_pairs *pairs, size_t count, size_t seen);

/* Any thread may call this. `reach` is the range of the cell's adhesion, in um, and the other two
 * are PhysiCell's strengths. */
static inline void mor_pc_pairs_describe(mor_pc_pairs *pairs, size_t row, double radius,
                                         double reach, double repulsion, double adhesion)
{
    const double traits[] = {radius, reach, sqrt(repulsion), sqrt(adhesion)};
    for (size_t k = 0; k < MOR_COUNT_OF(traits); k++)
        mor_real_store(pairs->particles.data, pairs->precision,
                       row * MOR_PARTICLE_REALS + MOR_PARTICLE_RADIUS + k, traits[k]);
    ((float *)pairs->reaches.data)[row] = (float)MOR_MAX(radius, reach);
}

/* Takes the positions, and renews the list of pairs if it must. The list is kept through small
 * moves, growth, removals and a new order of the rows. */
mor_status mor_pc_pairs_update(mor_pc_pairs *pairs, const mor_pc_pair_source *source);

/* Sums the forces on all threads, unless that has been done since the last update. What follows
 * reads the results. */
void mor_pc_pairs_sum(mor_pc_pairs *pairs);

typedef struct mor_pc_force {
    mor_vec3 velocity;
    double pressure;
} mor_pc_force;

static inline double mor_pc_pressure_of(double squeeze)
{
    return squeeze * (1 / MOR_PRESSURE_SCALE);
}

static inline mor_pc_force mor_pc_pairs_force(const mor_pc_pairs *pairs, size_t row)
{
    const size_t place = mor_pair_list_place(&pairs->list, row);
    double sums[MOR_PAIR_SUM_REALS];
    for (size_t k = 0; k < MOR_PAIR_SUM_REALS; k++)
        sums[k] = mor_real_load(pairs->plan.sums, pairs->precision, place * MOR_PAIR_SUM_REALS + k);
    return (mor_pc_force){{sums[0], sums[1], sums[2]},
                          mor_pc_pressure_of(sums[MOR_PAIR_SUM_SQUEEZE])};
}

static inline uint32_t mor_pc_pairs_neighbours(const mor_pc_pairs *pairs, size_t row)
{
    return pairs->plan.tallies[mor_pair_list_place(&pairs->list, row)] / 2;
}

/* Says whether a row may have other neighbours, or those other rows, than at the sum before. */
static inline bool mor_pc_pairs_have_changed(const mor_pc_pairs *pairs, size_t row)
{
    return pairs->was_relisted || pairs->plan.tallies[mor_pair_list_place(&pairs->list, row)] % 2;
}

/* Loops over the rows of a row's neighbours, in order of id. */
#define PC_FOR_NEIGHBOURS(other, pairs, row) MOR_FOR_MARKED (other, &(pairs)->list, row)

#endif
