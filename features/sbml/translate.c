#include "features/sbml/translate.h"

#include "core/formula/ode.h"
#include "features/sbml/events.h"

static void give_roles(mor_sbml_translator *job)
{
    const mor_sbml_document *document = job->document;
    mor_sbml_value *values = job->system->values;
    for (size_t i = 0; i < document->symbol_count; i++) {
        mor_sbml_value_add(job)->id = document->symbols[i].id;
        values[i].role = document->symbols[i].rate_rule ? MOR_SBML_VARIABLE : MOR_SBML_HELD;
    }
    for (size_t i = 0; i < document->participant_count; i++)
        values[document->participants[i].species].role = MOR_SBML_VARIABLE;
    for (size_t i = 0; i < document->event_count; i++)
        for (size_t k = 0; k < document->events[i].count; k++)
            values[document->events[i].assignments[k].symbol].role = MOR_SBML_VARIABLE;
    for (size_t i = 0; i < document->symbol_count; i++) {
        if (document->symbols[i].assignment_rule)
            values[i].role = MOR_SBML_DERIVED;
        if (document->symbols[i].is_input)
            values[i].role = MOR_SBML_HELD;
    }
}

static void add_last_sizes(mor_sbml_translator *job)
{
    for (int32_t i = 0; (size_t)i < job->document->symbol_count; i++) {
        if (!mor_sbml_is_diluted(job, i))
            continue;
        job->system->values[i].role = MOR_SBML_VARIABLE;
        mor_sbml_meanings *compartment = &job->meanings[job->document->symbols[i].compartment];
        if (!compartment->last_size)
            compartment->last_size = mor_sbml_value_add(job);
    }
}

/* A last size of 0 is replaced as the span starts, in the way of an event. */
static void translate_last_size(mor_sbml_translator *job, int32_t compartment)
{
    mor_tree *tree = job->tree;
    mor_sbml_value *last = job->meanings[compartment].last_size;
    last->is_last_size = true;
    last->start = mor_given_or(tree, last->input, MOR_ZERO);
    last->now = mor_sbml_meaning(job, compartment, MOR_SBML_NOW);
    last->after_event = mor_sbml_stored_size(job, compartment);
    job->system->is_due =
        MOR_OF_TWO(OR, job->system->is_due, MOR_IF(last->input, MOR_ZERO, last->now));
}

/* A parameter or a compartment needs a value only if something uses it or changes it. */
static void translate_symbol(mor_sbml_translator *job, int32_t index)
{
    mor_tree *tree = job->tree;
    const mor_sbml_symbol *symbol = &job->document->symbols[index];
    mor_sbml_value *value = &job->system->values[index];
    value->start = value->input;
    if (value->role == MOR_SBML_HELD && symbol->kind != MOR_SBML_SPECIES && !symbol->has_value &&
        !symbol->initial_assignment)
        return;
    value->start = mor_sbml_meaning(job, index, MOR_SBML_AT_START);
    value->now = mor_sbml_meaning(job, index, MOR_SBML_NOW);
    value->rate =
        MOR_TIMES(mor_sbml_meaning(job, index, MOR_SBML_RATE), MOR_NUMBER(1 / job->time_unit));
}

mor_status mor_sbml_translate(mor_sbml_system *system, mor_tree *tree,
                              const mor_sbml_document *document, double time_unit)
{
    if (document->event_count > MOR_MOST_VARIABLES / 2)
        return MOR_FAIL(tree->error, MOR_ERR_ARGUMENT, "%s has %zu events, but can have %d",
                        document->name, document->event_count, MOR_MOST_VARIABLES / 2);
    const size_t count = document->symbol_count, room = 2 * count + mor_sbml_events_room(document);
    *system = (mor_sbml_system){
        .values = mor_arena_alloc(&tree->arena, room * sizeof *system->values, tree->error)};
    mor_sbml_translator job = {
        tree,      document,
        system,    mor_arena_alloc(&tree->arena, count * sizeof *job.meanings, tree->error),
        time_unit, .time = mor_tree_input(tree, MOR_ODE_TIME)};
    MOR_TRY(mor_error_status(tree->error));
    give_roles(&job);
    add_last_sizes(&job);
    for (int32_t i = 0; (size_t)i < count; i++) {
        translate_symbol(&job, i);
        if (job.meanings[i].last_size)
            translate_last_size(&job, i);
    }
    mor_sbml_events_translate(&job);
    MOR_TRY(mor_error_status(tree->error));
    size_t variables = 0;
    for (size_t i = 0; i < system->count; i++)
        variables += system->values[i].role == MOR_SBML_VARIABLE;
    if (variables > MOR_MOST_VARIABLES)
        return MOR_FAIL(tree->error, MOR_ERR_ARGUMENT,
                        "%s has %zu variables, with those that its events need, but can have %d",
                        document->name, variables, MOR_MOST_VARIABLES);
    return MOR_OK;
}
