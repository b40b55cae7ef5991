/* What behaviours other than the phenotypes' own can do to these cells, and read of them. */
#ifndef MOR_FEATURES_PHENOTYPES_CELL_MODEL_H
#define MOR_FEATURES_PHENOTYPES_CELL_MODEL_H

#include "features/arrays/biology.h"

/* Its state is the mor_phenotypes. */
extern const mor_biology_model mor_tissue_cell_model;

#endif
