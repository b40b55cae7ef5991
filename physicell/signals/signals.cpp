/* Reads a cell's signals, and reads and sets its behaviours. */
#include "physicell/core/PhysiCell_signal_behavior.h"

#include "physicell/cells/values.h"
#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/signals/dictionary.h"

#include <cmath>

using namespace PhysiCell;
using morula::behavior_dictionary;
using morula::signal_dictionary;

namespace
{

/* PhysiCell gives this for a signal that is not there. */
constexpr double no_signal = -9e9;

bool is_apoptotic(Cell &cell)
{
    return cell.phenotype.cycle.current_phase().code == PhysiCell_constants::apoptotic;
}

bool is_necrotic(Cell &cell)
{
    const int code = cell.phenotype.cycle.current_phase().code;
    return code == PhysiCell_constants::necrotic_swelling ||
           code == PhysiCell_constants::necrotic_lysed || code == PhysiCell_constants::necrotic;
}

bool counts_as(Cell &other, mor_word_ref contact)
{
    const bool is_dead = other.phenotype.death.dead;
    switch (contact.word) {
    case PC_CONTACT_TYPE:
        return morula::index_of_type(other.type) == contact.subject;
    case PC_CONTACT_LIVE:
        return !is_dead;
    case PC_CONTACT_DEAD:
        return is_dead;
    case PC_CONTACT_APOPTOTIC:
        return is_dead && is_apoptotic(other);
    case PC_CONTACT_NECROTIC:
        return is_dead && is_necrotic(other);
    default:
        return is_dead && !is_apoptotic(other) && !is_necrotic(other);
    }
}

double count_contacts(const Cell &cell, mor_word_ref contact)
{
    if (contact.word == PC_CONTACT_NOTHING && contact.subject == morula::CONTACT_WITH_MEMBRANE)
        return cell.state.contact_with_basement_membrane;
    double count = 0;
    for (Cell *other : cell.state.neighbors)
        count += counts_as(*other, contact);
    return count;
}

double steepness(Cell &cell, int substrate)
{
    double gradient[3];
    morula::gradient_at(cell, substrate, gradient);
    return std::sqrt(gradient[0] * gradient[0] + gradient[1] * gradient[1] +
                     gradient[2] * gradient[2]);
}

/* A type may have fewer variables than the defaults, from which the dictionaries take theirs. */
double *variable_in(Custom_Cell_Data &data, int index)
{
    return static_cast<size_t>(index) < data.variables.size() ? &data.variables[index].value
                                                              : nullptr;
}

double value_or_zero(const double *value)
{
    return value ? *value : 0;
}

double sense(Cell &cell, mor_word_ref signal)
{
    const Phenotype &phenotype = cell.phenotype;
    switch (signal.word) {
    case PC_SENSE_LEVEL:
        return morula::density_at(cell, signal.subject);
    case PC_SENSE_STORE:
        return morula::entry_or(phenotype.molecular.internalized_total_substrates, signal.subject,
                                0) /
               phenotype.volume.total;
    case PC_SENSE_GRADIENT:
        return steepness(cell, signal.subject);
    case PC_SENSE_PRESSURE:
        return cell.state.simple_pressure;
    case PC_SENSE_VOLUME:
        return phenotype.volume.total;
    case PC_SENSE_DAMAGE:
        return phenotype.cell_integrity.damage;
    case PC_SENSE_ATTACK_TIME:
        return cell.state.total_attack_time;
    case PC_SENSE_DELIVERED:
        return phenotype.cell_interactions.total_damage_delivered;
    case PC_SENSE_ATTACKING:
        return phenotype.cell_interactions.pAttackTarget != nullptr;
    case PC_SENSE_DEAD:
        return phenotype.death.dead;
    case PC_SENSE_APOPTOTIC:
        return is_apoptotic(cell);
    case PC_SENSE_NECROTIC:
        return is_necrotic(cell);
    case PC_SENSE_TIME:
        return PhysiCell_globals.current_time;
    case PC_SENSE_CUSTOM:
        return value_or_zero(variable_in(cell.custom_data, signal.subject));
    default:
        return count_contacts(cell, signal);
    }
}

/* The owner is a cell or a definition. */
template <class Owner> double behavior_of(Owner &owner, mor_word_ref behaviour)
{
    switch (behaviour.word) {
    case MOR_VOLUME_WORD:
        return owner.phenotype.volume.total;
    case PC_MOST_SPRINGS:
        return owner.phenotype.mechanics.maximum_number_of_attachments;
    case PC_MOVABLE:
        return owner.is_movable;
    case PC_CUSTOM:
        return value_or_zero(variable_in(owner.custom_data, behaviour.subject));
    case PC_EAT_DEAD:
        return owner.phenotype.cell_interactions.apoptotic_phagocytosis_rate;
    default:
        return value_or_zero(morula::value_in(
            owner.phenotype, static_cast<mor_pc_behaviour>(behaviour.word), behaviour.subject));
    }
}

/* Gives NULL for an index that is not there, and a notice for the first such. */
const mor_word_ref *word_at(const morula::Dictionary &dictionary, int index)
{
    static bool was_noticed;
    if (static_cast<size_t>(index) < dictionary.words.size())
        return &dictionary.words[index];
    if (!was_noticed)
        morula::notice("the project's code uses the index %d, which is that of no %s", index,
                       dictionary.role == MOR_AS_SIGNAL ? "signal" : "behaviour");
    was_noticed = true;
    return nullptr;
}

template <class Owner> double behavior_at(Owner &owner, int index)
{
    const mor_word_ref *behaviour = word_at(behavior_dictionary(), index);
    return behaviour ? behavior_of(owner, *behaviour) : 0;
}

template <class Owner> double behavior_at(Owner &owner, const std::string &name)
{
    const int index = behavior_dictionary().expect(name, "it reads as 0");
    return index < 0 ? 0 : behavior_at(owner, index);
}

Cell_Definition &definition_of(const Cell *cell)
{
    Cell_Definition *definition = find_cell_definition(cell->type_name);
    if (!definition)
        morula::fail("a cell has no base behaviours, since no definition is named '%.200s'",
                     cell->type_name.c_str());
    return *definition;
}

/* Calls a function of one signal or behaviour for each of some indices or names. */
template <class Key>
std::vector<double> gather(double (*get)(Cell *, Key), Cell *cell, const std::vector<Key> &keys)
{
    std::vector<double> values;
    values.reserve(keys.size());
    for (const Key &key : keys)
        values.push_back(get(cell, key));
    return values;
}

template <class Key>
void scatter(Cell *cell, const std::vector<Key> &keys, const std::vector<double> &values)
{
    if (values.size() < keys.size())
        morula::fail("the project's code sets %zu behaviours, but gives %zu values", keys.size(),
                     values.size());
    for (size_t i = 0; i < keys.size(); i++)
        set_single_behavior(cell, keys[i], values[i]);
}

std::vector<int> range_of(int first, size_t count)
{
    std::vector<int> indices(count);
    for (int &index : indices)
        index = first++;
    return indices;
}

std::vector<int> all_of(const morula::Dictionary &dictionary)
{
    return range_of(0, dictionary.names.size());
}

} // namespace

double morula::base_behavior(Cell_Definition &definition, mor_word_ref behaviour)
{
    return behavior_of(definition, behaviour);
}

/* A dead cell's phases are those of its death, whose rates are no behaviours. */
void morula::set_behavior(Cell &cell, mor_word_ref behaviour, double value)
{
    Phenotype &phenotype = cell.phenotype;
    if (behaviour.word == MOR_VOLUME_WORD) {
        cell.set_total_volume(value);
    } else if (behaviour.word == PC_MOST_SPRINGS) {
        phenotype.mechanics.maximum_number_of_attachments =
            static_cast<int>(std::fmax(std::fmin(value, 1e9), -1e9));
    } else if (behaviour.word == PC_MOVABLE) {
        cell.is_movable = value > 0.5;
    } else if (behaviour.word != PC_EXIT || !phenotype.death.dead) {
        mor_word_ref parts[MOR_MOST_PARTS];
        const size_t count = mor_behaviour_parts(MOR_PHYSICELL, behaviour, parts);
        for (const mor_word_ref *part = parts; part < parts + count; part++)
            if (double *member =
                    part->word == PC_CUSTOM
                        ? variable_in(cell.custom_data, part->subject)
                        : value_in(phenotype, static_cast<mor_pc_behaviour>(part->word),
                                   part->subject))
                *member = value;
    }
}

namespace PhysiCell
{

double get_single_signal(Cell *cell, int index)
{
    const mor_word_ref *signal = word_at(signal_dictionary(), index);
    return signal ? sense(*cell, *signal) / morula::entry_or(signal_scales, index, 1) : no_signal;
}

double get_single_signal(Cell *cell, std::string name)
{
    static bool was_noticed;
    morula::Dictionary &dictionary = signal_dictionary();
    const int index = dictionary.expect(name, "it reads as -9e9");
    if (index < 0)
        return no_signal;
    const int word = dictionary.words[index].word;
    if ((word == PC_CONTACT_APOPTOTIC || word == PC_CONTACT_NECROTIC) && !was_noticed) {
        morula::notice("get_single_signal() counts '%.200s' here, but gives 0 in PhysiCell 1.14.2",
                       name.c_str());
        was_noticed = true;
    }
    return get_single_signal(cell, index);
}

std::vector<double> get_signals(Cell *cell)
{
    return gather(get_single_signal, cell, all_of(signal_dictionary()));
}

std::vector<double> get_selected_signals(Cell *cell, std::vector<int> indices)
{
    return gather(get_single_signal, cell, indices);
}

std::vector<double> get_selected_signals(Cell *cell, std::vector<std::string> names)
{
    return gather(get_single_signal, cell, names);
}

std::vector<double> get_cell_contact_signals(Cell *cell)
{
    const morula::Dictionary &dictionary = signal_dictionary();
    const int first = dictionary.find({PC_SENSE_VOLUME, 0}) + 1,
              end = dictionary.find({PC_CONTACT_NOTHING, morula::CONTACT_WITH_MEMBRANE});
    return gather(get_single_signal, cell, range_of(first, end - first));
}

void set_single_behavior(Cell *cell, int index, double value)
{
    if (const mor_word_ref *behaviour = word_at(behavior_dictionary(), index))
        morula::set_behavior(*cell, *behaviour, value);
}

void set_single_behavior(Cell *cell, std::string name, double value)
{
    const int index = behavior_dictionary().expect(name, "nothing is set");
    if (index >= 0)
        set_single_behavior(cell, index, value);
}

void set_behaviors(Cell *cell, std::vector<double> values)
{
    scatter(cell, all_of(behavior_dictionary()), values);
}

void set_selected_behaviors(Cell *cell, std::vector<int> indices, std::vector<double> values)
{
    scatter(cell, indices, values);
}

void set_selected_behaviors(Cell *cell, std::vector<std::string> names, std::vector<double> values)
{
    scatter(cell, names, values);
}

std::vector<double> create_empty_behavior_vector()
{
    return std::vector<double>(behavior_dictionary().names.size());
}

double get_single_behavior(Cell *cell, int index)
{
    return behavior_at(*cell, index);
}

double get_single_behavior(Cell *cell, std::string name)
{
    return behavior_at(*cell, name);
}

std::vector<double> get_behaviors(Cell *cell)
{
    return gather(get_single_behavior, cell, all_of(behavior_dictionary()));
}

std::vector<double> get_behaviors(Cell *cell, std::vector<int> indices)
{
    return gather(get_single_behavior, cell, indices);
}

std::vector<double> get_behaviors(Cell *cell, std::vector<std::string> names)
{
    return gather(get_single_behavior, cell, names);
}

double get_single_base_behavior(Cell *cell, int index)
{
    return behavior_at(definition_of(cell), index);
}

double get_single_base_behavior(Cell *cell, std::string name)
{
    return behavior_at(definition_of(cell), name);
}

double get_single_base_behavior(Cell_Definition *definition, std::string name)
{
    if (!definition)
        morula::fail("get_single_base_behavior() got no definition for '%.200s'", name.c_str());
    return behavior_at(*definition, name);
}

std::vector<double> get_base_behaviors(Cell *cell)
{
    return gather(get_single_base_behavior, cell, all_of(behavior_dictionary()));
}

std::vector<double> get_base_behaviors(Cell *cell, std::vector<int> indices)
{
    return gather(get_single_base_behavior, cell, indices);
}

std::vector<double> get_base_behaviors(Cell *cell, std::vector<std::string> names)
{
    return gather(get_single_base_behavior, cell, names);
}

} // namespace PhysiCell
