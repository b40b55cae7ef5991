/* The keys of a run that goes on from its folder. */
#include "host/io/checkpoint/checkpoint.h"

#include "host/formats/text/text.h"
#include "host/sim/identity.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"
#include "host/sim/settings/parse.h"
#include "host/sim/steering/steering.h"

#include <jansson.h>
#include <sys/stat.h>
#include <unistd.h>

/* These are not live, but a resumed run heeds them. */
#define FREE_KEYS MOR_MACHINE_KEYS "|run.steps|run.until|cluster.balance|cluster.by_time"

static bool is_set(mor_sim *sim, const char *name)
{
    const mor_setting *key = mor_settings_find(&sim->settings, name);
    return key && key->value;
}

/* What the user sets wins. The threads are those of the machine that the run is on now. */
static mor_status restore_key(mor_sim *sim, const char *name, const char *value, const char *place)
{
    if (is_set(sim, name) || strcmp(name, "run.threads") == 0)
        return MOR_OK;
    const mor_setting *backend = mor_settings_find(&sim->settings, "run.backend");
    if (strcmp(name, "run.device") == 0 && backend && backend->origin.place != place)
        return MOR_OK;
    return mor_settings_put(&sim->settings, name, value, (mor_origin){MOR_FROM_CONFIG, place, 0});
}

/* A run that was killed before its first checkpoint has its keys in run.json. */
static mor_status start_again(mor_sim *sim, const char *folder)
{
    const char *path = mor_key_name(sim, "%s/run.json", folder);
    json_t *record = path ? json_load_file(path, 0, NULL) : NULL, *value;
    const char *status = json_string_value(json_object_get(record, "status"));
    const char *model = json_string_value(json_object_get(record, "model")), *name;
    if (!status || strcmp(status, "done") == 0)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                     "'%s' holds no " MOR_CHECKPOINT_NAME
                     "; a run writes one with --checkpoint-every, or when a signal stops it",
                     folder);
    else if (!model || strcmp(model, sim->model.name) != 0)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "'%s' holds a run of another model than '%s'", folder,
                     sim->model.name);
    else
        mor_notice(sim, "the run in '%s' ended before its first checkpoint, so it starts again",
                   folder);
    json_object_foreach(json_object_get(record, "settings"), name, value) if (json_is_string(value))
        restore_key(sim, name, json_string_value(value), path);
    json_object_foreach(json_object_get(record, "inputs"), name, value)
        mor_identity_check_input(sim, name, json_string_value(json_object_get(value, "path")),
                                 json_string_value(json_object_get(value, "contents")));
    json_decref(record);
    return mor_error_status(&sim->world.error);
}

static mor_status resume(mor_sim *sim, const char *folder)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_CREATED, "mor_sim_resume"));
    if (sim->resumed_folder || !folder || !*folder)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "--resume takes the name of one folder");
    struct stat about;
    const char *slash = strrchr(folder, '/');
    const bool is_file = stat(folder, &about) == 0 && !S_ISDIR(about.st_mode);
    const char *path = mor_key_name(sim, is_file ? "%s" : "%s/" MOR_CHECKPOINT_NAME, folder);
    sim->resumed_folder = !is_file ? mor_key_name(sim, "%s", folder)
                          : slash  ? mor_key_name(sim, "%.*s", (int)(slash - folder + 1), folder)
                                   : ".";
    MOR_TRY(mor_error_status(&sim->world.error));
    if (access(path, F_OK) != 0)
        return start_again(sim, folder);
    mor_resumption *from = sim->resumption = mor_sim_alloc(sim, sizeof *from);
    if (!from)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_archive_open(&from->archive, path, &sim->world.error));
    MOR_TRY(mor_checkpoint_read_settings(sim));
    for (size_t offset = 0; offset < from->settings.bytes;) {
        const char *name = mor_words_next(&from->settings, &offset);
        MOR_TRY(restore_key(sim, name, mor_words_next(&from->settings, &offset), path));
    }
    for (size_t offset = 0; offset < sim->inputs.bytes;) {
        const char *name = mor_words_next(&sim->inputs, &offset);
        mor_identity_check_input(sim, name, mor_words_lookup(&from->settings, name),
                                 mor_words_next(&sim->inputs, &offset));
    }
    MOR_TRY(mor_history_find_series(&from->history, sim));
    /* An older checkpoint stays in the first edition, even if its model has moved on. */
    MOR_TRY(restore_key(sim, "edition", "1", path));
    MOR_TRY(restore_key(sim, "run.maths", "system", path));
    /* A checkpoint from before there was this key has cubic voxels, and its amounts must not jump.
     */
    return restore_key(sim, "space.depth", "voxel", path);
}

mor_status mor_sim_resume(mor_sim *sim, const char *folder)
{
    MOR_TRY(mor_sim_enter(sim, __func__));
    return mor_sim_leave(sim, resume(sim, folder));
}

const char *mor_resumed_memo(const mor_sim *sim)
{
    return sim->resumption ? mor_words_at(&sim->resumption->history.memo, 0) : NULL;
}

const char *mor_resumed_key(const mor_sim *sim, const char *name)
{
    if (!sim->resumption || !name)
        return NULL;
    const char *value = mor_words_lookup(&sim->resumption->settings, name);
    return value ? value : "";
}

const char *mor_given_key(mor_sim *sim, const char *name)
{
    const mor_setting *key = name ? mor_settings_find(&sim->settings, name) : NULL;
    return key ? key->value : NULL;
}

/* Each type has declared its diameter as it got its number, so the settings have that order. */
static size_t place_of_type(mor_sim *sim, const char *name)
{
    const mor_words *settings = &sim->resumption->settings;
    const char *key = mor_key_name(sim, "type.%s.diameter", name);
    const char *value = key ? mor_words_lookup(settings, key) : NULL;
    return value ? (size_t)(value - (const char *)settings->text.data) : SIZE_MAX;
}

const char *const *mor_resumption_order_types(mor_sim *sim, const char *const *names)
{
    if (!sim->resumption)
        return names;
    size_t count = 0;
    while (names[count])
        count++;
    const char **ordered = mor_sim_alloc(sim, (count + 1) * sizeof *ordered);
    size_t *places = mor_sim_alloc(sim, (count + 1) * sizeof *places);
    if (!ordered || !places)
        return names;
    /* This is an insertion sort, since few types are out of place. */
    for (size_t i = 0; i < count; i++) {
        const size_t place = place_of_type(sim, names[i]);
        size_t at = i;
        for (; at > 0 && places[at - 1] > place; at--) {
            places[at] = places[at - 1];
            ordered[at] = ordered[at - 1];
        }
        places[at] = place;
        ordered[at] = names[i];
    }
    ordered[count] = NULL;
    return ordered;
}

static bool same_value(const mor_setting *key, const char *other)
{
    double first, second;
    return strcmp(key->value, other) == 0 || (mor_parse_typed_real(key->value, key->unit, &first) &&
                                              mor_parse_typed_real(other, key->unit, &second) &&
                                              first == second && fabs(first) < 0x1p53);
}

mor_status mor_resumption_check_keys(mor_sim *sim)
{
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        const mor_setting *key = keys[i];
        if (!mor_is_given(key->origin) || key->flags & MOR_KEY_FREE ||
            mor_word_index(FREE_KEYS, key->name, strlen(key->name)) >= 0)
            continue;
        const char *saved = mor_words_lookup(&sim->resumption->settings, key->name);
        /* A live key that had no value is fine, unless it brings a new type or a new behaviour. */
        const bool live =
            key->flags & MOR_KEY_LIVE && (saved || !*key->fallback || !mor_is_steerable(key));
        if (!live && !same_value(key, saved ? saved : ""))
            mor_key_reject(sim, key->name,
                           "the checkpoint has %s%.200s%s, and a resumed run cannot change that",
                           saved ? "'" : "", saved ? saved : "no such value", saved ? "'" : "");
    }
    return mor_error_status(&sim->world.error);
}

mor_status mor_resumption_log_keys(mor_sim *sim)
{
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        const bool given = mor_is_given(keys[i]->origin);
        const char *saved =
            given ? mor_words_lookup(&sim->resumption->settings, keys[i]->name) : NULL;
        if (!given || !mor_is_steerable(keys[i]) || same_value(keys[i], saved ? saved : ""))
            continue;
        if (keys[i]->take_effect)
            keys[i]->take_effect(keys[i]);
        MOR_TRY(mor_steering_note(sim, keys[i]->name, keys[i]->value));
    }
    return MOR_OK;
}

void mor_resumption_free(mor_resumption *resumption)
{
    if (!resumption)
        return;
    mor_archive_close(&resumption->archive);
    mor_buffer_free(&resumption->settings.text);
    mor_history_free(&resumption->history);
}
