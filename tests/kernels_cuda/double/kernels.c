/* The kernel text as C, in place of kernels.cu. This file is built once for each precision. */
#include "tests/kernels_cuda/double/double.h"

#define MOR_KERNEL static
#define MOR_SHARED static _Thread_local
#define MOR_LANE double_lane
#define MOR_GROUP double_group
#define MOR_BARRIER() double_barrier()
#define MOR_ATOMIC_INCREMENT(counter) (*(counter))++
#define MOR_ATOMIC_REPLACE(word, expected, value) __sync_val_compare_and_swap(word, expected, value)
#include "kernels_common/program/kernels.h"

#define PLACE_OF(name) PLACE_##name,
enum { MOR_KERNELS(PLACE_OF) };

#define P(index) (*(void **)arguments[index])
#define V(type, index) (*(type *)arguments[index])
#define WRAP(name, has_barrier, pointers, ...) \
    static void run_##name(void **arguments)   \
    {                                          \
        name(__VA_ARGS__);                     \
    }                                          \
    static const double_kernel wrapped_##name = {run_##name, has_barrier, pointers, PLACE_##name};
#define FORCE_ARGUMENTS                                                                       \
    P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), P(8), P(9), P(10), V(mor_grid_shape, 11), \
        V(mor_frame, 12), V(mor_law, 13), V(mor_integrator, 14), V(real, 15)

WRAP(count_slots, false, 4, P(0), P(1), P(2), P(3), V(mor_grid_shape, 4), V(mor_frame, 5))
WRAP(scan_blocks, true, 2, P(0), P(1))
WRAP(scan_totals, true, 1, P(0), V(uint32_t, 1))
WRAP(join_spheres, false, 3, P(0), P(1), P(2), V(uint32_t, 3), V(uint32_t, 4), V(uint32_t, 5))
WRAP(place_agents, false, 6, P(0), P(1), P(2), P(3), P(4), P(5), V(mor_grid_shape, 6))
WRAP(forces_by_agent, false, 11, FORCE_ARGUMENTS)
WRAP(forces_by_tile, true, 11, FORCE_ARGUMENTS)
WRAP(forces_by_team, true, 11, FORCE_ARGUMENTS)

WRAP(list_outliers, false, 2, P(0), P(1), V(mor_grid_shape, 2), V(real, 3))
WRAP(forces_on_outliers, true, 11, FORCE_ARGUMENTS)

WRAP(advance_agents, false, 4, P(0), P(1), P(2), P(3), V(mor_grid_shape, 4), V(mor_frame, 5),
     V(uint32_t, 6))
WRAP(find_contacts, false, 8, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), V(mor_grid_shape, 8),
     V(mor_frame, 9), V(uint32_t, 10))

WRAP(sum_listed_forces, false, 5, P(0), P(1), P(2), P(3), P(4), V(mor_list_shape, 5), V(real, 6))

WRAP(answer_query, false, 12, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), P(8), P(9), P(10),
     P(11), V(mor_grid_shape, 12), V(mor_frame, 13), V(mor_query_frame, 14), V(mor_query_shape, 15))
WRAP(count_keys, false, 3, P(0), P(1), P(2), V(uint64_t, 3), V(uint32_t, 4), V(uint32_t, 5))
WRAP(place_keys, false, 5, P(0), P(1), P(2), P(3), P(4), V(uint64_t, 5), V(uint32_t, 6),
     V(uint32_t, 7))
WRAP(rank_keys, false, 5, P(0), P(1), P(2), P(3), P(4), V(uint64_t, 5), V(uint32_t, 6),
     V(uint32_t, 7))
WRAP(contest_targets, false, 2, P(0), P(1), V(uint32_t, 2))

WRAP(exchange_voxels, false, 3, P(0), P(1), P(2), V(uint32_t, 3), V(uint32_t, 4), V(uint32_t, 5))
WRAP(measure_voxels, true, 2, P(0), P(1), V(mor_piece_shape, 2), V(real, 3))
WRAP(gather_bricks, false, 3, P(0), P(1), P(2), V(uint32_t, 3), V(uint32_t, 4))
WRAP(pad_field, false, 2, P(0), P(1), V(mor_batch_shape, 2), V(mor_batch_member, 3))
WRAP(damp_modes, false, 2, P(0), P(1), V(mor_batch_shape, 2))
WRAP(crop_field, false, 3, P(0), P(1), P(2), V(mor_batch_shape, 3), V(mor_batch_member, 4))
WRAP(combine_rows, false, 7, P(0), P(1), P(2), P(3), P(4), P(5), P(6), V(mor_band_shape, 7))
WRAP(convolve_lines, false, 5, P(0), P(1), P(2), P(3), P(4), V(mor_line_shape, 5))

WRAP(sweep_level, false, 4, P(0), P(1), P(2), P(3), V(mor_level_shape, 4), V(mor_sweep, 5),
     V(int32_t, 6))
WRAP(map_layer, false, 1, P(0), V(mor_layer_shape, 1), V(double, 2), V(double, 3))
WRAP(put_terms, false, 3, P(0), P(1), P(2), V(mor_level_shape, 3), V(uint32_t, 4), V(uint32_t, 5),
     V(double, 6), V(uint32_t, 7))
WRAP(load_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(double, 3))
WRAP(store_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(double, 3), V(double, 4))
WRAP(restrict_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(mor_level_shape, 3))
WRAP(prolong_level, false, 2, P(0), P(1), V(mor_level_shape, 2), V(mor_level_shape, 3))
WRAP(measure_rows, true, 3, P(0), P(1), P(2), V(mor_level_shape, 3), V(uint32_t, 4))
WRAP(join_totals, false, 1, P(0), V(uint32_t, 1))

WRAP(probe_memory, false, 2, P(0), P(1), V(uint32_t, 2))
WRAP(probe_arithmetic, false, 1, P(0))
WRAP(probe_maths, false, 2, P(0), P(1), V(uint32_t, 2), V(int32_t, 3))

const void *MOR_KERNEL_NAME(int kernel);

const void *MOR_KERNEL_NAME(int kernel)
{
#define ADDRESS_OF(name) &wrapped_##name,
    static const double_kernel *const kernels[] = {MOR_KERNELS(ADDRESS_OF)};
    return kernels[kernel];
}
