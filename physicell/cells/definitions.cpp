/* The constants, the cell definitions and the maps by which they are found. */
#include "physicell/cells/values.h"
#include "physicell/core/PhysiCell.h"
#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_pathology.h"

MOR_EARLY(1) std::string PhysiCell_Version = "1.14.2";
MOR_EARLY(1) std::string PhysiCell_URL = "http://physicell.org";
MOR_EARLY(1) std::string PhysiCell_DOI = "10.1371/journal.pcbi.1005991";

MOR_EARLY(1) std::vector<int> morula::indices_of_types;

namespace PhysiCell
{

#define DEFINE_CONSTANT(name, value) const int PhysiCell_constants::name;
MOR_PHYSICELL_CONSTANTS(DEFINE_CONSTANT)

MOR_EARLY(1) std::string time_units = "min";
MOR_EARLY(1) std::string space_units = "micron";
double diffusion_dt = 0.01, mechanics_dt = 0.1, phenotype_dt = 6, intracellular_dt = 0.01;

MOR_EARLY(1) std::vector<Cell_Definition *> cell_definitions_by_index;
MOR_EARLY(1) std::unordered_map<std::string, Cell_Definition *> cell_definitions_by_name;
MOR_EARLY(1) std::unordered_map<int, Cell_Definition *> cell_definitions_by_type;
MOR_EARLY(1) std::unordered_map<std::string, int> cell_definition_indices_by_name;
MOR_EARLY(1) std::unordered_map<int, int> cell_definition_indices_by_type;
MOR_EARLY(50) Cell_Definition cell_defaults;

namespace
{

/* Types are nearly always small numbers. Any other is looked up in the map. */
constexpr int listed_types = 256;

void enter_index(const std::string &name, int type, int index)
{
    cell_definition_indices_by_name[name] = index;
    cell_definition_indices_by_type[type] = index;
    morula::indices_of_types.resize(listed_types, -1);
    if (type >= 0 && type < listed_types)
        morula::indices_of_types[type] = index;
}

template <class Key> int index_in(const std::unordered_map<Key, int> &indices, const Key &key)
{
    const auto found = indices.find(key);
    return found == indices.end() ? -1 : found->second;
}

/* The maps are built when they are first needed. */
template <class Key>
Cell_Definition *definition_in(const std::unordered_map<Key, Cell_Definition *> &all,
                               const Key &key)
{
    if (all.empty())
        build_cell_definitions_maps();
    const auto found = all.find(key);
    return found == all.end() ? nullptr : found->second;
}

template <class Map> void erase_from(Map &all, const Cell_Definition *definition)
{
    for (auto at = all.begin(); at != all.end();)
        at = at->second == definition ? all.erase(at) : std::next(at);
}

void display_phases(std::ostream &out, const Cycle_Model &model, Cycle_Data &data)
{
    for (const std::vector<Phase_Link> &links : model.phase_links)
        for (const Phase_Link &link : links)
            out << "    " << model.phases.at(link.start_phase_index).name << " lasts "
                << 1 / data.transition_rate(link.start_phase_index, link.end_phase_index) << ' '
                << data.time_units << (link.fixed_duration ? "\n" : " on average\n");
}

void display_definition(std::ostream &out, Cell_Definition &definition)
{
    Phenotype &phenotype = definition.phenotype;
    out << "Cell type " << definition.type << ": " << definition.name << '\n';
    if (phenotype.cycle.pCycle_Model) {
        out << "  cycle: " << phenotype.cycle.model().name << '\n';
        display_phases(out, phenotype.cycle.model(), phenotype.cycle.data);
    }
    for (size_t i = 0; i < phenotype.death.models.size(); i++)
        out << "  " << phenotype.death.models[i]->name << " at the rate "
            << phenotype.death.rates.at(i) << '\n';
    out << "  adhesion " << phenotype.mechanics.cell_cell_adhesion_strength << ", repulsion "
        << phenotype.mechanics.cell_cell_repulsion_strength << '\n';
    if (phenotype.motility.is_motile)
        out << "  speed " << phenotype.motility.migration_speed << ", bias "
            << phenotype.motility.migration_bias << ", persistence "
            << phenotype.motility.persistence_time << '\n';
    if (phenotype.intracellular)
        phenotype.intracellular->display(out);
    for (const Variable &variable : definition.custom_data.variables)
        out << "  " << variable << '\n';
    for (const Vector_Variable &variable : definition.custom_data.vector_variables)
        out << "  " << variable << '\n';
}

} // namespace

Cell_Definition::Cell_Definition() : pMicroenvironment(get_default_microenvironment())
{
    parameters.pReference_live_phenotype = &phenotype;
    functions.plot_agent_SVG = standard_agent_SVG;
    functions.plot_agent_legend = standard_agent_legend;
    cell_definitions_by_index.push_back(this);
    morula::fit_to_types(phenotype);
}

Cell_Definition::Cell_Definition(const Cell_Definition &other) : Cell_Definition()
{
    *this = other;
}

Cell_Definition &Cell_Definition::operator=(const Cell_Definition &other)
{
    if (this == &other)
        return *this;
    type = other.type;
    name = other.name;
    pMicroenvironment = other.pMicroenvironment;
    parameters = other.parameters;
    parameters.pReference_live_phenotype = &phenotype;
    custom_data = other.custom_data;
    functions = other.functions;
    phenotype = other.phenotype;
    return *this;
}

/* A project may keep a copy of a definition in a local variable. */
Cell_Definition::~Cell_Definition()
{
    std::vector<Cell_Definition *> &all = cell_definitions_by_index;
    all.erase(std::remove(all.begin(), all.end(), this), all.end());
    erase_from(cell_definitions_by_name, this);
    erase_from(cell_definitions_by_type, this);
}

void build_cell_definitions_maps()
{
    int index = 0;
    for (Cell_Definition *definition : cell_definitions_by_index) {
        cell_definitions_by_name[definition->name] = definition;
        cell_definitions_by_type[definition->type] = definition;
        enter_index(definition->name, definition->type, index++);
    }
}

void prebuild_cell_definition_index_maps()
{
    int index = 0;
    for (const pugi::xml_node node :
         physicell_config_root.child("cell_definitions").children("cell_definition"))
        enter_index(node.attribute("name").value(), node.attribute("ID").as_int(), index++);
}

void display_cell_definitions(std::ostream &out)
{
    for (Cell_Definition *definition : cell_definitions_by_index)
        display_definition(&out == &std::cout ? morula::out() : out, *definition);
}

Cell_Definition *find_cell_definition(const std::string &name)
{
    Cell_Definition *found = definition_in(cell_definitions_by_name, name);
    if (!found)
        morula::notice("there is no cell definition named '%.100s'", name.c_str());
    return found;
}

Cell_Definition *find_cell_definition(int type)
{
    Cell_Definition *found = definition_in(cell_definitions_by_type, type);
    if (!found)
        morula::notice("there is no cell definition of the type %d", type);
    return found;
}

int find_cell_definition_index(const std::string &name)
{
    return index_in(cell_definition_indices_by_name, name);
}

int find_cell_definition_index(int type)
{
    return index_in(cell_definition_indices_by_type, type);
}

Cell_Definition &get_cell_definition(const std::string &name)
{
    Cell_Definition *found = find_cell_definition(name);
    return found ? *found : cell_defaults;
}

Cell_Definition &get_cell_definition(int type)
{
    Cell_Definition *found = find_cell_definition(type);
    return found ? *found : cell_defaults;
}

void initialize_default_cell_definition()
{
    create_standard_cycle_and_death_models();
    cell_defaults.type = 0;
    cell_defaults.name = "breast epithelium";
    cell_defaults.pMicroenvironment = get_default_microenvironment();

    Phenotype &phenotype = cell_defaults.phenotype;
    cell_defaults.parameters.pReference_live_phenotype = &phenotype;
    Cell_Functions &functions = cell_defaults.functions;
    functions.cycle_model = Ki67_advanced;
    functions.update_phenotype = update_cell_and_death_parameters_O2_based;
    functions.volume_update_function = standard_volume_update_function;
    functions.update_velocity = standard_update_cell_velocity;
    functions.custom_cell_rule = functions.update_migration_bias = nullptr;
    functions.add_cell_basement_membrane_interactions = functions.set_orientation = nullptr;
    functions.calculate_distance_to_membrane = nullptr;
    functions.plot_agent_SVG = standard_agent_SVG;
    functions.plot_agent_legend = standard_agent_legend;

    phenotype.sync_to_functions(functions);
    phenotype.death.add_death_model(mor_pc_default_value(PC_APOPTOSIS), &apoptosis,
                                    apoptosis_parameters);
    phenotype.death.add_death_model(mor_pc_default_value(PC_NECROSIS), &necrosis,
                                    necrosis_parameters);
    morula::fit_to_substrates(phenotype);
    morula::fit_to_types(phenotype);
}

} // namespace PhysiCell

size_t morula::count_of_types()
{
    return std::max(PhysiCell::cell_definition_indices_by_name.size(),
                    PhysiCell::cell_definitions_by_index.size());
}

void morula::fit_to_types(PhysiCell::Phenotype &phenotype)
{
    phenotype.mechanics.sync_to_cell_definitions();
    phenotype.cell_interactions.sync_to_cell_definitions();
    phenotype.cell_transformations.sync_to_cell_definitions();
    phenotype.cycle.asymmetric_division.sync_to_cell_definitions();
}

void morula::fit_to_substrates(PhysiCell::Phenotype &phenotype)
{
    phenotype.secretion.sync_to_current_microenvironment();
    phenotype.molecular.sync_to_current_microenvironment();
    phenotype.motility.sync_to_current_microenvironment();
}
