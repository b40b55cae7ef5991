/* Keeps each type's rules, reads them through morula's reader, and applies them. */
#include "physicell/core/PhysiCell_rules.h"

#include "physicell/core/PhysiCell_basic_signaling.h"
#include "physicell/core/PhysiCell_cell.h"
#include "physicell/core/PhysiCell_signal_behavior.h"
#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/signals/dictionary.h"
#include "physicell/signals/input_copies.h"

#include <deque>

using namespace PhysiCell;

namespace
{

/* This is the value where no signal applies, and the far bound of a range that is still empty. */
constexpr double none = -9e99;

std::unordered_map<const Cell_Definition *, Hypothesis_Ruleset> rulesets MOR_EARLY(0);
std::deque<Hypothesis_Rule> all_rules MOR_EARLY(0);

/* A second setup with the same settings takes these again, since their keys exist by then. */
std::vector<mor_read_rule> rules_of_settings MOR_EARLY(0);

bool is_increase(const std::string &response)
{
    return response == "increases" || response == "increase" || response == "promotes";
}

/* Makes the lists by direction again from the whole ones. */
void sort_by_direction(Hypothesis_Rule &rule)
{
    for (const bool up : {true, false}) {
        auto &signals = up ? rule.up_signals : rule.down_signals;
        auto &half_maxes = up ? rule.up_half_maxes : rule.down_half_maxes;
        auto &powers = up ? rule.up_hill_powers : rule.down_hill_powers;
        auto &for_dead = up ? rule.up_applies_to_dead_cells : rule.down_applies_to_dead_cells;
        signals = {};
        half_maxes = powers = {};
        for_dead = {};
        for (size_t i = 0; i < rule.signals.size(); i++)
            if (rule.responses[i] == up) {
                signals.push_back(rule.signals[i]);
                half_maxes.push_back(rule.half_maxes[i]);
                powers.push_back(rule.hill_powers[i]);
                for_dead.push_back(rule.applies_to_dead_cells[i]);
            }
    }
}

/* `signal_of` gives the value of the rule's signal with an index. */
template <class Signals> double combine(const Hypothesis_Rule &rule, bool dead, Signals signal_of)
{
    mor_hill sum = {rule.base_value, rule.max_value, rule.min_value, 0, 0, MOR_SYSTEM_MATHS};
    bool applies = false;
    for (size_t i = 0, ups = 0, downs = 0; i < rule.signals.size(); i++) {
        const bool up = rule.responses[i];
        const size_t k = up ? ups++ : downs++;
        if (dead && !rule.applies_to_dead_cells[i])
            continue;
        const mor_hill_curve curve = {
            rule.base_value, (up ? rule.up_half_maxes : rule.down_half_maxes).at(k),
            (up ? rule.up_hill_powers : rule.down_hill_powers).at(k), up, 0};
        mor_hill_add(&sum, &curve, signal_of(i));
        applies = true;
    }
    /* The code may give bounds on either side of the base, so the sum's own bounds are not used. */
    const double raised =
        interpolate_behavior(rule.base_value, rule.max_value, mor_hill_share(sum.up));
    return applies ? interpolate_behavior(raised, rule.min_value, mor_hill_share(sum.down)) : none;
}

Cell_Definition *expect_type(const std::string &name)
{
    Cell_Definition *definition = find_cell_definition(name);
    if (!definition)
        morula::fail(
            "a rule of the project's code names the cell type '%.200s', which is not there",
            name.c_str());
    return definition;
}

Hypothesis_Rule &expect_rule(const std::string &cell_type, const std::string &behavior)
{
    return access_ruleset(expect_type(cell_type))[behavior];
}

std::string expect_name(const morula::Dictionary &dictionary, mor_word_ref word)
{
    const int index = dictionary.find(word);
    if (index < 0)
        morula::fail("a rule names a substrate, type or variable that was defined after "
                     "setup_signal_behavior_dictionaries()");
    return dictionary.names[index];
}

void take_rule(const mor_read_rule *read)
{
    Hypothesis_Rule &rule =
        *access_ruleset(cell_definitions_by_index[read->type])
             .add_behavior(expect_name(morula::behavior_dictionary(), read->behaviour));
    const mor_hill_curve &curve = read->curve;
    rule.add_signal(expect_name(morula::signal_dictionary(), read->signal), curve.half_max,
                    curve.power, convert_bool_to_response(curve.increases));
    rule.applies_to_dead_cells.back() = curve.applies_to_dead;
    sort_by_direction(rule);
    rule.base_value = read->base;
    rule.max_value =
        std::max({rule.max_value, read->base, curve.increases ? curve.saturation : read->base});
    rule.min_value =
        std::min({rule.min_value, read->base, curve.increases ? read->base : curve.saturation});
}

void read_file(const std::string &path, int version)
{
    mor_code_model model = morula::present_model();
    model.add_rule = take_rule;
    morula::check_reading(mor_code_read_rule_file(&model, path.c_str(), version));
}

void read_line(const std::string &line, int version)
{
    mor_code_model model = morula::present_model();
    model.add_rule = take_rule;
    if (const char *failure = mor_code_read_rule_line(&model, line.c_str(), version))
        morula::fail("the rule '%.300s' of the project's code cannot be read: %s", line.c_str(),
                     std::string(failure).c_str());
}

void read_fields(const std::vector<std::string> &fields, int version)
{
    std::string line;
    for (const std::string &field : fields)
        line += (&field == fields.data() ? "" : "\t") + field;
    read_line(line, version);
}

} // namespace

namespace PhysiCell
{

void Hypothesis_Rule::bind()
{
    if (bound_to == morula::dictionaries_version() && signal_indices.size() == signals.size())
        return;
    signal_indices = find_signal_indices(signals);
    behavior_index = find_behavior_index(behavior);
    bound_to = morula::dictionaries_version();
}

void Hypothesis_Rule::sync_to_cell_definition(Cell_Definition *definition)
{
    if (!definition)
        return;
    pCell_Definition = definition;
    cell_type = definition->name;
    base_value = get_single_base_behavior(definition, behavior);
}

void Hypothesis_Rule::sync_to_cell_definition(std::string name)
{
    sync_to_cell_definition(find_cell_definition(name));
}

void Hypothesis_Rule::add_signal(std::string signal, double half_max, double hill_power,
                                 std::string response)
{
    const int index = find_signal_index(signal);
    if (index < 0)
        morula::fail("a rule of the project's code names the signal '%.200s', which is not there",
                     signal.c_str());
    for (size_t i = 0; i < signals.size(); i++)
        if (signals[i] == signal && responses[i] == is_increase(response))
            morula::fail("the type '%.200s' has the rule '%.200s %s %.200s' twice",
                         cell_type.c_str(), signal.c_str(), response.c_str(), behavior.c_str());
    signals.push_back(signal);
    responses.push_back(is_increase(response));
    half_maxes.push_back(half_max);
    hill_powers.push_back(hill_power);
    applies_to_dead_cells.push_back(false);
    sort_by_direction(*this);
}

void Hypothesis_Rule::add_signal(std::string signal, std::string response)
{
    add_signal(signal, 0.5, 3, response);
}

/* A signal that acts in both directions is found as its later rule. Synonyms count. */
int Hypothesis_Rule::find_signal(std::string name)
{
    const int index = find_signal_index(name);
    int place = static_cast<int>(signals.size()) - 1;
    while (place >= 0 && find_signal_index(signals[place]) != index)
        place--;
    return place;
}

void Hypothesis_Rule::set_half_max(std::string signal, double half_max)
{
    if (find_signal(signal) >= 0)
        half_maxes[find_signal(signal)] = half_max;
    sort_by_direction(*this);
}

void Hypothesis_Rule::set_hill_power(std::string signal, double hill_power)
{
    if (find_signal(signal) >= 0)
        hill_powers[find_signal(signal)] = hill_power;
    sort_by_direction(*this);
}

void Hypothesis_Rule::set_response(std::string signal, std::string response)
{
    if (find_signal(signal) >= 0)
        responses[find_signal(signal)] = is_increase(response);
    sort_by_direction(*this);
}

double Hypothesis_Rule::evaluate(std::vector<double> signal_values, bool dead)
{
    if (signal_values.size() < signals.size())
        morula::fail("the rule for '%.200s' has %zu signals, but got %zu values", behavior.c_str(),
                     signals.size(), signal_values.size());
    return combine(*this, dead, [&](size_t i) { return signal_values[i]; });
}

/* PhysiCell takes the cell for dead here. */
double Hypothesis_Rule::evaluate(std::vector<double> signal_values)
{
    return evaluate(std::move(signal_values), true);
}

double Hypothesis_Rule::evaluate(Cell *cell)
{
    bind();
    const double value = combine(*this, cell->phenotype.death.dead, [&](size_t i) {
        return get_single_signal(cell, signal_indices[i]);
    });
    return value == none ? get_single_behavior(cell, behavior_index) : value;
}

void Hypothesis_Rule::apply(Cell *cell)
{
    const double value = evaluate(cell);
    set_single_behavior(cell, behavior_index, value);
}

void Hypothesis_Ruleset::sync_to_cell_definition(Cell_Definition *definition)
{
    pCell_Definition = definition;
    cell_type = definition ? definition->name : "none";
    for (Hypothesis_Rule *rule : rules)
        rule->sync_to_cell_definition(definition);
}

void Hypothesis_Ruleset::sync_to_cell_definition(std::string name)
{
    sync_to_cell_definition(find_cell_definition(name));
}

Hypothesis_Rule *Hypothesis_Ruleset::add_behavior(std::string behavior, double min_value,
                                                  double max_value)
{
    if (find_behavior_index(behavior) < 0)
        morula::fail(
            "a rule of the project's code names the behaviour '%.200s', which is not there",
            behavior.c_str());
    if (Hypothesis_Rule *known = find_behavior(behavior))
        return known;
    Hypothesis_Rule &rule = all_rules.emplace_back();
    rule.behavior = behavior;
    rule.min_value = min_value;
    rule.max_value = max_value;
    rule.sync_to_cell_definition(pCell_Definition);
    rules.push_back(&rule);
    return &rule;
}

Hypothesis_Rule *Hypothesis_Ruleset::add_behavior(std::string behavior)
{
    return add_behavior(behavior, -none, none);
}

Hypothesis_Rule *Hypothesis_Ruleset::find_behavior(std::string name)
{
    const int index = find_behavior_index(name);
    for (Hypothesis_Rule *rule : rules)
        if (find_behavior_index(rule->behavior) == index)
            return rule;
    return nullptr;
}

Hypothesis_Rule &Hypothesis_Ruleset::operator[](std::string name)
{
    Hypothesis_Rule *rule = find_behavior(name);
    if (!rule)
        morula::fail(
            "the project's code asks for the rule of '%.200s' on '%.200s', but there is none",
            cell_type.c_str(), name.c_str());
    return *rule;
}

void Hypothesis_Ruleset::apply(Cell *cell)
{
    for (Hypothesis_Rule *rule : rules)
        rule->apply(cell);
}

Hypothesis_Ruleset &access_ruleset(Cell_Definition *definition)
{
    const auto [place, is_new] = rulesets.try_emplace(definition);
    if (is_new)
        place->second.sync_to_cell_definition(definition);
    return place->second;
}

Hypothesis_Ruleset *find_ruleset(Cell_Definition *definition)
{
    return &access_ruleset(definition);
}

void intialize_hypothesis_rulesets()
{
    rulesets.clear();
}

void apply_ruleset(Cell *cell)
{
    access_ruleset(find_cell_definition(cell->type_name)).apply(cell);
}

void rule_phenotype_function(Cell *cell, Phenotype &phenotype, double dt)
{
    apply_ruleset(cell);
}

void add_rule(std::string cell_type, std::string signal, std::string behavior, std::string response,
              bool applies_to_dead)
{
    Hypothesis_Rule &rule = *access_ruleset(expect_type(cell_type)).add_behavior(behavior);
    rule.add_signal(signal, response);
    rule.applies_to_dead_cells.back() = applies_to_dead;
    sort_by_direction(rule);
}

void add_rule(std::string cell_type, std::string signal, std::string behavior, std::string response)
{
    add_rule(cell_type, signal, behavior, response, false);
}

void set_hypothesis_parameters(std::string cell_type, std::string signal, std::string behavior,
                               double half_max, double hill_power)
{
    Hypothesis_Rule &rule = expect_rule(cell_type, behavior);
    if (rule.find_signal(signal) < 0)
        morula::fail("the rule of '%.200s' on '%.200s' has no signal '%.200s'", cell_type.c_str(),
                     behavior.c_str(), signal.c_str());
    rule.set_half_max(signal, half_max);
    rule.set_hill_power(signal, hill_power);
}

void set_behavior_parameters(std::string cell_type, std::string behavior, double min_value,
                             double max_value)
{
    Hypothesis_Rule &rule = expect_rule(cell_type, behavior);
    rule.min_value = min_value;
    rule.max_value = max_value;
}

void set_behavior_parameters(std::string cell_type, std::string behavior, double min_value,
                             double base_value, double max_value)
{
    set_behavior_min_value(cell_type, behavior, min_value);
    set_behavior_base_value(cell_type, behavior, base_value);
    set_behavior_max_value(cell_type, behavior, max_value);
}

void set_behavior_base_value(std::string cell_type, std::string behavior, double value)
{
    expect_rule(cell_type, behavior).base_value = value;
}

void set_behavior_min_value(std::string cell_type, std::string behavior, double value)
{
    double &least = expect_rule(cell_type, behavior).min_value;
    least = std::min(least, value);
}

void set_behavior_max_value(std::string cell_type, std::string behavior, double value)
{
    double &most = expect_rule(cell_type, behavior).max_value;
    most = std::max(most, value);
}

#define MOR_DEFINE_READERS(version)                                 \
    void parse_csv_rule_v##version(std::vector<std::string> fields) \
    {                                                               \
        read_fields(fields, version);                               \
    }                                                               \
    void parse_csv_rule_v##version(std::string line)                \
    {                                                               \
        read_line(line, version);                                   \
    }                                                               \
    void parse_csv_rules_v##version(std::string filename)           \
    {                                                               \
        read_file(filename, version);                               \
    }
MOR_DEFINE_READERS(0)
MOR_DEFINE_READERS(1)
MOR_DEFINE_READERS(2)
MOR_DEFINE_READERS(3)

/* As in PhysiCell, rules that the code adds act only if the settings enable a file of rules, or if
 * the code sets rules_enabled. */
void parse_rules_from_pugixml()
{
    static std::vector<mor_read_rule> fresh;
    fresh.clear();
    mor_code_model model = morula::present_model();
    model.add_rule = [](const mor_read_rule *rule) { fresh.push_back(*rule); };
    const auto on_file = [](const char *path, const mor_changed_number *changes, size_t count) {
        PhysiCell_settings.rules_enabled = true;
        morula::copy_input(path, {changes, changes + count});
    };
    bool was_read = false;
    morula::check_reading(mor_code_read_rules(&model, on_file, &was_read));
    if (!was_read)
        rules_of_settings = fresh;
    for (const mor_read_rule &rule : rules_of_settings)
        take_rule(&rule);
    PhysiCell_settings.rules_enabled |= !rules_of_settings.empty();
}

void parse_rules_from_parameters_v0()
{
    if (parameters.bools("rules_enabled"))
        parse_csv_rules_v0(parameters.strings("rules_folder") + "/" +
                           parameters.strings("rules_filename"));
}

} // namespace PhysiCell
