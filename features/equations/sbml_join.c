#include "features/equations/sbml_join.h"

#include "core/formula/ode.h"
#include "core/formula/subtree.h"
#include "host/sim/idle.h"

/* The expressions of each value, in a list that can be rewritten at once. */
enum { RATE, AFTER_EVENT, NOW, FORMULAS };

/* Returns the input by which the user's formulas name a value's column, or MOR_ZERO. */
static mor_expr name_of_value(const mor_type_sbml *own, size_t index)
{
    const mor_sbml_home *home = &own->homes[index];
    const mor_input_name *named =
        home->is_shown ? mor_dictionary_get(&own->system->tree.names, home->reading.name) : NULL;
    return named ? named->input : MOR_ZERO;
}

/* The user's formulas follow the model's values within a step. An input's formula holds a derived
 * one through the step instead, since that may depend on the input. */
static mor_status put_values_for_names(const mor_type_sbml *own, mor_expr *formulas, size_t count,
                                       bool are_inputs)
{
    mor_tree *tree = &own->system->tree;
    const size_t symbols = own->document.symbol_count;
    mor_expr *names = mor_exprs_new(tree, symbols), *values = mor_exprs_new(tree, symbols);
    MOR_TRY(mor_error_status(tree->error));
    size_t found = 0;
    for (size_t i = 0; i < symbols; i++) {
        const mor_sbml_value *value = &own->model.values[i];
        names[found] = name_of_value(own, i);
        values[found] = are_inputs ? value->input : value->now;
        found += names[found] != MOR_ZERO;
    }
    return mor_substitute_in(tree, formulas, count, names, values, found);
}

static mor_status put_stand_ins(const mor_type_sbml *own, mor_expr *formulas, size_t count)
{
    mor_tree *tree = &own->system->tree;
    const size_t values = own->model.count;
    mor_expr *inputs = mor_exprs_new(tree, values), *stand_ins = mor_exprs_new(tree, values);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < values; i++) {
        inputs[i] = own->model.values[i].input;
        stand_ins[i] = own->homes[i].stand_in;
    }
    MOR_TRY(put_values_for_names(own, stand_ins, values, true));
    return mor_substitute_in(tree, formulas, count, inputs, stand_ins, values);
}

static void check_own_odes(const mor_type_sbml *own)
{
    const mor_cell_system *system = own->system;
    for (size_t k = 0; k < system->variables.count; k++)
        for (size_t i = 0; i < own->document.symbol_count; i++)
            if (name_of_value(own, i) == mor_cell_variable_at(system, k)->input)
                mor_key_reject(system->sim, mor_cell_variable_at(system, k)->source,
                               "that column belongs to the type's SBML model; choose another name, "
                               "which %s_input.%s can name",
                               own->key, own->model.values[i].id);
}

/* `formulas` are all that the model computes in a step. */
static void notice_idle_keys(const mor_type_sbml *own, const mor_expr *formulas, size_t count)
{
    mor_tree *tree = &own->system->tree;
    for (size_t i = 0; i < own->document.symbol_count; i++) {
        const mor_expr input = own->model.values[i].input;
        if (!own->homes[i].key || own->homes[i].is_shown)
            continue;
        bool is_used = mor_depends_on(tree, formulas, count, input);
        for (size_t k = 0; !is_used && k < own->document.symbol_count; k++)
            is_used = k != i && mor_depends_on(tree, &own->model.values[k].start, 1, input);
        if (!is_used)
            mor_notice_idle(own->system->sim, own->homes[i].key,
                            "nothing in the model depends on '%s'", own->model.values[i].id);
    }
}

/* What a value must be stored as is found after the loop, and so at the end of the span. */
static void add_value(const mor_type_sbml *own, size_t index, const mor_expr *formulas)
{
    mor_cell_system *system = own->system;
    mor_tree *tree = &system->tree;
    const mor_sbml_value *value = &own->model.values[index];
    const mor_reading *reading = &own->homes[index].reading;
    const mor_known_input known = {*reading, value->input};
    mor_list_append(&system->known_inputs, &known, 1, sizeof known, tree->error);
    const mor_cell_variable variable = {value->input, formulas[RATE], own->key,
                                        formulas[AFTER_EVENT]};
    if (value->role == MOR_SBML_VARIABLE)
        mor_list_append(&system->variables, &variable, 1, sizeof variable, tree->error);
    if (value->now == value->input || reading->kind != MOR_READS_COLUMN)
        return;
    const mor_expr time = mor_tree_input(tree, MOR_ODE_TIME);
    const mor_expr end = MOR_PLUS(time, mor_tree_input(tree, MOR_ODE_SPAN));
    mor_cell_result result = {formulas[NOW], reading->column, own->key};
    mor_substitute_in(tree, &result.value, 1, &time, &end, 1);
    mor_list_append(&system->results, &result, 1, sizeof result, tree->error);
}

mor_status mor_type_sbml_join(const mor_type_sbml *own)
{
    mor_cell_system *system = own->system;
    mor_tree *tree = &system->tree;
    check_own_odes(own);
    const size_t odes = system->variables.count, of_model = FORMULAS * own->model.count + 1;
    mor_expr *formulas = mor_exprs_new(tree, of_model + odes);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < own->model.count; i++) {
        const mor_sbml_value *value = &own->model.values[i];
        formulas[FORMULAS * i + RATE] = value->rate;
        formulas[FORMULAS * i + AFTER_EVENT] =
            value->role == MOR_SBML_VARIABLE ? value->after_event : MOR_ZERO;
        formulas[FORMULAS * i + NOW] =
            own->homes[i].reading.kind == MOR_READS_COLUMN ? value->now : MOR_ZERO;
    }
    formulas[of_model - 1] = own->model.is_due;
    notice_idle_keys(own, formulas, of_model);
    mor_cell_variable *variables = system->variables.items.data;
    for (size_t k = 0; k < odes; k++)
        formulas[of_model + k] = variables[k].rate;
    MOR_TRY(put_values_for_names(own, formulas + of_model, odes, false));
    MOR_TRY(put_stand_ins(own, formulas, of_model + odes));
    for (size_t k = 0; k < odes; k++)
        variables[k].rate = formulas[of_model + k];
    system->is_due = formulas[of_model - 1];
    for (size_t i = 0; i < own->model.count; i++)
        add_value(own, i, formulas + FORMULAS * i);
    mor_cell_system_ask_for_contacts(system);
    return mor_error_status(tree->error);
}
