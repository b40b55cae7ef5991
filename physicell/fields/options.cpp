/* Makes the microenvironment that its options describe. */
#include "physicell/fields/options.h"

#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"

using namespace BioFVM;

namespace morula
{

std::array<Face_Options, 6> faces_of(Microenvironment_Options &options)
{
    return {{{"xmin", options.Dirichlet_xmin, options.Dirichlet_xmin_values},
             {"xmax", options.Dirichlet_xmax, options.Dirichlet_xmax_values},
             {"ymin", options.Dirichlet_ymin, options.Dirichlet_ymin_values},
             {"ymax", options.Dirichlet_ymax, options.Dirichlet_ymax_values},
             {"zmin", options.Dirichlet_zmin, options.Dirichlet_zmin_values},
             {"zmax", options.Dirichlet_zmax, options.Dirichlet_zmax_values}}};
}

static void add_condition(Microenvironment_Options &options, double value)
{
    options.Dirichlet_condition_vector.push_back(value);
    options.Dirichlet_activation_vector.push_back(false);
    options.Dirichlet_all.push_back(true);
    for (const Face_Options &face : faces_of(options)) {
        face.are_active.push_back(false);
        face.values.push_back(1);
    }
}

void add_substrate_options()
{
    add_condition(default_microenvironment_options, 1);
    default_microenvironment_options.initial_condition_vector.push_back(1);
}

void reset_substrate_options(size_t count)
{
    Microenvironment_Options &options = default_microenvironment_options;
    options.Dirichlet_condition_vector.clear();
    options.Dirichlet_activation_vector.clear();
    options.Dirichlet_all.clear();
    options.initial_condition_vector.clear();
    for (const Face_Options &face : faces_of(options)) {
        face.are_active.clear();
        face.values.clear();
    }
    for (size_t i = 0; i < count; i++)
        add_substrate_options();
}

static bool has_any(const std::vector<bool> &flags)
{
    const size_t count = std::min<size_t>(flags.size(), microenvironment.number_of_densities());
    return std::count(flags.begin(), flags.begin() + static_cast<long>(count), true) > 0;
}

/* Before version 1.7, PhysiCell had one condition for all faces, which projects set in their code.
 * Later versions pass over that in silence. */
static void notice_unused_condition(Microenvironment_Options &options)
{
    const auto faces = faces_of(options);
    const auto is_used = [](const Face_Options &face) { return has_any(face.are_active); };
    if (!has_settings_for_substrates && std::none_of(faces.begin(), faces.end(), is_used))
        notice("the code sets outer_Dirichlet_conditions but none of Dirichlet_xmin and its kin, "
               "so as in PhysiCell 1.14.2 the faces do not hold Dirichlet_condition_vector; before "
               "version 1.7 they did");
}

/* A face that any substrate uses takes over its edges from earlier faces, for all substrates. */
static void lay_faces(Microenvironment_Options &options)
{
    const Cartesian_Mesh &mesh = microenvironment.mesh;
    const size_t sizes[3] = {mesh.x_coordinates.size(), mesh.y_coordinates.size(),
                             mesh.z_coordinates.size()};
    const size_t strides[3] = {1, sizes[0], sizes[0] * sizes[1]};
    const auto faces = faces_of(options);
    for (size_t side = 0; side < (options.simulate_2D ? 4 : 6); side++) {
        const Face_Options &face = faces[side];
        const size_t axis = side / 2, layer = side % 2 ? sizes[axis] - 1 : 0;
        if (!has_any(options.Dirichlet_all) && !has_any(face.are_active))
            continue;
        for (size_t voxel = 0; voxel < mesh.voxels.size(); voxel++) {
            if (voxel / strides[axis] % sizes[axis] != layer)
                continue;
            microenvironment.set_substrate_dirichlet_activation(static_cast<int>(voxel),
                                                                face.are_active);
            microenvironment.add_dirichlet_node(static_cast<int>(voxel), face.values);
        }
    }
}

static void fill_densities(const std::vector<double> &values)
{
    Densities &densities = densities_of(microenvironment);
    if (values.size() < densities.substrates())
        fail("default_microenvironment_options has %zu starting values for %zu substrates",
             values.size(), densities.substrates());
    for (size_t substrate = 0; substrate < densities.substrates(); substrate++)
        for (size_t voxel = 0; voxel < densities.voxels(); voxel++)
            densities.put(voxel, substrate, values[substrate]);
}

bool has_settings_for_substrates = false;

} // namespace morula

namespace BioFVM
{

MOR_EARLY(2) Microenvironment_Options default_microenvironment_options;

/* The one substrate of a new microenvironment is taken for oxygen, at 38 mmHg. */
Microenvironment_Options::Microenvironment_Options()
    : pMicroenvironment(get_default_microenvironment()), X_range{-500, 500}, Y_range{-500, 500},
      Z_range{-500, 500}
{
    for (size_t i = 0; i < pMicroenvironment->number_of_densities(); i++)
        morula::add_condition(*this, i ? 1 : 38);
}

void initialize_microenvironment()
{
    Microenvironment_Options &options = default_microenvironment_options;
    Microenvironment &made = microenvironment;
    made.name = options.name;
    made.time_units = options.time_units;
    made.spatial_units = made.mesh.units = options.spatial_units;
    made.diffusion_decay_solver = options.simulate_2D
                                      ? diffusion_decay_solver__constant_coefficients_LOD_2D
                                      : diffusion_decay_solver__constant_coefficients_LOD_3D;
    if (options.use_oxygen_as_first_field)
        made.set_density(0, "oxygen", "mmHg", 1e5, 0.1);
    if (options.simulate_2D)
        options.Z_range = {-options.dz / 2, options.dz / 2};
    made.resize_space(options.X_range.at(0), options.X_range.at(1), options.Y_range.at(0),
                      options.Y_range.at(1), options.Z_range.at(0), options.Z_range.at(1),
                      options.dx, options.dy, options.dz);
    if (options.initial_condition_vector.size() != made.number_of_densities()) {
        morula::notice("initial_condition_vector does not have a value for each substrate, so as "
                       "in BioFVM they start at Dirichlet_condition_vector");
        options.initial_condition_vector = options.Dirichlet_condition_vector;
    }
    set_microenvironment_initial_condition();
}

void set_microenvironment_initial_condition()
{
    Microenvironment_Options &options = default_microenvironment_options;
    const std::string &type = options.initial_condition_file_type;
    if (!options.initial_condition_from_file_enabled)
        morula::fill_densities(options.initial_condition_vector);
    else if (type == "matlab")
        load_initial_conditions_from_matlab(options.initial_condition_file);
    else if (type == "csv" || type == "CSV")
        load_initial_conditions_from_csv(options.initial_condition_file);
    else
        morula::fail("the substrates' starting file is of type '%s', but must be csv or matlab",
                     type.c_str());
    if (options.outer_Dirichlet_conditions) {
        morula::notice_unused_condition(options);
        morula::lay_faces(options);
    }
    microenvironment.display_information(morula::out());
}

} // namespace BioFVM
