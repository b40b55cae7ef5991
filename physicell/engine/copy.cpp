#include "physicell/engine/copy.h"

#include "physicell/core/PhysiCell.h"
#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"

#include <map>

using namespace PhysiCell;

namespace morula
{
namespace
{

/* The engine has room for 320 columns, and 200 bytes in a type's name. */
constexpr size_t MOST_VARIABLES = 200, LONGEST_TYPE_NAME = 200;

/* The engine refuses a cell without size, as an eaten one is for a moment. */
constexpr double LEAST_DIAMETER = 1e-6;

struct Real_Column {
    const char *name, *unit;
    double (*value)(const Cell &cell);
};

/* These have the names that morula-physicell gives them. */
constexpr Real_Column real_columns[] = {
    {"volume", "um^3", [](const Cell &cell) { return cell.phenotype.volume.total; }},
    {"nuclear_volume", "um^3", [](const Cell &cell) { return cell.phenotype.volume.nuclear; }},
    {"time_in_phase", "min",
     [](const Cell &cell) { return cell.phenotype.cycle.data.elapsed_time_in_phase; }},
    {"damage", "", [](const Cell &cell) { return cell.phenotype.cell_integrity.damage; }},
    {"pressure", "", [](const Cell &cell) { return cell.state.simple_pressure; }}};

struct Copy {
    mor_column first_real = 0, phase = 0, dead = 0;
    std::map<int, int32_t> types; /* The engine's type for each of the project's numbers. */
    std::vector<std::pair<std::string, mor_column>> variables;
};

MOR_EARLY(0) Copy copy;

const std::vector<Cell *> &cells()
{
    static const auto *none = new std::vector<Cell *>;
    return all_cells ? *all_cells : *none;
}

int32_t type_of(mor_population *population, int number)
{
    const auto known = copy.types.find(number);
    if (known != copy.types.end())
        return known->second;
    std::string name = "type " + std::to_string(number);
    for (const Cell_Definition *definition : cell_definitions_by_index)
        if (definition->type == number && !definition->name.empty() &&
            definition->name.size() <= LONGEST_TYPE_NAME) {
            name = definition->name;
            break;
        }
    return copy.types[number] = mor_type_add(population, name.c_str());
}

mor_column add_column(mor_program *program, const std::string &text, const char *unit,
                      mor_kind kind)
{
    mor_column_def def = {};
    def.name = mor_program_plain_name(program, text.c_str(), false);
    def.unit = unit;
    def.kind = kind;
    return mor_column_add(mor_sim_cells(mor_program_sim(program)), &def);
}

void add_variables(mor_program *program, const Custom_Cell_Data &data)
{
    for (const Variable &variable : data.variables) {
        const auto has_name = [&](const auto &known) { return known.first == variable.name; };
        if (copy.variables.size() < MOST_VARIABLES &&
            std::none_of(copy.variables.begin(), copy.variables.end(), has_name))
            copy.variables.emplace_back(
                variable.name, add_column(program, "custom_" + variable.name, "", MOR_REAL));
    }
}

/* Each Cell_Definition that exists is a type, even a global that the code never fills. */
void notice_shared_ids()
{
    std::map<int, const Cell_Definition *> firsts;
    for (const Cell_Definition *definition : cell_definitions_by_index) {
        const Cell_Definition *first = firsts.emplace(definition->type, definition).first->second;
        if (first != definition)
            notice("the cell definitions '%.100s' and '%.100s' both have the ID %d. As in "
                   "PhysiCell, that can shift the affinities, attacks and other values by type; "
                   "the saves and the series list only '%.100s'. Remove a Cell_Definition "
                   "that the code does not use, or give it a type of its own",
                   first->name.c_str(), definition->name.c_str(), first->type, first->name.c_str());
    }
}

void define_cells(mor_program *program)
{
    notice_shared_ids();
    mor_population *population = mor_sim_cells(mor_program_sim(program));
    for (const Cell_Definition *definition : cell_definitions_by_index)
        type_of(population, definition->type);
    for (const Cell *cell : cells())
        type_of(population, cell->type);
    if (copy.types.empty())
        type_of(population, 0);
    for (const Real_Column &column : real_columns) {
        const mor_column added = add_column(program, column.name, column.unit, MOR_REAL);
        copy.first_real = copy.first_real ? copy.first_real : added;
    }
    copy.phase = add_column(program, "phase", "", MOR_INT);
    copy.dead = add_column(program, "dead", "", MOR_INT);
    for (const Cell_Definition *definition : cell_definitions_by_index)
        add_variables(program, definition->custom_data);
    if (!cells().empty())
        add_variables(program, cells().front()->custom_data);
}

double mean_of(mor_sim *sim, void *field)
{
    return mor_measure_field_sum(sim, field) /
           static_cast<double>(mor_field_voxels(static_cast<mor_field *>(field)));
}

void define_fields(mor_program *program, Microenvironment &where)
{
    mor_sim *sim = mor_program_sim(program);
    for (size_t i = 0; i < where.density_names.size(); i++) {
        mor_field_def def = mor_field_def_default();
        const std::string &name = where.density_names[i];
        def.name = mor_program_plain_name(program, name.empty() ? "unnamed" : name.c_str(), true);
        def.diffusion = std::max(where.diffusion_coefficients[i], 0.0);
        def.decay = std::max(where.decay_rates[i], 0.0);
        def.spacing = where.mesh.dx;
        if (mor_field *field = mor_program_add_field(program, &def))
            mor_series_add(sim, mor_key_name(sim, "mean_%s", def.name), mean_of, field);
    }
}

template <class Value> void fill_reals(mor_population *population, mor_column column, Value value)
{
    double *next = mor_column_edit_real(population, column);
    check(next ? MOR_OK : MOR_ERR_MEMORY);
    for (const Cell *cell : cells()) {
        *next = value(*cell);
        if (!std::isfinite(*next)) {
            notice("some cells have a position, a size or a variable that is not finite; the "
                   "saves keep such a value, but agents.csv and the pictures take it as 0");
            *next = column == MOR_DIAMETER ? LEAST_DIAMETER : 0;
        }
        next++;
    }
}

template <class Value> void fill_wholes(mor_population *population, mor_column column, Value value)
{
    int32_t *next = mor_column_edit_int(population, column);
    check(next ? MOR_OK : MOR_ERR_MEMORY);
    for (const Cell *cell : cells())
        *next++ = value(*cell);
}

void fill_variables(mor_population *population)
{
    for (size_t i = 0; i < copy.variables.size(); i++) {
        const std::string &name = copy.variables[i].first;
        fill_reals(population, copy.variables[i].second, [&](const Cell &cell) {
            const std::vector<Variable> &own = cell.custom_data.variables;
            if (i < own.size() && own[i].name == name)
                return own[i].value;
            const int index = cell.custom_data.find_variable_index(name);
            return index < 0 ? 0 : own[index].value;
        });
    }
}

void renew_cells(mor_program *program)
{
    mor_sim *sim = mor_program_sim(program);
    mor_population *population = mor_sim_cells(sim);
    uint64_t *ids = mor_program_replace_cells(program, cells().size());
    if (cells().empty())
        return;
    check(ids ? MOR_OK : MOR_ERR_MEMORY);
    for (const Cell *cell : cells())
        *ids++ = static_cast<uint32_t>(cell->ID);
    fill_wholes(population, MOR_TYPE,
                [=](const Cell &cell) { return type_of(population, cell.type); });
    fill_wholes(population, copy.phase,
                [](const Cell &cell) { return cell.phenotype.cycle.data.current_phase_index; });
    fill_wholes(population, copy.dead, [](const Cell &cell) { return cell.phenotype.death.dead; });
    for (int axis = 0; axis < mor_sim_dimensions(sim); axis++)
        fill_reals(population, MOR_X + axis, [=](const Cell &cell) { return cell.position[axis]; });
    fill_reals(population, MOR_DIAMETER, [](const Cell &cell) {
        return std::max(2 * cell.phenotype.geometry.radius, LEAST_DIAMETER);
    });
    mor_column next = copy.first_real;
    for (const Real_Column &column : real_columns)
        fill_reals(population, next++, column.value);
    fill_variables(population);
}

struct Sampling {
    Microenvironment &where;
    size_t substrate;
};

/* The engine's voxels are cubes, which those of a mesh need not be. */
double sample(mor_vec3 at, const void *context)
{
    const auto *job = static_cast<const Sampling *>(context);
    const double position[3] = {at.x, at.y, at.z};
    return densities_of(job->where).get(voxel_near(job->where.mesh, position), job->substrate);
}

void renew_fields(mor_sim *sim, Microenvironment &where)
{
    expect_same_mesh(where);
    for (size_t i = 0; i < std::min<size_t>(mor_field_count(sim), where.number_of_densities());
         i++) {
        const Sampling job = {where, i};
        check(mor_field_fill(mor_field_get(sim, i), sample, &job));
    }
}

} // namespace

void define_copy(mor_program *program)
{
    Microenvironment &where = *get_default_microenvironment();
    mor_program_plan plan = {};
    std::copy_n(where.mesh.bounding_box.begin(), 6, plan.box);
    plan.spacing = where.mesh.dx;
    plan.dimensions = where.mesh.z_coordinates.size() > 1 ? 3 : 2;
    plan.max_time = PhysiCell_settings.max_time;
    plan.diffusion_step = diffusion_dt;
    plan.mechanics_step = mechanics_dt;
    plan.phenotype_step = phenotype_dt;
    plan.folder = PhysiCell_settings.folder.c_str();
    mor_program_define(program, &plan);
    define_cells(program);
    define_fields(program, where);
    mor_program_add_census(program);
}

void renew_copy(mor_program *program)
{
    renew_cells(program);
    renew_fields(mor_program_sim(program), *get_default_microenvironment());
}

} // namespace morula
