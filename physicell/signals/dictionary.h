/* The numbering of signals and behaviours, and the model as morula's readers are to see it. */
#ifndef MOR_PHYSICELL_SIGNALS_DICTIONARY_H
#define MOR_PHYSICELL_SIGNALS_DICTIONARY_H

#include "physicell/signals/readers.h"

#include <string>
#include <unordered_map>
#include <vector>

namespace PhysiCell
{
class Cell;
class Cell_Definition;
} // namespace PhysiCell

namespace morula
{

/* PC_CONTACT_NOTHING stands for two signals, which have these subjects here. */
enum { CONTACT_WITH_MEMBRANE, CONTACT_WITH_OTHER_DEAD };

struct Dictionary {
    mor_word_role role;
    std::vector<mor_word_ref> words; /* by index */
    std::vector<std::string> names;  /* the usual one for each index, but for an obsolete last */
    std::unordered_map<std::string, int> indices;

    /* These give -1 for what is not there. The last also gives a notice that names `outcome`. */
    int find(mor_word_ref word) const;
    int find(const std::string &name);
    int expect(const std::string &name, const char *outcome);
};

/* Both are made at their first use. The version rises whenever they are made again. */
Dictionary &signal_dictionary();
Dictionary &behavior_dictionary();
int dictionaries_version();

/* Describes the model as it is now. The result is good until the next call. */
mor_code_model present_model();

/* Ends the program if a reader gave a reason. */
void check_reading(const char *failure);

double base_behavior(PhysiCell::Cell_Definition &definition, mor_word_ref behaviour);
void set_behavior(PhysiCell::Cell &cell, mor_word_ref behaviour, double value);

} // namespace morula

#endif
