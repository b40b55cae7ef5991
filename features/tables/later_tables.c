/* Adds tables of cells to a simulation that has started. host/io/input/cells reads them. */
#include "core/agents/fixed.h"
#include "core/agents/rows.h"
#include "core/world/hooks.h"
#include "features/phenotypes/names.h"
#include "features/phenotypes/values/phenotypes.h"
#include "features/rules/added.h"
#include "host/formats/text/dialects.h"
#include "host/io/input/cells/agents_read.h"
#include "host/io/input/cells/receipts.h"

#include <morula/tables.h>

bool mor_table_is_named(mor_sim *sim)
{
    const mor_setting *key = sim ? mor_settings_find(&sim->settings, "input.agents") : NULL;
    return key && key->value && *key->value;
}

static bool overrides_behaviour(const mor_column_data *column)
{
    return column->extra == MOR_EXTRA_OVERRIDE && !mor_is_fixed_column(column);
}

/* Whether a column overrides a behaviour that there is, and that no column before it does. */
static bool can_be_bound(mor_sim *sim, mor_column column)
{
    const mor_column_data *columns = sim->cells->columns;
    const mor_word_ref meant = mor_find_behaviour(sim, columns[column].heading, NULL);
    for (mor_column other = 0; other < column; other++) {
        if (!overrides_behaviour(&columns[other]))
            continue;
        const mor_word_ref taken = mor_find_behaviour(sim, columns[other].heading, NULL);
        if (taken.word == meant.word && taken.subject == meant.subject)
            return false;
    }
    return meant.word != MOR_NO_WORD;
}

typedef struct expectation {
    mor_sim *sim;
    const char *path;
} expectation;

/* A survey neither fails nor gives notices, because mor_table_add() reads the table again and does
 * both. So a column that would make the start fail loses its effect, and is refused then. */
static mor_status survey(void *state)
{
    const expectation *expected = state;
    mor_sim *sim = expected->sim;
    if (sim->resumption)
        return MOR_OK;
    const int first_new = sim->cells->column_count;
    const mor_notices notices = sim->notices;
    sim->notices = (mor_notices){0};
    const mor_status status = mor_agents_read_later(
        sim, expected->path, &(mor_later_table){.name = expected->path, .is_survey = true});
    mor_buffer_free(&sim->notices.kept.text);
    sim->notices = notices;
    if (status == MOR_ERR_MEMORY)
        return status;
    mor_error_clear(&sim->world.error);
    for (mor_column column = first_new; column < sim->cells->column_count; column++)
        if (overrides_behaviour(&sim->cells->columns[column]) && !can_be_bound(sim, column))
            sim->cells->columns[column].extra = MOR_EXTRA_NUMBER;
    return MOR_OK;
}

/* This feature comes before the model's, so the survey is made before those bind the columns. */
mor_status mor_table_expect(mor_sim *sim, const char *path)
{
    static const mor_hooks hooks = {.on = {[MOR_ON_CELLS_LOADED] = survey}};
    if (!sim)
        return MOR_ERR_ARGUMENT;
    mor_world *world = &sim->world;
    MOR_TRY(mor_world_expect(world, MOR_CREATED, __func__));
    sim->awaits_table = true;
    MOR_TRY(mor_receipts_keep(world));
    if (!path)
        return MOR_OK;
    path = mor_arena_copy(&world->arena, path, &world->error);
    expectation *expected = path ? mor_feature_new(world, &hooks, sizeof *expected) : NULL;
    if (expected)
        *expected = (expectation){sim, path};
    return mor_error_status(&world->error);
}

/* The flags that give the range of a column's values. */
static unsigned range_of_column(mor_sim *sim, const mor_column_data *column)
{
    if (!overrides_behaviour(column) || !mor_phenotypes_of(sim))
        return 0;
    mor_word_ref parts[MOR_MOST_PARTS];
    mor_behaviour_parts(MOR_TISSUE, mor_find_behaviour(sim, column->heading, NULL), parts);
    if (parts[0].word != MOR_ADDED_BEHAVIOUR)
        return mor_behaviour_keys[parts[0].word].flags;
    return mor_added_behaviour_at(mor_phenotypes_of(sim)->added, (size_t)parts[0].subject)->range;
}

static const char *range_missed(const void *ranges, mor_column column, double value)
{
    const unsigned range = ((const unsigned *)ranges)[column];
    return mor_range_allows(range, value) ? NULL : mor_range_text(range);
}

mor_status mor_table_add(mor_sim *sim, const char *path, const char *name, bool is_result)
{
    if (!sim || !path || !name)
        return MOR_ERR_ARGUMENT;
    mor_world *world = &sim->world;
    mor_population *cells = sim->cells;
    MOR_TRY(mor_world_expect(world, MOR_BETWEEN_STEPS, __func__));
    unsigned ranges[MOR_MAX_COLUMNS];
    for (mor_column column = 0; column < cells->column_count; column++)
        ranges[column] = range_of_column(sim, &cells->columns[column]);
    const size_t rows = cells->count;
    const uint64_t next_id = world->next_id;
    const mor_later_table table = {
        .name = name, .is_result = is_result, .range_missed = range_missed, .context = ranges};
    const mor_status status = mor_agents_read_later(sim, path, &table);
    sim->awaits_table &= status != MOR_OK;
    if (status != MOR_OK && world->next_id != next_id) {
        mor_rows_resize(cells, rows, 0);
        cells->global.count -= world->next_id - next_id;
        world->next_id = next_id;
    }
    return status;
}

int mor_table_axis(const char *heading)
{
    const mor_heading parsed = mor_heading_parse(heading ? heading : "");
    for (const mor_family_of_axes *axes = mor_axes_families; axes->names[0]; axes++)
        for (int axis = 0; axis < 3; axis++)
            if (!axes->far_names[axis] && strcmp(parsed.name, axes->names[axis]) == 0)
                return axis;
    return -1;
}

double mor_table_unit(const char *heading)
{
    const mor_heading parsed = mor_heading_parse(heading ? heading : "");
    return *parsed.unit ? mor_heading_scale(&parsed, 1) : -1;
}
