/* A PhysiCell project with its own C++, which `morula make` builds.
 *
 * A tumour grows on oxygen, and is given a drug on a schedule. Each cell has a resistance, which
 * its daughters inherit with a small change. The doses select for it, so its mean rises, and each
 * dose kills fewer cells than the one before. output/resistance.csv records that. */
#include "./core/PhysiCell.h"
#include "./modules/PhysiCell_standard_modules.h"

#include "./custom_modules/tumour.h"

using namespace PhysiCell;

static void save(int index, std::ostream &table)
{
    const double time = PhysiCell_globals.current_time;
    char number[16];
    std::snprintf(number, sizeof number, "%08d", index);
    const std::string &folder = PhysiCell_settings.folder;
    if (PhysiCell_settings.enable_full_saves)
        save_PhysiCell_to_MultiCellDS_v2(folder + "/output" + number, microenvironment, time);
    if (PhysiCell_settings.enable_SVG_saves)
        SVG_plot(folder + "/snapshot" + number + ".svg", microenvironment, 0, time,
                 colour_by_resistance);
    write_row(table);
}

int main(int argc, char *argv[])
{
    if (!load_PhysiCell_config_file(argc > 1 ? argv[1] : "config/PhysiCell_settings.xml"))
        return 1;
    initialize_microenvironment();
    Cell_Container *cells = create_cell_container_for_microenvironment(microenvironment, 30);
    define_tumour();
    place_tumour();

    std::ofstream table(PhysiCell_settings.folder + "/resistance.csv");
    table << "time,live,mean_resistance\n";
    double &time = PhysiCell_globals.current_time;
    const double slack = diffusion_dt / 2;
    for (int saves = 0, doses = 1; time < PhysiCell_settings.max_time + slack;
         time += diffusion_dt) {
        if (time > saves * PhysiCell_settings.full_save_interval - slack)
            save(saves++, table);
        if (time > doses * parameters.doubles("dose_interval") - slack) {
            give_dose();
            doses++;
        }
        microenvironment.simulate_diffusion_decay(diffusion_dt);
        cells->update_all_cells(time);
    }
    save_PhysiCell_to_MultiCellDS_v2(PhysiCell_settings.folder + "/final", microenvironment, time);
    return 0;
}
