#include "features/physicell/project/starting_values.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "features/physicell/project/cell_table.h"
#include "features/physicell/project/parts.h"
#include "features/physicell/project/reading.h"
#include "host/io/input/cells/receipts.h"
#include "host/sim/decoding.h"
#include "host/sim/idle.h"
#include "host/sim/notices.h"

enum { MOST_DRAWS = 10000 };

#define FARTHEST 1e8

/* Gives NULL, or what the value must be. */
static const char *range_missed(const mor_pc_project *project, size_t channel, double value)
{
    if (channel == PC_VOLUME_CHANNEL)
        return value > 0 && value <= 1e12 ? NULL : "above 0, and at most 1e12";
    if (!isfinite(value))
        return "finite";
    const unsigned flags = mor_pc_behaviours[mor_pc_meaning_of(project, channel).word].flags;
    return value < 0 && flags & MOR_KEY_NON_NEGATIVE ? "0 or more" : NULL;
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

mor_status mor_pc_draw_value(const mor_pc_project *project, const mor_pc_distribution *from,
                             mor_random *random, double *value)
{
    const mor_pc_document *document = &project->document;
    *value = draw(from, random);
    const char *wanted = range_missed(project, from->channel, *value);
    if (isnan(*value))
        mor_pc_fail(document, from->element, "none of %d draws fell within its bounds", MOST_DRAWS);
    else if (wanted)
        mor_pc_fail(document, from->element,
                    "a cell drew %g, but the value must be %s; give the distribution bounds",
                    *value, wanted);
    return mor_error_status(&document->sim->world.error);
}

/* What a column of the table fills. */
typedef struct target {
    size_t channel;
    mor_column column; /* the model's own, if it has no channel; or 0 */
    bool has_gap;      /* A notice has named an empty field of that column. */
    bool *is_reviewed; /* for each type: notice_loss() has seen a value in this channel */
} target;

typedef struct reader {
    const mor_pc_project *project;
    const mor_pc_cell_maker *maker;
    mor_pc_cell_table cells;
    mor_list targets; /* of each column */
    size_t unknown;   /* rows of a type that the project lacks */
    bool lifted;      /* in 2D, some z is not 0 */
} reader;

/* Says so if the values that a column gives to the cells of a type will not last, or do nothing. */
static void notice_loss(const reader *in, int32_t type, size_t channel, const char *heading)
{
    const mor_pc_project *project = in->project;
    const mor_pc_definition *own = &project->definitions[type];
    mor_sim *sim = project->document.sim;
    char subject[MOR_MESSAGE_SIZE / 2];
    mor_format(subject, sizeof subject, "the column '%.100s' of '%s' in %.1000s", heading,
               project->names[PC_OF_TYPE].at[type], in->cells.table.text.path);
    for (const mor_pc_distribution *from = own->distributions; from; from = from->next)
        if (from->channel == channel)
            mor_notice_idle(sim, subject,
                            "the cells then draw that value from their type's distribution; "
                            "disable that to keep the table's values");
    /* A column of the model's own has had the other notices already. */
    if (channel == PC_VOLUME_CHANNEL || (project->model_columns && project->model_columns[channel]))
        return;
    const char *reason = mor_pc_why_idle(own, mor_pc_meaning_of(project, channel), true);
    if (reason)
        mor_notice_idle(sim, subject, "%s", reason);
    mor_pc_notice_wiping_rule(project, own, channel, subject);
}

static mor_status read_behaviour(reader *in, int32_t type, size_t field, const char *heading)
{
    mor_table *table = &in->cells.table;
    const target *to = (const target *)in->targets.items.data + field;
    double value;
    MOR_TRY(mor_table_number(table, field, heading, &value));
    const char *wanted = range_missed(in->project, to->channel, value);
    if (wanted)
        return mor_text_fail(&table->text, "column '%.100s' is %g, but must be %s", heading, value,
                             wanted);
    in->maker->set(in->maker->context, to->channel, value);
    /* A table that only repeats a type's own value loses nothing. */
    const mor_pc_definition *own = &in->project->definitions[type];
    const double usual = to->channel == PC_VOLUME_CHANNEL ? own->volume : own->values[to->channel];
    if (value != usual && !to->is_reviewed[type]) {
        to->is_reviewed[type] = true;
        notice_loss(in, type, to->channel, heading);
    }
    return MOR_OK;
}

static mor_status read_model_column(reader *in, size_t field, const char *heading)
{
    mor_table *table = &in->cells.table;
    mor_sim *sim = in->project->document.sim;
    target *to = (target *)in->targets.items.data + field;
    const mor_column_def *def = &sim->cells->columns[to->column].def;
    const char *text = mor_table_field(table, field);
    if (!*text && !to->has_gap) {
        to->has_gap = true;
        mor_notice(sim, "%s, line %zu: column '%.100s' has no value, so such cells start with %g",
                   table->text.path, table->text.line, heading, def->initial);
    }
    if (!*text || mor_is_one_of("s|skip", text))
        return MOR_OK;
    double value = mor_word_index("false|true", text, strlen(text));
    if (value < 0)
        MOR_TRY(mor_table_number(table, field, heading, &value));
    if (def->kind == MOR_INT && (value != floor(value) || value < INT32_MIN || value > INT32_MAX))
        return mor_text_fail(&table->text,
                             "column '%.100s' is %g, but must be a whole number of 32 bits",
                             heading, value);
    in->maker->set_column(in->maker->context, to->column, value);
    return MOR_OK;
}

static mor_status read_values(reader *in, int32_t type)
{
    mor_table *table = &in->cells.table;
    target *targets = in->targets.items.data;
    if (table->count > MOR_MAX(in->targets.count, PC_TABLE_PLACES))
        return mor_text_fail(&table->text, "the row has %zu fields, but the table has %zu columns",
                             table->count, MOR_MAX(in->targets.count, PC_TABLE_PLACES));
    for (size_t i = 0, offset = 0; i < in->targets.count; i++) {
        const char *heading = mor_words_next(&in->cells.headings, &offset),
                   *text = mor_table_field(table, i);
        if (targets[i].column) {
            MOR_TRY(read_model_column(in, i, heading));
            continue;
        }
        if (targets[i].channel == PC_PLACE_CHANNEL || !*text || *text == 's' || *text == 'S')
            continue;
        if (targets[i].channel == PC_NO_CHANNEL) {
            mor_notice_idle_column(in->project->document.sim, table->text.path, heading,
                                   "it names no behaviour of this project");
            targets[i].channel = PC_PLACE_CHANNEL;
            continue;
        }
        MOR_TRY(read_behaviour(in, type, i, heading));
    }
    return MOR_OK;
}

static int32_t type_in_row(reader *in)
{
    const mor_pc_project *project = in->project;
    mor_table *table = &in->cells.table;
    const size_t column = in->cells.places[PC_TABLE_TYPE];
    double id = -1;
    if (in->targets.count)
        return mor_pc_name_find(&project->names[PC_OF_TYPE], mor_table_field(table, column));
    mor_table_number(table, column, "type", &id);
    for (int32_t type = 0; type < (int32_t)mor_pc_count(project, PC_OF_TYPE); type++)
        if (id == (in->maker->ids ? in->maker->ids[type] : type))
            return type;
    return -1;
}

static mor_status read_row(reader *in)
{
    const mor_pc_project *project = in->project;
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
    const int32_t type = type_in_row(in);
    MOR_TRY(mor_error_status(table->text.error));
    if (type < 0 && in->unknown++ == 0)
        mor_notice(project->document.sim,
                   "%s, line %zu: the project has no cell type '%.100s'; as in PhysiCell, such "
                   "rows are left out",
                   table->text.path, table->text.line,
                   mor_table_field(table, in->cells.places[PC_TABLE_TYPE]));
    if (type < 0)
        return MOR_OK;
    in->lifted |= project->dimensions == 2 && at[2] != 0;
    MOR_TRY(in->maker->add(in->maker->context, type, at));
    MOR_TRY(read_values(in, type));
    return in->maker->finish ? in->maker->finish(in->maker->context) : MOR_OK;
}

/* Begins the table's receipt with the columns that are read. None of them is scaled. */
static mor_status note_sources(const reader *in)
{
    static const char *const places[PC_TABLE_PLACES] = {"x", "y", "z", "type"};
    mor_world *world = &in->project->document.sim->world;
    const target *targets = in->targets.items.data;
    mor_receipt_begin(world);
    for (size_t k = 0, offset = 0; k < PC_TABLE_PLACES && offset < in->cells.written.bytes; k++) {
        const char *heading = mor_words_next(&in->cells.written, &offset);
        if (*heading)
            MOR_TRY(mor_receipt_add_source(world, (mor_table_source){heading, places[k], 1, 0}));
    }
    for (size_t i = 0, offset = 0; i < in->targets.count; i++) {
        const char *heading = mor_words_next(&in->cells.headings, &offset);
        if (targets[i].channel < PC_NO_CHANNEL || targets[i].column)
            MOR_TRY(mor_receipt_add_source(world, (mor_table_source){heading, heading, 1, 0}));
    }
    return MOR_OK;
}

static mor_status add_target(reader *in, const char *heading)
{
    const mor_pc_project *project = in->project;
    target to = {.channel = mor_pc_heading_channel(project, heading)};
    if (to.channel < PC_NO_CHANNEL && !project->varies[to.channel])
        return mor_text_fail(&in->cells.table.text, "the file has changed while it was being read");
    if (to.channel == PC_NO_CHANNEL)
        to.column = mor_pc_model_column_named(project, heading);
    else if (to.channel != PC_PLACE_CHANNEL)
        to.is_reviewed = mor_pc_new(project, mor_pc_count(project, PC_OF_TYPE), sizeof(bool));
    mor_error *error = &project->document.sim->world.error;
    MOR_TRY(mor_error_status(error));
    return mor_list_append(&in->targets, &to, 1, sizeof to, error);
}

static mor_status read_table(reader *in)
{
    const mor_pc_project *project = in->project;
    mor_sim *sim = project->document.sim;
    mor_table *table = &in->cells.table;
    MOR_TRY(mor_pc_cell_table_open(&in->cells, project->cells_path, mor_input_decoding(sim),
                                   &sim->world.error));
    for (size_t offset = 0; offset < in->cells.headings.bytes;)
        MOR_TRY(add_target(in, mor_words_next(&in->cells.headings, &offset)));
    MOR_TRY(note_sources(in));
    for (bool more = in->cells.has_row; more; more = mor_table_next(table)) {
        const uint64_t next_id = sim->world.next_id;
        if (!mor_table_is_comment(table))
            MOR_TRY(read_row(in));
        MOR_TRY(mor_receipt_add_row(&sim->world, next_id));
    }
    if (!in->cells.has_row && project->scattered == 0)
        mor_notice(sim, "%s has no cells, so the run starts with none", project->cells_path);
    if (in->unknown > 1)
        mor_notice(sim, "%s: %zu rows in all are of unknown types", project->cells_path,
                   in->unknown);
    if (in->lifted)
        mor_notice(sim, "%s: the project is 2D, so every z is taken as 0", project->cells_path);
    return mor_error_status(&sim->world.error);
}

mor_status mor_pc_read_listed_cells(const mor_pc_project *project, const mor_pc_cell_maker *maker)
{
    reader in = {.project = project, .maker = maker};
    const mor_status status = read_table(&in);
    mor_pc_cell_table_close(&in.cells);
    mor_buffer_free(&in.targets.items);
    return status;
}
