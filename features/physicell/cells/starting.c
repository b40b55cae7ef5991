#include "features/physicell/cells/starting.h"

#include "core/agents/additions.h"
#include "core/domains/migration.h"
#include "features/physicell/cells/changes.h"
#include "features/physicell/project/cell_table.h"
#include "features/physicell/project/reading.h"
#include "host/sim/decoding.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"

enum { MOST_DRAWS = 10000, KEPT_TOGETHER = 65536 };

#define FARTHEST 1e8

/* Gives NULL, or what the value must be. */
static const char *set_value(mor_pc_cell cell, size_t channel, double value)
{
    const size_t *first = cell.all->project->first_channel;
    if (channel == PC_VOLUME_CHANNEL) {
        mor_pc_resize(cell, value);
        MOR_WRITE_AS(double, cell.all->population, MOR_DIAMETER)
        [cell.row] = mor_diameter_of(cell.all->population->world->maths, value);
        return value > 0 && value <= 1e12 ? NULL : "above 0, and at most 1e12";
    }
    int behaviour = 0;
    while (channel >= first[behaviour + 1])
        behaviour++;
    *mor_pc_column_real(cell, cell.all->channels[channel]) = value;
    return !isfinite(value)                                                         ? "finite"
           : value < 0 && mor_pc_behaviours[behaviour].flags & MOR_KEY_NON_NEGATIVE ? "0 or more"
                                                                                    : NULL;
}

static double draw(const mor_pc_distribution *from, mor_random *random)
{
    for (int tries = 0; tries < MOST_DRAWS; tries++) {
        const double drawn = from->normal ? from->first + from->second * mor_random_normal(random)
                                          : mor_random_uniform(random, from->first, from->second);
        const double value =
            from->scale != 0 ? mor_exp(mor_maths_of(random), from->scale * drawn) : drawn;
        if (!from->normal || (value >= from->lower && value <= from->upper))
            return value;
    }
    return NAN;
}

static mor_status draw_values(mor_pc_cell cell)
{
    mor_population *population = cell.all->population;
    const mor_pc_document *document = &cell.all->project->document;
    mor_random random =
        mor_world_random(population->world, mor_ids(population)[cell.row], PC_DISTRIBUTION_STREAM);
    for (const mor_pc_distribution *from = mor_pc_definition_of(cell)->distributions; from;
         from = from->next) {
        const double value = draw(from, &random);
        const char *wanted = set_value(cell, from->channel, value);
        if (isnan(value))
            mor_pc_fail(document, from->element, "none of %d draws fell within its bounds",
                        MOST_DRAWS);
        else if (wanted)
            mor_pc_fail(document, from->element,
                        "a cell drew %g, but the value must be %s; give the distribution bounds",
                        value, wanted);
    }
    return mor_error_status(&population->world->error);
}

/* Every rank makes every cell, and now and then drops all but its share. */
typedef struct maker {
    mor_pc_cells *all;
    size_t kept;
} maker;

static mor_status add_cell(maker *job, int32_t type, mor_pc_cell *cell)
{
    mor_population *population = job->all->population;
    if (population->count - job->kept >= KEPT_TOGETHER) {
        mor_rows_keep_share(population, job->kept);
        job->kept = population->count;
    }
    MOR_TRY(mor_row_add_on_all_ranks(population, type));
    *cell = (mor_pc_cell){job->all, population->count - 1};
    mor_pc_start(*cell);
    return MOR_OK;
}

static mor_status scatter(maker *job, int32_t type)
{
    const mor_pc_project *project = job->all->project;
    mor_population *population = job->all->population;
    for (size_t i = 0; i < project->scattered; i++) {
        mor_pc_cell cell;
        MOR_TRY(add_cell(job, type, &cell));
        mor_random random =
            mor_world_random(population->world, mor_ids(population)[cell.row], MOR_STREAM_SCATTER);
        for (int axis = 0; axis < project->dimensions; axis++)
            *mor_pc_column_real(cell, MOR_X + axis) =
                mor_random_uniform(&random, project->domain.min[axis], project->domain.max[axis]);
        MOR_TRY(draw_values(cell));
    }
    return MOR_OK;
}

typedef struct reader {
    mor_pc_cell_table cells;
    mor_list channels; /* of each column */
    size_t unknown;    /* rows of a type that the project lacks */
    bool lifted;       /* in 2D, some z is not 0 */
} reader;

static mor_status read_values(reader *in, mor_pc_cell cell)
{
    mor_table *table = &in->cells.table;
    const size_t *channels = in->channels.items.data;
    if (table->count > MOR_MAX(in->channels.count, PC_TABLE_PLACES))
        return mor_text_fail(&table->text, "the row has %zu fields, but the table has %zu columns",
                             table->count, MOR_MAX(in->channels.count, PC_TABLE_PLACES));
    for (size_t i = 0, offset = 0; i < MOR_MIN(table->count, in->channels.count); i++) {
        const char *heading = mor_words_next(&in->cells.headings, &offset),
                   *text = table->fields[i];
        double value;
        if (channels[i] == PC_PLACE_CHANNEL || !*text || *text == 's' || *text == 'S')
            continue;
        if (channels[i] == PC_NO_CHANNEL) {
            mor_notice_idle_column(cell.all->project->document.sim, table->text.path, heading,
                                   "it names no behaviour of this project");
            ((size_t *)in->channels.items.data)[i] = PC_PLACE_CHANNEL;
            continue;
        }
        MOR_TRY(mor_table_number(table, i, heading, &value));
        const char *wanted = set_value(cell, channels[i], value);
        if (wanted)
            return mor_text_fail(&table->text, "column '%.100s' is %g, but must be %s", heading,
                                 value, wanted);
    }
    return MOR_OK;
}

static int32_t type_in_row(const mor_pc_project *project, reader *in)
{
    mor_table *table = &in->cells.table;
    const size_t column = in->cells.places[PC_TABLE_TYPE];
    double id = -1;
    if (in->channels.count)
        return mor_pc_name_find(&project->names[PC_OF_TYPE], mor_table_field(table, column));
    mor_table_number(table, column, "type", &id);
    return id >= 0 && id < (double)mor_pc_count(project, PC_OF_TYPE) && id == floor(id)
               ? (int32_t)id
               : -1;
}

static mor_status read_row(maker *job, reader *in)
{
    const mor_pc_project *project = job->all->project;
    mor_table *table = &in->cells.table;
    double at[3] = {0};
    for (int axis = 0; axis < 3; axis++) {
        const char name[] = {"xyz"[axis], '\0'};
        if (in->cells.places[axis] != MOR_NONE)
            MOR_TRY(mor_table_number(table, in->cells.places[axis], name, &at[axis]));
        if (fabs(at[axis]) > FARTHEST)
            return mor_text_fail(&table->text, "%s is %g, but the limit is %g um", name, at[axis],
                                 FARTHEST);
    }
    const int32_t type = type_in_row(project, in);
    MOR_TRY(mor_error_status(table->text.error));
    if (type < 0 && in->unknown++ == 0)
        mor_notice(project->document.sim,
                   "%s, line %zu: the project has no cell type '%.100s'; as in PhysiCell, such "
                   "rows are left out",
                   table->text.path, table->text.line,
                   mor_table_field(table, in->cells.places[PC_TABLE_TYPE]));
    if (type < 0)
        return MOR_OK;
    mor_pc_cell cell;
    MOR_TRY(add_cell(job, type, &cell));
    in->lifted |= project->dimensions == 2 && at[2] != 0;
    for (int axis = 0; axis < project->dimensions; axis++)
        *mor_pc_column_real(cell, MOR_X + axis) = at[axis];
    MOR_TRY(read_values(in, cell));
    return draw_values(cell);
}

static mor_status read_table(maker *job, reader *in)
{
    const mor_pc_project *project = job->all->project;
    mor_sim *sim = project->document.sim;
    mor_table *table = &in->cells.table;
    MOR_TRY(mor_pc_cell_table_open(&in->cells, project->cells_path, mor_input_decoding(sim),
                                   &sim->world.error));
    for (size_t offset = 0; offset < in->cells.headings.bytes;) {
        const size_t channel =
            mor_pc_heading_channel(project, mor_words_next(&in->cells.headings, &offset));
        if (channel < PC_NO_CHANNEL && !job->all->channels[channel])
            return mor_text_fail(&table->text, "the file has changed while it was being read");
        MOR_TRY(mor_list_append(&in->channels, &channel, 1, sizeof channel, &sim->world.error));
    }
    for (bool more = in->cells.has_row; more; more = mor_table_next(table))
        if (!mor_table_is_comment(table))
            MOR_TRY(read_row(job, in));
    if (!in->cells.has_row && project->scattered == 0)
        mor_notice(sim, "%s has no cells, so the run starts with none", project->cells_path);
    if (in->unknown > 1)
        mor_notice(sim, "%s: %zu rows in all are of unknown types", project->cells_path,
                   in->unknown);
    if (in->lifted)
        mor_notice(sim, "%s: the project is 2D, so every z is taken as 0", project->cells_path);
    return mor_error_status(&sim->world.error);
}

mor_status mor_pc_cells_populate(mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    maker job = {all, all->population->count};
    MOR_TRY(mor_population_reserve(all->population, project->scattered *
                                                        mor_pc_count(project, PC_OF_TYPE) /
                                                        (size_t)mor_ranks(all->population->world)));
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        MOR_TRY(scatter(&job, (int32_t)type));
    if (project->cells_path) {
        reader in = {0};
        read_table(&job, &in);
        mor_pc_cell_table_close(&in.cells);
        mor_buffer_free(&in.channels.items);
    }
    mor_rows_keep_share(all->population, job.kept);
    return mor_error_status(&all->population->world->error);
}
