/* Rules, by which signals raise or lower a type's behaviours along Hill curves. */
#ifndef MOR_PHYSICELL_CORE_RULES_H
#define MOR_PHYSICELL_CORE_RULES_H

#include <iosfwd>
#include <string>
#include <vector>

namespace PhysiCell
{

class Cell;
class Cell_Definition;
class Phenotype;

/* All rules of one type on one behaviour. A response is "increases" or "decreases". */
class Hypothesis_Rule
{
  public:
    std::string cell_type = "none";
    Cell_Definition *pCell_Definition = nullptr;
    std::string behavior = "none";
    double base_value = 1, max_value = 10, min_value = 0.1;

    /* These have an entry for each signal. `responses` is true where it increases. */
    std::vector<std::string> signals;
    std::vector<bool> responses;
    std::vector<double> half_maxes, hill_powers;
    std::vector<bool> applies_to_dead_cells;

    /* The same by direction. A rule's value follows from these half-maxes and powers. */
    std::vector<std::string> up_signals, down_signals;
    std::vector<double> up_half_maxes, up_hill_powers, down_half_maxes, down_hill_powers;
    std::vector<bool> up_applies_to_dead_cells, down_applies_to_dead_cells;

    void sync_to_cell_definition(Cell_Definition *definition);
    void sync_to_cell_definition(std::string name);

    void add_signal(std::string signal, double half_max, double hill_power, std::string response);
    void add_signal(std::string signal, std::string response);
    int find_signal(std::string name);
    void set_half_max(std::string signal, double half_max);
    void set_hill_power(std::string signal, double hill_power);
    void set_response(std::string signal, std::string response);

    /* The value is -9e99 if no signal applies, as to a dead cell. */
    double evaluate(std::vector<double> signal_values, bool dead);
    double evaluate(std::vector<double> signal_values);
    double evaluate(Cell *cell);
    void apply(Cell *cell);

    void reduced_display(std::ostream &os);
    void display(std::ostream &os);
    void detailed_display(std::ostream &os);
    void English_display(std::ostream &os);
    void English_display_HTML(std::ostream &os);
    void English_detailed_display(std::ostream &os);
    void English_detailed_display_HTML(std::ostream &os);

  private:
    /* The indices of the names, so that a step looks none up. `bound_to` is the version of the
     * dictionaries that they come from. */
    std::vector<int> signal_indices;
    int behavior_index = -1, bound_to = -1;
    void bind();
};

/* All rules of one type. */
class Hypothesis_Ruleset
{
  public:
    std::string cell_type = "none";
    Cell_Definition *pCell_Definition = nullptr;
    std::vector<Hypothesis_Rule *> rules;

    void sync_to_cell_definition(Cell_Definition *definition);
    void sync_to_cell_definition(std::string name);

    Hypothesis_Rule *add_behavior(std::string behavior, double min_value, double max_value);
    Hypothesis_Rule *add_behavior(std::string behavior);
    Hypothesis_Rule *find_behavior(std::string name);
    Hypothesis_Rule &operator[](std::string name);

    void apply(Cell *cell);
    void display(std::ostream &os);
    void detailed_display(std::ostream &os);
};

/* Reads the rules that the settings name, and saves them with the results. */
void setup_cell_rules();

/* The spelling is PhysiCell's. It leaves every type without rules. */
void intialize_hypothesis_rulesets();
Hypothesis_Ruleset &access_ruleset(Cell_Definition *definition);
Hypothesis_Ruleset *find_ruleset(Cell_Definition *definition);

void apply_ruleset(Cell *cell);
void rule_phenotype_function(Cell *cell, Phenotype &phenotype, double dt);

void add_rule(std::string cell_type, std::string signal, std::string behavior,
              std::string response);
void add_rule(std::string cell_type, std::string signal, std::string behavior, std::string response,
              bool applies_to_dead);
void set_hypothesis_parameters(std::string cell_type, std::string signal, std::string behavior,
                               double half_max, double hill_power);
void set_behavior_parameters(std::string cell_type, std::string behavior, double min_value,
                             double max_value);

/* These can only widen the range, and not narrow it. */
void set_behavior_parameters(std::string cell_type, std::string behavior, double min_value,
                             double base_value, double max_value);
void set_behavior_base_value(std::string cell_type, std::string behavior, double value);
void set_behavior_min_value(std::string cell_type, std::string behavior, double value);
void set_behavior_max_value(std::string cell_type, std::string behavior, double value);

/* These read a rule from its fields or its line, or all rules of a file, in a version's columns. */
void parse_csv_rule_v0(std::vector<std::string> fields);
void parse_csv_rule_v0(std::string line);
void parse_csv_rules_v0(std::string filename);
void parse_csv_rule_v1(std::vector<std::string> fields);
void parse_csv_rule_v1(std::string line);
void parse_csv_rules_v1(std::string filename);
void parse_csv_rule_v2(std::vector<std::string> fields);
void parse_csv_rule_v2(std::string line);
void parse_csv_rules_v2(std::string filename);
void parse_csv_rule_v3(std::vector<std::string> fields);
void parse_csv_rule_v3(std::string line);
void parse_csv_rules_v3(std::string filename);
void parse_rules_from_pugixml();

/* Reads the file that the user parameters rules_folder and rules_filename name, if rules_enabled
 * is true. */
void parse_rules_from_parameters_v0();

void export_rules_csv_v0(std::string filename);
void export_rules_csv_v1(std::string filename);
void export_rules_csv_v2(std::string filename);
void export_rules_csv_v3(std::string filename);

void display_hypothesis_rulesets(std::ostream &os);
void detailed_display_hypothesis_rulesets(std::ostream &os);
void stream_annotated_English_rules(std::ostream &os);
void stream_annotated_English_rules_HTML(std::ostream &os);
void stream_annotated_detailed_English_rules(std::ostream &os);
void stream_annotated_detailed_English_rules_HTML(std::ostream &os);
void save_annotated_English_rules();
void save_annotated_English_rules_HTML();
void save_annotated_detailed_English_rules();
void save_annotated_detailed_English_rules_HTML();

/* A rule's fields as a sentence. Those without a version take the columns of version 0. */
std::string csv_strings_to_English(std::vector<std::string> fields, bool names_type);
std::string csv_strings_to_English_HTML(std::vector<std::string> fields, bool names_type);
std::string csv_strings_to_English_v1(std::vector<std::string> fields, bool names_type);
std::string csv_strings_to_English_v3(std::vector<std::string> fields, bool names_type);

void split_csv(std::string line, std::vector<std::string> &fields, char delimiter);
void spaces_to_underscore(std::string &text);
std::string convert_bool_to_response(bool increases);

} // namespace PhysiCell

#endif
