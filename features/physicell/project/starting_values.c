#include "features/physicell/project/starting_values.h"

#include "core/base/numbers.h"
#include "features/physicell/project/cell_table.h"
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

typedef struct reader {
    const mor_pc_project *project;
    const mor_pc_cell_maker *maker;
    mor_pc_cell_table cells;
    mor_list channels; /* of each column */
    size_t unknown;    /* rows of a type that the project lacks */
    bool lifted;       /* in 2D, some z is not 0 */
} reader;

static mor_status read_values(reader *in)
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
            mor_notice_idle_column(in->project->document.sim, table->text.path, heading,
                                   "it names no behaviour of this project");
            ((size_t *)in->channels.items.data)[i] = PC_PLACE_CHANNEL;
            continue;
        }
        MOR_TRY(mor_table_number(table, i, heading, &value));
        const char *wanted = range_missed(in->project, channels[i], value);
        if (wanted)
            return mor_text_fail(&table->text, "column '%.100s' is %g, but must be %s", heading,
                                 value, wanted);
        in->maker->set(in->maker->context, channels[i], value);
    }
    return MOR_OK;
}

static int32_t type_in_row(reader *in)
{
    const mor_pc_project *project = in->project;
    mor_table *table = &in->cells.table;
    const size_t column = in->cells.places[PC_TABLE_TYPE];
    double id = -1;
    if (in->channels.count)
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
    MOR_TRY(read_values(in));
    return in->maker->finish ? in->maker->finish(in->maker->context) : MOR_OK;
}

/* Begins the table's receipt with the columns that are read. None of them is scaled. */
static mor_status note_sources(const reader *in)
{
    static const char *const targets[PC_TABLE_PLACES] = {"x", "y", "z", "type"};
    mor_world *world = &in->project->document.sim->world;
    const size_t *channels = in->channels.items.data;
    mor_receipt_begin(world);
    for (size_t k = 0, offset = 0; k < PC_TABLE_PLACES && offset < in->cells.written.bytes; k++) {
        const char *heading = mor_words_next(&in->cells.written, &offset);
        if (*heading)
            MOR_TRY(mor_receipt_add_source(world, (mor_table_source){heading, targets[k], 1, 0}));
    }
    for (size_t i = 0, offset = 0; i < in->channels.count; i++) {
        const char *heading = mor_words_next(&in->cells.headings, &offset);
        if (channels[i] < PC_NO_CHANNEL)
            MOR_TRY(mor_receipt_add_source(world, (mor_table_source){heading, heading, 1, 0}));
    }
    return MOR_OK;
}

static mor_status read_table(reader *in)
{
    const mor_pc_project *project = in->project;
    mor_sim *sim = project->document.sim;
    mor_table *table = &in->cells.table;
    MOR_TRY(mor_pc_cell_table_open(&in->cells, project->cells_path, mor_input_decoding(sim),
                                   &sim->world.error));
    for (size_t offset = 0; offset < in->cells.headings.bytes;) {
        const size_t channel =
            mor_pc_heading_channel(project, mor_words_next(&in->cells.headings, &offset));
        if (channel < PC_NO_CHANNEL && !project->varies[channel])
            return mor_text_fail(&table->text, "the file has changed while it was being read");
        MOR_TRY(mor_list_append(&in->channels, &channel, 1, sizeof channel, &sim->world.error));
    }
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
    mor_buffer_free(&in.channels.items);
    return status;
}
