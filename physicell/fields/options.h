/* The parts of default_microenvironment_options that have an entry for each substrate. */
#ifndef MOR_PHYSICELL_FIELDS_OPTIONS_H
#define MOR_PHYSICELL_FIELDS_OPTIONS_H

#include "physicell/BioFVM/BioFVM_microenvironment.h"

#include <array>

namespace morula
{

struct Face_Options {
    const char *name;
    std::vector<bool> &are_active;
    std::vector<double> &values;
};

/* The faces come in the order xmin, xmax, ymin, ymax, zmin, zmax. */
std::array<Face_Options, 6> faces_of(BioFVM::Microenvironment_Options &options);

/* This is true once the substrates have been taken from a settings file. */
extern bool has_settings_for_substrates;

/* These give new substrates the value 1 at the start and on the faces, where none is held. */
void add_substrate_options();
void reset_substrate_options(size_t count);

} // namespace morula

#endif
