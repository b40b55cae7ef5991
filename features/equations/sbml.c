#include "features/equations/sbml.h"

#include "core/world/hooks.h"
#include "core/world/streams.h"
#include "features/equations/newcomers.h"
#include "features/equations/sbml_columns.h"
#include "features/equations/sbml_join.h"
#include "features/equations/sbml_keys.h"
#include "features/phenotypes/own_columns.h"
#include "host/sim/file_hooks.h"
#include "host/sim/notices.h"

#include <inttypes.h>

typedef struct cell_models {
    mor_sim *sim;
    mor_type_sbml *first;
    mor_stream ties;
} cell_models;

static const mor_type_sbml *model_of(const cell_models *all, int32_t type)
{
    const mor_type_sbml *own = all->first;
    while (own && own->system->type != type)
        own = own->next;
    return own;
}

static bool shows(const mor_type_sbml *own, mor_column column)
{
    for (size_t i = 0; own && i < own->document.symbol_count; i++)
        if (own->homes[i].is_shown && own->homes[i].reading.column == column)
            return true;
    return false;
}

static bool is_blank(double value)
{
    return mor_bits_of(value) == mor_bits_of(MOR_SBML_BLANK);
}

/* A new cell keeps the values that it was given. One that has changed its type keeps those that are
 * not 0, and those that its last model has too. This returns NaN for any other. */
static double given_value(const cell_models *all, const mor_sbml_home *home, size_t row,
                          int32_t last_type)
{
    if (home->reading.kind == MOR_READS_PARAMETER)
        return *home->reading.parameter;
    if (!home->is_shown)
        return NAN;
    const mor_population *cells = all->sim->cells;
    const mor_column column = home->reading.column;
    const double value = MOR_READ_AS(double, cells, column)[row];
    if (last_type < 0)
        return is_blank(value) ? NAN : value;
    const bool is_kept = value != 0 || !is_blank(cells->columns[column].def.initial) ||
                         shows(model_of(all, last_type), column);
    return is_kept ? value : NAN;
}

static void start_model(const cell_models *all, const mor_type_sbml *own, size_t row,
                        int32_t last_type)
{
    mor_population *cells = all->sim->cells;
    double *frame = own->start_frame.data;
    for (size_t i = 0; i < own->model.stored_count; i++)
        *mor_frame_input(&own->start, frame, i) = given_value(all, &own->homes[i], row, last_type);
    mor_formula_run(&own->start, frame, 1);
    for (size_t i = 0; i < own->model.stored_count; i++) {
        const mor_reading *reading = &own->homes[i].reading;
        const double value = *mor_frame_output(&own->start, frame, i);
        if (reading->kind != MOR_READS_COLUMN)
            continue;
        if (!isfinite(value))
            mor_key_reject(all->sim, own->key, "cell %" PRIu64 " would start with %g for '%s'",
                           mor_ids(cells)[row], isnan(value) ? NAN : value, reading->name);
        MOR_WRITE_AS(double, cells, reading->column)[row] = value;
    }
}

/* A cell has 0 in the columns of other types' models. */
static void clear_blanks(const cell_models *all, size_t row)
{
    mor_population *cells = all->sim->cells;
    for (const mor_type_sbml *own = all->first; own; own = own->next)
        for (const mor_sbml_home *home = own->homes; home < own->homes + own->document.symbol_count;
             home++)
            if (home->is_shown && is_blank(MOR_READ_AS(double, cells, home->reading.column)[row]))
                MOR_WRITE_AS(double, cells, home->reading.column)[row] = 0;
}

static void start_cell(void *state, size_t row, int32_t last_type)
{
    const cell_models *all = state;
    const mor_type_sbml *own = model_of(all, MOR_READ_AS(int32_t, all->sim->cells, MOR_TYPE)[row]);
    if (own)
        start_model(all, own, row, last_type);
    clear_blanks(all, row);
}

static bool fills_column(const void *state, int32_t type, mor_column column)
{
    const cell_models *all = state;
    return is_blank(all->sim->cells->columns[column].def.initial) &&
           shows(model_of(all, type), column);
}

/* Each step has new seeds, so that daughters do not draw alike among events of equal priority. */
static void seed_ties(const cell_models *all, mor_column column)
{
    mor_population *cells = all->sim->cells;
    double *seeds = MOR_WRITE_AS(double, cells, column);
    for (size_t row = 0; row < cells->count; row++) {
        mor_random random = mor_stream_random(cells->world, mor_ids(cells)[row], all->ties);
        seeds[row] = (double)mor_random_integer(&random, 1, INT32_MAX - 1);
    }
}

static mor_status prepare_step(void *state)
{
    cell_models *all = state;
    for (const mor_type_sbml *own = all->first; own; own = own->next)
        for (size_t i = own->document.symbol_count; i < own->model.stored_count; i++)
            if (own->model.values[i].is_seed)
                seed_ties(all, own->homes[i].reading.column);
    return MOR_OK;
}

/* A column that has a constant's id looks as if it gave each cell a value of its own. */
static mor_status notice_namesakes(void *state)
{
    const cell_models *all = state;
    mor_sim *sim = all->sim;
    for (mor_column column = MOR_DIAMETER + 1; column < sim->cells->column_count; column++)
        for (const mor_type_sbml *own = all->first; own; own = own->next) {
            const char *name = sim->cells->columns[column].heading;
            const int32_t index = mor_sbml_find(&own->document, name);
            if (index >= 0 && !own->homes[index].is_shown && !own->homes[index].key &&
                !mor_is_engines_column(name))
                mor_notice(sim, "the column '%s' does not change '%s' of %s; %s_input.%s=%s would",
                           name, name, own->document.name, own->key, name, name);
        }
    return mor_error_status(&sim->world.error);
}

static mor_status notice_at_start(void *state)
{
    for (const mor_type_sbml *own = ((const cell_models *)state)->first; own; own = own->next)
        mor_type_sbml_notice_sensed_rules(own);
    return notice_namesakes(state);
}

/* A resumed run has read the texts already, to define the model. */
static void transfer(void *state, mor_archive *archive)
{
    for (mor_type_sbml *own = ((cell_models *)state)->first; own && archive->mode != MOR_READ;
         own = own->next)
        mor_type_sbml_transfer(own, archive);
}

static void free_models(void *state)
{
    for (mor_type_sbml *own = ((cell_models *)state)->first; own; own = own->next) {
        mor_buffer_free(&own->text.text);
        mor_buffer_free(&own->start_frame);
        mor_formula_free(&own->start);
        mor_sbml_document_free(&own->document);
    }
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {
    .name = "SBML",
    .on = {[MOR_ON_CELLS_LOADED] = notice_at_start, [MOR_ON_BEFORE_BEHAVIOURS] = prepare_step},
    .on_store = {[MOR_ON_BEFORE_BEHAVIOURS] = prepare_step},
    .free = free_models,
    .files = &file_hooks};

static cell_models *models_of(mor_sim *sim)
{
    static const mor_stream_def ties = {.name = "sbml.ties"};
    cell_models *all = mor_feature_find(&sim->world, &hooks);
    if (all || !(all = mor_feature_new(&sim->world, &hooks, sizeof *all)))
        return all;
    all->sim = sim;
    mor_newcomers_watch(sim, "sbml_started_as", start_cell, fills_column, all);
    mor_stream_claim(&sim->world, &ties, &all->ties);
    return all;
}

void mor_type_sbml_add(mor_cell_system *system, const char *key, const char *path, double absolute)
{
    cell_models *all = models_of(system->sim);
    mor_type_sbml *own = all ? mor_sim_alloc(system->sim, sizeof *own) : NULL;
    if (!own)
        return;
    *own = (mor_type_sbml){system, key, .next = all->first};
    all->first = own;
    if (mor_type_sbml_read(own, path) == MOR_OK)
        mor_type_sbml_add_columns(own, absolute);
}

void mor_type_sbml_join_all(mor_sim *sim)
{
    const cell_models *all = mor_feature_find(&sim->world, &hooks);
    for (const mor_type_sbml *own = all ? all->first : NULL;
         own && mor_error_status(&sim->world.error) == MOR_OK; own = own->next)
        mor_type_sbml_join(own);
}

bool mor_is_sbml_column(mor_sim *sim, mor_column column)
{
    const cell_models *all = mor_feature_find(&sim->world, &hooks);
    const bool is_whole = all && mor_error_status(&sim->world.error) == MOR_OK;
    for (const mor_type_sbml *own = is_whole ? all->first : NULL; own; own = own->next)
        if (shows(own, column))
            return true;
    return false;
}
