/* Translates a whole SBML model into the expression tree. */
#ifndef MOR_FEATURES_SBML_TRANSLATE_H
#define MOR_FEATURES_SBML_TRANSLATE_H

#include "features/sbml/system.h"

/* A unit of the model's time lasts `time_unit` minutes. */
mor_status mor_sbml_translate(mor_sbml_system *system, mor_tree *tree,
                              const mor_sbml_document *document, double time_unit);

#endif
