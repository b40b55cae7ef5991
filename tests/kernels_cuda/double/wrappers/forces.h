/* The arguments of the kernels in kernels_common/lists/forces.h. */
#define FORCE_ARGUMENTS                                                                       \
    P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), P(8), P(9), P(10), V(mor_grid_shape, 11), \
        V(mor_frame, 12), V(mor_law, 13), V(mor_integrator, 14), V(real, 15)

WRAP(count_slots, false, 4, P(0), P(1), P(2), P(3), V(mor_grid_shape, 4), V(mor_frame, 5))
WRAP(count_from_columns, false, 7, P(0), P(1), P(2), P(3), P(4), P(5), P(6), V(mor_grid_shape, 7),
     V(mor_column_frame, 8), V(uint32_t, 9))
WRAP(scan_blocks, true, 2, P(0), P(1))
WRAP(scan_totals, true, 1, P(0), V(uint32_t, 1))
WRAP(join_spheres, false, 3, P(0), P(1), P(2), V(uint32_t, 3), V(uint32_t, 4), V(uint32_t, 5))
WRAP(place_agents, false, 7, P(0), P(1), P(2), P(3), P(4), P(5), P(6), V(mor_grid_shape, 7),
     V(uint32_t, 8))
WRAP(forces_by_agent, false, 11, FORCE_ARGUMENTS)
WRAP(forces_by_tile, true, 11, FORCE_ARGUMENTS)
WRAP(forces_by_team, true, 11, FORCE_ARGUMENTS)

WRAP(renew_sorted, false, 7, P(0), P(1), P(2), P(3), P(4), P(5), P(6), V(mor_grid_shape, 7),
     V(mor_frame, 8), V(mor_column_frame, 9), V(mor_kept_shape, 10), V(real, 11))
WRAP(forces_by_list, false, 10, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), P(8), P(9),
     V(mor_grid_shape, 10), V(mor_frame, 11), V(mor_law, 12), V(mor_integrator, 13),
     V(mor_skin_reach, 14), V(mor_kept_shape, 15))

WRAP(list_outliers, false, 2, P(0), P(1), V(mor_grid_shape, 2), V(real, 3))
WRAP(forces_on_outliers, true, 11, FORCE_ARGUMENTS)

WRAP(advance_agents, false, 4, P(0), P(1), P(2), P(3), V(mor_grid_shape, 4), V(mor_frame, 5),
     V(uint32_t, 6))
WRAP(find_contacts, false, 8, P(0), P(1), P(2), P(3), P(4), P(5), P(6), P(7), V(mor_grid_shape, 8),
     V(mor_frame, 9), V(uint32_t, 10))
