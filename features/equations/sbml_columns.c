#include "features/equations/sbml_columns.h"

#include "core/formula/subtree.h"
#include "features/phenotypes/own_columns.h"
#include "host/sim/notices.h"

/* A variable that starts below so many absolute tolerances is followed badly. */
#define LEAST_TOLERANCES 1e4

static bool is_input(const mor_type_sbml *own, size_t index)
{
    return index < own->document.symbol_count && own->document.symbols[index].is_input;
}

/* A parameter that the file does not call constant is there for rules, tables or Python to set. */
static bool is_shown(const mor_type_sbml *own, size_t index)
{
    if (index >= own->document.symbol_count || is_input(own, index) ||
        own->homes[index].reading.kind == MOR_READS_PARAMETER)
        return false;
    const mor_sbml_symbol *symbol = &own->document.symbols[index];
    if (own->model.values[index].role != MOR_SBML_HELD)
        return symbol->kind != MOR_SBML_REACTION;
    return symbol->kind == MOR_SBML_SPECIES ||
           (symbol->kind == MOR_SBML_PARAMETER && !symbol->is_constant &&
            (symbol->has_value || symbol->initial_assignment));
}

static bool is_taken(mor_sim *sim, const char *id)
{
    const mor_column column = mor_column_find(sim->cells, id);
    if (column >= 0)
        return column <= MOR_DIAMETER || !mor_rules_may_write(mor_phenotypes_of(sim), column);
    return mor_is_engines_column(id) || mor_name_is_field_or_builtin(sim, id);
}

static mor_column add_shown_column(const mor_type_sbml *own, size_t index)
{
    mor_sim *sim = own->system->sim;
    const char *id = own->model.values[index].id;
    const char *name = is_taken(sim, id) ? mor_key_name(sim, "sbml_%s", id) : id;
    if (name && name != id)
        mor_notice(sim,
                   "'%s' of %s is the column %s, as a cell has another '%s'; %s_input.%s=%s would "
                   "make them one",
                   id, own->document.name, name, id, own->key, id, id);
    if (name && name != id && mor_sbml_find(&own->document, name) >= 0)
        mor_key_reject(sim, own->key, "the ids '%s' and '%s' need the same column; rename one", id,
                       name);
    const mor_column column =
        name ? mor_cell_system_claim(own->system, own->key, name, MOR_SBML_BLANK) : -1;
    if (mor_error_status(&sim->world.error) != MOR_OK)
        return -1;
    const mor_column_data *data = &sim->cells->columns[column];
    const bool is_blank = mor_bits_of(data->def.initial) == mor_bits_of(MOR_SBML_BLANK);
    if (is_blank && data->at_division == MOR_RESET_VALUE)
        mor_key_reject(sim, mor_key_name(sim, "column.%s.division", name),
                       "give column.%s too, as the value to start again with", name);
    if (!is_blank && own->homes[index].key)
        mor_key_reject(sim, own->homes[index].key,
                       "the column '%s' has a starting value for all types; keep one of them",
                       name);
    if (!is_blank && own->model.values[index].role == MOR_SBML_DERIVED)
        mor_notice(sim,
                   "a rule of %s gives '%s' at all times, so the starting value of its column has "
                   "no effect there",
                   own->document.name, id);
    return column;
}

/* At a division both cells keep their concentrations, whatever becomes of the compartment. */
static mor_column add_hidden_column(const mor_type_sbml *own, size_t index)
{
    mor_sim *sim = own->system->sim;
    const char *name = mor_key_name(sim, "sbml_%d_%zu", own->system->type, index);
    const mor_column_def def = {name, .hidden = true, .unseen = true};
    const mor_column column = name ? mor_column_add(sim->cells, &def) : -1;
    if (column >= 0 && own->model.values[index].is_last_size)
        sim->cells->columns[column].at_division = MOR_RESET_VALUE;
    return column;
}

/* Gives each starting value, where the user gives nothing but keys and shown columns, or else
 * nothing at all. An input then has the value that the file gives it. */
static mor_expr *find_starts(const mor_type_sbml *own, bool are_given)
{
    mor_tree *tree = &own->system->tree;
    const size_t count = own->model.stored_count;
    mor_expr *starts = mor_exprs_new(tree, count), *inputs = mor_exprs_new(tree, count),
             *given = mor_exprs_new(tree, count);
    for (size_t i = 0; mor_error_status(tree->error) == MOR_OK && i < count; i++) {
        starts[i] = own->model.values[i].start;
        inputs[i] = own->model.values[i].input;
        const bool has_source =
            is_shown(own, i) || own->homes[i].reading.kind == MOR_READS_PARAMETER;
        given[i] = are_given && has_source ? inputs[i] : MOR_NUMBER(MOR_NAN);
    }
    return mor_substitute_in(tree, starts, count, inputs, given, count) == MOR_OK ? starts : NULL;
}

static void notice_small_variable(const mor_type_sbml *own, double absolute)
{
    const mor_expr *starts = find_starts(own, false);
    for (size_t i = 0; starts && i < own->document.symbol_count; i++) {
        const mor_expr_node start = mor_node_at(&own->system->tree, starts[i]);
        if (own->model.values[i].rate == MOR_ZERO || start.code != MOR_OP_CONSTANT ||
            start.value == 0 || !(fabs(start.value) < LEAST_TOLERANCES * absolute))
            continue;
        mor_notice(own->system->sim,
                   "'%s' of %s starts at %g, so an error of %g may spoil it; lower "
                   "equations.absolute_tolerance",
                   own->model.values[i].id, own->document.name, start.value, absolute);
        return;
    }
}

/* An initial assignment may read an input, and so does a starting amount that must be turned into a
 * concentration. */
static void notice_input_at_start(const mor_type_sbml *own, size_t input)
{
    const mor_sbml_value *values = own->model.values;
    for (size_t i = 0; i < own->document.symbol_count; i++)
        if (values[i].role != MOR_SBML_DERIVED && !own->homes[i].key &&
            mor_depends_on(&own->system->tree, &values[i].start, 1, values[input].input)) {
            mor_notice(own->system->sim,
                       "the starting value of '%s' takes '%s' from %s, and not from %s",
                       values[i].id, values[input].id, own->document.name, own->homes[input].key);
            return;
        }
}

void mor_type_sbml_notice_sensed_rules(const mor_type_sbml *own)
{
    mor_cell_system *system = own->system;
    const mor_sbml_value *values = own->model.values;
    for (size_t i = 0; i < own->document.symbol_count; i++) {
        if (values[i].role != MOR_SBML_DERIVED || !own->homes[i].is_shown ||
            !mor_rules_read_column(mor_phenotypes_of(system->sim), system->type,
                                   own->homes[i].reading.column))
            continue;
        for (size_t k = 0; k < own->document.symbol_count; k++)
            if (is_input(own, k) &&
                mor_depends_on(&system->tree, &values[i].start, 1, values[k].input))
                mor_notice(system->sim,
                           "until a cell's first step ends, rules sense '%s' with the '%s' of %s, "
                           "and not that of %s; a shorter time.step lessens that",
                           values[i].id, values[k].id, own->document.name, own->homes[k].key);
    }
}

/* A constant that is the same in all cells becomes a number in the formulas. */
static void find_home(mor_type_sbml *own, size_t index, mor_expr start)
{
    mor_sbml_home *home = &own->homes[index];
    const mor_sbml_value *value = &own->model.values[index];
    home->is_shown = is_shown(own, index);
    if (is_input(own, index)) {
        notice_input_at_start(own, index);
        return;
    }
    home->stand_in = value->input;
    if (home->reading.kind == MOR_READS_PARAMETER)
        return;
    home->reading =
        (mor_reading){MOR_READS_NOTHING, -1, .name = value->id ? value->id : "an event's state"};
    if (index >= own->model.stored_count || (value->role == MOR_SBML_DERIVED && !home->is_shown))
        return;
    if (!home->is_shown && value->role == MOR_SBML_HELD &&
        mor_node_at(&own->system->tree, start).code == MOR_OP_CONSTANT) {
        home->stand_in = start;
        return;
    }
    home->reading.kind = MOR_READS_COLUMN;
    home->reading.column =
        home->is_shown ? add_shown_column(own, index) : add_hidden_column(own, index);
    if (home->is_shown && home->reading.column >= 0)
        home->reading.name = own->system->sim->cells->columns[home->reading.column].heading;
}

mor_status mor_type_sbml_add_columns(mor_type_sbml *own, double absolute)
{
    mor_tree *tree = &own->system->tree;
    const size_t count = own->model.stored_count;
    const mor_expr *starts = find_starts(own, true);
    mor_expr *inputs = mor_exprs_new(tree, count);
    notice_small_variable(own, absolute);
    for (size_t i = 0; i < own->model.count && mor_error_status(tree->error) == MOR_OK; i++)
        find_home(own, i, i < count ? starts[i] : MOR_ZERO);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < count; i++)
        inputs[i] = own->model.values[i].input;
    MOR_TRY(mor_formula_compile(&own->start, tree, inputs, count, starts, count));
    return mor_frame_open(&own->start, &own->start_frame, tree->error);
}
