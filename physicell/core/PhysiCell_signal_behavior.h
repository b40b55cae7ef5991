/* A cell's signals and behaviours by the names that rules use, or by index. The indices are those
 * of PhysiCell 1.14.2, and depend on the substrates, the types and the custom variables. */
#ifndef MOR_PHYSICELL_CORE_SIGNAL_BEHAVIOR_H
#define MOR_PHYSICELL_CORE_SIGNAL_BEHAVIOR_H

#include <iosfwd>
#include <string>
#include <vector>

namespace PhysiCell
{

class Cell;
class Cell_Definition;

/* Numbers the signals and behaviours. The first use of one does so too. */
void setup_signal_behavior_dictionaries();

void display_signal_dictionary();
void display_signal_dictionary(std::ostream &os);
void display_signal_dictionary_with_synonyms();
void display_signal_dictionary_with_synonyms(std::ostream &os);
void display_behavior_dictionary();
void display_behavior_dictionary(std::ostream &os);
void display_behavior_dictionary_with_synonyms();
void display_behavior_dictionary_with_synonyms(std::ostream &os);

/* An unknown name has the index -1. */
int find_signal_index(std::string name);
std::vector<int> find_signal_indices(std::vector<std::string> names);
std::string signal_name(int index);

int find_behavior_index(std::string name);
int find_parameter_index(std::string name);
std::vector<int> find_behavior_indices(std::vector<std::string> names);
std::string behavior_name(int index);

/* Each signal is divided by its scale, which starts as 1. */
extern std::vector<double> signal_scales;
double &signal_scale(std::string name);
double &signal_scale(int index);

double get_single_signal(Cell *cell, int index);
double get_single_signal(Cell *cell, std::string name);
std::vector<double> get_signals(Cell *cell);
std::vector<double> get_selected_signals(Cell *cell, std::vector<int> indices);
std::vector<double> get_selected_signals(Cell *cell, std::vector<std::string> names);

/* The contacts with each type, and then with live, dead, apoptotic, necrotic and other dead cells.
 */
std::vector<double> get_cell_contact_signals(Cell *cell);

void set_single_behavior(Cell *cell, int index, double value);
void set_single_behavior(Cell *cell, std::string name, double value);
void set_behaviors(Cell *cell, std::vector<double> values);
void set_selected_behaviors(Cell *cell, std::vector<int> indices, std::vector<double> values);
void set_selected_behaviors(Cell *cell, std::vector<std::string> names, std::vector<double> values);
std::vector<double> create_empty_behavior_vector();

double get_single_behavior(Cell *cell, int index);
double get_single_behavior(Cell *cell, std::string name);
std::vector<double> get_behaviors(Cell *cell);
std::vector<double> get_behaviors(Cell *cell, std::vector<int> indices);
std::vector<double> get_behaviors(Cell *cell, std::vector<std::string> names);

/* A base value is that of the cell's definition. */
double get_single_base_behavior(Cell *cell, int index);
double get_single_base_behavior(Cell *cell, std::string name);
double get_single_base_behavior(Cell_Definition *definition, std::string name);
std::vector<double> get_base_behaviors(Cell *cell);
std::vector<double> get_base_behaviors(Cell *cell, std::vector<int> indices);
std::vector<double> get_base_behaviors(Cell *cell, std::vector<std::string> names);

} // namespace PhysiCell

#endif
