/* The library's side of the intracellular models that the engine's reader has loaded. */
#ifndef MOR_PHYSICELL_INTRACELLULAR_MODELS_H
#define MOR_PHYSICELL_INTRACELLULAR_MODELS_H

#include "physicell/core/PhysiCell_phenotype.h"

extern "C" {
#include "physicell/intracellular/keeping.h"
}

namespace morula
{

/* Gives a definition what the <phenotype> of the settings says of its intracellular model. */
void read_intracellular(pugi::xml_node element, PhysiCell::Phenotype &phenotype);

/* Returns the model of an <intracellular> of the settings. It lasts as long as the program. */
const mor_pc_model &model_of(pugi::xml_node element, mor_pc_model_kind kind);

/* Whether any definition has had a network, so that saves have a file of states. */
bool has_networks();

} // namespace morula

#endif
