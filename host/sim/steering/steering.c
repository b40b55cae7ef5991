#include "host/sim/steering/steering.h"

#include "core/base/numbers.h"
#include "core/step/commit.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/sim/settings/parse.h"
#include "host/sim/steering/interventions.h"

#include <stdlib.h>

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
    return key && key->parse && key->flags & MOR_KEY_LIVE && mor_is_schedulable(key);
}

mor_status mor_changes_log(mor_words *log, uint64_t step, const char *name, const char *value,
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
    if (strchr(value, ',') && mor_parse_typed_real(value, key ? key->unit : "", &number)) {
        mor_format_real(text, number);
        value = text;
    }
    const uint64_t in_step = sim->world.is_cut ? MOR_MAX(sim->world.substeps, 1) : 1;
    return mor_changes_log(&sim->steering.past, sim->world.step / in_step, name, value,
                           &sim->world.error);
}

mor_status mor_change_try(mor_sim *sim, const char *name, const char *value, bool trial,
                          mor_error *refusal)
{
    mor_settings *settings = &sim->settings;
    mor_setting *key = mor_settings_find(settings, name);
    if (!*value && find_action(sim, name))
        return MOR_OK;
    if (!key && mor_is_intervention(name))
        return mor_intervene(sim, name, value, trial, refusal);
    if (!*value && !key)
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "the model has no action '%.100s'", name);
    if (key && key->parse && !mor_is_steerable(key) && mor_is_schedulable(key))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT,
                        "%s cannot be steered; a schedule can change it, if its row is given "
                        "before the run starts",
                        name);
    if (key && key->parse && !mor_is_steerable(key))
        return MOR_FAIL(refusal, MOR_ERR_ARGUMENT, "%s cannot be steered%s%s", name,
                        key->bar ? ": " : "", key->bar ? key->bar : "");
    /* A key that is not set could not be put back, but a plain number can. */
    const bool is_number = key && key->parse == mor_parse_real_key;
    const double number = is_number ? *(const double *)key->target : 0;
    if (trial && key && !*key->value && !is_number)
        return MOR_OK;
    const mor_setting before = key ? *key : (mor_setting){0};
    settings->error = refusal;
    const mor_status status = mor_settings_change(settings, name, value, trial);
    settings->error = &sim->world.error;
    if (trial && key && status == MOR_OK) {
        *key = before;
        if (is_number)
            *(double *)key->target = number;
        else
            key->parse(key, key->value);
    }
    return status;
}

mor_status mor_steer(mor_sim *sim, const char *name, const char *value, mor_error *refusal)
{
    if (mor_change_try(sim, name, value, false, refusal) != MOR_OK) {
        MOR_TRY(mor_error_status(&sim->world.error));
        return mor_error_status(refusal) == MOR_ERR_ARGUMENT
                   ? MOR_OK
                   : MOR_FAIL(&sim->world.error, MOR_ERR_MEMORY, "%s", refusal->message);
    }
    const mor_action *action = *value ? NULL : find_action(sim, name);
    if (action)
        action->run(sim, action->context);
    MOR_TRY(mor_error_status(&sim->world.error));
    MOR_TRY(mor_steering_note(sim, name, value));
    return mor_world_synchronise(&sim->world);
}

/* The plan is stored as text, because checkpoints hold it so. The step of the next change is kept
 * as a number, so that the steps before it parse nothing. */
mor_status mor_steering_catch_up(mor_sim *sim)
{
    mor_steering *steering = &sim->steering;
    while (steering->awaited <= sim->world.step && steering->reached < steering->planned.bytes) {
        size_t offset = steering->reached;
        steering->awaited = strtoull(mor_words_next(&steering->planned, &offset), NULL, 10);
        if (steering->awaited > sim->world.step)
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
    mor_buffer_free(&steering->timed.text);
    mor_buffer_free(&steering->drafts.items);
    mor_buffer_free(&steering->drafted.text);
    mor_buffer_free(&steering->due.items);
    mor_buffer_free(&steering->made.items);
    mor_buffer_free(&steering->planned.text);
}
