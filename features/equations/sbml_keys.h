/* Reads a type's SBML file and the keys that adjust it, and translates the model. */
#ifndef MOR_FEATURES_EQUATIONS_SBML_KEYS_H
#define MOR_FEATURES_EQUATIONS_SBML_KEYS_H

#include "features/equations/sbml_model.h"
#include "host/formats/binary/archive.h"

/* The model needs its system and its key. A resumed run takes the text from its checkpoint. */
mor_status mor_type_sbml_read(mor_type_sbml *own, const char *path);

void mor_type_sbml_transfer(mor_type_sbml *own, mor_archive *archive);

#endif
