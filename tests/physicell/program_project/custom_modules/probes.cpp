#include "probes.h"

#include "../core/PhysiCell.h"

#include <map>

using namespace BioFVM;
using Vector = std::vector<double>;

static const double DT = 0.05;

static void print(const char *name, const Vector &values)
{
    std::cout.precision(17);
    std::cout << name << ": " << values << std::endl;
}

/* Three microenvironments of one, two and three dimensions live side by side. Each starts as a
 * product of cosines, in a substrate that is kept in float and in one that is kept in double. */
static void step_cosines()
{
    void (*const solvers[])(Microenvironment &,
                            double) = {diffusion_decay_solver__constant_coefficients_LOD_1D,
                                       diffusion_decay_solver__constant_coefficients_LOD_2D,
                                       diffusion_decay_solver__constant_coefficients_LOD_3D};
    std::vector<Microenvironment> all(3);
    for (int i = 0; i < 3; i++) {
        Microenvironment &one = all[i];
        one.set_density(0, "brief", "none", 300, 0.2);
        one.add_density("lasting", "none", 700, 0);
        one.resize_space_uniform(0, 130, 0, i > 0 ? 90 : 10, 0, i > 1 ? 50 : 10, 10);
        one.diffusion_decay_solver = solvers[i];
        for (unsigned voxel = 0; voxel < one.number_of_voxels(); voxel++) {
            double wave = 1;
            for (int axis = 0; axis <= i; axis++)
                wave *=
                    cos(M_PI * one.voxels(voxel).center[axis] / one.mesh.bounding_box[3 + axis]);
            one(voxel) = {2 + wave, 2 + wave};
        }
    }
    /* These copies have no voxel whose vector was asked for. */
    std::vector<Microenvironment> copies = all;
    for (int step = 0; step < 20; step++)
        for (int i = 0; i < 3; i++)
            for (Microenvironment *one : {&all[i], &copies[i]}) {
                /* As in BioFVM, only the constants of the first step count. */
                one->diffusion_coefficients[0] = step < 10 ? 300 : 100;
                one->decay_rates[0] = step < 12 ? 0.2 : 3;
                one->simulate_diffusion_decay(step < 14 ? DT : 2 * DT);
            }
    for (int i = 0; i < 3; i++) {
        all[i].write_to_matlab("open" + std::to_string(i + 1) + ".mat");
        copies[i].write_to_matlab("closed" + std::to_string(i + 1) + ".mat");
    }
}

static void make_small_square()
{
    microenvironment.set_density(0, "a", "none", 400, 0.1);
    microenvironment.add_density("b", "none", 100, 0);
    microenvironment.resize_space_uniform(0, 70, 0, 50, -5, 5, 10);
    microenvironment.diffusion_decay_solver = diffusion_decay_solver__constant_coefficients_LOD_2D;
}

/* Every reference is taken once, before the first step, and then kept. */
static void keep_references()
{
    make_small_square();
    Microenvironment &square = microenvironment;
    Vector &source = square(2, 2), &watched = square(4, 1), &replaced = square(5, 3);
    const std::vector<gradient> &gradients = square.gradient_vector(3, 2);
    bool &is_node = square.is_dirichlet_node(8);
    square.update_dirichlet_node(8, 0, 5);
    square.update_dirichlet_node(30, 1, 7);
    Vector seen, slopes;
    for (int step = 0; step < 24; step++) {
        source[0] += 1;
        source[1] += 2;
        if (step == 4)
            replaced = replaced + 3.0;
        if (step == 8)
            is_node = false;
        if (step == 12)
            square.mesh.voxels[30].is_Dirichlet = false;
        if (step == 14)
            square.update_dirichlet_node(20, 1, 1);
        if (step == 16)
            square.update_dirichlet_node(20, 1, 9);
        if (step == 17)
            square.update_dirichlet_node(8, 1, 2);
        if (step == 18) {
            square.add_density("c", "none", 200, 0.3);
            source[2] = 4;
        }
        square.simulate_diffusion_decay(DT);
        square.compute_all_gradient_vectors();
        seen.push_back(watched[0]);
        slopes.push_back(gradients[1][0]);
    }
    print("seen", seen);
    print("slopes", slopes);
    square.write_to_matlab("square.mat");
}

/* Two agents share a voxel whose vector is kept, and a third wanders through the others. */
static void exchange_with_agents()
{
    make_small_square();
    default_microenvironment_options.track_internalized_substrates_in_each_agent = true;
    microenvironment.bulk_supply_rate_function = [](Microenvironment *, int voxel, Vector *out) {
        *out = {voxel < 7 ? 2.0 : 0.0, 0};
    };
    microenvironment.bulk_supply_target_densities_function = one_function;
    microenvironment.bulk_uptake_rate_function = [](Microenvironment *, int, Vector *out) {
        *out = {0, 0.5};
    };
    const Vector &shared = microenvironment(1, 1);
    for (int i = 0; i < 3; i++) {
        Basic_Agent *agent = create_basic_agent();
        agent->assign_position(15, 15, 0);
        agent->set_total_volume(500 * (i + 1));
        *agent->secretion_rates = {0, 1.0 + i};
        *agent->saturation_densities = {0, 4};
        *agent->uptake_rates = {3, 0};
        *agent->net_export_rates = {0, 100.0 * i};
    }
    for (int step = 0; step < 12; step++) {
        all_basic_agents[2]->assign_position(5 + 5 * step, 5, 0);
        microenvironment.simulate_diffusion_decay(DT);
        microenvironment.simulate_bulk_sources_and_sinks(DT);
        microenvironment.simulate_cell_sources_and_sinks(DT);
    }
    for (Basic_Agent *agent : all_basic_agents)
        print(("store" + std::to_string(agent->ID)).c_str(), *agent->internalized_substrates);
    print("shared", shared);
    save_BioFVM_to_MultiCellDS_xml_pugi("agents", microenvironment, 12 * DT);
    Microenvironment loaded;
    read_microenvironment_from_MultiCellDS_xml(loaded, "agents.xml");
    print("loaded", loaded(1, 1));
    print("constants", loaded.diffusion_coefficients + loaded.decay_rates);
    while (!all_basic_agents.empty())
        delete_basic_agent(0);
}

/* Nothing diffuses, and the cell adds 1 to its voxel in each step in which it is active. */
static void switch_activity()
{
    using namespace PhysiCell;
    microenvironment.resize_space_uniform(0, 30, 0, 30, 0, 30, 10);
    Cell_Container *container = create_cell_container_for_microenvironment(microenvironment, 30);
    initialize_default_cell_definition();
    cell_defaults.functions.update_phenotype = nullptr;
    cell_defaults.phenotype.death.rates = {0, 0};
    cell_defaults.phenotype.secretion.net_export_rates = {1000 / diffusion_dt};
    Cell *cell = create_cell();
    cell->assign_position(15, 15, 15);
    Vector seen;
    for (int step = 0; step < 8; step++) {
        cell->is_active = step < 3 || step > 5;
        container->update_all_cells(step * diffusion_dt);
        seen.push_back(cell->nearest_density_vector()[0]);
    }
    print("seen", seen);
}

static void read_late_gradient()
{
    make_small_square();
    microenvironment.compute_all_gradient_vectors();
    microenvironment.simulate_diffusion_decay(DT);
    microenvironment.gradient_vector(3);
}

static void use_helpers()
{
    Vector a = {3, 0, 4}, b = {1, 2, 3}, tiny = {1e-17, 0, 0}, parsed;
    print("arithmetic", 2.0 * (a + b) * b / (b + 1.0) - (5.0 - a));
    print("measures", {norm(a), dot_product(a, b), max_abs_difference(a, b), compute_variance(b)});
    print("cross", cross_product(a, b));
    print("unit", normalize(a));
    print("none", normalize(tiny));
    axpy(&a, 2, b);
    naxpy(&a, b, b);
    print("axpy", a);
    char *text = vector_to_csv({-1.5, 2e-30, 7});
    csv_to_vector(text, parsed);
    delete[] text;
    print("parsed", parsed);

    Cartesian_Mesh mesh, loaded;
    mesh.resize(-20, 20, 0, 30, 5, 25, 10.0, 10.0, 10.0);
    mesh.write_to_matlab("mesh.mat");
    loaded.read_from_matlab("mesh.mat");
    print("box", loaded.bounding_box);
    const std::vector<int> &faces = loaded.connected_voxel_indices[5],
                           &all = loaded.moore_connected_voxel_indices[0];
    print("faces", Vector(faces.begin(), faces.end()));
    print("moore", Vector(all.begin(), all.end()));
    Vector beyond = {-100, 100, 14};
    print("nearest", loaded.nearest_voxel(beyond).center);
    print("row", read_matlab("numbers.mat").at(1));
}

bool run_probe(const std::string &name)
{
    const std::map<std::string, void (*)()> probes = {
        {"cosines", step_cosines},
        {"references", keep_references},
        {"agents", exchange_with_agents},
        {"activity", switch_activity},
        {"late-gradient", read_late_gradient},
        {"helpers", use_helpers},
        {"no-such-voxel", [] { microenvironment(7); }},
        {"short-vector",
         [] {
             make_small_square();
             microenvironment(3) = {1};
             microenvironment.simulate_diffusion_decay(DT);
         }},
        {"mesh-alone",
         [] {
             microenvironment.mesh.resize(3, 3, 3);
             microenvironment.simulate_diffusion_decay(DT);
         }},
        {"unequal-vectors", [] { print("sum", Vector(3) + Vector(2)); }},
        {"exception", [] { throw std::runtime_error("no luck"); }}};
    if (probes.count(name))
        probes.at(name)();
    return probes.count(name) > 0;
}
