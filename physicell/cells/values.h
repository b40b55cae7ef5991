/* Where an object keeps the values that the engine knows by number. */
#ifndef MOR_PHYSICELL_CELLS_VALUES_H
#define MOR_PHYSICELL_CELLS_VALUES_H

#include "physicell/core/PhysiCell_cell.h"
#include "physicell/core/PhysiCell_utilities.h"

extern "C" {
#include "features/physicell/cells/formulas.h"
}

namespace morula
{

/* Returns the member that holds a behaviour. The subject is the index of a substrate, a type or a
 * phase. It returns NULL if there is no such entry, and for the behaviours that are no double of
 * the phenotype: PC_MOST_SPRINGS, PC_ADDED, PC_CUSTOM and PC_MOVABLE. */
double *value_in(PhysiCell::Phenotype &phenotype, mor_pc_behaviour behaviour, size_t subject);

/* Returns the standard cycle or death of this code, or NULL. */
PhysiCell::Cycle_Model *standard_model(int code);

/* These turn the rates of a living cell, or those of a death, into the engine's form and back. */
mor_pc_turnover turnover_of(const PhysiCell::Volume &volume);
mor_pc_turnover turnover_of(const PhysiCell::Death_Parameters &death);
void set_turnover(PhysiCell::Volume &volume, const mor_pc_turnover &rates);
void set_turnover(PhysiCell::Death_Parameters &death, const mor_pc_turnover &rates);

/* Gives a volume the parts of a type's starting cell, and makes those its targets. */
void start_volume(PhysiCell::Volume &volume, const mor_pc_definition &type);

/* Works out the sums and ratios that follow from the two fluids and the two solids. */
void add_up(PhysiCell::Volume &volume);

/* Returns a vector's entry for a type, or `otherwise` if it has none. */
inline double entry_or(const std::vector<double> &values, int index, double otherwise)
{
    return static_cast<size_t>(index) < values.size() ? values[index] : otherwise;
}

/* This is find_cell_definition_index() for the steps, which spares most types the hash table. */
extern std::vector<int> indices_of_types;
inline int index_of_type(int type)
{
    return static_cast<size_t>(type) < indices_of_types.size()
               ? indices_of_types[type]
               : PhysiCell::find_cell_definition_index(type);
}

/* Returns how many entries a vector needs to have one for each type. */
size_t count_of_types();

/* These give each vector of a phenotype an entry for every type, or for every substrate. */
void fit_to_types(PhysiCell::Phenotype &phenotype);
void fit_to_substrates(PhysiCell::Phenotype &phenotype);

/* As in PhysiCell, the chance of an event in a step is its rate times the step. */
inline bool happens(double rate, double dt)
{
    return rate > 0 && PhysiCell::UniformRandom() < rate * dt;
}

} // namespace morula

#endif
