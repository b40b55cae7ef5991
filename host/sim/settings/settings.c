#include "host/sim/settings/settings.h"

#include "core/base/numbers.h"
#include "host/formats/text/hints.h"
#include "host/formats/text/text.h"
#include "host/sim/settings/editions.h"

#include <morula/keys.h>
#include <stdio.h>

void mor_settings_init(mor_settings *settings, mor_arena *arena, mor_error *error)
{
    *settings = (mor_settings){.arena = arena, .error = error};
}

void mor_settings_free(mor_settings *settings)
{
    mor_dictionary_free(&settings->table);
    mor_buffer_free(&settings->foreseen.text);
    mor_buffer_free(&settings->notices.text);
    mor_buffer_free(&settings->all.items);
    mor_buffer_free(&settings->declared.items);
}

mor_setting *mor_settings_find(mor_settings *settings, const char *name)
{
    return mor_dictionary_get(&settings->table, name);
}

const char *mor_settings_next_undeclared(const mor_settings *settings, const char *start,
                                         const char *after)
{
    const char *next = NULL;
    for (size_t i = 0; i < settings->all.count; i++) {
        const mor_setting *one = ((mor_setting *const *)settings->all.items.data)[i];
        if (!one->parse && strncmp(one->name, start, strlen(start)) == 0 &&
            strcmp(one->name, after) > 0 && (!next || strcmp(one->name, next) < 0))
            next = one->name;
    }
    return next;
}

bool mor_settings_foresee(const mor_settings *settings, const char *name)
{
    for (size_t offset = 0; name && offset < settings->foreseen.bytes;)
        if (strcmp(mor_words_next(&settings->foreseen, &offset), name) == 0)
            return true;
    return false;
}

bool mor_is_schedulable(const mor_setting *key)
{
    /* These families bear only on speed and on output. */
    static const char idle[] = "run|output|checkpoint|snapshot|render|view|sort|cluster";
    return key->flags & (MOR_KEY_LIVE | MOR_KEY_SCHEDULED) && !key->bar &&
           mor_word_index(idle, key->name, strcspn(key->name, ".")) < 0;
}

static mor_status fail_at(mor_settings *settings, mor_origin origin, const char *format, ...)
    MOR_PRINTF(3, 4);

static mor_status fail_at(mor_settings *settings, mor_origin origin, const char *format, ...)
{
    char reason[MOR_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    if (origin.line)
        return MOR_FAIL(settings->error, MOR_ERR_ARGUMENT, "%s, line %zu: %s", origin.place,
                        origin.line, reason);
    return MOR_FAIL(settings->error, MOR_ERR_ARGUMENT, "%s%s%s", origin.place ? origin.place : "",
                    origin.place ? ": " : "", reason);
}

static bool append(mor_settings *settings, mor_list *list, mor_setting *key)
{
    mor_setting **slot = mor_list_push(list, sizeof(mor_setting *), settings->error);
    if (slot)
        *slot = key;
    return slot != NULL;
}

static mor_setting *find_or_add(mor_settings *settings, const char *name, mor_origin origin)
{
    mor_setting *key = mor_settings_find(settings, name);
    if (key)
        return key;
    if (strlen(name) > MOR_LONGEST_KEY || settings->all.count == MOR_MOST_KEYS ||
        !mor_is_utf8(name, strlen(name))) {
        fail_at(settings, origin,
                "key '%.60s': there can be %d keys, with names of up to %d bytes of UTF-8", name,
                MOR_MOST_KEYS, MOR_LONGEST_KEY);
        return NULL;
    }
    name = mor_arena_copy(settings->arena, name, settings->error);
    key = name ? mor_arena_alloc(settings->arena, sizeof *key, settings->error) : NULL;
    if (!key || !append(settings, &settings->all, key))
        return NULL;
    key->name = name;
    return mor_dictionary_put(&settings->table, name, key, settings->error) == MOR_OK ? key : NULL;
}

mor_status mor_settings_put(mor_settings *settings, const char *name, const char *value,
                            mor_origin origin)
{
    mor_setting *key = find_or_add(settings, name, origin);
    if (!key)
        return mor_error_status(settings->error);
    if (strlen(value) > MOR_LONGEST_VALUE)
        return fail_at(settings, origin, "the value of %s may have up to %d bytes", name,
                       MOR_LONGEST_VALUE);
    if (origin.line && origin.place == key->origin.place && strcmp(key->value, value) != 0)
        return fail_at(settings, origin, "%s is '%.80s' here, but '%.80s' on line %zu", name, value,
                       key->value, key->origin.line);
    if (origin.rank == MOR_FROM_DEFAULT && key->parse)
        return fail_at(settings, origin, "%s is declared already, so it is too late for a default",
                       name);
    value = mor_arena_copy(settings->arena, value, settings->error);
    if (value && origin.rank == MOR_FROM_DEFAULT) {
        key->fallback = value;
    } else if (value && origin.rank >= key->origin.rank) {
        key->value = value;
        key->origin = origin;
    }
    return mor_error_status(settings->error);
}

static mor_status parse(mor_settings *settings, const mor_setting *key, const char *value,
                        mor_origin origin)
{
    const char *wanted = key->parse(key, value);
    if (!wanted)
        return MOR_OK;
    return fail_at(settings, origin, "%s = '%.200s': expected %s%s%s", key->name, value, wanted,
                   key->words && *wanted ? " or " : "", key->words ? key->words : "");
}

mor_setting *mor_settings_declare(mor_settings *settings, mor_setting key)
{
    mor_setting *kept = key.name ? find_or_add(settings, key.name, key.origin) : NULL;
    if (!kept)
        return NULL;
    if (kept->parse) {
        fail_at(settings, key.origin, "key %s is declared twice", key.name);
        return NULL;
    }
    if (key.flags & MOR_KEY_SCHEDULED && mor_settings_foresee(settings, key.name))
        key.flags |= MOR_KEY_LIVE;
    key.name = kept->name;
    key.origin = kept->origin;
    const char *of_edition = mor_edition_default(settings->edition, key.name);
    key.fallback = of_edition ? of_edition : key.fallback;
    key.fallback = kept->fallback ? kept->fallback
                                  : mor_arena_copy(settings->arena, key.fallback, settings->error);
    key.value = kept->value ? kept->value : key.fallback;
    key.unit = mor_arena_copy(settings->arena, key.unit ? key.unit : "", settings->error);
    key.help = mor_arena_copy(settings->arena, key.help ? key.help : "", settings->error);
    if (!key.fallback || !key.unit || !key.help || !append(settings, &settings->declared, kept))
        return NULL;
    *kept = key;
    /* The target keeps its fallback if the value is refused, so that `define` can go on. */
    if (*key.fallback)
        parse(settings, kept, key.fallback, (mor_origin){0});
    if (*key.value || *key.fallback)
        parse(settings, kept, key.value, key.origin);
    return kept;
}

static mor_status fail_unknown(mor_settings *settings, const char *name, mor_origin origin)
{
    mor_setting *const *keys = settings->declared.items.data;
    const char *typed = strrchr(name, '.') ? strrchr(name, '.') + 1 : name;
    mor_hint hint = {.typed = name};
    for (size_t i = settings->declared.count; i-- > 0;) {
        /* A key in the wrong section, or in none, is nearest to the one with the same last part. */
        const char *known = keys[i]->name,
                   *leaf = strrchr(known, '.') ? strrchr(known, '.') + 1 : known;
        const bool is_slip = mor_is_likely_slip(name, known);
        if (!is_slip && !mor_is_likely_slip(typed, leaf))
            continue;
        const size_t whole = mor_edit_distance(name, known),
                     part = 3 + mor_edit_distance(typed, leaf);
        mor_hint_take(&hint, known, MOR_MIN(whole, part) * 1024 + whole);
    }
    return fail_at(settings, origin, "unknown key '%s'%s --print-config lists all keys", name,
                   *hint.text ? hint.text : ";");
}

void mor_settings_bar(mor_settings *settings, const char *name, const char *reason)
{
    mor_setting *key = name ? mor_settings_find(settings, name) : NULL;
    if (key)
        key->bar = reason;
}

mor_status mor_settings_change(mor_settings *settings, const char *name, const char *value,
                               bool trial)
{
    const mor_origin origin = {.rank = MOR_FROM_USER};
    const mor_setting *key = mor_settings_find(settings, name);
    if (!key || !key->parse)
        return fail_unknown(settings, name, origin);
    if (key->bar)
        return fail_at(settings, origin, "%s cannot change: %s", name, key->bar);
    if (!(key->flags & MOR_KEY_LIVE))
        return fail_at(settings, origin, "%s cannot change once the simulation has started", name);
    MOR_TRY(parse(settings, key, value, origin));
    MOR_TRY(mor_settings_put(settings, name, value, origin));
    if (key->take_effect && !trial)
        key->take_effect(key);
    return MOR_OK;
}

mor_status mor_settings_check(mor_settings *settings)
{
    mor_setting *const *keys = settings->all.items.data;
    for (size_t i = 0; i < settings->all.count; i++)
        if (!keys[i]->parse)
            return keys[i]->bar ? mor_settings_reject(settings, keys[i]->name, keys[i]->bar)
                                : fail_unknown(settings, keys[i]->name, keys[i]->origin);
    return MOR_OK;
}

mor_status mor_settings_reject(mor_settings *settings, const char *name, const char *reason)
{
    const mor_setting *key = mor_settings_find(settings, name);
    if (!key || !key->value || !*key->value)
        return fail_at(settings, (mor_origin){0}, "%s is not set: %s", name, reason);
    return fail_at(settings, key->origin, "%s = '%.200s': %s", name, key->value, reason);
}
