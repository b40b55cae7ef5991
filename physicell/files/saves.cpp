/* The cells' part of a save. */
#include "physicell/modules/PhysiCell_MultiCellDS.h"

#include "physicell/addons/PhysiBoSS/src/maboss_intracellular.h"
#include "physicell/engine/engine.h"
#include "physicell/files/writing.h"
#include "physicell/intracellular/models.h"

#include <charconv>
#include <set>

namespace PhysiCell
{
namespace
{

const std::vector<Cell *> &cells()
{
    static const auto *none = new std::vector<Cell *>;
    return all_cells ? *all_cells : *none;
}

/* A cell's column, which takes one value or vector for each label in turn. */
class Column
{
  public:
    Column(const std::vector<mor_pc_label> &labels, std::vector<double> &its_values)
        : label(labels.data()), values(its_values)
    {
    }

    template <class... Items> void add(const Items &...items)
    {
        (add_one(items), ...);
    }

  private:
    const mor_pc_label *label;
    std::vector<double> &values;

    void add_one(double value)
    {
        values.push_back(value);
        label++;
    }

    /* A vector that the project has left too short is filled up with zeros. */
    void add_one(const std::vector<double> &entries)
    {
        for (size_t i = 0; i < label->size; i++)
            values.push_back(i < entries.size() ? entries[i] : 0);
        label++;
    }
};

/* Readers take a cell's type for a place in the save's list of types. So a definition with the ID
 * of an earlier one, such as a global that the code never fills, is left out. */
class Saved_Types
{
  public:
    std::vector<mor_pc_saved_type> list;

    Saved_Types()
    {
        std::set<int> ids;
        for (const Cell_Definition *definition : cell_definitions_by_index)
            if (ids.insert(definition->type).second)
                list.push_back({definition->name.c_str(), definition->type});
        if (list.size() < cell_definitions_by_index.size())
            for (const mor_pc_saved_type &type : list)
                places.push_back(find_cell_definition_index(type.number));
    }

    /* Of a vector with an entry for each definition, this gives those that count for the list's. */
    std::vector<double> of(const std::vector<double> &all) const
    {
        std::vector<double> kept;
        for (const size_t place : places)
            kept.push_back(place < all.size() ? all[place] : 0);
        return places.empty() ? all : kept;
    }

  private:
    std::vector<size_t> places;
};

/* The order is that of features/physicell/output/labels.c. */
void add_standard_values(Cell &cell, const Saved_Types &types, Column &column)
{
    Phenotype &own = cell.phenotype;
    const Volume &volume = own.volume;
    const Cell_State &state = cell.state;
    Cycle_Data &cycle = own.cycle.data;
    const auto phase = static_cast<size_t>(cycle.current_phase_index);
    const Cycle_Model *model = own.cycle.pCycle_Model;
    const bool has_exit =
        phase < cycle.transition_rates.size() && !cycle.transition_rates[phase].empty();
    column.add(cell.ID, cell.position, volume.total, cell.type, model ? model->code : -1,
               model && phase < model->phases.size() ? model->phases[phase].code : -1,
               cycle.elapsed_time_in_phase, volume.nuclear, volume.cytoplasmic,
               volume.fluid_fraction, volume.calcified_fraction, state.orientation,
               own.geometry.polarity, cell.get_previous_velocity(), state.simple_pressure,
               state.number_of_nuclei, state.total_attack_time,
               state.contact_with_basement_membrane,
               has_exit ? cycle.transition_rates[phase][0] : 0, cycle.elapsed_time_in_phase);
    column.add(own.death.dead, own.death.current_death_model_index, own.death.rates);
    column.add(volume.cytoplasmic_biomass_change_rate, volume.nuclear_biomass_change_rate,
               volume.fluid_change_rate, volume.calcification_rate, volume.target_solid_cytoplasmic,
               volume.target_solid_nuclear, volume.target_fluid_fraction, own.geometry.radius,
               own.geometry.nuclear_radius, own.geometry.surface_area);
    const Mechanics &mechanics = own.mechanics;
    column.add(mechanics.cell_cell_adhesion_strength, mechanics.cell_BM_adhesion_strength,
               mechanics.cell_cell_repulsion_strength, mechanics.cell_BM_repulsion_strength,
               types.of(mechanics.cell_adhesion_affinities),
               mechanics.relative_maximum_adhesion_distance,
               mechanics.maximum_number_of_attachments, mechanics.attachment_elastic_constant,
               mechanics.attachment_rate, mechanics.detachment_rate);
    const Motility &motility = own.motility;
    column.add(motility.is_motile, motility.persistence_time, motility.migration_speed,
               motility.migration_bias_direction, motility.migration_bias, motility.motility_vector,
               motility.chemotaxis_index, motility.chemotaxis_direction,
               motility.chemotactic_sensitivities);
    column.add(own.secretion.secretion_rates, own.secretion.uptake_rates,
               own.secretion.saturation_densities, own.secretion.net_export_rates,
               own.molecular.internalized_total_substrates,
               own.molecular.fraction_released_at_death,
               own.molecular.fraction_transferred_when_ingested);
    const Cell_Interactions &acts = own.cell_interactions;
    column.add(acts.apoptotic_phagocytosis_rate, acts.necrotic_phagocytosis_rate,
               acts.other_dead_phagocytosis_rate, types.of(acts.live_phagocytosis_rates),
               types.of(acts.attack_rates), types.of(acts.immunogenicities),
               acts.pAttackTarget ? acts.pAttackTarget->ID : -1, acts.attack_damage_rate,
               acts.attack_duration, acts.total_damage_delivered, types.of(acts.fusion_rates));
    column.add(types.of(own.cell_transformations.transformation_rates),
               types.of(own.cycle.asymmetric_division.asymmetric_division_probabilities),
               own.cell_integrity.damage, own.cell_integrity.damage_rate,
               own.cell_integrity.damage_repair_rate);
}

template <class Kind> const Kind *find_variable(const std::vector<Kind> &all, const Kind &wanted)
{
    const auto found = std::find_if(all.begin(), all.end(),
                                    [&](const Kind &one) { return one.name == wanted.name; });
    return found == all.end() ? nullptr : &*found;
}

/* A save has the first cell's variables, as in PhysiCell, and then any that only others have. This
 * adds those of one cell, and tells whether each has the same place there as in the save. */
template <class Kind> bool gather_variables(const std::vector<Kind> &own, std::vector<Kind> &saved)
{
    if (saved.empty())
        saved = own;
    bool is_aligned = true;
    for (size_t i = 0; i < own.size(); i++) {
        if (i < saved.size() && saved[i].name == own[i].name)
            continue;
        is_aligned = false;
        if (!find_variable(saved, own[i]))
            saved.push_back(own[i]);
    }
    return is_aligned;
}

bool gather_variables(const Custom_Cell_Data &own, Custom_Cell_Data &saved)
{
    const bool are_numbers_aligned = gather_variables(own.variables, saved.variables);
    return gather_variables(own.vector_variables, saved.vector_variables) && are_numbers_aligned;
}

/* A cell that lacks a variable is saved with 0. */
template <class Kind>
void add_variables(const std::vector<Kind> &own, const std::vector<Kind> &saved, bool is_aligned,
                   Column &column)
{
    for (size_t i = 0; i < saved.size(); i++) {
        const Kind *found = nullptr;
        if (!is_aligned)
            found = find_variable(own, saved[i]);
        else if (i < own.size())
            found = &own[i];
        column.add(found ? found->value : decltype(Kind::value)());
    }
}

void write_graph(const std::string &path, std::vector<Cell *> Cell_State::*partners)
{
    morula::write_file(path, [=](FILE *file) {
        std::string line;
        const auto add_id = [&](const Cell *cell) {
            char text[16];
            line.append(text, std::to_chars(text, text + sizeof text, cell->ID).ptr);
        };
        for (const Cell *cell : cells()) {
            line.clear();
            add_id(cell);
            line += ": ";
            for (const Cell *other : cell->state.*partners) {
                add_id(other);
                line += ',';
            }
            if (line.back() == ',')
                line.pop_back();
            line += '\n';
            std::fwrite(line.data(), 1, line.size(), file);
        }
    });
}

/* Describes the cells in `save`, and writes their files. `variables` keeps the labels' texts. */
void write_cells(morula::Save &save, Microenvironment &where, Custom_Cell_Data &variables)
{
    const Saved_Types types;
    save.types = types.list;
    std::vector<bool> are_aligned;
    for (const Cell *cell : cells())
        are_aligned.push_back(gather_variables(cell->custom_data, variables));
    for (const Cell_Definition *definition : cell_definitions_by_index)
        gather_variables(definition->custom_data, variables);
    save.labels.resize(MOR_PROGRAM_LABEL_ROOM);
    save.labels.resize(mor_program_list_labels(
        where.number_of_densities(), std::max<size_t>(save.types.size(), 1), save.labels.data()));
    for (const Variable &one : variables.variables)
        save.labels.push_back({one.name.c_str(), one.units.c_str(), 1});
    for (const Vector_Variable &one : variables.vector_variables)
        save.labels.push_back({one.name.c_str(), one.units.c_str(), one.value.size()});
    size_t rows = 0;
    for (const mor_pc_label &label : save.labels)
        rows += label.size;
    morula::write_matrix(save.path_of(PC_SAVE_CELLS), "cells", rows, cells().size(),
                         [&](size_t index, std::vector<double> &values) {
                             Column column(save.labels, values);
                             add_standard_values(*cells()[index], types, column);
                             const Custom_Cell_Data &own = cells()[index]->custom_data;
                             add_variables(own.variables, variables.variables, are_aligned[index],
                                           column);
                             add_variables(own.vector_variables, variables.vector_variables,
                                           are_aligned[index], column);
                         });
    write_neighbor_graph(save.path_of(PC_SAVE_NEIGHBOURS));
    write_attached_cells_graph(save.path_of(PC_SAVE_ATTACHED));
    write_spring_attached_cells_graph(save.path_of(PC_SAVE_SPRINGS));
    save.has_states = morula::has_networks();
    if (save.has_states)
        MaBoSSIntracellular::save(save.path_of(PC_SAVE_STATES));
}

} // namespace

void write_neighbor_graph(std::string filename)
{
    write_graph(filename, &Cell_State::neighbors);
}

void write_attached_cells_graph(std::string filename)
{
    write_graph(filename, &Cell_State::attached_cells);
}

void write_spring_attached_cells_graph(std::string filename)
{
    write_graph(filename, &Cell_State::spring_attachments);
}

void save_PhysiCell_to_MultiCellDS_v2(std::string filename_base, Microenvironment &where,
                                      double time)
{
    morula::Save save(std::move(filename_base), where, time);
    Custom_Cell_Data variables;
    save.write_substrates();
    if (save_cell_data)
        write_cells(save, where, variables);
    save.write_index();
}

void save_PhysiCell_to_MultiCellDS_xml_pugi(std::string filename_base, Microenvironment &where,
                                            double time)
{
    morula::notice(
        "the project saves by the call of PhysiCell's older format, but gets version 2 "
        "of MultiCellDS; its cells are in *_cells.mat, and not in *_cells_physicell.mat");
    save_PhysiCell_to_MultiCellDS_v2(std::move(filename_base), where, time);
}

void add_PhysiCell_cells_to_open_xml_pugi_v2(pugi::xml_document &document,
                                             std::string filename_base, Microenvironment &where)
{
    if (!save_cell_data)
        return;
    morula::Save save(std::move(filename_base), where, 0);
    Custom_Cell_Data variables;
    write_cells(save, where, variables);
    save.graft(document, "cellular_information");
}

void add_PhysiCell_cells_to_open_xml_pugi(pugi::xml_document &document, std::string filename_base,
                                          Microenvironment &where)
{
    add_PhysiCell_cells_to_open_xml_pugi_v2(document, std::move(filename_base), where);
}

} // namespace PhysiCell
