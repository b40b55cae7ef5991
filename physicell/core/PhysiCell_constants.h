/* The codes of cycles, deaths and phases, and the lengths of the three steps. */
#ifndef MOR_PHYSICELL_CORE_CONSTANTS_H
#define MOR_PHYSICELL_CORE_CONSTANTS_H

#include <string>
#include <unordered_map>

/* One list both declares and defines the whole numbers, since a project may bind references to
 * them. The codes of models and phases are those that the saves show. */
#define MOR_PHYSICELL_CONSTANTS(X)                         \
    X(keep_pushed_out_cells_in_outer_voxel, 1)             \
    X(solid_boundary, 2)                                   \
    X(default_boundary_condition_for_pushed_out_agents, 1) \
    X(deterministic_necrosis, 0)                           \
    X(stochastic_necrosis, 1)                              \
    X(mesh_min_x_index, 0)                                 \
    X(mesh_min_y_index, 1)                                 \
    X(mesh_min_z_index, 2)                                 \
    X(mesh_max_x_index, 3)                                 \
    X(mesh_max_y_index, 4)                                 \
    X(mesh_max_z_index, 5)                                 \
    X(mesh_lx_face_index, 0)                               \
    X(mesh_ly_face_index, 1)                               \
    X(mesh_lz_face_index, 2)                               \
    X(mesh_ux_face_index, 3)                               \
    X(mesh_uy_face_index, 4)                               \
    X(mesh_uz_face_index, 5)                               \
    X(advanced_Ki67_cycle_model, 0)                        \
    X(basic_Ki67_cycle_model, 1)                           \
    X(flow_cytometry_cycle_model, 2)                       \
    X(live_apoptotic_cycle_model, 3)                       \
    X(total_cells_cycle_model, 4)                          \
    X(live_cells_cycle_model, 5)                           \
    X(flow_cytometry_separated_cycle_model, 6)             \
    X(cycling_quiescent_model, 7)                          \
    X(apoptosis_death_model, 100)                          \
    X(necrosis_death_model, 101)                           \
    X(autophagy_death_model, 102)                          \
    X(custom_cycle_model, 9999)                            \
    X(Ki67_positive_premitotic, 0)                         \
    X(Ki67_positive_postmitotic, 1)                        \
    X(Ki67_positive, 2)                                    \
    X(Ki67_negative, 3)                                    \
    X(G0G1_phase, 4)                                       \
    X(G0_phase, 5)                                         \
    X(G1_phase, 6)                                         \
    X(G1a_phase, 7)                                        \
    X(G1b_phase, 8)                                        \
    X(G1c_phase, 9)                                        \
    X(S_phase, 10)                                         \
    X(G2M_phase, 11)                                       \
    X(G2_phase, 12)                                        \
    X(M_phase, 13)                                         \
    X(live, 14)                                            \
    X(G1pm_phase, 15)                                      \
    X(G1ps_phase, 16)                                      \
    X(cycling, 17)                                         \
    X(quiescent, 18)                                       \
    X(apoptotic, 100)                                      \
    X(necrotic_swelling, 101)                              \
    X(necrotic_lysed, 102)                                 \
    X(necrotic, 103)                                       \
    X(debris, 104)                                         \
    X(custom_phase, 9999)

namespace PhysiCell
{

class PhysiCell_constants
{
  public:
    static constexpr double pi = 3.14159265358979323846;
    static constexpr double cell_removal_threshold_volume = 20; /* um^3 */
#define MOR_DECLARE_CONSTANT(name, value) static const int name = (value);
    MOR_PHYSICELL_CONSTANTS(MOR_DECLARE_CONSTANT)
#undef MOR_DECLARE_CONSTANT
};

extern std::string time_units, space_units;
extern double diffusion_dt, mechanics_dt, phenotype_dt, intracellular_dt; /* min */

extern std::unordered_map<std::string, int> cycle_model_codes;

/* Returns the code of the cycle or the death of this name, or -1. */
int find_cycle_model_code(const std::string &model_name);

} // namespace PhysiCell

#endif
