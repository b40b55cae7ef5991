#include "features/physicell/intracellular/roadrunner.h"

#include "features/physicell/intracellular/machinery.h"

/* These are libRoadrunner's default tolerances. */
static const mor_sbml_options options = {.time_unit = 1, .relative = 1e-6, .absolute = 1e-12};

/* NOLINTNEXTLINE(misc-no-recursion): MOR_SBML_DEPTH bounds it. */
static bool names_time(const mor_sbml_term *term)
{
    bool does = term && term->kind == MOR_SBML_TIME;
    for (size_t i = 0; term && !does && i < term->count; i++)
        does = names_time(&term->of[i]);
    return does;
}

static bool reads_time(const mor_sbml_document *document)
{
    bool does = false;
    for (size_t i = 0; i < document->symbol_count; i++)
        does |= names_time(document->symbols[i].assignment_rule) ||
                names_time(document->symbols[i].rate_rule);
    for (size_t i = 0; i < document->participant_count; i++)
        does |= names_time(document->participants[i].stoichiometry);
    for (size_t i = 0; i < document->event_count; i++) {
        const mor_sbml_event *event = &document->events[i];
        does |= names_time(event->trigger);
        for (size_t k = 0; k < event->count; k++)
            does |= names_time(event->assignments[k].value);
    }
    return does;
}

static mor_status compile_triggers(const mor_pc_model *model)
{
    mor_pc_machinery *own = model->machinery;
    mor_tree *tree = &own->solver.tree;
    mor_expr *truths = mor_exprs_new(tree, model->size);
    size_t count = 0;
    own->triggers = mor_pc_model_alloc(model, model->size, sizeof *own->triggers);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t place = 0; place < model->size; place++)
        if (own->solver.system.values[place].is_trigger) {
            own->triggers[count] = place;
            truths[count++] = own->solver.system.values[place].after_event;
        }
    if (count == 0)
        return MOR_OK;
    MOR_TRY(mor_formula_compile(&own->program, tree, NULL, 0, truths, count));
    own->places = mor_pc_model_alloc(model, own->program.inputs.count, sizeof *own->places);
    for (size_t i = 0; own->places && i < own->program.inputs.count; i++) {
        const int32_t number = own->solver.value_of[mor_formula_input(&own->program, i)];
        own->places[i] = number ? (size_t)number - 1 : SIZE_MAX;
    }
    return mor_error_status(tree->error);
}

static mor_status advance(const mor_pc_model *model, mor_pc_worker *worker, mor_pc_records records,
                          double time, double span, mor_error *error)
{
    const mor_pc_machinery *own = model->machinery;
    MOR_TRY(mor_buffer_reserve(&worker->sources, model->size, sizeof(mor_lane_source), error));
    mor_lane_source *sources = worker->sources.data;
    for (size_t place = 0; place < model->size; place++)
        sources[place] = (mor_lane_source){records.values + place, 0};
    return mor_sbml_advance(&own->solver, &worker->sbml,
                            (mor_sbml_items){sources, own->items, records.count},
                            model->reads_time ? 0 : time, span, error);
}

mor_status mor_pc_sbml_read(mor_pc_model *model, const char *text)
{
    mor_pc_machinery *own = model->machinery;
    mor_error *error = own->tree.error;
    MOR_TRY(mor_sbml_document_read(&own->document, text, model->files[0], error));
    MOR_TRY(mor_sbml_solver_open(&own->solver, &own->document, options, error));
    model->first_mean = model->size = own->solver.system.stored_count;
    model->reads_time = reads_time(&own->document);
    model->blank = mor_pc_model_alloc(model, model->size, sizeof(double));
    MOR_TRY(compile_triggers(model));
    memcpy(model->blank, own->solver.defaults, model->size * sizeof(double));

    /* The events that are due at the start happen now, once for all cells. */
    mor_pc_worker worker = {0};
    const mor_status status =
        advance(model, &worker, (mor_pc_records){model->blank, 1, 0}, 0, 0, error);
    mor_buffer_free(&worker.sources);
    mor_sbml_worker_free(&worker.sbml);
    return status;
}

mor_pc_symbol mor_pc_sbml_find(const mor_pc_model *model, const char *id)
{
    const mor_pc_machinery *own = model->machinery;
    const int32_t place = mor_sbml_find(&own->document, id);
    if (place < 0)
        return (mor_pc_symbol){.place = -1};
    const mor_sbml_symbol *symbol = &own->document.symbols[place];
    return (mor_pc_symbol){place, symbol->kind == MOR_SBML_SPECIES && !symbol->is_boundary,
                           own->solver.system.values[place].role == MOR_SBML_DERIVED};
}

bool mor_pc_sbml_changes(const mor_pc_model *model, size_t place)
{
    const mor_sbml_value *value = &model->machinery->solver.system.values[place];
    return value->role != MOR_SBML_HELD || value->now != value->input;
}

/* Returns the size of the compartment for a species that is stored as an amount, and else 1. */
static double size_of(const mor_pc_model *model, const double *record, size_t place)
{
    const mor_sbml_symbol *symbol = &model->machinery->document.symbols[place];
    if (symbol->kind != MOR_SBML_SPECIES || symbol->is_concentration)
        return 1;
    return isnan(record[symbol->compartment]) ? 1 : record[symbol->compartment];
}

double mor_pc_sbml_get(const mor_pc_model *model, const double *record, size_t place)
{
    return record[place] / size_of(model, record, place);
}

void mor_pc_sbml_set(const mor_pc_model *model, double *record, size_t place, double value)
{
    record[place] = value * size_of(model, record, place);
}

void mor_pc_sbml_renew_triggers(const mor_pc_model *model, double *record)
{
    const mor_pc_machinery *own = model->machinery;
    const mor_formula_program *program = &own->program;
    double *frame = own->workers[0].frame.data;
    if (program->outputs.count == 0)
        return;
    for (size_t i = 0; i < program->inputs.count; i++)
        *mor_frame_input(program, frame, i) =
            own->places[i] == SIZE_MAX ? 0 : record[own->places[i]];
    mor_formula_run(program, frame, 1);
    for (size_t i = 0; i < program->outputs.count; i++)
        record[own->triggers[i]] = *mor_frame_output(program, frame, i);
}

/* The updates of a model that does not read the time join into one span. */
mor_status mor_pc_sbml_advance(const mor_pc_model *model, mor_pc_records records, uint64_t updates,
                               double time, mor_error *error)
{
    mor_pc_worker *worker = &model->machinery->workers[records.thread];
    for (; model->reads_time && updates > 1; updates--)
        MOR_TRY(advance(model, worker, records, time, PC_SBML_SPAN, error));
    return advance(model, worker, records, time, (double)updates * PC_SBML_SPAN, error);
}
