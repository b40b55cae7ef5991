#include "features/physicell/code/expressions.h"

#include "host/formats/text/number.h"

#include <math.h>

/* PhysiCell's globals that hold the model, and the calls that return parts of it. */
#define MODEL_NAMES                                                                              \
    "cell_defaults|cell_definitions_by_*|find_cell_definition|get_cell_definition|all_cells|"    \
    "microenvironment|get_default_microenvironment|default_microenvironment_options|parameters|" \
    "diffusion_dt|mechanics_dt|phenotype_dt|live|apoptosis|necrosis|Ki67_*|*_cycle_model|"       \
    "cycling_quiescent|apoptosis_parameters|necrosis_parameters|cell_division_orientation|"      \
    "all_basic_agents|signal_scales|physicell_config_root|cell_definition_indices_by_*|"         \
    "hypothesis_rulesets|find_ruleset|access_ruleset|get_microenvironment|get_container"

/* These members are the model's, whatever holds them. */
#define MODEL_MEMBERS                                                                           \
    "phenotype|functions|custom_data|max_time|current_time|disable_automated_spring_adhesions|" \
    "rules_enabled"

/* These say nothing of where a value comes from. */
#define NEUTRAL_NAMES                                                                          \
    "std|BioFVM|PhysiCell|auto|const|int|unsigned|long|size_t|double|vector|static_cast|size|" \
    "begin|end|at|Cell_Definition|microenvironment|mesh|parameters|ints|"                      \
    "PhysiCell_globals"

static const mor_pc_constant unknown;

mor_pc_local *mor_pc_local_of(const mor_pc_scope *scope, const mor_pc_token *name)
{
    mor_pc_local *all = scope->locals.items.data;
    if (name->kind != PC_NAME || mor_pc_matches(name - 1, ".|->|::"))
        return NULL;
    for (size_t i = scope->locals.count; i-- > scope->first;)
        if (mor_pc_is(name, all[i].name))
            return &all[i];
    for (size_t i = 0; i < scope->globals; i++)
        if (mor_pc_is(name, all[i].name))
            return &all[i];
    return NULL;
}

static mor_pc_constant number(double value)
{
    return (mor_pc_constant){.known = true, .number = value};
}

static mor_pc_constant parse(const char *text)
{
    double value;
    return mor_parse_real(text, '.', &value) ? number(value) : unknown;
}

/* As a condition, a literal text is true. */
static mor_pc_constant text_of(const char *text, bool is_prefix)
{
    return (mor_pc_constant){.known = true, .number = 1, .text = text, .is_prefix = is_prefix};
}

mor_pc_number_type mor_pc_number_type_of(const mor_pc_token *from, const mor_pc_token *end)
{
    static const char *const words[] = {[PC_AS_BOOL] = "bool",
                                        [PC_AS_INTEGER] = "int|long|unsigned|size_t",
                                        [PC_AS_FLOAT] = "float",
                                        [PC_AS_DOUBLE] = "double"};
    mor_pc_number_type type = mor_pc_seek(from, end, "<|char|short") < end ? 0 : PC_AS_DOUBLE;
    while (type != PC_AS_UNKNOWN && mor_pc_seek(from, end, words[type]) == end)
        type--;
    return type;
}

mor_pc_constant mor_pc_convert(mor_pc_constant value, mor_pc_number_type type)
{
    if (!value.known || value.text || type == PC_AS_DOUBLE)
        return value;
    if (type == PC_AS_BOOL)
        return number(value.number != 0);
    if (fabs(value.number) > INT32_MAX)
        return unknown;
    if (type == PC_AS_FLOAT)
        return number((double)(float)value.number);
    if (type == PC_AS_INTEGER)
        return number(trunc(value.number));
    return value.number == 0 || value.number == 1 ? value : unknown;
}

mor_pc_constant mor_pc_common_value(mor_pc_constant a, mor_pc_constant b)
{
    const bool same_text = a.text && b.text ? strcmp(a.text, b.text) == 0 : a.text == b.text;
    return a.known && b.known && same_text && a.number == b.number && a.is_prefix == b.is_prefix
               ? a
               : unknown;
}

static mor_pc_constant value_of(const mor_pc_token *kind, const char *text)
{
    if (mor_pc_is(kind, "strings"))
        return text_of(text, false);
    if (mor_pc_is(kind, "ints")) /* PhysiCell stops at the first sign that is no digit. */
        return strpbrk(text, "eE") ? unknown : mor_pc_convert(parse(text), PC_AS_INTEGER);
    return mor_pc_is(kind, "bools") ? number(*text && strchr("1tTyY", *text)) : parse(text);
}

static mor_pc_constant evaluate_token(const mor_pc_scope *scope, const mor_pc_token *token)
{
    if (token->kind == PC_TEXT)
        return text_of(token->text + 1, false);
    if (mor_pc_matches(token, "true|false"))
        return number(mor_pc_is(token, "true"));
    if (token->kind == PC_NUMBER)
        return parse(token->text);
    const mor_pc_local *local = mor_pc_local_of(scope, token);
    return local ? local->value : unknown;
}

/* Reads what follows `parameters.`, which is ints(NAME) or ints.find_index(NAME), or the like. If
 * only the start of the name is known, all the parameters that it fits must agree. */
static mor_pc_constant read_parameter(const mor_pc_scope *scope, const mor_pc_token *kind,
                                      const mor_pc_token *end)
{
    const bool asks_index = end - kind == 6 && mor_pc_is(kind + 2, "find_index");
    const mor_pc_constant name = evaluate_token(scope, end - 2);
    if ((end - kind != 4 && !asks_index) || !name.known || !name.text)
        return unknown;
    const mor_xml *all = mor_pc_find(scope->project->document.root, "user_parameters");
    mor_pc_constant value = unknown;
    bool found = false;
    for (const mor_xml *one = all ? all->children : NULL; one; one = one->next) {
        if (strncmp(one->tag, name.text, strlen(name.text) + !name.is_prefix) != 0)
            continue;
        const mor_pc_constant own = value_of(kind, one->text);
        value = found ? mor_pc_common_value(value, own) : own;
        found = true;
    }
    if (asks_index)
        return found ? unknown : number(-1);
    return value;
}

static mor_pc_constant evaluate_operand(const mor_pc_scope *scope, const mor_pc_token *from,
                                        const mor_pc_token *end)
{
    from += end - from > 2 && mor_pc_is(from + 1, "::") ? 2 : 0;
    if (end - from == 3 && mor_pc_is(from + 2, "simulate_2D"))
        return number(scope->project->dimensions == 2);
    if (end - from > 2 && mor_pc_is(from, "parameters"))
        return read_parameter(scope, from + 2, end);
    if (end - from > 2 && from->kind == PC_TEXT && mor_pc_is(from + 1, "+"))
        return text_of(from->text + 1, true);
    return end - from == 1 ? evaluate_token(scope, from) : unknown;
}

static mor_pc_constant compare(const mor_pc_token *sign, mor_pc_constant a, mor_pc_constant b)
{
    if (!a.known || !b.known || !a.text != !b.text || a.is_prefix || b.is_prefix)
        return unknown;
    const double order = a.text && b.text ? (double)strcmp(a.text, b.text) : a.number - b.number;
    if (order == 0)
        return number(mor_pc_matches(sign, "==|<=|>="));
    return number(mor_pc_matches(sign, order < 0 ? "!=|<|<=" : "!=|>|>="));
}

/* One side that is true decides an "or", and one that is false an "and", whatever the other is. */
static mor_pc_constant connect(bool decisive, mor_pc_constant a, mor_pc_constant b)
{
    if ((a.known && (a.number != 0) == decisive) || (b.known && (b.number != 0) == decisive))
        return number(decisive);
    return a.known && b.known ? number(!decisive) : unknown;
}

/* NOLINTBEGIN(misc-no-recursion): each call takes fewer tokens, and their number is limited. */
mor_pc_constant mor_pc_evaluate(const mor_pc_scope *scope, const mor_pc_token *from,
                                const mor_pc_token *end)
{
    if (from >= end || end - from > PC_MOST_NESTING || mor_pc_seek(from, end, "?|,|=") < end)
        return unknown;
    /* The operators are tried from the one that binds least. */
    const mor_pc_token *sign = from;
    while (sign < end && !mor_pc_is(sign, "||") && !mor_pc_is(sign, "or"))
        sign = mor_pc_after(sign);
    const bool is_or = sign < end;
    sign = is_or ? sign : mor_pc_seek(from, end, "&&|and");
    if (sign < end)
        return connect(is_or, mor_pc_evaluate(scope, from, sign),
                       mor_pc_evaluate(scope, sign + 1, end));
    sign = mor_pc_seek(from, end, "==|!=");
    sign = sign < end ? sign : mor_pc_seek(from, end, "<|<=|>|>=");
    if (sign < end)
        return compare(sign, mor_pc_evaluate(scope, from, sign),
                       mor_pc_evaluate(scope, sign + 1, end));
    if (mor_pc_matches(from, "!|not|-")) {
        const mor_pc_constant rest = mor_pc_evaluate(scope, from + 1, end);
        if (!rest.known)
            return unknown;
        return number(mor_pc_is(from, "-") ? -rest.number : rest.number == 0);
    }
    if (mor_pc_is(from, "(") && mor_pc_after(from) == end)
        return mor_pc_evaluate(scope, from + 1, end - 1);
    return evaluate_operand(scope, from, end);
}
/* NOLINTEND(misc-no-recursion) */

static unsigned origins_of_token(const mor_pc_scope *scope, const mor_pc_token *at)
{
    const mor_pc_local *local = mor_pc_local_of(scope, at);
    if (local)
        return local->origins;
    if (at->kind == PC_NUMBER) {
        const bool is_index =
            mor_pc_is(at - 1, "[") && !mor_pc_is(at - 2, "cell_definitions_by_index");
        const mor_pc_constant value = parse(at->text);
        return is_index || (value.known && value.number == 0) ? 0 : PC_FROM_OTHER;
    }
    if (at->kind == PC_SIGN)
        return mor_pc_matches(at, "/|%|?|&&|+=|-=|*=|/=") ? PC_FROM_OTHER : 0;
    if (mor_pc_is(at, "bounding_box"))
        return PC_FROM_DOMAIN;
    if (mor_pc_is(at, "current_time"))
        return PC_FROM_CLOCK;
    if (mor_pc_is(at, "diffusion_dt"))
        return PC_FROM_TIME_STEP;
    if (mor_pc_is(at, "UniformRandom"))
        return PC_FROM_CHANCE;
    if (mor_pc_is(at, "cell_definitions_by_index"))
        return PC_FROM_TYPES;
    if (mor_pc_is(at, "\"number_of_cells"))
        return PC_FROM_COUNT;
    return mor_pc_matches(at, NEUTRAL_NAMES) ? 0 : PC_FROM_OTHER;
}

unsigned mor_pc_origins_of(const mor_pc_scope *scope, const mor_pc_token *from,
                           const mor_pc_token *end)
{
    unsigned origins = 0;
    for (; from < end; from++)
        origins |= origins_of_token(scope, from);
    return origins;
}

const mor_pc_token *mor_pc_path_start(const mor_pc_token *end)
{
    const mor_pc_token *at = end;
    for (;;) {
        /* The brackets of a condition end no path. */
        while (mor_pc_matches(at - 1, ")|]") &&
               !mor_pc_matches(at - 2 + at[-1].partner, "if|for|while"))
            at += at[-1].partner - 1;
        at -= at[-1].kind == PC_NAME && !mor_pc_matches(at - 1, "else|return|do");
        if (!mor_pc_matches(at - 1, ".|->|::"))
            return at;
        at--;
    }
}

const mor_pc_token *mor_pc_path_end(const mor_pc_token *from)
{
    for (;; from++) {
        from += from->kind == PC_NAME;
        while (mor_pc_matches(from, "(|["))
            from = mor_pc_after(from);
        if (!mor_pc_matches(from, ".|->|::"))
            return from;
    }
}

/* Whether a call of the project's own may return a reference or a pointer into the model. */
static bool may_return_model(const mor_pc_scope *scope, const mor_pc_token *name)
{
    if (name->kind != PC_NAME || !mor_pc_is(name + 1, "("))
        return false;
    for (const mor_pc_function *one = mor_dictionary_get(&scope->code->functions, name->text); one;
         one = one->namesake) {
        if (!mor_pc_matches(one->name - 1, "&|*") ||
            mor_pc_matches(one->name - 2, "char|*stream|FILE"))
            continue;
        for (const mor_pc_token *at = one->name; at < mor_pc_after(one->body); at++)
            if (mor_pc_matches(at, "->|Cell|Phenotype|" MODEL_MEMBERS "|" MODEL_NAMES))
                return true;
    }
    return false;
}

bool mor_pc_is_in_model(const mor_pc_scope *scope, const mor_pc_token *from,
                        const mor_pc_token *end)
{
    for (const mor_pc_token *at = from; at < end; at++) {
        const mor_pc_local *local = mor_pc_local_of(scope, at);
        const mor_pc_local *owner = mor_pc_is(at, "->") ? mor_pc_local_of(scope, at - 1) : NULL;
        const bool is_pointed_to =
            mor_pc_is(at, "->") && (owner ? owner->is_deduced : !mor_pc_is(at - 1, "this"));
        const bool is_named = mor_pc_matches(at, MODEL_MEMBERS) ||
                              (!mor_pc_is(at - 1, ".") && mor_pc_matches(at, MODEL_NAMES));
        if (local ? local->in_model : is_pointed_to || is_named || may_return_model(scope, at))
            return true;
        /* An index or an argument only picks a part, so colours[cell->type] is not in the model. */
        if (at > from && at->partner > 0 && (mor_pc_is(at, "[") || at[-1].kind == PC_NAME))
            at += at->partner;
    }
    return false;
}
