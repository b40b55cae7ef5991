/* The whole of BioFVM's interface, as morula provides it. */
#ifndef MOR_PHYSICELL_BIOFVM_H
#define MOR_PHYSICELL_BIOFVM_H

#include "physicell/BioFVM/BioFVM_basic_agent.h"
#include "physicell/BioFVM/BioFVM_mesh.h"
#include "physicell/BioFVM/BioFVM_microenvironment.h"
#include "physicell/BioFVM/BioFVM_solvers.h"
#include "physicell/BioFVM/BioFVM_utilities.h"
#include "physicell/BioFVM/BioFVM_vector.h"

#include <fstream>
#include <iostream>

namespace BioFVM
{
extern std::string BioFVM_Version;
extern std::string BioFVM_URL;
} // namespace BioFVM

#endif
