/* Sums PhysiCell's pair forces with one cell in each lane of a vector. This file is built once for
 * each instruction set and precision. */
#include "kernels_cpu/forces/list_kernel.h"

#include "kernels_common/forces/potential.h"
#include "kernels_cpu/lanes/transpose.h"

#include <assert.h>

_Static_assert(sizeof(mor_ball) == MOR_BALL_REALS * sizeof(real), "a ball is its reals");

/* WIDTH particles, transposed so that each of their members is a vector. */
typedef union balls {
    vector parts[MOR_BALL_REALS];
    real at[MOR_BALL_REALS][WIDTH];
} balls;

VECTOR_FN void load_balls(const real *all, const uint32_t rows[WIDTH], balls *out)
{
    const real *each[WIDTH];
    for (size_t lane = 0; lane < WIDTH; lane++)
        each[lane] = all + (size_t)rows[lane] * MOR_BALL_REALS;
    for (size_t first = 0; first < MOR_BALL_REALS; first += DEPTH)
        load_columns(each, first, out->parts + first);
}

VECTOR_FN mor_ball ball_in(const balls *all, size_t lane)
{
    return (mor_ball){all->at[0][lane], all->at[1][lane], all->at[2][lane], all->at[3][lane],
                      all->at[4][lane], all->at[5][lane], all->at[6][lane], 0};
}

/* Sums the forces on WIDTH rows from `first` on. `plain` says that there are no affinities and no
 * test of boxes. It is a constant in each inlined copy, so the common case pays for neither. */
VECTOR_FN void sum_vector(const mor_pushes *pushes, size_t first, bool plain)
{
    const mor_pair_list *list = pushes->list;
    const real per_box = (real)pushes->per_box;
    real sums[MOR_PUSH_REALS][WIDTH] = {0}, ones[WIDTH];
    uint32_t rows[WIDTH];
    for (size_t lane = 0; lane < WIDTH; lane++) {
        rows[lane] = (uint32_t)(first + lane);
        ones[lane] = 1;
    }
    balls own, others;
    load_balls(pushes->balls, rows, &own);
    const size_t group = first / MOR_LIST_GROUP, end = mor_pair_list_start(list, group + 1);
    for (size_t entry = mor_pair_list_start(list, group) + first % MOR_LIST_GROUP; entry < end;
         entry += MOR_LIST_GROUP) {
        load_balls(pushes->balls, (const uint32_t *)list->entries.data + entry, &others);
        const real *affinities =
            pushes->affinities ? (const real *)pushes->affinities + entry : ones;
#pragma omp simd
        for (size_t lane = 0; lane < WIDTH; lane++) {
            const int meet =
                plain ? 1 : mor_balls_meet(ball_in(&own, lane), ball_in(&others, lane), per_box);
            const real affinity = plain ? 1 : affinities[lane];
#define PUSH(member) mor_push_of(ball_in(&own, lane), ball_in(&others, lane), affinity, meet).member
            sums[0][lane] += PUSH(x);
            sums[1][lane] += PUSH(y);
            sums[2][lane] += PUSH(z);
            sums[3][lane] += PUSH(squeeze);
#undef PUSH
        }
    }
    for (size_t k = 0; k < MOR_PUSH_REALS; k++)
        memcpy((real *)pushes->sums + k * pushes->stride + first, sums[k], sizeof sums[k]);
}

static void sum(const mor_pushes *pushes, size_t begin, size_t end)
{
    assert(begin % MOR_LIST_GROUP == 0);
    for (size_t first = begin; first < end; first += WIDTH)
        if (!pushes->affinities && pushes->per_box == 0)
            sum_vector(pushes, first, true);
        else
            sum_vector(pushes, first, false);
}

static bool adhere(const mor_pushes *pushes, size_t row, size_t other)
{
    const mor_ball *all = pushes->balls;
    return mor_balls_apart(all[row], all[other]) < all[row].reach + all[other].reach &&
           mor_balls_meet(all[row], all[other], (real)pushes->per_box);
}

const mor_push_kernel MOR_PUSH_KERNEL_NAME = {sum, adhere};
