/* Runs a project's settings as the templates of PhysiBoSS and libRoadrunner do. With the user
 * parameter `calls`, it drives the first two cells' models by hand and prints what they give. */
#include "./core/PhysiCell.h"
#include "./modules/PhysiCell_standard_modules.h"

#if defined(ADDON_PHYSIBOSS) && defined(ADDON_ROADRUNNER)
#include "./addons/PhysiBoSS/src/maboss_intracellular.h"
#include "./addons/libRoadrunner/src/librr_intracellular.h"
#include "rrc_api.h"
extern "C" rrc::RRHandle createRRInstance();
#else
#error "the Makefile's macros are lost"
#endif

using namespace PhysiCell;

static void print(const char *name, double value)
{
    printf("call %s %.17g\n", name, value);
}

static void call_network(Cell *cell)
{
    Intracellular *network = cell->phenotype.intracellular;
    print("has_node", network->has_variable("A") && !network->has_variable("Z"));
    network->update();
    print("at_rest", network->get_boolean_variable_value("A"));
    network->set_parameter_value("$up", 1e6);
    network->update();
    print("raised", network->get_state() == "A");
    print("next_run", getMaBoSSModel(cell->phenotype)->next_physiboss_run);
    print("daughters_rate", cell->divide()->phenotype.intracellular->get_parameter_value("$up"));
}

static void call_sbml(Cell *cell)
{
    Intracellular *model = cell->phenotype.intracellular;
    model->set_parameter_value("fuel", 0.25);
    print("derived", model->get_parameter_value("twice"));
    model->update();
    print("decayed", model->get_parameter_value("fuel"));
    print("jumped", model->get_parameter_value("alarm"));
    model->set_parameter_value("fuel", 0.501);
    model->update();
    print("crossed", model->get_parameter_value("alarm"));
    print("daughters_fuel", cell->divide()->phenotype.intracellular->get_parameter_value("fuel"));
}

int main(int argc, char **argv)
{
    if (!load_PhysiCell_config_file(argc > 1 ? argv[1] : "config/PhysiCell_settings.xml"))
        return 1;
    initialize_microenvironment();
    Cell_Container *container = create_cell_container_for_microenvironment(microenvironment, 30);
    initialize_default_cell_definition();
    cell_defaults.functions.update_phenotype = nullptr;
    initialize_cell_definitions_from_pugixml();
    setup_signal_behavior_dictionaries();
    load_cells_from_pugixml();
    add_software_citation("PhysiBoSS", PhysiBoSS_Version, PhysiBoSS_DOI, PhysiBoSS_URL);
    if (parameters.bools.find_index("calls") >= 0) {
        call_network((*all_cells)[0]);
        call_sbml((*all_cells)[1]);
        return 0;
    }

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
