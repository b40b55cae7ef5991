/* Runs a project's settings as PhysiCell's template does. If the user parameter `check` names one
 * of the checks in custom_modules, it runs that in place of the loop. */
#include "./custom_modules/checks.h"

int main(int argc, char **argv)
{
    if (!load_PhysiCell_config_file(argc > 1 ? argv[1] : "config/PhysiCell_settings.xml"))
        return 1;
    initialize_microenvironment();
    if (parameters.strings.find_index("check") >= 0)
        return run_check(parameters.strings("check"));

    Cell_Container *container = create_cell_container_for_microenvironment(microenvironment, 30);
    initialize_default_cell_definition();
    cell_defaults.functions.update_phenotype = nullptr;
    initialize_cell_definitions_from_pugixml();
    setup_signal_behavior_dictionaries();
    setup_cell_rules();
    for (Cell_Definition *definition : cell_definitions_by_index)
        scatter(*definition, parameters.ints("number_of_cells"), 1);
    load_cells_from_pugixml();
    set_parameters_from_distributions();

    double &time = PhysiCell_globals.current_time;
    for (int saves = 0; time < PhysiCell_settings.max_time + diffusion_dt / 10;
         time += diffusion_dt) {
        if (time > saves * PhysiCell_settings.full_save_interval - diffusion_dt / 2) {
            char name[32];
            snprintf(name, sizeof name, "/output%08d", saves++);
            save_PhysiCell_to_MultiCellDS_v2(PhysiCell_settings.folder + name, microenvironment,
                                             time);
        }
        microenvironment.simulate_diffusion_decay(diffusion_dt);
        container->update_all_cells(time);
    }
    return 0;
}
