/* Fills PhysiCell's objects from the settings. Morula's reader has checked those and applied the
 * keys by then. The values come from the document, since a project may edit that first. */
#include "physicell/modules/PhysiCell_settings.h"

#include "physicell/core/PhysiCell_cell.h"
#include "physicell/engine/engine.h"
#include "physicell/fields/options.h"
#include "physicell/files/diversion.h"

#include <cerrno>
#include <cstring>
#include <sys/stat.h>

namespace PhysiCell
{

MOR_EARLY(0) PhysiCell_Settings PhysiCell_settings;
PhysiCell_Globals PhysiCell_globals;
MOR_EARLY(0) pugi::xml_document physicell_config_doc;
MOR_EARLY(0) pugi::xml_node physicell_config_root;

namespace
{

/* These leave a value as it is if its element is not there. */
void take(pugi::xml_node parent, const char *path, double &value)
{
    value = parent.first_element_by_path(path).text().as_double(value);
}

void take(pugi::xml_node parent, const char *path, std::string &value)
{
    value = parent.first_element_by_path(path).text().as_string(value.c_str());
}

bool is_true(pugi::xml_node parent, const char *path)
{
    return parent.first_element_by_path(path).text().as_bool();
}

void read_saves(pugi::xml_node save, PhysiCell_Settings &settings)
{
    take(save, "folder", settings.folder);
    if (const char *given = morula::given_folder()) {
        morula::divert_files(settings.folder, given);
        settings.folder = given;
    }
    take(save, "full_data/interval", settings.full_save_interval);
    take(save, "SVG/interval", settings.SVG_save_interval);
    take(save, "intracellular_data/interval", settings.intracellular_save_interval);
    settings.enable_full_saves = is_true(save, "full_data/enable");
    settings.enable_SVG_saves = is_true(save, "SVG/enable");
    settings.enable_intracellular_saves = is_true(save, "intracellular_data/enable");
    settings.enable_legacy_saves = is_true(save, "legacy_data/enable");

    const pugi::xml_node plot = save.first_element_by_path("SVG/plot_substrate");
    settings.enable_substrate_plot = plot.attribute("enabled").as_bool();
    settings.limits_substrate_plot = plot.attribute("limits").as_bool();
    if (!settings.enable_substrate_plot)
        return;
    take(plot, "substrate", settings.substrate_to_monitor);
    take(plot, "colormap", settings.svg_substrate_colormap);
    if (settings.limits_substrate_plot) {
        take(plot, "min_conc", settings.min_concentration);
        take(plot, "max_conc", settings.max_concentration);
    }
}

void read_domain(pugi::xml_node domain, Microenvironment_Options &options)
{
    const auto range = [&](const char *min, const char *max) {
        return std::vector<double>{xml_get_double_value(domain, min),
                                   xml_get_double_value(domain, max)};
    };
    take(domain, "dx", options.dx);
    take(domain, "dy", options.dy);
    take(domain, "dz", options.dz);
    options.simulate_2D = is_true(domain, "use_2D");
    options.X_range = range("x_min", "x_max");
    options.Y_range = range("y_min", "y_max");
    options.Z_range = range("z_min", "z_max");
    if (options.simulate_2D)
        options.Z_range = {-options.dz / 2, options.dz / 2};
}

void read_conditions(pugi::xml_node variable, size_t substrate, Microenvironment_Options &options)
{
    const pugi::xml_node all = variable.child("Dirichlet_boundary_condition");
    const bool is_enabled = all.attribute("enabled").as_bool();
    options.initial_condition_vector[substrate] =
        xml_get_double_value(variable, "initial_condition");
    options.Dirichlet_condition_vector[substrate] = all.text().as_double();
    options.Dirichlet_activation_vector[substrate] = is_enabled;
    options.Dirichlet_all[substrate] = is_enabled;
    options.outer_Dirichlet_conditions |= is_enabled;
    for (const morula::Face_Options &face : morula::faces_of(options)) {
        pugi::xml_node own = all;
        for (const pugi::xml_node &one : variable.child("Dirichlet_options").children())
            if (std::strcmp(one.attribute("ID").value(), face.name) == 0)
                own = one;
        face.values[substrate] = own.text().as_double();
        face.are_active[substrate] = own.attribute("enabled").as_bool();
        if (!face.are_active[substrate])
            options.Dirichlet_all[substrate] = false;
    }
}

/* A file that is loaded again names the substrates that are there already. */
void read_substrate(pugi::xml_node variable, int substrate)
{
    const std::string name = variable.attribute("name").value(),
                      units = variable.attribute("units").value();
    pugi::xml_node physics = variable.child("physical_parameter_set");
    if (substrate == static_cast<int>(microenvironment.number_of_densities()))
        microenvironment.add_density(name, units);
    microenvironment.set_density(substrate, name, units,
                                 xml_get_double_value(physics, "diffusion_coefficient"),
                                 xml_get_double_value(physics, "decay_rate"));
}

} // namespace

bool read_PhysiCell_config_file(std::string filename)
{
    const std::string text = morula::read_settings(filename);
    morula::out() << "Using the settings in " << filename << std::endl;
    if (!physicell_config_doc.load_buffer(text.data(), text.size(), pugi::parse_default,
                                          pugi::encoding_utf8))
        morula::fail("pugixml cannot hold the settings of %s", filename.c_str());
    physicell_config_root = physicell_config_doc.child("PhysiCell_settings");
    return true;
}

bool load_PhysiCell_config_file(std::string filename)
{
    read_PhysiCell_config_file(std::move(filename));
    PhysiCell_settings.read_from_pugixml();
    setup_microenvironment_from_XML();
    parameters.read_from_pugixml(physicell_config_root);
    create_output_directory();
    return true;
}

void PhysiCell_Settings::read_from_pugixml()
{
    const pugi::xml_node root = physicell_config_root, overall = root.child("overall");
    take(overall, "max_time", max_time);
    max_time = morula::end_time(max_time);
    take(overall, "time_units", time_units);
    take(overall, "space_units", space_units);
    take(overall, "dt_diffusion", diffusion_dt);
    take(overall, "dt_mechanics", mechanics_dt);
    take(overall, "dt_phenotype", phenotype_dt);
    take(overall, "dt_intracellular", intracellular_dt);
    read_saves(root.child("save"), *this);
    read_domain(root.child("domain"), default_microenvironment_options);
    omp_num_threads = root.child("parallel").child("omp_num_threads").text().as_int(1);
    disable_automated_spring_adhesions |=
        is_true(root, "options/disable_automated_spring_adhesions");
    if (is_true(root, "options/legacy_random_points_on_sphere_in_divide"))
        cell_division_orientation = LegacyRandomOnUnitSphere;
    morula::seed_from_settings();
}

bool setup_microenvironment_from_XML(pugi::xml_node root)
{
    const pugi::xml_node setup = root.child("microenvironment_setup");
    if (!setup.child("variable"))
        return false;
    Microenvironment_Options &options = default_microenvironment_options;
    int substrate = 0;
    for (const pugi::xml_node &variable : setup.children("variable"))
        read_substrate(variable, substrate++);
    morula::reset_substrate_options(microenvironment.number_of_densities());
    morula::has_settings_for_substrates = true;
    options.outer_Dirichlet_conditions = false;
    substrate = 0;
    for (const pugi::xml_node &variable : setup.children("variable"))
        read_conditions(variable, substrate++, options);

    options.calculate_gradients = is_true(setup, "options/calculate_gradients");
    options.track_internalized_substrates_in_each_agent =
        is_true(setup, "options/track_internalized_substrates_in_each_agent");
    const pugi::xml_node initial = setup.first_element_by_path("options/initial_condition");
    options.initial_condition_from_file_enabled = initial.attribute("enabled").as_bool();
    if (options.initial_condition_from_file_enabled) {
        options.initial_condition_file_type = initial.attribute("type").value();
        take(initial, "filename", options.initial_condition_file);
    }
    return true;
}

bool setup_microenvironment_from_XML()
{
    return setup_microenvironment_from_XML(physicell_config_root);
}

bool create_directory(const std::string &path)
{
    struct stat about;
    return mkdir(path.c_str(), 0777) == 0 ||
           (errno == EEXIST && stat(path.c_str(), &about) == 0 && S_ISDIR(about.st_mode));
}

bool create_directories(const std::string &path)
{
    for (size_t end = path.find('/', 1); end != std::string::npos; end = path.find('/', end + 1))
        create_directory(path.substr(0, end));
    return create_directory(path);
}

void create_output_directory(const std::string &path)
{
    if (!create_directories(path))
        morula::fail("cannot make the folder '%s': %s", path.c_str(), std::strerror(errno));
}

void create_output_directory()
{
    create_output_directory(PhysiCell_settings.folder);
}

} // namespace PhysiCell
