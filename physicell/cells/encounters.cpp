/* What cells do to each other: attachments, springs, eating, attack and fusion. */
#include "physicell/cells/forces.h"
#include "physicell/cells/step.h"
#include "physicell/cells/values.h"

using namespace PhysiCell;
using morula::entry_or;
using morula::happens;
using morula::index_of_type;
using morula::vec3_of;

namespace
{

/* A cell that has been eaten, fused or lysed has no volume left, and waits for its removal. */
bool is_consumed(const Cell *cell)
{
    return cell->phenotype.volume.total < 1e-15 || cell->morula_record.is_removed;
}

void consume(Cell *cell)
{
    cell->flag_for_removal();
    cell->phenotype.death.dead = true;
    cell->phenotype.secretion.set_all_secretion_to_zero();
    cell->phenotype.secretion.set_all_uptake_to_zero();
    cell->functions.custom_cell_rule = cell->functions.update_phenotype = nullptr;
    cell->functions.contact_function = nullptr;
    cell->functions.cell_division_function = nullptr;
    cell->is_movable = cell->is_active = false;
    cell->remove_all_attached_cells();
    cell->set_total_volume(0);
}

/* The other cell's parts have been added to this one's. Its stores pass over now. */
void absorb(Cell *cell, Cell *other, const std::vector<double> &shares)
{
    morula::add_up(cell->phenotype.volume);
    cell->set_total_volume(cell->phenotype.volume.total);
    std::vector<double> &own = *cell->internalized_substrates,
                        &others = *other->internalized_substrates;
    for (size_t i = 0; i < std::min(own.size(), others.size()); i++) {
        own[i] += others[i] * entry_or(shares, static_cast<int>(i), 1);
        others[i] = 0;
    }
    other->functions.volume_update_function = nullptr;
    other->remove_all_spring_attachments();
    consume(other);
}

template <class Variables> void add_conserved(Variables &own, const Variables &others)
{
    for (size_t i = 0; i < std::min(own.size(), others.size()); i++)
        if (own[i].conserved_quantity)
            own[i].value += others[i].value;
}

/* The two kinds of tie differ only in the list that holds them. */
using Ties = std::vector<Cell *> Cell_State::*;

void enter(std::vector<Cell *> &list, Cell *cell)
{
    if (std::find(list.begin(), list.end(), cell) == list.end())
        list.push_back(cell);
}

void strike_out(std::vector<Cell *> &list, Cell *cell)
{
    const auto at = std::find(list.begin(), list.end(), cell);
    if (at == list.end())
        return;
    *at = list.back();
    list.pop_back();
}

void tie(Cell *first, Cell *second, Ties ties)
{
    enter(first->state.*ties, second);
    enter(second->state.*ties, first);
}

void untie(Cell *first, Cell *second, Ties ties)
{
    strike_out(first->state.*ties, second);
    strike_out(second->state.*ties, first);
}

void untie_all(Cell *cell, Ties ties)
{
    while (!(cell->state.*ties).empty())
        untie(cell, (cell->state.*ties).back(), ties);
}

bool has_room(const Cell *cell, Ties ties)
{
    return static_cast<int>((cell->state.*ties).size()) <
           cell->phenotype.mechanics.maximum_number_of_attachments;
}

/* As in PhysiCell, the tie that takes a broken one's place has no draw in that step. */
void renew_ties(Cell *cell, const Mechanics &mechanics, Ties ties, double dt)
{
    const std::vector<Cell *> &own = cell->state.*ties;
    for (size_t i = 0; mechanics.detachment_rate > 0 && i < own.size(); i++)
        if (happens(mechanics.detachment_rate, dt))
            untie(cell, own[i], ties);
    if (!(mechanics.attachment_rate > 0))
        return;
    for (Cell *other : cell->state.neighbors) {
        if (!has_room(cell, ties))
            return;
        const double affinity =
            entry_or(mechanics.cell_adhesion_affinities, index_of_type(other->type), 1);
        if (has_room(other, ties) && std::find(own.begin(), own.end(), other) == own.end() &&
            happens(mechanics.attachment_rate * affinity, dt))
            tie(cell, other, ties);
    }
}

double stiffness_between(const Cell *first, const Cell *second)
{
    return mor_pc_mutual(
        first->phenotype.mechanics.attachment_elastic_constant * morula::affinity(first, second),
        second->phenotype.mechanics.attachment_elastic_constant * morula::affinity(second, first));
}

double rate_of_eating_dead(const Cell_Interactions &own, Cell *prey)
{
    const int code = prey->phenotype.cycle.current_phase().code;
    if (code == PhysiCell_constants::apoptotic)
        return own.apoptotic_phagocytosis_rate;
    const bool is_necrotic =
        code >= PhysiCell_constants::necrotic_swelling && code <= PhysiCell_constants::necrotic;
    return is_necrotic ? own.necrotic_phagocytosis_rate : own.other_dead_phagocytosis_rate;
}

/* Most cells have no such rate at all, and then need not look at their neighbours. */
bool may_act(const Cell_Interactions &own)
{
    uint64_t bits = mor_bits_of(own.apoptotic_phagocytosis_rate) |
                    mor_bits_of(own.necrotic_phagocytosis_rate) |
                    mor_bits_of(own.other_dead_phagocytosis_rate);
    const auto look_at = [&](const std::vector<double> &rates) {
        for (const double rate : rates)
            bits |= mor_bits_of(rate);
    };
    look_at(own.live_phagocytosis_rates);
    look_at(own.attack_rates);
    look_at(own.fusion_rates);
    return bits != 0;
}

/* As in PhysiCell, a cell looks no further than the first neighbour that has been consumed. */
void meet_neighbours(Cell *cell, Cell_Interactions &own, double dt)
{
    for (const Cell *other : cell->state.neighbors)
        morula::fetch(other->type, other->morula_record.is_removed, other->phenotype.death.dead,
                      other->phenotype.volume.total,
                      other->phenotype.cell_interactions.immunogenicities);
    bool has_eaten = false, has_fused = false;
    for (Cell *other : cell->state.neighbors) {
        if (is_consumed(other))
            return;
        const bool is_dead = other->phenotype.death.dead;
        const int type = index_of_type(other->type);
        const double appetite = is_dead ? rate_of_eating_dead(own, other)
                                        : entry_or(own.live_phagocytosis_rates, type, 0);
        if (!has_eaten && happens(appetite, dt)) {
            cell->ingest_cell(other);
            has_eaten = true;
            continue;
        }
        if (is_dead)
            continue;
        const double attack = own.pAttackTarget ? 0 : entry_or(own.attack_rates, type, 0);
        if (attack > 0 &&
            happens(attack * entry_or(other->phenotype.cell_interactions.immunogenicities,
                                      index_of_type(cell->type), 1),
                    dt)) {
            own.pAttackTarget = other;
            attach_cells_as_spring(cell, other);
        }
        if (!has_fused && happens(entry_or(own.fusion_rates, type, 0), dt)) {
            cell->fuse_cell(other);
            has_fused = true;
        }
    }
}

} // namespace

void morula::act_through_springs(double dt)
{
    const auto fetch_springs = [](Cell *cell) {
        fetch(cell->phenotype.mechanics.attachment_rate, cell->state.spring_attachments);
    };
    bool has_springs = false;
    for_each_cell(
        [&](Cell *cell) {
            if (cell->phenotype.mechanics.attachment_rate > 0 ||
                !cell->state.spring_attachments.empty()) {
                dynamic_spring_attachments(cell, cell->phenotype, dt);
                has_springs = true;
            }
        },
        fetch_springs);
    if (!has_springs)
        return;
    for_each_cell(
        [&](Cell *cell) {
            for (Cell *other : cell->state.spring_attachments)
                if (cell->is_movable)
                    standard_elastic_contact_function(cell, cell->phenotype, other,
                                                      other->phenotype, dt);
        },
        fetch_springs);
}

void morula::act_on_neighbours(double dt)
{
    for_each_cell([&](Cell *cell) { standard_cell_cell_interactions(cell, cell->phenotype, dt); },
                  [](Cell *cell) {
                      const Cell_Interactions &own = cell->phenotype.cell_interactions;
                      fetch(cell->state.neighbors, cell->phenotype.death.dead, own,
                            own.attack_rates, own.immunogenicities);
                  },
                  [](Cell *cell) {
                      const Cell_Interactions &own = cell->phenotype.cell_interactions;
                      fetch_entries(own.live_phagocytosis_rates, own.attack_rates, own.fusion_rates,
                                    cell->state.neighbors);
                  });
}

namespace PhysiCell
{

void Cell::attach_cell(Cell *other)
{
    enter(state.attached_cells, other);
}

void Cell::detach_cell(Cell *other)
{
    strike_out(state.attached_cells, other);
}

void Cell::attach_cell_as_spring(Cell *other)
{
    enter(state.spring_attachments, other);
}

void Cell::detach_cell_as_spring(Cell *other)
{
    strike_out(state.spring_attachments, other);
}

void Cell::remove_all_attached_cells()
{
    untie_all(this, &Cell_State::attached_cells);
}

void Cell::remove_all_spring_attachments()
{
    untie_all(this, &Cell_State::spring_attachments);
}

void Cell::remove_self_from_all_neighbors()
{
    for (Cell *other : state.neighbors) {
        std::vector<Cell *> &list = other->state.neighbors;
        if (other != this)
            list.erase(std::remove(list.begin(), list.end(), this), list.end());
    }
}

void attach_cells(Cell *first, Cell *second)
{
    tie(first, second, &Cell_State::attached_cells);
}

void detach_cells(Cell *first, Cell *second)
{
    untie(first, second, &Cell_State::attached_cells);
}

void attach_cells_as_spring(Cell *first, Cell *second)
{
    tie(first, second, &Cell_State::spring_attachments);
}

void detach_cells_as_spring(Cell *first, Cell *second)
{
    untie(first, second, &Cell_State::spring_attachments);
}

void dynamic_attachments(Cell *cell, Phenotype &phenotype, double dt)
{
    renew_ties(cell, phenotype.mechanics, &Cell_State::attached_cells, dt);
}

void dynamic_spring_attachments(Cell *cell, Phenotype &phenotype, double dt)
{
    renew_ties(cell, phenotype.mechanics, &Cell_State::spring_attachments, dt);
}

void standard_elastic_contact_function(Cell *cell, Phenotype &phenotype, Cell *other,
                                       Phenotype &other_phenotype, double dt)
{
    morula::add_to(cell->velocity,
                   mor_pc_spring_pull(vec3_of(cell->position), vec3_of(other->position),
                                      stiffness_between(cell, other)));
}

void standard_elastic_contact_function_confluent_rest_length(Cell *cell, Phenotype &phenotype,
                                                             Cell *other,
                                                             Phenotype &other_phenotype, double dt)
{
    const double rest_length = (phenotype.geometry.radius + other_phenotype.geometry.radius) / 1.05;
    const mor_vec3 apart = mor_vec3_subtract(vec3_of(other->position), vec3_of(cell->position));
    const double speed = (mor_vec3_length(apart) - rest_length) * stiffness_between(cell, other);
    morula::add_to(cell->velocity, mor_vec3_scale(mor_pc_unit(apart), speed));
}

/* The function may change the list, or itself. */
void evaluate_interactions(Cell *cell, Phenotype &phenotype, double dt)
{
    const std::vector<Cell *> &attached = cell->state.attached_cells;
    for (size_t i = 0; i < attached.size() && cell->functions.contact_function; i++)
        cell->functions.contact_function(cell, phenotype, attached[i], attached[i]->phenotype, dt);
}

void standard_cell_cell_interactions(Cell *cell, Phenotype &phenotype, double dt)
{
    Cell_Interactions &own = phenotype.cell_interactions;
    if (phenotype.death.dead)
        return;
    if (!cell->state.neighbors.empty() && may_act(own))
        meet_neighbours(cell, own, dt);
    Cell *target = own.pAttackTarget;
    if (!target)
        return;
    cell->attack_cell(target, dt);
    if (target->phenotype.death.dead || happens(1 / (own.attack_duration + 1e-15), dt)) {
        detach_cells_as_spring(cell, target);
        own.pAttackTarget = nullptr;
    }
}

void Cell::attack_cell(Cell *target, double dt)
{
    if (target == this || target->phenotype.death.dead || is_consumed(target))
        return;
    const double damage = phenotype.cell_interactions.attack_damage_rate * dt;
    target->phenotype.cell_integrity.damage += damage;
    target->state.total_attack_time += dt;
    phenotype.cell_interactions.total_damage_delivered += damage;
}

/* The prey goes into the cytoplasm. The targets stay, so the cell shrinks back. */
void Cell::ingest_cell(Cell *prey)
{
    if (prey == this || is_consumed(prey))
        return;
    const Volume &meal = prey->phenotype.volume;
    phenotype.volume.cytoplasmic_fluid += meal.fluid;
    phenotype.volume.cytoplasmic_solid += meal.cytoplasmic_solid + meal.nuclear_solid;
    add_conserved(custom_data.variables, prey->custom_data.variables);
    add_conserved(custom_data.vector_variables, prey->custom_data.vector_variables);
    absorb(this, prey, *prey->fraction_transferred_when_ingested);
}

void Cell::fuse_cell(Cell *other)
{
    if (other == this || is_consumed(other))
        return;
    Volume &own = phenotype.volume;
    const Volume &added = other->phenotype.volume;
    const mor_vec3 apart = mor_vec3_subtract(vec3_of(other->position), vec3_of(position));
    morula::add_to(position, mor_vec3_scale(apart, added.total / (own.total + added.total)));
    assign_position(position);
    for (double Volume::*part : {&Volume::nuclear_fluid, &Volume::nuclear_solid,
                                 &Volume::cytoplasmic_fluid, &Volume::cytoplasmic_solid,
                                 &Volume::target_solid_nuclear, &Volume::target_solid_cytoplasmic})
        own.*part += added.*part;
    state.number_of_nuclei += other->state.number_of_nuclei;
    absorb(this, other, {});
}

void Cell::lyse_cell()
{
    if (!is_consumed(this))
        consume(this);
}

} // namespace PhysiCell
