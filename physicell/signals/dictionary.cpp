#include "physicell/signals/dictionary.h"

#include "physicell/core/PhysiCell_cell.h"
#include "physicell/core/PhysiCell_signal_behavior.h"
#include "physicell/engine/engine.h"
#include "physicell/signals/random.h"

#include <cstring>
#include <map>
#include <ostream>

using namespace PhysiCell;

namespace morula
{
namespace
{

/* PhysiCell numbers the words in this order, each for all of its subjects. */
const int signal_order[] = {
    PC_SENSE_LEVEL,       PC_SENSE_STORE,      PC_SENSE_GRADIENT,  PC_SENSE_PRESSURE,
    PC_SENSE_VOLUME,      PC_CONTACT_TYPE,     PC_CONTACT_LIVE,    PC_CONTACT_DEAD,
    PC_CONTACT_APOPTOTIC, PC_CONTACT_NECROTIC, PC_CONTACT_NOTHING, PC_SENSE_DAMAGE,
    PC_SENSE_DELIVERED,   PC_SENSE_ATTACKING,  PC_SENSE_DEAD,      PC_SENSE_ATTACK_TIME,
    PC_SENSE_TIME,        PC_SENSE_CUSTOM,     PC_SENSE_APOPTOTIC, PC_SENSE_NECROTIC};

const int behavior_order[] = {PC_SECRETION,      PC_TARGET,
                              PC_UPTAKE,         PC_EXPORT,
                              PC_EXIT,           PC_APOPTOSIS,
                              PC_NECROSIS,       PC_SPEED,
                              PC_BIAS,           PC_PERSISTENCE,
                              PC_SENSITIVITY,    PC_ADHESION,
                              PC_ELASTICITY,     PC_AFFINITY,
                              PC_REACH,          PC_REPULSION,
                              PC_WALL_ADHESION,  PC_WALL_REPULSION,
                              PC_EAT_APOPTOTIC,  PC_EAT_NECROTIC,
                              PC_EAT_OTHER_DEAD, PC_EAT,
                              PC_ATTACK,         PC_FUSE,
                              PC_TRANSFORM,      PC_ASYMMETRIC,
                              PC_CUSTOM,         PC_MOVABLE,
                              PC_IMMUNOGENICITY, PC_ATTACHMENT,
                              PC_DETACHMENT,     PC_MOST_SPRINGS,
                              PC_ATTACK_DAMAGE,  PC_ATTACK_DURATION,
                              PC_DAMAGE_RATE,    PC_REPAIR,
                              PC_EAT_DEAD};

Dictionary signals MOR_EARLY(0), behaviors MOR_EARLY(0);
int version;

/* Gives a word the next index if it is new, and enters the names of a row for it. */
void enter(Dictionary &dictionary, mor_word_ref word, const mor_word_row &row,
           const std::string &subject)
{
    if (dictionary.find(word) < 0)
        dictionary.words.push_back(word);
    const size_t index = dictionary.find(word);
    std::vector<char> text(std::strlen(row.names) + subject.size() + 1);
    for (const char *names = row.names; names; names = mor_next_name(names)) {
        mor_name_spell(names, subject.c_str(), text.data(), text.size());
        dictionary.indices[text.data()] = static_cast<int>(index);
        if (index == dictionary.names.size() && !row.is_obsolete)
            dictionary.names.emplace_back(text.data());
    }
}

template <size_t count>
void fill(Dictionary &dictionary, mor_word_role role, const int (&order)[count])
{
    const mor_code_model model = present_model();
    dictionary = Dictionary{role, {}, {}, {}};
    for (const int word : order) {
        std::vector<const mor_word_row *> rows;
        for (const mor_word_row *row = mor_word_rows(role); row->names; row++)
            if (row->words[MOR_PHYSICELL] == word)
                rows.push_back(row);
        /* These two have the table's rows the other way round: "cycle entry" is the usual name of
         * the first exit, and other dead cells come before the membrane. */
        const bool is_contact = role == MOR_AS_SIGNAL && word == PC_CONTACT_NOTHING;
        if (is_contact || (role == MOR_AS_BEHAVIOUR && word == PC_EXIT))
            std::reverse(rows.begin(), rows.end());
        for (const mor_word_row *row : rows)
            for (int subject = 0; static_cast<size_t>(subject) < model.counts[row->of]; subject++)
                enter(dictionary,
                      {word, is_contact && row == rows[0] ? CONTACT_WITH_OTHER_DEAD : subject},
                      *row, model.names[row->of][subject]);
    }
}

void make_dictionaries()
{
    version++;
    fill(signals, MOR_AS_SIGNAL, signal_order);
    fill(behaviors, MOR_AS_BEHAVIOUR, behavior_order);
    signal_scales.resize(signals.words.size(), 1);
}

void display(std::ostream &os, const char *title, const Dictionary &dictionary)
{
    os << title << '\n';
    for (size_t index = 0; index < dictionary.names.size(); index++)
        os << index << " : " << dictionary.names[index] << '\n';
    os << '\n';
}

void display_synonyms(std::ostream &os, const char *title, const Dictionary &dictionary)
{
    os << title << ", with their synonyms\n";
    for (const auto &entry :
         std::map<std::string, int>(dictionary.indices.begin(), dictionary.indices.end()))
        if (static_cast<size_t>(entry.second) < dictionary.names.size())
            os << entry.second << " : " << entry.first << '\n';
    os << '\n';
}

std::string name_at(const Dictionary &dictionary, int index)
{
    return static_cast<size_t>(index) < dictionary.names.size() ? dictionary.names[index]
                                                                : "not found";
}

std::vector<int> find_all(Dictionary &dictionary, const std::vector<std::string> &names)
{
    std::vector<int> indices;
    indices.reserve(names.size());
    for (const std::string &name : names)
        indices.push_back(dictionary.find(name));
    return indices;
}

} // namespace

int Dictionary::find(mor_word_ref word) const
{
    for (size_t index = 0; index < words.size(); index++)
        if (words[index].word == word.word && words[index].subject == word.subject)
            return static_cast<int>(index);
    return -1;
}

/* The table has the plain names. Those with a number, as "attack cell type 2", join it when used.
 */
int Dictionary::find(const std::string &name)
{
    const auto known = indices.find(name);
    if (known != indices.end())
        return known->second;
    const mor_code_model model = present_model();
    return indices[name] = find(mor_code_find_word(&model, role, name.c_str(), nullptr, 0));
}

int Dictionary::expect(const std::string &name, const char *outcome)
{
    const int index = find(name);
    if (index < 0 && indices.emplace("\n" + name, -1).second) { /* That key marks the notice. */
        char hint[512];
        const mor_code_model model = present_model();
        const bool is_late =
            mor_code_find_word(&model, role, name.c_str(), hint, sizeof hint).word >= 0;
        notice(
            "the project's code names the %s '%.200s', which is not there, so as in PhysiCell %s%s",
            role == MOR_AS_SIGNAL ? "signal" : "behaviour", name.c_str(), outcome,
            is_late ? "; call setup_signal_behavior_dictionaries() after it is defined" : hint);
    }
    return index;
}

Dictionary &signal_dictionary()
{
    if (version == 0)
        make_dictionaries();
    return signals;
}

Dictionary &behavior_dictionary()
{
    if (version == 0)
        make_dictionaries();
    return behaviors;
}

int dictionaries_version()
{
    return version;
}

mor_code_model present_model()
{
    static std::vector<const char *> names[MOR_SUBJECTS];
    static std::vector<int> ids;
    for (auto &list : names)
        list.clear();
    ids.clear();
    names[MOR_OF_NOTHING] = {""};
    names[MOR_OF_PHASE] = {"0", "1", "2", "3", "4", "5"};
    for (const std::string &name : microenvironment.density_names)
        names[MOR_OF_FIELD].push_back(name.c_str());
    for (const Variable &variable : cell_defaults.custom_data.variables)
        names[MOR_OF_VARIABLE].push_back(variable.name.c_str());
    for (const Cell_Definition *definition : cell_definitions_by_index) {
        names[MOR_OF_TYPE].push_back(definition->name.c_str());
        ids.push_back(definition->type);
    }

    mor_code_model model{};
    model.sim = sim();
    model.settings = project();
    for (int of = 0; of < MOR_SUBJECTS; of++) {
        model.names[of] = names[of].data();
        model.counts[of] = names[of].size();
    }
    model.type_ids = ids.data();
    model.base = [](int type, mor_word_ref word) {
        return base_behavior(*cell_definitions_by_index[type], word);
    };
    model.add_cell = [](int type, const double at[3]) {
        create_cell(*cell_definitions_by_index[type])->assign_position(at[0], at[1], at[2]);
    };
    model.set = [](size_t cell, mor_word_ref word, double value) {
        set_behavior(*(*all_cells)[cell], word, value);
    };
    model.count_cells = [] { return all_cells->size(); };
    model.type_of = [](size_t cell) {
        return find_cell_definition_index((*all_cells)[cell]->type_name);
    };
    model.random = generator;
    return model;
}

void check_reading(const char *failure)
{
    if (failure)
        fail("%s", std::string(failure).c_str());
}

} // namespace morula

namespace PhysiCell
{

using morula::behavior_dictionary;
using morula::signal_dictionary;

std::vector<double> signal_scales MOR_EARLY(0);

/* Projects keep indices in static variables, so a second call must not change them. */
void setup_signal_behavior_dictionaries()
{
    static bool was_called;
    if (!was_called)
        morula::make_dictionaries();
    was_called = true;
}

void display_signal_dictionary(std::ostream &os)
{
    morula::display(os, "Signals", signal_dictionary());
}

void display_behavior_dictionary(std::ostream &os)
{
    morula::display(os, "Behaviors", behavior_dictionary());
}

void display_signal_dictionary_with_synonyms(std::ostream &os)
{
    morula::display_synonyms(os, "Signals", signal_dictionary());
}

void display_behavior_dictionary_with_synonyms(std::ostream &os)
{
    morula::display_synonyms(os, "Behaviors", behavior_dictionary());
}

void display_signal_dictionary()
{
    display_signal_dictionary(morula::out());
}

void display_behavior_dictionary()
{
    display_behavior_dictionary(morula::out());
}

void display_signal_dictionary_with_synonyms()
{
    display_signal_dictionary_with_synonyms(morula::out());
}

void display_behavior_dictionary_with_synonyms()
{
    display_behavior_dictionary_with_synonyms(morula::out());
}

int find_signal_index(std::string name)
{
    return signal_dictionary().find(name);
}

int find_behavior_index(std::string name)
{
    return behavior_dictionary().find(name);
}

int find_parameter_index(std::string name)
{
    return behavior_dictionary().find(name);
}

std::vector<int> find_signal_indices(std::vector<std::string> names)
{
    return morula::find_all(signal_dictionary(), names);
}

std::vector<int> find_behavior_indices(std::vector<std::string> names)
{
    return morula::find_all(behavior_dictionary(), names);
}

std::string signal_name(int index)
{
    return morula::name_at(signal_dictionary(), index);
}

std::string behavior_name(int index)
{
    return morula::name_at(behavior_dictionary(), index);
}

double &signal_scale(int index)
{
    if (static_cast<size_t>(index) >= signal_dictionary().words.size())
        morula::fail("the project's code asks for the scale of signal %d, which is not there",
                     index);
    return signal_scales[index];
}

double &signal_scale(std::string name)
{
    const int index = find_signal_index(name);
    if (index < 0)
        morula::fail("the project's code asks for the scale of '%.200s', which is no signal",
                     name.c_str());
    return signal_scales[index];
}

} // namespace PhysiCell
