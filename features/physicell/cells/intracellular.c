#include "features/physicell/cells/intracellular.h"

#include "core/base/format.h"
#include "core/world/streams.h"
#include "features/physicell/cells/signals.h"
#include "features/physicell/intracellular/physiboss.h"
#include "features/physicell/intracellular/roadrunner.h"

#include <float.h>
#include <inttypes.h>

enum { NODES_IN_COLUMN = 48 };

/* The column of an output that waits for the phenotype's step holds this while it has no value. */
#define NO_VALUE (-DBL_MAX)

/* A species that has run out may end this far below 0. */
#define ROUND_OFF 1e-6

/* A type's columns hold the nodes as bits, then the `kept` values, then the outputs that wait. */
typedef struct layout {
    const mor_pc_model *model;
    size_t *kept; /* their places in the record */
    size_t node_columns, kept_count, column_count;
} layout;

typedef struct mor_pc_interiors {
    layout *layouts;     /* for each type */
    mor_buffer *records; /* for each thread */
    mor_stream starts, runs;
    size_t column_count, largest_record;
    mor_column started_as; /* the type whose model a cell's columns hold, or -1 */
    mor_column first;
    int threads;
} mor_pc_interiors;

/* PhysiCell's cells take up new rates of secretion and uptake only at a step of the phenotype. */
static bool waits(const mor_pc_mapping *output)
{
    return output->meaning.word <= PC_EXPORT;
}

static bool is_kept(const mor_pc_model *model, size_t place)
{
    if (model->kind == PC_ROADRUNNER)
        return mor_pc_sbml_changes(model, place);
    bool is = place == PC_NEXT_RUN || place == PC_NEXT_SPAN || place >= model->first_mean;
    for (size_t i = 0; i < model->input_count; i++)
        is |= model->inputs[i].action == PC_COPIES && model->inputs[i].place == place;
    return is;
}

static layout layout_of(mor_sim *sim, const mor_pc_model *model)
{
    layout own = {model, mor_sim_alloc(sim, (model->size + 1) * sizeof(size_t)),
                  .node_columns = mor_divide_up(model->node_count, NODES_IN_COLUMN)};
    for (size_t place = 0; own.kept && place < model->size; place++)
        if (is_kept(model, place))
            own.kept[own.kept_count++] = place;
    own.column_count = own.node_columns + own.kept_count;
    for (size_t i = 0; i < model->output_count; i++)
        own.column_count += waits(&model->outputs[i]);
    return own;
}

mor_status mor_pc_intracellular_declare(mor_pc_cells *all)
{
    static const mor_stream_def starts = {.name = "physicell.intracellular.starts"},
                                runs = {.name = "physicell.intracellular.runs"};
    const mor_pc_project *project = all->project;
    mor_sim *sim = project->document.sim;
    if (!project->models)
        return MOR_OK;
    const size_t types = mor_pc_count(project, PC_OF_TYPE);
    mor_pc_interiors *own = mor_sim_alloc(sim, sizeof *own);
    layout *layouts = mor_sim_alloc(sim, types * sizeof *layouts);
    if (!own || !layouts)
        return MOR_ERR_MEMORY;
    all->interiors = own;
    own->layouts = layouts;
    MOR_TRY(mor_stream_claim(&sim->world, &starts, &own->starts));
    MOR_TRY(mor_stream_claim(&sim->world, &runs, &own->runs));
    for (size_t type = 0; type < types; type++) {
        const mor_pc_model *model = project->definitions[type].model;
        if (!model)
            continue;
        layouts[type] = layout_of(sim, model);
        own->column_count = MOR_MAX(own->column_count, layouts[type].column_count);
        own->largest_record = MOR_MAX(own->largest_record, model->size);
        const size_t room =
            (size_t)MOR_MAX(MOR_MAX_COLUMNS - 17 - all->population->column_count, 0);
        if (own->column_count > room)
            mor_pc_fail(&project->document, model->element,
                        "a cell needs %zu values for this model, but has room for %zu; a program "
                        "from `morula make` has no such limit",
                        own->column_count, room);
    }
    char text[PC_NAME_SIZE], name[PC_NAME_SIZE];
    mor_column_def def = {mor_pc_plain_name(sim, "intracellular_type", false, name), .initial = -1,
                          .kind = MOR_INT, .hidden = true, .unseen = true};
    own->started_as = mor_column_add(all->population, &def);
    own->first = own->started_as + 1;
    for (size_t i = 0; i < own->column_count; i++) {
        mor_format(text, sizeof text, "intracellular_value_%zu", i);
        def = (mor_column_def){mor_pc_plain_name(sim, text, false, name), .hidden = true,
                               .unseen = true};
        mor_column_add(all->population, &def);
    }
    all->end = all->population->column_count;
    return mor_error_status(&sim->world.error);
}

mor_status mor_pc_intracellular_open(const mor_pc_cells *all)
{
    mor_pc_interiors *own = all->interiors;
    mor_sim *sim = all->project->document.sim;
    const int threads = sim->world.team.threads;
    if (!own)
        return MOR_OK;
    if (!(own->records = mor_sim_alloc(sim, (size_t)threads * sizeof *own->records)))
        return MOR_ERR_MEMORY;
    own->threads = threads;
    for (int thread = 0; thread < threads; thread++)
        MOR_TRY(mor_buffer_reserve(&own->records[thread], PC_MOST_RECORDS * own->largest_record + 1,
                                   sizeof(double), &sim->world.error));
    for (const mor_pc_model *model = all->project->models; model; model = model->next)
        MOR_TRY(mor_pc_model_equip(model, threads, &sim->world.error));
    return MOR_OK;
}

void mor_pc_intracellular_free(const mor_pc_cells *all)
{
    for (int thread = 0; all->interiors && thread < all->interiors->threads; thread++)
        mor_buffer_free(&all->interiors->records[thread]);
}

static double stored(mor_pc_cell cell, size_t column)
{
    return MOR_READ_AS(double, cell.all->population,
                       cell.all->interiors->first + (int)column)[cell.row];
}

static void store(mor_pc_cell cell, size_t column, double value)
{
    *mor_pc_column_real(cell, cell.all->interiors->first + (int)column) = value;
}

static bool is_started(mor_pc_cell cell)
{
    return MOR_READ_AS(int32_t, cell.all->population, cell.all->interiors->started_as)[cell.row] ==
           mor_pc_type(cell);
}

static void unpack_nodes(const layout *own, mor_pc_cell cell, double *record)
{
    uint64_t bits = 0;
    for (size_t node = 0; node < own->model->node_count; node++, bits >>= 1) {
        if (node % NODES_IN_COLUMN == 0)
            bits = (uint64_t)stored(cell, node / NODES_IN_COLUMN);
        record[PC_FIRST_NODE + node] = (double)(bits & 1);
    }
}

static void pack_nodes(const layout *own, mor_pc_cell cell, const double *record)
{
    uint64_t bits = 0;
    for (size_t node = own->model->node_count; node-- > 0;) {
        bits = bits << 1 | (record[PC_FIRST_NODE + node] != 0);
        if (node % NODES_IN_COLUMN == 0) {
            store(cell, node / NODES_IN_COLUMN, (double)bits);
            bits = 0;
        }
    }
}

static void unpack(const layout *own, mor_pc_cell cell, double *record)
{
    memcpy(record, own->model->blank, own->model->size * sizeof *record);
    unpack_nodes(own, cell, record);
    for (size_t i = 0; i < own->kept_count; i++)
        record[own->kept[i]] = stored(cell, own->node_columns + i);
}

static void pack(const layout *own, mor_pc_cell cell, const double *record)
{
    pack_nodes(own, cell, record);
    for (size_t i = 0; i < own->kept_count; i++)
        store(cell, own->node_columns + i, record[own->kept[i]]);
}

static mor_random random_of(mor_pc_cell cell, mor_stream stream)
{
    const mor_population *population = cell.all->population;
    return mor_stream_random(population->world, mor_ids(population)[cell.row], stream);
}

/* As in PhysiCell, a transformed cell's clock starts again at 0. Its network then runs in each step
 * of diffusion, until it has caught up with the time. */
static void start_network(const layout *own, mor_pc_cell cell, mor_pc_occasion occasion)
{
    const mor_pc_model *model = own->model;
    double record[PC_NODES_END], mother[PC_NODES_END];
    mor_random random = random_of(cell, cell.all->interiors->starts);
    mor_pc_network_start(model, &model->timing, record, &random);
    if (occasion == PC_ON_BIRTH) {
        unpack_nodes(own, cell, mother);
        mor_pc_network_inherit(model, model->inherits_state, record, mother);
    }
    pack_nodes(own, cell, record);
    /* These two are the first of the kept values. */
    const double now = mor_sim_time(cell.all->project->document.sim);
    store(cell, own->node_columns + PC_NEXT_RUN,
          fmax(model->timing.start, occasion == PC_ON_TRANSFORMATION ? 0 : now));
    store(cell, own->node_columns + PC_NEXT_SPAN, record[PC_NEXT_SPAN]);
}

void mor_pc_intracellular_start(mor_pc_cell cell, mor_pc_occasion occasion)
{
    const mor_pc_interiors *interiors = cell.all->interiors;
    if (!interiors)
        return;
    const layout *own = &interiors->layouts[mor_pc_type(cell)];
    const mor_pc_model *model = own->model;
    if (occasion == PC_ON_BIRTH && !is_started(cell))
        occasion = PC_ON_TRANSFORMATION;
    MOR_WRITE_AS(int32_t, cell.all->population, interiors->started_as)
    [cell.row] = mor_pc_type(cell);
    if (!model)
        return;
    for (size_t i = 0; i < own->kept_count; i++)
        if (occasion != PC_ON_BIRTH || own->kept[i] < model->first_mean)
            store(cell, own->node_columns + i, model->blank[own->kept[i]]);
    for (size_t column = own->node_columns + own->kept_count; column < own->column_count; column++)
        store(cell, column, NO_VALUE);
    if (model->kind == PC_MABOSS)
        start_network(own, cell, occasion);
}

const mor_pc_model *mor_pc_network_of(mor_pc_cell cell, double *record)
{
    const layout *own = &cell.all->interiors->layouts[mor_pc_type(cell)];
    if (!own->model || own->model->kind != PC_MABOSS || !is_started(cell))
        return NULL;
    unpack_nodes(own, cell, record);
    return own->model;
}

static bool acts_on(const mor_pc_mapping *mapping, mor_pc_cell cell)
{
    return mapping->acts_when_dead || mor_pc_life_of(cell) == PC_ALIVE;
}

/* A write has the mechanics and the exchange look at all cells again, so only a change makes one.
 */
static void set_behaviour(mor_pc_cell cell, const mor_pc_mapping *output, double value)
{
    const mor_pc_cells *all = cell.all;
    const mor_column column = all->channels[mor_pc_channel(all->project, output->meaning)];
    if (MOR_READ_AS(double, all->population, column)[cell.row] != value)
        *mor_pc_column_real(cell, column) = value;
}

static void give_outputs(const layout *own, mor_pc_cell cell, double *record)
{
    const mor_pc_model *model = own->model;
    size_t column = own->node_columns + own->kept_count;
    for (size_t i = 0; i < model->output_count; column += waits(&model->outputs[i++])) {
        const mor_pc_mapping *output = &model->outputs[i];
        if (!acts_on(output, cell))
            continue;
        const double value = model->kind == PC_MABOSS
                                 ? mor_pc_output_give(output, record)
                                 : mor_pc_sbml_get(model, record, output->place);
        const unsigned range = mor_pc_behaviours[output->meaning.word].flags;
        if (!isfinite(value) || (value < -ROUND_OFF && !mor_range_allows(range, value)))
            mor_pc_fail(&cell.all->project->document, output->element,
                        "it gives cell %" PRIu64 " the value %g, which '%.200s' cannot have",
                        mor_ids(cell.all->population)[cell.row], value, output->name);
        else if (waits(output))
            store(cell, column, value);
        else
            set_behaviour(cell, output, value);
    }
}

static void give_waiting_outputs(const layout *own, mor_pc_cell cell)
{
    size_t column = own->node_columns + own->kept_count;
    for (size_t i = 0; column < own->column_count; column += waits(&own->model->outputs[i++])) {
        const mor_pc_mapping *output = &own->model->outputs[i];
        if (!waits(output) || stored(cell, column) == NO_VALUE)
            continue;
        if (acts_on(output, cell))
            set_behaviour(cell, output, stored(cell, column));
        store(cell, column, NO_VALUE);
    }
}

void mor_pc_intracellular_forget(const mor_pc_cells *all, int32_t type, size_t channel)
{
    if (!all->interiors)
        return;
    const layout *own = &all->interiors->layouts[type];
    size_t column = own->node_columns + own->kept_count;
    for (size_t i = 0; column < own->column_count; column += waits(&own->model->outputs[i++])) {
        const mor_pc_mapping *output = &own->model->outputs[i];
        if (!waits(output) || mor_pc_channel(all->project, output->meaning) != channel)
            continue;
        double *values = mor_column_edit(all->population, all->interiors->first + (int)column);
        for (mor_pc_cell cell = {all, 0}; values && cell.row < all->population->count; cell.row++)
            if (mor_pc_type(cell) == type)
                values[cell.row] = NO_VALUE;
    }
}

/* Some cells of one type, whose models are due. */
typedef struct group {
    const mor_pc_cells *all;
    const layout *layout;
    mor_pc_records records;
    size_t rows[PC_MOST_RECORDS];
    double time;
} group;

static bool is_due(const layout *own, mor_pc_cell cell, double time)
{
    return own->model->kind == PC_ROADRUNNER || stored(cell, own->node_columns + PC_NEXT_RUN) <=
                                                    time + 1e-3 * cell.all->project->diffusion_step;
}

static mor_status advance_sbml(const group *cells)
{
    const layout *own = cells->layout;
    double *records = cells->records.values;
    for (size_t k = 0; k < cells->records.count; k++)
        unpack(own, (mor_pc_cell){cells->all, cells->rows[k]}, records + k * own->model->size);
    MOR_TRY(mor_pc_sbml_advance(own->model, cells->records, cells->all->project->sweeps,
                                cells->time, &cells->all->population->world->error));
    for (size_t k = 0; k < cells->records.count; k++) {
        const mor_pc_cell cell = {cells->all, cells->rows[k]};
        give_outputs(own, cell, records + k * own->model->size);
        pack(own, cell, records + k * own->model->size);
    }
    return MOR_OK;
}

/* Runs each network once, and leaves in the group those that are still due. */
static mor_status run_networks(group *cells, mor_random *randoms)
{
    const layout *own = cells->layout;
    const mor_pc_model *model = own->model;
    for (size_t k = 0; k < cells->records.count; k++) {
        const mor_pc_cell cell = {cells->all, cells->rows[k]};
        double *record = cells->records.values + k * model->size;
        unpack(own, cell, record);
        for (const mor_pc_mapping *input = model->inputs;
             input < model->inputs + model->input_count; input++)
            if (acts_on(input, cell))
                mor_pc_input_take(input, record, mor_pc_sense(cell, input->meaning, cells->time));
        mor_pc_network_prepare(&model->timing, record, &randoms[k]);
    }
    MOR_TRY(mor_pc_networks_run(model, cells->records, cells->time,
                                &cells->all->population->world->error));
    size_t left = 0;
    for (size_t k = 0; k < cells->records.count; k++) {
        const mor_pc_cell cell = {cells->all, cells->rows[k]};
        double *record = cells->records.values + k * model->size;
        give_outputs(own, cell, record);
        record[PC_NEXT_RUN] += record[PC_NEXT_SPAN];
        pack(own, cell, record);
        randoms[left] = randoms[k];
        cells->rows[left] = cell.row;
        left += is_due(own, cell, cells->time);
    }
    cells->records.count = left;
    return MOR_OK;
}

/* A network runs at most once in each of the step's steps of diffusion. */
static void update(group *cells)
{
    if (cells->records.count == 0)
        return;
    if (cells->layout->model->kind == PC_ROADRUNNER) {
        advance_sbml(cells);
    } else {
        mor_random randoms[PC_MOST_RECORDS];
        for (size_t k = 0; k < cells->records.count; k++)
            randoms[k] =
                random_of((mor_pc_cell){cells->all, cells->rows[k]}, cells->all->interiors->runs);
        for (uint64_t run = 0; run < cells->all->project->sweeps && cells->records.count; run++)
            if (run_networks(cells, randoms) != MOR_OK)
                break;
    }
    cells->records.count = 0;
}

static void step_rows(void *context, size_t begin, size_t end, int thread)
{
    const mor_pc_cells *all = context;
    const mor_pc_project *project = all->project;
    const mor_pc_interiors *own = all->interiors;
    /* A type may have been changed from outside. */
    for (mor_pc_cell cell = {all, begin}; cell.row < end; cell.row++)
        if (!is_started(cell))
            mor_pc_intracellular_start(cell, PC_ON_TRANSFORMATION);
    group cells = {all, .records = {own->records[thread].data, 0, thread},
                   .time = mor_sim_time(project->document.sim)};
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++) {
        cells.layout = &own->layouts[type];
        for (mor_pc_cell cell = {all, begin}; cells.layout->model && cell.row < end; cell.row++) {
            if ((size_t)mor_pc_type(cell) != type || !is_due(cells.layout, cell, cells.time) ||
                !mor_pc_is_inside(project, mor_pc_place(cell)))
                continue;
            cells.rows[cells.records.count++] = cell.row;
            if (cells.records.count == PC_MOST_RECORDS)
                update(&cells);
        }
        update(&cells);
    }
    if (all->population->world->step % project->phenotype_every == 0)
        for (mor_pc_cell cell = {all, begin}; cell.row < end; cell.row++)
            give_waiting_outputs(&own->layouts[mor_pc_type(cell)], cell);
}

void mor_pc_intracellular_columns(const mor_pc_cells *all, mor_column_set *set)
{
    if (all->interiors)
        mor_column_set_add(set, all->interiors->started_as, 1 + all->interiors->column_count);
}

mor_pass mor_pc_intracellular_pass(const mor_pc_cells *all)
{
    mor_pass pass = {.name = "physicell intracellular"};
    mor_pc_intracellular_columns(all, &pass.writes_in_place);
    for (const mor_pc_model *model = all->project->models; model; model = model->next)
        for (size_t i = 0; i < model->output_count; i++)
            mor_column_set_add(
                &pass.writes_in_place,
                all->channels[mor_pc_channel(all->project, model->outputs[i].meaning)], 1);
    return pass;
}

/* As in PhysiCell, no model is updated at time 0. */
mor_status mor_pc_intracellular_step(mor_pc_cells *all, const mor_pass *pass)
{
    mor_world *world = all->population->world;
    if (world->step > 0)
        mor_pass_run(world, pass, all->population->count, (size_t)4 * PC_MOST_RECORDS, step_rows,
                     all);
    return mor_error_status(&world->error);
}
