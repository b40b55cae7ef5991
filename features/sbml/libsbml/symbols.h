/* Lists all that has an id and a value in a model. */
#ifndef MOR_FEATURES_SBML_LIBSBML_SYMBOLS_H
#define MOR_FEATURES_SBML_LIBSBML_SYMBOLS_H

#include "features/sbml/libsbml/copier.h"

/* A reaction's reactants come before its products. */
static inline unsigned mor_sbml_reference_count(const Reaction_t *reaction)
{
    return Reaction_getNumReactants(reaction) + Reaction_getNumProducts(reaction);
}

static inline SpeciesReference_t *mor_sbml_reference_at(Reaction_t *reaction, unsigned index)
{
    const unsigned reactants = Reaction_getNumReactants(reaction);
    return index < reactants ? Reaction_getReactant(reaction, index)
                             : Reaction_getProduct(reaction, index - reactants);
}

/* The reactions' own parameters come last, in the order of the reactions. */
mor_status mor_sbml_copy_symbols(mor_sbml_copier *job);

#endif
