#include "features/sbml/libsbml/symbols.h"

#include <stdio.h>

static size_t count_symbols(Model_t *model)
{
    size_t count = (size_t)Model_getNumCompartments(model) + Model_getNumSpecies(model) +
                   Model_getNumParameters(model);
    for (unsigned i = 0; i < Model_getNumReactions(model); i++) {
        Reaction_t *reaction = Model_getReaction(model, i);
        const KineticLaw_t *law = Reaction_getKineticLaw(reaction);
        count += 1 + mor_sbml_reference_count(reaction);
        count += law ? KineticLaw_getNumParameters(law) : 0;
    }
    return count;
}

/* `owner` is the id of the reaction whose parameter the symbol is, or NULL. */
static void add(mor_sbml_copier *job, const void *element, const char *owner,
                mor_sbml_symbol symbol)
{
    mor_sbml_document *document = job->document;
    if (!symbol.id)
        mor_sbml_refuse(job, element, "this <%s> has no id", SBase_getElementName(element));
    if (!symbol.id || mor_error_status(job->error) != MOR_OK)
        return;
    for (size_t i = 0; !owner && i < document->symbol_count; i++)
        if (strcmp(document->symbols[i].id, symbol.id) == 0)
            mor_sbml_refuse(job, element, "two things have the id '%s'", symbol.id);
    const size_t bytes = (owner ? strlen(owner) + 1 : 0) + strlen(symbol.id) + 1;
    char *id = mor_sbml_room(job, bytes, 1);
    if (!id)
        return;
    snprintf(id, bytes, "%s%s%s", owner ? owner : "", owner ? "_" : "", symbol.id);
    symbol.id = id;
    document->symbols[document->symbol_count++] = symbol;
    job->global_count += !owner;
}

static void add_parameter(mor_sbml_copier *job, const Parameter_t *one, const char *owner)
{
    add(job, one, owner,
        (mor_sbml_symbol){Parameter_getId(one), .value = Parameter_getValue(one),
                          .kind = MOR_SBML_PARAMETER, .has_value = Parameter_isSetValue(one),
                          .is_constant = owner || Parameter_getConstant(one)});
}

static void add_compartment(mor_sbml_copier *job, const Compartment_t *one)
{
    add(job, one, NULL,
        (mor_sbml_symbol){Compartment_getId(one), .value = Compartment_getSize(one),
                          .kind = MOR_SBML_COMPARTMENT, .has_value = Compartment_isSetVolume(one),
                          .is_constant = Compartment_getConstant(one)});
}

static int32_t resolve_kind(const mor_sbml_copier *job, const void *element, const char *id,
                            mor_sbml_symbol_kind kind)
{
    const int32_t found = mor_sbml_resolve(job, element, id);
    if (found >= 0 && job->document->symbols[found].kind != kind)
        mor_sbml_refuse(job, element, "'%s' is no %s", id,
                        kind == MOR_SBML_COMPARTMENT ? "compartment" : "parameter");
    return found;
}

static void add_species(mor_sbml_copier *job, const Species_t *one)
{
    const char *home = Species_getCompartment(one);
    const char *factor = Species_isSetConversionFactor(one) ? Species_getConversionFactor(one)
                                                            : Model_getConversionFactor(job->model);
    mor_sbml_symbol symbol = {
        Species_getId(one),
        .kind = MOR_SBML_SPECIES,
        .compartment = resolve_kind(job, one, home, MOR_SBML_COMPARTMENT),
        .conversion_factor =
            factor && *factor ? resolve_kind(job, one, factor, MOR_SBML_PARAMETER) : -1,
        .is_constant = Species_getConstant(one),
        .is_boundary = Species_getBoundaryCondition(one),
        .gives_concentration = Species_isSetInitialConcentration(one)};
    if (mor_error_status(job->error) != MOR_OK)
        return;
    const Compartment_t *compartment = Model_getCompartmentById(job->model, home);
    const bool is_point = Compartment_getSpatialDimensionsAsDouble(compartment) == 0 &&
                          !Compartment_isSetSize(compartment);
    symbol.is_concentration = !Species_getHasOnlySubstanceUnits(one) && !is_point;
    symbol.has_value = symbol.gives_concentration || Species_isSetInitialAmount(one);
    symbol.value = symbol.gives_concentration ? Species_getInitialConcentration(one)
                                              : Species_getInitialAmount(one);
    add(job, one, NULL, symbol);
}

/* The id of a reference to a species stands for its stoichiometry from level 3 on. */
static void add_reaction(mor_sbml_copier *job, Reaction_t *reaction)
{
    add(job, reaction, NULL,
        (mor_sbml_symbol){Reaction_getId(reaction), .kind = MOR_SBML_REACTION});
    for (unsigned i = 0; i < mor_sbml_reference_count(reaction); i++) {
        const SpeciesReference_t *one = mor_sbml_reference_at(reaction, i);
        if (SpeciesReference_isSetId(one) && SBase_getLevel((const SBase_t *)one) >= 3)
            add(job, one, NULL,
                (mor_sbml_symbol){SpeciesReference_getId(one),
                                  .value = SpeciesReference_getStoichiometry(one),
                                  .kind = MOR_SBML_STOICHIOMETRY,
                                  .has_value = SpeciesReference_isSetStoichiometry(one),
                                  .is_constant = SpeciesReference_getConstant(one)});
    }
}

mor_status mor_sbml_copy_symbols(mor_sbml_copier *job)
{
    Model_t *model = job->model;
    const size_t count = count_symbols(model);
    if (count > MOR_SBML_MOST_SYMBOLS)
        mor_sbml_refuse(
            job, model,
            "the model has %zu species, parameters and parts of reactions, but can have %d", count,
            MOR_SBML_MOST_SYMBOLS);
    job->document->symbols = mor_sbml_room(job, count, sizeof(mor_sbml_symbol));
    for (unsigned i = 0; i < Model_getNumCompartments(model); i++)
        add_compartment(job, Model_getCompartment(model, i));
    for (unsigned i = 0; i < Model_getNumParameters(model); i++)
        add_parameter(job, Model_getParameter(model, i), NULL);
    for (unsigned i = 0; i < Model_getNumSpecies(model); i++)
        add_species(job, Model_getSpecies(model, i));
    for (unsigned i = 0; i < Model_getNumReactions(model); i++)
        add_reaction(job, Model_getReaction(model, i));
    for (unsigned i = 0; i < Model_getNumReactions(model); i++) {
        Reaction_t *reaction = Model_getReaction(model, i);
        KineticLaw_t *law = Reaction_getKineticLaw(reaction);
        for (unsigned k = 0; law && k < KineticLaw_getNumParameters(law); k++)
            add_parameter(job, KineticLaw_getParameter(law, k), Reaction_getId(reaction));
    }
    return mor_error_status(job->error);
}
