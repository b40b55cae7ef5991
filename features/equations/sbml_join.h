/* Joins a type's SBML model to its system, in which the type's own ODEs are already. */
#ifndef MOR_FEATURES_EQUATIONS_SBML_JOIN_H
#define MOR_FEATURES_EQUATIONS_SBML_JOIN_H

#include "features/equations/sbml_model.h"

mor_status mor_type_sbml_join(const mor_type_sbml *own);

#endif
