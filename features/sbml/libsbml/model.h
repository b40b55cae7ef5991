/* Copies a whole model. */
#ifndef MOR_FEATURES_SBML_LIBSBML_MODEL_H
#define MOR_FEATURES_SBML_LIBSBML_MODEL_H

#include "features/sbml/libsbml/copier.h"

mor_status mor_sbml_copy_model(mor_sbml_copier *job);

#endif
