/* The copies of a project's inputs that go with its results. */
#ifndef MOR_PHYSICELL_SIGNALS_INPUT_COPIES_H
#define MOR_PHYSICELL_SIGNALS_INPUT_COPIES_H

#include "physicell/signals/readers.h"

#include <string>
#include <vector>

namespace morula
{

/* Copies a file into the output's folder. One of rules gets the numbers that keys have changed. */
void copy_input(const std::string &filename, const std::vector<mor_changed_number> &changes);

} // namespace morula

#endif
