/* PhysiCell: runs a project's settings, cells and rules as they are, and saves as PhysiCell does.
 *
 * It does what the template program of PhysiCell 1.14.2 does (Ghaffarizadeh et al., 2018; Johnson
 * et al., 2025), with the same statistics. Copy this file to add behaviours of your own.
 */
#include <morula/morula.h>

static double mean_of(mor_sim *sim, void *field)
{
    return mor_measure_field_sum(sim, field) / (double)mor_field_voxels(field);
}

static void define(mor_sim *sim, void *state)
{
    mor_physicell_add(sim);
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        mor_series_add(sim, mor_key_name(sim, "mean_%s", mor_field_name(field)), mean_of, field);
    }
    mor_series_add_census(sim);
}

int main(int argc, char **argv)
{
    const mor_model model = {
        .name = "physicell",
        .about = "runs the PhysiCell project in this folder, or the settings file that is named",
        .define = define};
    return mor_main_with_file(argc, argv, &model, "physicell.settings");
}
