/* A project whose user parameters switch on the ways in which real ones use their main(). With an
 * argument that names a probe, it runs that instead. */
#include "./core/PhysiCell.h"
#include "./custom_modules/probes.h"
#include "./modules/PhysiCell_standard_modules.h"

using namespace BioFVM;
using namespace PhysiCell;

static bool is_on(const char *name)
{
    return parameters.bools.find_index(name) >= 0 && parameters.bools(name);
}

static double number_or(const char *name, double fallback)
{
    return parameters.doubles.find_index(name) < 0 ? fallback : parameters.doubles(name);
}

static void remember_oxygen(Cell *cell, Phenotype &, double)
{
    cell->custom_data.vector_variables[0].value = {cell->nearest_density_vector()[0],
                                                   1.0 * cell->ID};
}

/* As projects did before the settings could hold substrates and cell types. */
static void define_all_in_code()
{
    microenvironment.add_density("drug", "uM", 500, 0.05);
    default_microenvironment_options.initial_condition_vector = {38, 2};
    initialize_microenvironment();
    create_cell_container_for_microenvironment(microenvironment, 30);
    initialize_default_cell_definition();
    cell_defaults.name = "old hand";
    cell_defaults.phenotype.secretion.sync_to_microenvironment(&microenvironment);
    cell_defaults.custom_data.add_variable("dose", parameters.doubles("absent"));
    create_cell()->assign_position(10, 10, 0);
}

static void define_by_settings()
{
    initialize_microenvironment();
    create_cell_container_for_microenvironment(microenvironment, 30);
    initialize_default_cell_definition();
    cell_defaults.phenotype.secretion.sync_to_microenvironment(&microenvironment);
    cell_defaults.functions.update_phenotype = nullptr;
    initialize_cell_definitions_from_pugixml();
    build_cell_definitions_maps();
    for (Cell_Definition *type : cell_definitions_by_index)
        if (is_on("remembers")) {
            type->custom_data.add_vector_variable("memory", "none", {0, 0});
            type->functions.update_phenotype = remember_oxygen;
        }
    load_cells_from_pugixml();
    if (is_on("remembers")) {
        (*all_cells)[1]->custom_data.add_variable("early", 1);
        (*all_cells)[2]->custom_data.add_variable("late", 2);
        (*all_cells)[2]->custom_data.add_variable("early", 3);
    }
}

/* The files have fixed paths, whatever the settings say. */
static void draw_into_files()
{
    if (is_on("calls_srand"))
        srand(42);
    std::ofstream("output/mine.csv") << rand() << '\n';
    FILE *file = fopen("./output/../output/mine.csv", "a");
    fprintf(file, "%.17g\n", UniformRandom());
    fclose(file);
    std::ofstream("beside.csv") << std::ifstream("output/mine.csv").rdbuf();
}

static void run_episode()
{
    const std::string folder = PhysiCell_settings.folder;
    double &time = PhysiCell_globals.current_time;
    save_PhysiCell_to_MultiCellDS_v2(folder + "/initial", microenvironment, time);
    std::ofstream report;
    if (PhysiCell_settings.enable_legacy_saves)
        report.open(folder + "/report.txt");
    for (int saves = 0; time < PhysiCell_settings.max_time + diffusion_dt / 10;
         time += diffusion_dt) {
        if (time > saves * PhysiCell_settings.full_save_interval - diffusion_dt / 2) {
            char stem[32];
            snprintf(stem, sizeof stem, "/output%08d", saves++);
            save_PhysiCell_to_MultiCellDS_v2(folder + stem, microenvironment, time);
            display_simulation_status(std::cout);
            if (report.is_open())
                log_output(time, saves, microenvironment, report);
        }
        if (time > number_or("exit_at", INFINITY))
            exit(parameters.ints("status"));
        microenvironment.simulate_diffusion_decay(diffusion_dt);
        static_cast<Cell_Container *>(microenvironment.agent_container)->update_all_cells(time);
    }
}

int main(int argc, char **argv)
{
    if (argc > 1 && run_probe(argv[1]))
        return 0;
    const char *settings = argc > 1 ? argv[1] : "config/PhysiCell_settings.xml";
    load_PhysiCell_config_file(settings);
    for (int i = 2; i < argc; i++)
        std::cout << "argument: " << argv[i] << std::endl;
    if (is_on("seeds_itself"))
        SeedRandom(0);
    if (is_on("draws"))
        draw_into_files();
    Cell_Definition *unused = is_on("has_unused_type") ? new Cell_Definition : nullptr;
    if (is_on("is_old"))
        define_all_in_code();
    else
        define_by_settings();
    run_episode();
    if (is_on("repeats")) {
        read_PhysiCell_config_file(settings);
        PhysiCell_settings.read_from_pugixml();
        PhysiCell_settings.folder += "/again";
        PhysiCell_globals = PhysiCell_Globals();
        set_microenvironment_initial_condition();
        run_episode();
    }
    delete unused;
}
