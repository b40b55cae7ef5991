#include "features/sbml/events.h"

#include "core/formula/subtree.h"

/* The generator of Park and Miller, whose products a double holds exactly. */
#define MULTIPLIER 48271.0
#define MODULUS 2147483647.0

/* Two times that differ by less than this share are one, but for rounding. */
#define TIME_ROUNDING 1e-13

typedef struct event_state {
    mor_sbml_value *was_true;
    mor_sbml_value *waiting; /* how many times it is yet to be executed */
    mor_expr is_true;
    mor_expr rises, waits; /* once the round has looked at the trigger */
} event_state;

size_t mor_sbml_events_room(const mor_sbml_document *document)
{
    size_t room = 2;
    for (size_t i = 0; i < document->event_count; i++)
        room += 2 + document->events[i].count;
    return room;
}

static mor_expr priority_of(mor_sbml_translator *job, const mor_sbml_event *event)
{
    return event->priority ? mor_sbml_formula(job, event->priority)
                           : mor_constant(job->tree, -MOR_INFINITY);
}

static bool is_number(const mor_tree *tree, mor_expr expr)
{
    return mor_node_at(tree, expr).code == MOR_OP_CONSTANT;
}

static bool may_tie(mor_sbml_translator *job)
{
    const mor_sbml_event *events = job->document->events;
    for (size_t i = 0; i < job->document->event_count; i++)
        for (size_t k = 0; events[i].priority && k < i; k++) {
            const mor_expr one = priority_of(job, &events[i]), other = priority_of(job, &events[k]);
            if (events[k].priority &&
                (one == other || !is_number(job->tree, one) || !is_number(job->tree, other)))
                return true;
        }
    return false;
}

/* By rounding, a span may start just before the last one ended, and a trigger could then turn true
 * a second time. So the time at which that ended is stored, and triggers never see an earlier one.
 */
static void keep_time_from_going_back(mor_sbml_translator *job, event_state *states)
{
    mor_tree *tree = job->tree;
    mor_sbml_value *reached = NULL;
    for (size_t i = 0; i < job->document->event_count; i++) {
        if (!mor_depends_on(tree, &states[i].is_true, 1, job->time))
            continue;
        if (!reached) {
            reached = mor_sbml_value_add(job);
            reached->start = mor_given_or(tree, reached->input, MOR_ZERO);
            reached->now = job->time;
        }
        const mor_expr nearby =
            MOR_OF_TWO(MIN, reached->input, MOR_SCALED(1 + TIME_ROUNDING, job->time));
        const mor_expr time = MOR_OF_TWO(MAX, job->time, nearby);
        mor_substitute_in(tree, &states[i].is_true, 1, &job->time, &time, 1);
    }
}

static void look_at_trigger(mor_sbml_translator *job, const mor_sbml_event *event,
                            event_state *state)
{
    mor_tree *tree = job->tree;
    const mor_expr is_true = state->is_true, was_true = state->was_true->input;
    state->was_true->start = mor_given_or(tree, was_true, event->starts_true ? MOR_ONE : MOR_ZERO);
    state->was_true->after_event = is_true;
    state->was_true->is_trigger = true;
    state->waiting = mor_sbml_value_add(job);
    state->rises = MOR_OF_TWO(AND, is_true, MOR_OF(NOT, was_true));
    state->waits = MOR_PLUS(state->waiting->input, state->rises);
    if (!event->is_persistent)
        state->waits = MOR_IF(is_true, state->waits, MOR_ZERO);
    const mor_expr is_due = MOR_OF_TWO(OR, MOR_MINUS(is_true, was_true), state->waiting->input);
    job->system->is_due = MOR_OF_TWO(OR, job->system->is_due, is_due);
}

/* Moves the seed on, and returns it. */
static mor_expr draw(mor_tree *tree, mor_sbml_value *seed)
{
    const mor_expr product = MOR_SCALED(MULTIPLIER, seed->after_event);
    const mor_expr wraps = MOR_OF(FLOOR, MOR_OVER(product, MOR_NUMBER(MODULUS)));
    return seed->after_event = MOR_MINUS(product, MOR_SCALED(MODULUS, wraps));
}

/* Returns the number of the waiting event with the highest priority, from 1 on, or 0. Among equals
 * SBML asks for a draw. Those of no priority come last, in the order of the file. */
static mor_expr choose(mor_sbml_translator *job, const event_state *states, mor_sbml_value *seed)
{
    mor_tree *tree = job->tree;
    mor_expr chosen = MOR_ZERO, highest = MOR_ZERO, best_lot = MOR_ZERO;
    for (size_t i = 0; i < job->document->event_count; i++) {
        const mor_sbml_event *event = &job->document->events[i];
        const mor_expr priority = priority_of(job, event);
        const mor_expr lot = seed && event->priority ? draw(tree, seed) : MOR_ZERO;
        const mor_expr wins_draw = MOR_OF_TWO(LESS, best_lot, lot);
        const mor_expr is_ahead = MOR_IF(MOR_OF_TWO(EQUAL, highest, priority), wins_draw,
                                         MOR_OF_TWO(LESS, highest, priority));
        const mor_expr leads = MOR_OF_TWO(AND, states[i].waits, MOR_IF(chosen, is_ahead, MOR_ONE));
        chosen = MOR_IF(leads, MOR_NUMBER((double)i + 1), chosen);
        highest = MOR_IF(leads, priority, highest);
        best_lot = MOR_IF(leads, lot, best_lot);
    }
    return chosen;
}

/* Returns the value from when the trigger became true. There is room for one, so if the event is
 * triggered again with another value while it waits, it waits for ever, and the solver fails. */
static mor_expr keep_value(mor_sbml_translator *job, event_state *state, mor_expr value)
{
    mor_tree *tree = job->tree;
    if (is_number(tree, value) || job->document->event_count == 1)
        return value;
    mor_sbml_value *kept = mor_sbml_value_add(job);
    const mor_expr is_lost = MOR_OF_TWO(AND, MOR_OF_TWO(AND, state->rises, state->waiting->input),
                                        MOR_MINUS(kept->input, value));
    state->waits = MOR_IF(is_lost, MOR_NUMBER(MOR_INFINITY), state->waits);
    return kept->after_event = MOR_IF(state->rises, value, kept->input);
}

static void execute(mor_sbml_translator *job, const mor_sbml_event *event, event_state *state,
                    mor_expr is_chosen)
{
    mor_tree *tree = job->tree;
    for (const mor_sbml_assignment *one = event->assignments;
         one < event->assignments + event->count; one++) {
        const mor_sbml_symbol *symbol = &job->document->symbols[one->symbol];
        if (symbol->is_input)
            continue;
        mor_expr value = mor_sbml_formula(job, one->value);
        if (event->uses_trigger_values)
            value = keep_value(job, state, value);
        if (mor_sbml_is_diluted(job, one->symbol))
            value =
                MOR_TIMES(value, MOR_OVER(mor_sbml_meaning(job, symbol->compartment, MOR_SBML_NOW),
                                          mor_sbml_stored_size(job, symbol->compartment)));
        mor_sbml_value *target = &job->system->values[one->symbol];
        target->after_event = MOR_IF(is_chosen, value, target->after_event);
    }
    state->waiting->after_event = MOR_MINUS(state->waits, is_chosen);
}

static mor_expr after_events(const mor_sbml_translator *job, mor_expr expr)
{
    const size_t count = job->document->symbol_count;
    mor_expr *before = mor_exprs_new(job->tree, count), *after = mor_exprs_new(job->tree, count);
    for (size_t i = 0; before && after && i < count; i++) {
        before[i] = job->system->values[i].input;
        after[i] = job->system->values[i].after_event;
    }
    mor_substitute_in(job->tree, &expr, 1, before, after, count);
    return expr;
}

/* A rate rule gives the change of a concentration itself. An event that changes the size of the
 * compartment still keeps the amount. */
static void keep_amounts(mor_sbml_translator *job)
{
    mor_tree *tree = job->tree;
    for (size_t i = 0; i < job->document->symbol_count; i++) {
        const mor_sbml_symbol *symbol = &job->document->symbols[i];
        if (!symbol->is_concentration || !symbol->rate_rule || symbol->is_input)
            continue;
        mor_sbml_value *value = &job->system->values[i];
        const mor_expr size = job->system->values[symbol->compartment].now;
        const mor_expr new_size = after_events(job, size);
        if (new_size != size)
            value->after_event = MOR_TIMES(value->after_event, MOR_OVER(size, new_size));
    }
}

void mor_sbml_events_translate(mor_sbml_translator *job)
{
    mor_tree *tree = job->tree;
    const mor_sbml_event *events = job->document->events;
    const size_t count = job->document->event_count;
    event_state *states = mor_arena_alloc(&tree->arena, count * sizeof *states, tree->error);
    if (!states)
        return;
    for (size_t i = 0; i < count; i++) {
        states[i].was_true = mor_sbml_value_add(job);
        states[i].is_true = mor_sbml_trigger(job, events[i].trigger);
    }
    keep_time_from_going_back(job, states);
    mor_sbml_value *seed = may_tie(job) ? mor_sbml_value_add(job) : NULL;
    if (seed) {
        seed->is_seed = true;
        seed->start = mor_given_or(tree, seed->input, MOR_NUMBER(MULTIPLIER));
    }
    job->system->stored_count = job->system->count;
    for (size_t i = 0; i < count; i++)
        look_at_trigger(job, &events[i], &states[i]);
    const mor_expr chosen = choose(job, states, seed);
    for (size_t i = 0; i < count; i++)
        execute(job, &events[i], &states[i], MOR_OF_TWO(EQUAL, chosen, MOR_NUMBER((double)i + 1)));
    if (count > 0)
        keep_amounts(job);
}
