/* Copies a model's rules, reactions and events. Level 3 lets any of them lack its MathML, and one
 * that does has no effect. */
#include "features/sbml/libsbml/model.h"

#include "features/sbml/libsbml/symbols.h"

#include <math.h>

/* Returns the symbol that a rule or an assignment sets, or fails and returns NULL. */
static mor_sbml_symbol *find_target(const mor_sbml_copier *job, const void *element, const char *id)
{
    const int32_t index = mor_sbml_resolve(job, element, id);
    mor_sbml_symbol *symbol = index < 0 ? NULL : &job->document->symbols[index];
    if (symbol && symbol->kind == MOR_SBML_REACTION)
        mor_sbml_refuse(job, element, "'%s' is a reaction, which cannot be set", id);
    else if (symbol && symbol->assignment_rule)
        mor_sbml_refuse(job, element, "'%s' is set here and by an assignment rule", id);
    return mor_error_status(job->error) == MOR_OK ? symbol : NULL;
}

static void copy_functions(mor_sbml_copier *job)
{
    const unsigned count = Model_getNumFunctionDefinitions(job->model);
    const mor_sbml_term **bodies = mor_sbml_room(job, count, sizeof(mor_sbml_term *));
    job->document->functions = bodies;
    for (unsigned i = 0; bodies && i < count; i++) {
        job->function = Model_getFunctionDefinition(job->model, i);
        bodies[i] =
            mor_sbml_copy_math(job, job->function, FunctionDefinition_getBody(job->function));
    }
    job->function = NULL;
}

static void copy_rule(mor_sbml_copier *job, const Rule_t *rule)
{
    if (Rule_isAlgebraic(rule))
        mor_sbml_refuse(job, rule, "morula cannot run an algebraic rule");
    const mor_sbml_term *math = mor_sbml_copy_math(job, rule, Rule_getMath(rule));
    mor_sbml_symbol *symbol = math ? find_target(job, rule, Rule_getVariable(rule)) : NULL;
    if (symbol && symbol->rate_rule)
        mor_sbml_refuse(job, rule, "'%s' has two rules", symbol->id);
    if (symbol)
        *(Rule_isRate(rule) ? &symbol->rate_rule : &symbol->assignment_rule) = math;
}

static void copy_initial_assignment(mor_sbml_copier *job, const InitialAssignment_t *one)
{
    const mor_sbml_term *math = mor_sbml_copy_math(job, one, InitialAssignment_getMath(one));
    mor_sbml_symbol *symbol = math ? find_target(job, one, InitialAssignment_getSymbol(one)) : NULL;
    if (symbol && symbol->initial_assignment)
        mor_sbml_refuse(job, one, "'%s' has two initial assignments", symbol->id);
    if (symbol)
        symbol->initial_assignment = math;
}

static const mor_sbml_term *copy_stoichiometry(mor_sbml_copier *job, SpeciesReference_t *one)
{
    const StoichiometryMath_t *math = SpeciesReference_getStoichiometryMath(one);
    if (math && StoichiometryMath_getMath(math))
        return mor_sbml_copy_math(job, one, StoichiometryMath_getMath(math));
    mor_sbml_term *term = mor_sbml_room(job, 1, sizeof *term);
    if (!term)
        return NULL;
    term->number = SpeciesReference_getStoichiometry(one) / SpeciesReference_getDenominator(one);
    if (SpeciesReference_isSetId(one) && SBase_getLevel((const SBase_t *)one) >= 3)
        *term = (mor_sbml_term){MOR_SBML_SYMBOL,
                                .index = mor_sbml_resolve(job, one, SpeciesReference_getId(one))};
    else if (term->number != term->number)
        mor_sbml_refuse(job, one, "the stoichiometry of '%s' is not given",
                        SpeciesReference_getSpecies(one));
    return term;
}

static void copy_participant(mor_sbml_copier *job, int32_t reaction, SpeciesReference_t *one,
                             bool is_product)
{
    mor_sbml_document *document = job->document;
    const int32_t index = mor_sbml_resolve(job, one, SpeciesReference_getSpecies(one));
    const mor_sbml_symbol *species = index < 0 ? NULL : &document->symbols[index];
    if (!species || species->is_boundary)
        return;
    if (species->kind != MOR_SBML_SPECIES)
        mor_sbml_refuse(job, one, "'%s' is no species", species->id);
    if (species->assignment_rule || species->rate_rule || species->is_constant)
        mor_sbml_refuse(job, one,
                        "a reaction changes '%s', which %s; it needs boundaryCondition=\"true\"",
                        species->id, species->is_constant ? "is constant" : "has a rule");
    document->participants[document->participant_count++] =
        (mor_sbml_participant){reaction, index, copy_stoichiometry(job, one), is_product};
}

static void copy_reaction(mor_sbml_copier *job, Reaction_t *reaction)
{
    const char *id = Reaction_getId(reaction);
    const int32_t index = mor_sbml_resolve(job, reaction, id);
    KineticLaw_t *law = Reaction_getKineticLaw(reaction);
    if (Reaction_isSetFast(reaction) && Reaction_getFast(reaction))
        mor_sbml_refuse(job, reaction, "morula cannot run a fast reaction, such as '%s'", id);
    if (!law || !KineticLaw_getMath(law))
        mor_sbml_refuse(job, reaction, "the reaction '%s' has no kinetic law", id);
    if (mor_error_status(job->error) != MOR_OK)
        return;
    job->law = law;
    job->document->symbols[index].assignment_rule =
        mor_sbml_copy_math(job, law, KineticLaw_getMath(law));
    job->law = NULL;
    job->first_local += KineticLaw_getNumParameters(law);
    for (unsigned i = 0; i < mor_sbml_reference_count(reaction); i++)
        copy_participant(job, index, mor_sbml_reference_at(reaction, i),
                         i >= Reaction_getNumReactants(reaction));
}

static void copy_reactions(mor_sbml_copier *job)
{
    const unsigned count = Model_getNumReactions(job->model);
    size_t references = 0;
    for (unsigned i = 0; i < count; i++)
        references += mor_sbml_reference_count(Model_getReaction(job->model, i));
    job->document->participants = mor_sbml_room(job, references, sizeof(mor_sbml_participant));
    job->first_local = job->global_count;
    for (unsigned i = 0; i < count && mor_error_status(job->error) == MOR_OK; i++)
        copy_reaction(job, Model_getReaction(job->model, i));
}

static void copy_assignments(mor_sbml_copier *job, Event_t *from, mor_sbml_event *event)
{
    const unsigned count = Event_getNumEventAssignments(from);
    event->assignments = mor_sbml_room(job, count, sizeof *event->assignments);
    for (unsigned i = 0; event->assignments && i < count; i++) {
        const EventAssignment_t *one = Event_getEventAssignment(from, i);
        const mor_sbml_term *math = mor_sbml_copy_math(job, one, EventAssignment_getMath(one));
        const mor_sbml_symbol *symbol =
            math ? find_target(job, one, EventAssignment_getVariable(one)) : NULL;
        if (symbol)
            event->assignments[event->count++] =
                (mor_sbml_assignment){(int32_t)(symbol - job->document->symbols), math};
    }
}

/* Before level 3, all events are persistent and none fires at the start. Some editors write a delay
 * of 0 for none. */
static void copy_event(mor_sbml_copier *job, Event_t *from)
{
    const Trigger_t *trigger = Event_getTrigger(from);
    const Priority_t *priority = Event_getPriority(from);
    const Delay_t *delay = Event_getDelay(from);
    const mor_sbml_term *wait = delay ? mor_sbml_copy_math(job, delay, Delay_getMath(delay)) : NULL;
    if (wait && !(wait->kind == MOR_SBML_NUMBER && wait->number == 0))
        mor_sbml_refuse(job, from, "morula cannot run an event with a delay");
    if (!trigger || !Trigger_getMath(trigger))
        return;
    const bool is_old = SBase_getLevel((const SBase_t *)from) < 3;
    mor_sbml_event *event = &job->document->events[job->document->event_count++];
    event->trigger = mor_sbml_copy_math(job, trigger, Trigger_getMath(trigger));
    event->priority =
        priority ? mor_sbml_copy_math(job, priority, Priority_getMath(priority)) : NULL;
    event->starts_true = is_old || Trigger_getInitialValue(trigger);
    event->is_persistent = is_old || Trigger_getPersistent(trigger);
    event->uses_trigger_values = Event_getUseValuesFromTriggerTime(from);
    copy_assignments(job, from, event);
}

/* Before level 3, the definition with the id `time` gives the unit. */
static double stated_time_unit(Model_t *model)
{
    const char *id = Model_isSetTimeUnits(model) ? Model_getTimeUnits(model) : "time";
    UnitDefinition_t *definition = Model_getUnitDefinitionById(model, id);
    if (strcmp(id, "second") == 0)
        return 1.0 / 60;
    const Unit_t *unit = definition && UnitDefinition_getNumUnits(definition) == 1
                             ? UnitDefinition_getUnit(definition, 0)
                             : NULL;
    if (!unit || !Unit_isSecond(unit) || Unit_getExponent(unit) != 1)
        return 0;
    return Unit_getMultiplier(unit) * pow(10, Unit_getScale(unit)) / 60;
}

mor_status mor_sbml_copy_model(mor_sbml_copier *job)
{
    Model_t *model = job->model;
    mor_sbml_document *document = job->document;
    MOR_TRY(mor_sbml_copy_symbols(job));
    copy_functions(job);
    for (unsigned i = 0; i < Model_getNumRules(model); i++)
        copy_rule(job, Model_getRule(model, i));
    for (unsigned i = 0; i < Model_getNumInitialAssignments(model); i++)
        copy_initial_assignment(job, Model_getInitialAssignment(model, i));
    copy_reactions(job);
    document->events = mor_sbml_room(job, Model_getNumEvents(model), sizeof *document->events);
    for (unsigned i = 0; document->events && i < Model_getNumEvents(model); i++)
        copy_event(job, Model_getEvent(model, i));
    document->constraint_count = Model_getNumConstraints(model);
    document->time_unit = stated_time_unit(model);
    return mor_error_status(job->error);
}
