/* Sums PhysiCell's pair forces with one cell in each lane of a vector. This file is built once for
 * each instruction set and precision. */
#include "kernels_cpu/forces/list_kernel.h"

#include "kernels_common/forces/potential.h"
#include "kernels_cpu/lanes/transpose.h"

#include <assert.h>

_Static_assert(sizeof(mor_particle) == MOR_PARTICLE_REALS * sizeof(real),
               "a particle is its reals");

/* WIDTH particles, transposed so that each of their members is a vector. */
typedef union particles {
    vector parts[MOR_PARTICLE_REALS];
    real at[MOR_PARTICLE_REALS][WIDTH];
} particles;

VECTOR_FN void load_particles(const real *all, const uint32_t rows[WIDTH], particles *out)
{
    const real *each[WIDTH];
    for (size_t lane = 0; lane < WIDTH; lane++)
        each[lane] = all + (size_t)rows[lane] * MOR_PARTICLE_REALS;
    for (size_t first = 0; first < MOR_PARTICLE_REALS; first += DEPTH)
        load_columns(each, first, out->parts + first);
}

VECTOR_FN mor_particle particle_in(const particles *all, size_t lane)
{
    return (mor_particle){all->at[0][lane], all->at[1][lane], all->at[2][lane], all->at[3][lane],
                          all->at[4][lane], all->at[5][lane], all->at[6][lane], 0};
}

/* Sums the forces on WIDTH rows from `first` on. `plain` says that there are no affinities and no
 * test of boxes. It is a constant in each inlined copy, so the common case pays for neither. */
VECTOR_FN void sum_vector(const mor_list_plan *plan, size_t first, bool plain)
{
    const mor_pair_list *list = plan->list;
    const real per_box = (real)plan->per_box;
    real sums[MOR_PAIR_SUM_REALS][WIDTH] = {0}, ones[WIDTH];
    uint32_t rows[WIDTH];
    for (size_t lane = 0; lane < WIDTH; lane++) {
        rows[lane] = (uint32_t)(first + lane);
        ones[lane] = 1;
    }
    const real *all = mor_array_read(plan->particles);
    const real *weights = plan->affinities ? mor_array_read(plan->affinities) : NULL;
    const uint32_t *entries = mor_array_read(&list->entries);
    particles own, others;
    load_particles(all, rows, &own);
    const size_t group = first / MOR_LIST_GROUP, end = mor_pair_list_start(list, group + 1);
    for (size_t entry = mor_pair_list_start(list, group) + first % MOR_LIST_GROUP; entry < end;
         entry += MOR_LIST_GROUP) {
        load_particles(all, entries + entry, &others);
        const real *affinities = weights ? weights + entry : ones;
#pragma omp simd
        for (size_t lane = 0; lane < WIDTH; lane++) {
            const int meet = plain ? 1
                                   : mor_particles_meet(particle_in(&own, lane),
                                                        particle_in(&others, lane), per_box);
            const real affinity = plain ? 1 : affinities[lane];
#define FORCE(member) \
    mor_pair_force_of(particle_in(&own, lane), particle_in(&others, lane), affinity, meet).member
            sums[0][lane] += FORCE(x);
            sums[1][lane] += FORCE(y);
            sums[2][lane] += FORCE(z);
            sums[3][lane] += FORCE(squeeze);
#undef FORCE
        }
    }
    real *planes = mor_array_write(plan->sums);
    for (size_t k = 0; k < MOR_PAIR_SUM_REALS; k++)
        memcpy(planes + k * plan->stride + first, sums[k], sizeof sums[k]);
}

static void sum(const mor_list_plan *plan, size_t begin, size_t end)
{
    assert(begin % MOR_LIST_GROUP == 0);
    for (size_t first = begin; first < end; first += WIDTH)
        if (!plan->affinities && plan->per_box == 0)
            sum_vector(plan, first, true);
        else
            sum_vector(plan, first, false);
}

static bool adhere(const mor_list_plan *plan, size_t row, size_t other)
{
    const mor_particle *all = mor_array_read(plan->particles);
    return mor_particles_apart(all[row], all[other]) < all[row].reach + all[other].reach &&
           mor_particles_meet(all[row], all[other], (real)plan->per_box);
}

const mor_list_kernel MOR_LIST_KERNEL_NAME = {sum, adhere};
