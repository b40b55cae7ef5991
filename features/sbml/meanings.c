#include "features/sbml/meanings.h"

#include "core/formula/ode.h"
#include "core/formula/subtree.h"
#include "features/sbml/mathml.h"

/* Each call of a function is written out, so a few lines could ask for any amount of work. */
enum { MOST_TERMS = 5000000, MOST_DEPTH = 2 * MOR_SBML_DEPTH };

typedef struct scope {
    mor_sbml_aspect moment; /* now, or at the start */
    bool is_trigger;
    const mor_sbml_term *arguments; /* of the call whose body is being translated */
    const struct scope *caller;     /* in which those stand */
} scope;

static mor_expr refuse(const mor_sbml_translator *job, const char *subject, const char *reason)
{
    mor_report(job->tree->error, MOR_ERR_ARGUMENT, "%s: '%s' %s", job->document->name, subject,
               reason);
    return MOR_ZERO;
}

mor_sbml_value *mor_sbml_value_add(mor_sbml_translator *job)
{
    const mor_expr input = mor_tree_input(job->tree, NULL);
    mor_sbml_value *value = &job->system->values[job->system->count++];
    *value = (mor_sbml_value){
        .role = MOR_SBML_VARIABLE, .input = input, .after_event = input, .now = input};
    return value;
}

mor_expr mor_given_or(mor_tree *tree, mor_expr input, mor_expr fallback)
{
    return MOR_IF(MOR_OF_TWO(EQUAL, input, input), input, fallback);
}

bool mor_sbml_is_diluted(const mor_sbml_translator *job, int32_t symbol)
{
    const mor_sbml_symbol *species = &job->document->symbols[symbol];
    if (!species->is_concentration || species->is_input || species->assignment_rule ||
        species->rate_rule)
        return false;
    return job->document->symbols[species->compartment].is_input ||
           job->system->values[species->compartment].role != MOR_SBML_HELD;
}

mor_expr mor_sbml_stored_size(mor_sbml_translator *job, int32_t compartment)
{
    mor_tree *tree = job->tree;
    const mor_sbml_value *last = job->meanings[compartment].last_size;
    const mor_expr size = mor_sbml_meaning(job, compartment, MOR_SBML_NOW);
    return last ? MOR_IF(last->input, last->input, size) : size;
}

/* Returns the symbol that an input stores, or -1. The symbols' inputs are consecutive. */
static int32_t symbol_of(const mor_sbml_translator *job, mor_expr input)
{
    const int32_t index = input - job->system->values[0].input;
    return index >= 0 && (size_t)index < job->document->symbol_count ? index : -1;
}

/* The total derivative by the model's time. */
static mor_expr rate_of(mor_sbml_translator *job, mor_expr expr)
{
    mor_tree *tree = job->tree;
    mor_expr rate = MOR_ZERO;
    mor_subtree all;
    const bool is_open = mor_subtree_open(&all, tree, &expr, 1) == MOR_OK;
    for (size_t i = 0; is_open && i < all.order.count; i++) {
        const mor_expr input = mor_subtree_at(&all, i);
        if (input != job->time && symbol_of(job, input) < 0)
            continue;
        const mor_expr own = input == job->time
                                 ? MOR_NUMBER(job->time_unit)
                                 : mor_sbml_meaning(job, symbol_of(job, input), MOR_SBML_RATE);
        if (own == MOR_ZERO)
            continue;
        mor_differentiate(&all, input);
        rate = MOR_PLUS(rate, MOR_TIMES(mor_image_of(&all, expr), own));
    }
    mor_subtree_free(&all);
    return rate;
}

/* The rule of a rewrite that gives an expression's value at the start. */
static mor_expr put_start(mor_tree *tree, mor_expr expr, mor_expr_node node, const void *context)
{
    mor_sbml_translator *job = *(mor_sbml_translator *const *)context;
    if (node.code != MOR_OP_INPUT)
        return mor_rebuilt(tree, expr, node);
    if (symbol_of(job, expr) >= 0)
        return mor_sbml_meaning(job, symbol_of(job, expr), MOR_SBML_AT_START);
    for (size_t i = 0; i < job->document->symbol_count; i++)
        if (job->meanings[i].last_size && job->meanings[i].last_size->input == expr)
            return mor_sbml_meaning(job, (int32_t)i, MOR_SBML_AT_START);
    return MOR_ZERO; /* This is the time. */
}

static mor_expr at_start(mor_sbml_translator *job, mor_expr expr)
{
    mor_subtree all;
    if (mor_subtree_open(&all, job->tree, &expr, 1) == MOR_OK) {
        mor_rewrite(&all, put_start, (const void *)&job);
        expr = mor_image_of(&all, expr);
    }
    mor_subtree_free(&all);
    return expr;
}

/* Two things that move are equal for an instant only, which the solver would step over. So in a
 * trigger they count as equal for a little longer than it takes to find a switch. */
static mor_expr meet(mor_sbml_translator *job, mor_expr a, mor_expr b)
{
    mor_tree *tree = job->tree;
    const mor_expr gap = MOR_MINUS(a, b), speed = MOR_OF(ABS, rate_of(job, gap));
    if (speed == MOR_ZERO)
        return MOR_OF_TWO(EQUAL, a, b);
    const mor_expr instant = MOR_SCALED(4 / job->time_unit, mor_ode_finest_step(tree));
    const mor_expr reach = MOR_TIMES(speed, instant);
    return MOR_OF_TWO(AND, MOR_OF_TWO(AT_MOST, gap, reach),
                      MOR_OF_TWO(AT_MOST, MOR_OF(NEGATE, reach), gap));
}

/* NOLINTBEGIN(misc-no-recursion): at most MOST_DEPTH deep */
static mor_expr translate(mor_sbml_translator *job, const mor_sbml_term *term, scope where);

static mor_expr apply(mor_sbml_translator *job, const mor_sbml_term *term, scope where)
{
    mor_expr few[2], *of = term->count > 2 ? mor_exprs_new(job->tree, term->count) : few;
    if (!of)
        return MOR_ZERO;
    for (size_t i = 0; i < term->count; i++)
        of[i] = translate(job, &term->of[i], where);
    if (where.is_trigger && term->count == 2 && strcmp(term->name, "eq") == 0)
        return meet(job, of[0], of[1]);
    const mor_expr result = mor_mathml_apply(job->tree, term->name, of, term->count);
    return result >= 0 ? result : refuse(job, term->name, "has the wrong number of arguments");
}

static mor_expr translate_kind(mor_sbml_translator *job, const mor_sbml_term *term, scope where)
{
    mor_tree *tree = job->tree;
    scope inner = where;
    switch (term->kind) {
    case MOR_SBML_NUMBER:
        return MOR_NUMBER(term->number);
    case MOR_SBML_TIME:
        return where.moment == MOR_SBML_NOW ? MOR_OVER(job->time, MOR_NUMBER(job->time_unit))
                                            : MOR_ZERO;
    case MOR_SBML_SYMBOL:
        return mor_sbml_meaning(job, term->index, where.moment);
    case MOR_SBML_ARGUMENT:
        if (!where.caller)
            return refuse(job, "bvar", "stands outside a function");
        inner.arguments = where.caller->arguments;
        inner.caller = where.caller->caller;
        return translate(job, &where.arguments[term->index], inner);
    case MOR_SBML_CALL:
        inner.arguments = term->of;
        inner.caller = &where;
        return translate(job, job->document->functions[term->index], inner);
    case MOR_SBML_RATE_OF: {
        inner.moment = MOR_SBML_NOW;
        const mor_expr rate = rate_of(job, translate(job, term->of, inner));
        return where.moment == MOR_SBML_NOW ? rate : at_start(job, rate);
    }
    default:
        return apply(job, term, where);
    }
}

static mor_expr translate(mor_sbml_translator *job, const mor_sbml_term *term, scope where)
{
    if (++job->terms > MOST_TERMS || job->depth >= MOST_DEPTH)
        mor_report(
            job->tree->error, MOR_ERR_ARGUMENT,
            "%s: written out, its functions and rules have more than %d terms, or are nested "
            "more than %d deep; does a function call itself?",
            job->document->name, MOST_TERMS, MOST_DEPTH);
    if (mor_error_status(job->tree->error) != MOR_OK)
        return MOR_ZERO;
    job->depth++;
    const mor_expr expr = translate_kind(job, term, where);
    job->depth--;
    return expr;
}

/* NOLINTEND(misc-no-recursion) */

mor_expr mor_sbml_formula(mor_sbml_translator *job, const mor_sbml_term *term)
{
    return translate(job, term, (scope){.moment = MOR_SBML_NOW});
}

mor_expr mor_sbml_trigger(mor_sbml_translator *job, const mor_sbml_term *term)
{
    return mor_truth_of(job->tree, translate(job, term, (scope){MOR_SBML_NOW, .is_trigger = true}));
}

static bool lacks_value(const mor_sbml_symbol *symbol)
{
    return !symbol->has_value && !symbol->initial_assignment && !symbol->assignment_rule;
}

static mor_expr find_now(mor_sbml_translator *job, int32_t index)
{
    mor_tree *tree = job->tree;
    const mor_sbml_symbol *symbol = &job->document->symbols[index];
    const mor_sbml_value *value = &job->system->values[index];
    if (lacks_value(symbol) && !symbol->is_input)
        return refuse(job, symbol->id, "has no value");
    if (value->role == MOR_SBML_DERIVED)
        return mor_sbml_formula(job, symbol->assignment_rule);
    if (!mor_sbml_is_diluted(job, index))
        return value->input;
    return MOR_TIMES(value->input,
                     MOR_OVER(mor_sbml_stored_size(job, symbol->compartment),
                              mor_sbml_meaning(job, symbol->compartment, MOR_SBML_NOW)));
}

static mor_expr find_start(mor_sbml_translator *job, int32_t index)
{
    mor_tree *tree = job->tree;
    const mor_sbml_symbol *symbol = &job->document->symbols[index];
    const mor_sbml_term *formula =
        symbol->assignment_rule ? symbol->assignment_rule : symbol->initial_assignment;
    if (lacks_value(symbol) && !symbol->is_input)
        return refuse(job, symbol->id, "has no value");
    mor_expr start = MOR_NUMBER(symbol->has_value ? symbol->value : MOR_NAN);
    if (formula) {
        start = translate(job, formula, (scope){.moment = MOR_SBML_AT_START});
    } else if (symbol->gives_concentration != symbol->is_concentration) {
        const mor_expr size = mor_sbml_meaning(job, symbol->compartment, MOR_SBML_AT_START);
        start = symbol->is_concentration ? MOR_OVER(start, size) : MOR_TIMES(start, size);
    }
    const mor_sbml_value *value = &job->system->values[index];
    return value->role == MOR_SBML_DERIVED ? start : mor_given_or(tree, value->input, start);
}

static mor_expr find_rate(mor_sbml_translator *job, int32_t index)
{
    mor_tree *tree = job->tree;
    const mor_sbml_document *document = job->document;
    const mor_sbml_symbol *symbol = &document->symbols[index];
    if (job->system->values[index].role != MOR_SBML_VARIABLE)
        return MOR_ZERO;
    if (symbol->rate_rule)
        return mor_sbml_formula(job, symbol->rate_rule);
    mor_expr rate = MOR_ZERO;
    for (size_t i = 0; i < document->participant_count; i++) {
        const mor_sbml_participant *one = &document->participants[i];
        if (one->species != index)
            continue;
        const mor_expr stoichiometry = mor_sbml_formula(job, one->stoichiometry);
        const mor_expr flux =
            MOR_TIMES(stoichiometry, mor_sbml_meaning(job, one->reaction, MOR_SBML_NOW));
        rate = one->is_product ? MOR_PLUS(rate, flux) : MOR_MINUS(rate, flux);
    }
    if (rate != MOR_ZERO && symbol->conversion_factor >= 0)
        rate = MOR_TIMES(rate, mor_sbml_meaning(job, symbol->conversion_factor, MOR_SBML_NOW));
    if (rate != MOR_ZERO && symbol->is_concentration)
        rate = MOR_TIMES(rate, MOR_OVER(MOR_ONE, mor_sbml_stored_size(job, symbol->compartment)));
    return rate;
}

mor_expr mor_sbml_meaning(mor_sbml_translator *job, int32_t symbol, mor_sbml_aspect aspect)
{
    static mor_expr (*const finders[])(mor_sbml_translator *, int32_t) = {
        [MOR_SBML_NOW] = find_now, [MOR_SBML_AT_START] = find_start, [MOR_SBML_RATE] = find_rate};
    mor_sbml_meanings *own = &job->meanings[symbol];
    if (own->is_known[aspect])
        return own->of[aspect];
    if (own->is_sought[aspect])
        return refuse(job, job->document->symbols[symbol].id,
                      "depends on itself, through rules, initial assignments or rateOf");
    own->is_sought[aspect] = true;
    own->of[aspect] = finders[aspect](job, symbol);
    own->is_known[aspect] = true;
    return own->of[aspect];
}
