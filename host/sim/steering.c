#include "host/sim/steering.h"

#include "core/step/commit.h"
#include "host/settings/parse.h"
#include "host/text/csv_text.h"
#include "host/text/number.h"
#include "host/text/table.h"

#include <stdlib.h>

/* The families of keys that bear only on speed and on output. */
#define IDLE_FAMILIES "run|output|checkpoint|snapshot|render|view|sort|cluster"

enum { MOST_CHANGES = 1000000 };

static const mor_action *find_action(const mor_sim *sim, const char *name)
{
    const mor_action *actions = sim->steering.actions.items.data;
    for (size_t i = 0; i < sim->steering.actions.count; i++)
        if (strcmp(actions[i].name, name) == 0)
            return &actions[i];
    return NULL;
}

mor_status mor_action_add(mor_sim *sim, const char *name, const char *help, mor_operation action,
                          void *context)
{
    mor_world *world = &sim->world;
    MOR_TRY(mor_world_expect(world, MOR_DEFINING, __func__));
    MOR_TRY(mor_world_check_name(world, "action", name));
    if (!action || find_action(sim, name))
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "action '%s': %s", name,
                        action ? "it is there already" : "it is NULL");
    const mor_action copy = {mor_key_name(sim, "%s", name),
                             mor_key_name(sim, "%s", help ? help : ""), action, context};
    mor_action *added = copy.name && copy.help
                            ? mor_list_push(&sim->steering.actions, sizeof copy, &world->error)
                            : NULL;
    if (added)
        *added = copy;
    return mor_error_status(&world->error);
}

bool mor_is_steerable(const mor_setting *key)
{
    return key && key->parse && key->flags & MOR_KEY_LIVE &&
           mor_word_index(IDLE_FAMILIES, key->name, strcspn(key->name, ".")) < 0;
}

static mor_status add_change(mor_words *log, uint64_t step, const char *name, const char *value,
                             mor_error *error)
{
    char text[MOR_NUMBER_SIZE];
    mor_format_whole(text, step);
    MOR_TRY(mor_words_add(log, text, error));
    MOR_TRY(mor_words_add(log, name, error));
    return mor_words_add(log, value, error);
}

/* A number that was typed with a decimal comma is logged with a point. */
mor_status mor_steering_note(mor_sim *sim, const char *name, const char *value)
{
    const mor_setting *key = mor_settings_find(&sim->settings, name);
    char text[MOR_NUMBER_SIZE];
    double number;
    if (key && strchr(value, ',') && mor_parse_typed_real(value, key->unit, &number)) {
        mor_format_real(text, number);
        value = text;
    }
    return add_change(&sim->steering.past, sim->world.step, name, value, &sim->world.error);
}

/* Sets a key, unless it is only a `trial`. */
static mor_status check_change(mor_sim *sim, const char *name, const char *value, bool trial,
                               mor_error *refusal)
{
    mor_settings *settings = &sim->settings;
    mor_setting *key = mor_settings_find(settings, name);
    if (!*value && find_action(sim, name))
        return MOR_OK;
    if (!*value && !key)
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "the model has no action '%.100s'", name);
    if (key && key->parse && !mor_is_steerable(key))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "%s cannot be steered", name);
    /* A key that is not set could not be put back. */
    if (trial && key && !*key->value)
        return MOR_OK;
    const mor_setting before = key ? *key : (mor_setting){0};
    settings->error = refusal;
    const mor_status status = mor_settings_change(settings, name, value);
    settings->error = &sim->world.error;
    if (trial && key && status == MOR_OK) {
        *key = before;
        key->parse(key, key->value);
    }
    return status;
}

mor_status mor_steer(mor_sim *sim, const char *name, const char *value, mor_error *refusal)
{
    if (check_change(sim, name, value, false, refusal) != MOR_OK)
        return mor_error_status(refusal) == MOR_ERR_ARGUMENT
                   ? MOR_OK
                   : MOR_FAIL(&sim->world.error, MOR_ERR_MEMORY, "%s", refusal->message);
    const mor_action *action = *value ? NULL : find_action(sim, name);
    if (action)
        action->run(sim, action->context);
    MOR_TRY(mor_error_status(&sim->world.error));
    MOR_TRY(mor_steering_note(sim, name, value));
    return mor_world_synchronise(&sim->world);
}

enum { STEP, NAME, VALUE, PLAN_COLUMNS };

/* The columns may come in any order, and among others, such as one for notes. */
static mor_status read_header(mor_table *table, size_t columns[PLAN_COLUMNS])
{
    size_t times[PLAN_COLUMNS] = {0};
    const size_t count = mor_table_next(table) ? table->count : 0;
    for (size_t i = 0; i < count; i++) {
        const int known =
            mor_word_index("step|name|value", table->fields[i], strlen(table->fields[i]));
        if (known >= 0) {
            columns[known] = i;
            times[known]++;
        }
    }
    if (times[STEP] != 1 || times[NAME] != 1 || times[VALUE] != 1)
        return mor_text_fail(&table->text, "expected the header step,name,value");
    table->settled = true;
    return MOR_OK;
}

/* Whether the row also makes sense with a value such as 0,25 that spilled into the next field, and
 * pushed the rest along into a column of notes. */
static bool may_have_spilled(const mor_table *table, const size_t columns[PLAN_COLUMNS])
{
    const size_t next = columns[VALUE] + 1, step = columns[STEP] + (columns[STEP] >= next);
    const char *value = mor_table_field(table, columns[VALUE]);
    const char *decimals = mor_table_field(table, next);
    return table->separator == ',' && mor_is_digits(value + (*value == '-' || *value == '+')) &&
           *decimals >= '0' && *decimals <= '9' && !strchr(decimals, '.') &&
           mor_table_is_number(table, next) && mor_table_is_number(table, step);
}

static mor_status read_plan(mor_sim *sim, mor_table *table)
{
    mor_error *error = &sim->world.error;
    size_t columns[PLAN_COLUMNS] = {0};
    MOR_TRY(mor_table_open(table, sim->steering.path, error));
    MOR_TRY(read_header(table, columns));
    const size_t width = table->count;
    for (uint64_t last = 0, count = 0; mor_table_next(table); count++) {
        const char *when = mor_table_field(table, columns[STEP]),
                   *name = mor_unguard(mor_table_field(table, columns[NAME])),
                   *value = mor_unguard(mor_table_field(table, columns[VALUE]));
        bool negative;
        uint64_t step;
        mor_error refusal = {0};
        if (count == MOST_CHANGES)
            return mor_text_fail(&table->text, "there can be up to %d rows", MOST_CHANGES);
        if (table->count > width)
            return mor_text_fail(&table->text, "this row has %zu fields, but the header has %zu",
                                 table->count, width);
        if (may_have_spilled(table, columns))
            return mor_text_fail(
                &table->text,
                "the value %.60s is followed by digits, which may be its decimals; "
                "write it with a decimal point",
                value);
        if (!mor_parse_whole(when, table->separator == ';' ? ',' : '.', &negative, &step) ||
            negative || step < last)
            return mor_text_fail(&table->text,
                                 "the step '%.60s' is not a whole number from %llu on", when,
                                 (unsigned long long)last);
        const mor_status status = check_change(sim, name, value, true, &refusal);
        if (status == MOR_ERR_ARGUMENT)
            return mor_text_fail(&table->text, "%.1000s", refusal.message);
        if (status != MOR_OK)
            return MOR_FAIL(error, status, "%s", refusal.message);
        MOR_TRY(add_change(&sim->steering.planned, last = step, name, value, error));
    }
    return mor_error_status(error);
}

mor_status mor_steering_read(mor_sim *sim)
{
    mor_table table = {0};
    const mor_status status = read_plan(sim, &table);
    mor_table_close(&table);
    return status;
}

mor_status mor_steering_catch_up(mor_sim *sim)
{
    mor_steering *steering = &sim->steering;
    while (steering->reached < steering->planned.bytes) {
        size_t offset = steering->reached;
        if (strtoull(mor_words_next(&steering->planned, &offset), NULL, 10) > sim->world.step)
            break;
        const char *name = mor_words_next(&steering->planned, &offset);
        const char *value = mor_words_next(&steering->planned, &offset);
        steering->reached = offset;
        MOR_TRY(mor_steer(sim, name, value, &sim->world.error));
        MOR_TRY(mor_error_status(&sim->world.error));
    }
    return MOR_OK;
}

void mor_steering_write(const mor_steering *steering, FILE *file, size_t *offset)
{
    if (*offset == 0)
        fputs("step,name,value\n", file);
    while (*offset < steering->past.bytes)
        for (int i = 0; i < 3; i++) {
            mor_csv_write(file, mor_words_next(&steering->past, offset));
            fputc(i < 2 ? ',' : '\n', file);
        }
}

void mor_steering_free(mor_steering *steering)
{
    mor_buffer_free(&steering->actions.items);
    mor_buffer_free(&steering->past.text);
    mor_buffer_free(&steering->planned.text);
}
