#include "physicell/BioFVM/BioFVM.h"

#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"
#include "physicell/fields/options.h"

using morula::densities_of;

namespace BioFVM
{

MOR_EARLY(0) std::string BioFVM_Version = "1.1.7";
MOR_EARLY(0) std::string BioFVM_URL = "http://BioFVM.MathCancer.org";

static Microenvironment *default_microenvironment = &microenvironment;
MOR_EARLY(1) Microenvironment microenvironment;

void set_default_microenvironment(Microenvironment *wanted)
{
    default_microenvironment = wanted ? wanted : &microenvironment;
}

Microenvironment *get_default_microenvironment()
{
    return default_microenvironment;
}

void zero_function(std::vector<double> &, std::vector<double> &, std::vector<double> *out)
{
    out->assign(out->size(), 0);
}

void one_function(std::vector<double> &, std::vector<double> &, std::vector<double> *out)
{
    out->assign(out->size(), 1);
}

void zero_function(Microenvironment *, int, std::vector<double> *out)
{
    out->assign(out->size(), 0);
}

void one_function(Microenvironment *, int, std::vector<double> *out)
{
    out->assign(out->size(), 1);
}

Microenvironment::Microenvironment()
    : density_names{"unnamed"}, density_units{"none"}, diffusion_coefficients{0}, decay_rates{0},
      diffusion_decay_solver(diffusion_decay_solver__constant_coefficients_LOD_3D),
      bulk_supply_rate_function(zero_function),
      bulk_supply_target_densities_function(zero_function), bulk_uptake_rate_function(zero_function)
{
    mesh.resize(1, 1, 1);
}

Microenvironment::Microenvironment(std::string its_name) : Microenvironment()
{
    name = std::move(its_name);
}

unsigned int Microenvironment::number_of_densities()
{
    return static_cast<unsigned int>(densities_of(*this).substrates());
}

unsigned int Microenvironment::number_of_voxels()
{
    return static_cast<unsigned int>(mesh.voxels.size());
}

unsigned int Microenvironment::number_of_voxel_faces()
{
    return static_cast<unsigned int>(mesh.voxel_faces.size());
}

static void fit_to_mesh(Microenvironment &where)
{
    densities_of(where).reset(where.number_of_voxels(), where.number_of_densities());
    morula::agents_changed();
}

void Microenvironment::resize_voxels(int)
{
    morula::fail("resize_voxels() is for meshes that are not Cartesian, for which there is no "
                 "solver; use resize_space()");
}

void Microenvironment::resize_space(int x_nodes, int y_nodes, int z_nodes)
{
    mesh.resize(x_nodes, y_nodes, z_nodes);
    fit_to_mesh(*this);
}

void Microenvironment::resize_space(double x_start, double x_end, double y_start, double y_end,
                                    double z_start, double z_end, int x_nodes, int y_nodes,
                                    int z_nodes)
{
    mesh.resize(x_start, x_end, y_start, y_end, z_start, z_end, x_nodes, y_nodes, z_nodes);
    fit_to_mesh(*this);
}

void Microenvironment::resize_space(double x_start, double x_end, double y_start, double y_end,
                                    double z_start, double z_end, double dx, double dy, double dz)
{
    mesh.resize(x_start, x_end, y_start, y_end, z_start, z_end, dx, dy, dz);
    fit_to_mesh(*this);
}

void Microenvironment::resize_space_uniform(double x_start, double x_end, double y_start,
                                            double y_end, double z_start, double z_end, double side)
{
    resize_space(x_start, x_end, y_start, y_end, z_start, z_end, side, side, side);
}

void Microenvironment::resize_densities(int count)
{
    if (count < 0)
        morula::fail("resize_densities() cannot make %d densities", count);
    density_names.assign(count, "unnamed");
    density_units.assign(count, "none");
    diffusion_coefficients.assign(count, 0);
    decay_rates.assign(count, 0);
    densities_of(*this).dirichlet.usual_activation.clear();
    densities_of(*this).reset(number_of_voxels(), count);
    morula::agents_changed();
    if (this == default_microenvironment || this == &microenvironment)
        morula::reset_substrate_options(count);
}

void Microenvironment::add_density()
{
    add_density("unnamed", "none");
}

void Microenvironment::add_density(std::string its_name, std::string units)
{
    add_density(std::move(its_name), std::move(units), 0, 0);
}

void Microenvironment::add_density(std::string its_name, std::string units, double diffusion,
                                   double decay)
{
    if (its_name != "unnamed" && find_density_index(its_name) >= 0)
        morula::fail("add_density(): there is a substrate '%s' already", its_name.c_str());
    density_names.push_back(std::move(its_name));
    density_units.push_back(std::move(units));
    diffusion_coefficients.push_back(diffusion);
    decay_rates.push_back(decay);
    densities_of(*this).add_substrate();
    if (this == default_microenvironment || this == &microenvironment)
        morula::add_substrate_options();
}

void Microenvironment::set_density(int substrate, std::string its_name, std::string units)
{
    densities_of(*this).expect_substrate(substrate);
    density_names[substrate] = std::move(its_name);
    density_units[substrate] = std::move(units);
    if (substrate == 0)
        default_microenvironment_options.use_oxygen_as_first_field = false;
}

void Microenvironment::set_density(int substrate, std::string its_name, std::string units,
                                   double diffusion, double decay)
{
    set_density(substrate, std::move(its_name), std::move(units));
    diffusion_coefficients[substrate] = diffusion;
    decay_rates[substrate] = decay;
}

int Microenvironment::find_density_index(std::string its_name)
{
    const auto found = std::find(density_names.begin(), density_names.end(), its_name);
    return found == density_names.end() ? -1 : static_cast<int>(found - density_names.begin());
}

int Microenvironment::voxel_index(int i, int j, int k)
{
    return mesh.voxel_index(i, j, k);
}

std::vector<unsigned int> Microenvironment::cartesian_indices(int voxel)
{
    return mesh.cartesian_indices(voxel);
}

int Microenvironment::nearest_voxel_index(std::vector<double> &position)
{
    return mesh.nearest_voxel_index(position);
}

std::vector<unsigned int> Microenvironment::nearest_cartesian_indices(std::vector<double> &position)
{
    return mesh.nearest_cartesian_indices(position);
}

Voxel &Microenvironment::nearest_voxel(std::vector<double> &position)
{
    return mesh.nearest_voxel(position);
}

Voxel &Microenvironment::voxels(int voxel)
{
    densities_of(*this).expect_voxel(voxel);
    return mesh.voxels[voxel];
}

std::vector<double> &Microenvironment::density_vector(int voxel)
{
    return densities_of(*this).open(voxel);
}

std::vector<double> &Microenvironment::density_vector(int i, int j)
{
    return density_vector(voxel_index(i, j, 0));
}

std::vector<double> &Microenvironment::density_vector(int i, int j, int k)
{
    return density_vector(voxel_index(i, j, k));
}

std::vector<double> &Microenvironment::operator()(int voxel)
{
    return density_vector(voxel);
}

std::vector<double> &Microenvironment::operator()(int i, int j)
{
    return density_vector(i, j);
}

std::vector<double> &Microenvironment::operator()(int i, int j, int k)
{
    return density_vector(i, j, k);
}

std::vector<double> &Microenvironment::nearest_density_vector(int voxel)
{
    return density_vector(voxel);
}

std::vector<double> &Microenvironment::nearest_density_vector(std::vector<double> &position)
{
    return density_vector(nearest_voxel_index(position));
}

std::vector<gradient> &Microenvironment::gradient_vector(int voxel)
{
    return densities_of(*this).gradients.open(*this, voxel, false);
}

std::vector<gradient> &Microenvironment::gradient_vector(int i, int j)
{
    return gradient_vector(voxel_index(i, j, 0));
}

std::vector<gradient> &Microenvironment::gradient_vector(int i, int j, int k)
{
    return gradient_vector(voxel_index(i, j, k));
}

std::vector<gradient> &Microenvironment::nearest_gradient_vector(std::vector<double> &position)
{
    return gradient_vector(nearest_voxel_index(position));
}

void Microenvironment::compute_gradient_vector(int voxel)
{
    densities_of(*this).gradients.open(*this, voxel, true);
}

void Microenvironment::compute_all_gradient_vectors()
{
    densities_of(*this).gradients.renew_all(*this);
}

void Microenvironment::reset_all_gradient_vectors()
{
    densities_of(*this).gradients.make_stale();
}

static inline morula::Dirichlet_Nodes &nodes_for(Microenvironment &where, int voxel,
                                                 int substrate = 0)
{
    if (static_cast<size_t>(voxel) >= where.mesh.voxels.size())
        morula::expect_same_mesh(where);
    densities_of(where).expect_voxel(voxel);
    densities_of(where).expect_substrate(substrate);
    return densities_of(where).dirichlet;
}

/* As in BioFVM, a substrate that a short vector leaves out is not held. */
void Microenvironment::add_dirichlet_node(int voxel, std::vector<double> &values)
{
    morula::Dirichlet_Nodes &nodes = nodes_for(*this, voxel);
    mesh.voxels[voxel].is_Dirichlet = true;
    for (size_t substrate = 0; substrate < number_of_densities(); substrate++)
        if (substrate < values.size())
            nodes.set_value(voxel, substrate, values[substrate]);
        else
            nodes.activate(voxel, substrate, false);
}

void Microenvironment::update_dirichlet_node(int voxel, std::vector<double> &values)
{
    add_dirichlet_node(voxel, values);
}

void Microenvironment::update_dirichlet_node(int voxel, int substrate, double value)
{
    morula::Dirichlet_Nodes &nodes = nodes_for(*this, voxel, substrate);
    nodes.activate(voxel, substrate, true);
    nodes.set_value(voxel, substrate, value);
    mesh.voxels[voxel].is_Dirichlet = true;
}

void Microenvironment::remove_dirichlet_node(int voxel)
{
    voxels(voxel).is_Dirichlet = false;
}

bool &Microenvironment::is_dirichlet_node(int voxel)
{
    return nodes_for(*this, voxel).open_flag(mesh, voxel);
}

void Microenvironment::set_substrate_dirichlet_activation(int substrate, bool is_active)
{
    nodes_for(*this, 0, substrate).activate_everywhere(substrate, is_active);
}

void Microenvironment::set_substrate_dirichlet_activation(int substrate, int voxel, bool is_active)
{
    nodes_for(*this, voxel, substrate).activate(voxel, substrate, is_active);
}

void Microenvironment::set_substrate_dirichlet_activation(int voxel, std::vector<bool> &are_active)
{
    morula::Dirichlet_Nodes &nodes = nodes_for(*this, voxel);
    for (size_t substrate = 0; substrate < number_of_densities(); substrate++)
        nodes.activate(voxel, substrate, substrate < are_active.size() && are_active[substrate]);
}

bool Microenvironment::get_substrate_dirichlet_activation(int substrate)
{
    return nodes_for(*this, 0, substrate).usual_activation[substrate];
}

bool Microenvironment::get_substrate_dirichlet_activation(int substrate, int voxel)
{
    return nodes_for(*this, voxel, substrate).get(voxel, substrate).is_active;
}

double Microenvironment::get_substrate_dirichlet_value(int substrate, int voxel)
{
    return nodes_for(*this, voxel, substrate).get(voxel, substrate).value;
}

void Microenvironment::apply_dirichlet_conditions()
{
    morula::expect_same_mesh(*this);
    morula::Densities &densities = densities_of(*this);
    for (size_t voxel = 0; voxel < densities.voxels(); voxel++)
        for (size_t i = 0; mesh.voxels[voxel].is_Dirichlet && i < densities.substrates(); i++) {
            const morula::Dirichlet_Nodes::Entry entry = densities.dirichlet.get(voxel, i);
            if (entry.is_active)
                densities.put(voxel, i, entry.value);
        }
}

void Microenvironment::display_information(std::ostream &stream)
{
    stream << "\nMicroenvironment '" << name << "'\n";
    mesh.display_information(stream);
    for (size_t i = 0; i < number_of_densities(); i++)
        stream << "  " << density_names[i] << " [" << density_units[i] << "]: diffusion "
               << diffusion_coefficients[i] << ' ' << spatial_units << "^2/" << time_units
               << ", decay " << decay_rates[i] << "/" << time_units << '\n';
    stream << std::endl;
}

} // namespace BioFVM
