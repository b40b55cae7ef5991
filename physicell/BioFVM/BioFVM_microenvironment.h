/* Substrates that diffuse and decay on a mesh.
 *
 * The densities lie in the arrays of morula's sweeps. A voxel gets a vector of its own when a
 * project first asks for one. That vector then stays valid and current, and what is written to it
 * counts, until the mesh or the number of densities is set anew. The same holds for gradients. */
#ifndef MOR_PHYSICELL_BIOFVM_MICROENVIRONMENT_H
#define MOR_PHYSICELL_BIOFVM_MICROENVIRONMENT_H

#include "physicell/BioFVM/BioFVM_MultiCellDS.h"
#include "physicell/BioFVM/BioFVM_agent_container.h"
#include "physicell/BioFVM/BioFVM_mesh.h"
#include "physicell/BioFVM/BioFVM_solvers.h"

#include <sstream>

namespace morula
{

class Densities;

/* Owns a microenvironment's densities, so that a copy of the one has a copy of the other. */
class Densities_Owner
{
  public:
    Densities *held;

    Densities_Owner();
    Densities_Owner(const Densities_Owner &other);
    Densities_Owner &operator=(const Densities_Owner &other);
    ~Densities_Owner();
};

} // namespace morula

namespace BioFVM
{

typedef std::vector<double> gradient;

class Microenvironment
{
  public:
    Cartesian_Mesh mesh;
    Agent_Container *agent_container = nullptr;
    std::string name = "unnamed", spatial_units = "none", time_units = "none";

    /* Each has an entry for every substrate. The coefficients may be changed at any time. */
    std::vector<std::string> density_names, density_units;
    std::vector<double> diffusion_coefficients, decay_rates;

    void (*diffusion_decay_solver)(Microenvironment &where, double dt);

    /* These give a voxel's rates for simulate_bulk_sources_and_sinks(), and update_rates() keeps
     * what they give in the three tables. */
    void (*bulk_supply_rate_function)(Microenvironment *where, int voxel, std::vector<double> *out);
    void (*bulk_supply_target_densities_function)(Microenvironment *where, int voxel,
                                                  std::vector<double> *out);
    void (*bulk_uptake_rate_function)(Microenvironment *where, int voxel, std::vector<double> *out);
    std::vector<std::vector<double>> supply_target_densities_times_supply_rates, supply_rates,
        uptake_rates;

    /* This member is the library's own. */
    morula::Densities_Owner morula_densities;

    /* A new one has one voxel and one substrate. */
    Microenvironment();
    Microenvironment(std::string its_name);

    unsigned int number_of_densities();
    unsigned int number_of_voxels();
    unsigned int number_of_voxel_faces();

    /* These set all densities to 0, and forget the values of the Dirichlet nodes. */
    void resize_voxels(int count);
    void resize_space(int x_nodes, int y_nodes, int z_nodes);
    void resize_space(double x_start, double x_end, double y_start, double y_end, double z_start,
                      double z_end, int x_nodes, int y_nodes, int z_nodes);
    void resize_space(double x_start, double x_end, double y_start, double y_end, double z_start,
                      double z_end, double dx, double dy, double dz);
    void resize_space_uniform(double x_start, double x_end, double y_start, double y_end,
                              double z_start, double z_end, double side);
    void resize_densities(int count);

    void add_density();
    void add_density(std::string its_name, std::string units);
    void add_density(std::string its_name, std::string units, double diffusion, double decay);
    void set_density(int substrate, std::string its_name, std::string units);
    void set_density(int substrate, std::string its_name, std::string units, double diffusion,
                     double decay);
    int find_density_index(std::string its_name);

    int voxel_index(int i, int j, int k);
    std::vector<unsigned int> cartesian_indices(int voxel);
    int nearest_voxel_index(std::vector<double> &position);
    std::vector<unsigned int> nearest_cartesian_indices(std::vector<double> &position);
    Voxel &nearest_voxel(std::vector<double> &position);
    Voxel &voxels(int voxel);

    std::vector<double> &density_vector(int voxel);
    std::vector<double> &density_vector(int i, int j);
    std::vector<double> &density_vector(int i, int j, int k);
    std::vector<double> &operator()(int voxel);
    std::vector<double> &operator()(int i, int j);
    std::vector<double> &operator()(int i, int j, int k);
    std::vector<double> &nearest_density_vector(int voxel);
    std::vector<double> &nearest_density_vector(std::vector<double> &position);

    /* A voxel's gradients are found at their first use, and again when they are asked for anew. */
    std::vector<gradient> &gradient_vector(int voxel);
    std::vector<gradient> &gradient_vector(int i, int j);
    std::vector<gradient> &gradient_vector(int i, int j, int k);
    std::vector<gradient> &nearest_gradient_vector(std::vector<double> &position);
    void compute_gradient_vector(int voxel);
    void compute_all_gradient_vectors();
    void reset_all_gradient_vectors();

    void auto_choose_diffusion_decay_solver();
    void simulate_diffusion_decay(double dt);
    void simulate_bulk_sources_and_sinks(double dt);
    void simulate_cell_sources_and_sinks(std::vector<Basic_Agent *> &agents, double dt);
    void simulate_cell_sources_and_sinks(double dt);
    void update_rates();

    /* A voxel holds a substrate at its value if it is a Dirichlet node, and the substrate is
     * activated there. */
    void add_dirichlet_node(int voxel, std::vector<double> &values);
    void update_dirichlet_node(int voxel, std::vector<double> &values);
    void update_dirichlet_node(int voxel, int substrate, double value);
    void remove_dirichlet_node(int voxel);
    bool &is_dirichlet_node(int voxel);
    void set_substrate_dirichlet_activation(int substrate, bool is_active);
    void set_substrate_dirichlet_activation(int substrate, int voxel, bool is_active);
    void set_substrate_dirichlet_activation(int voxel, std::vector<bool> &are_active);
    bool get_substrate_dirichlet_activation(int substrate);
    bool get_substrate_dirichlet_activation(int substrate, int voxel);
    double get_substrate_dirichlet_value(int substrate, int voxel);
    void apply_dirichlet_conditions();

    void display_information(std::ostream &stream);
    void write_to_matlab(std::string filename);
};

void zero_function(std::vector<double> &position, std::vector<double> &input,
                   std::vector<double> *out);
void one_function(std::vector<double> &position, std::vector<double> &input,
                  std::vector<double> *out);
void zero_function(Microenvironment *where, int voxel, std::vector<double> *out);
void one_function(Microenvironment *where, int voxel, std::vector<double> *out);

void set_default_microenvironment(Microenvironment *wanted);
Microenvironment *get_default_microenvironment();

/* What initialize_microenvironment() makes. Each vector but the ranges has an entry for every
 * substrate. */
class Microenvironment_Options
{
  public:
    Microenvironment *pMicroenvironment;
    std::string name = "microenvironment", time_units = "min", spatial_units = "micron";

    std::vector<double> X_range, Y_range, Z_range;
    double dx = 20, dy = 20, dz = 20;

    std::vector<double> Dirichlet_condition_vector;
    std::vector<bool> Dirichlet_activation_vector, Dirichlet_all;
    std::vector<bool> Dirichlet_xmin, Dirichlet_xmax, Dirichlet_ymin, Dirichlet_ymax,
        Dirichlet_zmin, Dirichlet_zmax;
    std::vector<double> Dirichlet_xmin_values, Dirichlet_xmax_values, Dirichlet_ymin_values,
        Dirichlet_ymax_values, Dirichlet_zmin_values, Dirichlet_zmax_values;

    std::vector<double> initial_condition_vector;
    std::string initial_condition_file_type, initial_condition_file;
    bool initial_condition_from_file_enabled = false;

    bool simulate_2D = false, outer_Dirichlet_conditions = false, calculate_gradients = false;
    bool use_oxygen_as_first_field = true, track_internalized_substrates_in_each_agent = false;

    Microenvironment_Options();
};

extern Microenvironment microenvironment;
extern Microenvironment_Options default_microenvironment_options;

void initialize_microenvironment();
void set_microenvironment_initial_condition();
void load_initial_conditions_from_matlab(std::string filename);
void load_initial_conditions_from_csv(std::string filename);

/* Sets one voxel from a line of x, y, z and the listed substrates, and adds it to `voxels`. */
void get_row_from_substrate_initial_condition_csv(std::vector<int> &voxels, std::string line,
                                                  std::vector<int> substrates, bool has_header);

} // namespace BioFVM

#endif
