/* The public kinds of key. */
#include "host/sim/keys.h"

#include "host/sim/identity.h"

#include "core/base/numbers.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/sim/settings/parse.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

const char *mor_parse_bool_key(const mor_setting *key, const char *text)
{
    return mor_parse_flag(text, key->target) ? NULL : "true or false";
}

static const char *parse_choice(const mor_setting *key, const char *text)
{
    const int index = mor_word_index(key->words, text, strlen(text));
    if (index >= 0)
        *(int *)key->target = index;
    return index >= 0 ? NULL : "";
}

/* Keys are still declared after a failure, so that a misspelt one can be told from the rest. */
static bool may_declare(mor_sim *sim, const char *call)
{
    return sim->world.stage == MOR_DEFINING ||
           mor_world_expect(&sim->world, MOR_DEFINING, call) == MOR_OK;
}

void mor_key_real(mor_sim *sim, double *value, const char *name, double fallback, unsigned flags,
                  const char *unit, const char *help)
{
    char text[MOR_NUMBER_SIZE] = "";
    if (isfinite(fallback))
        mor_format_real(text, fallback);
    *value = fallback;
    if (may_declare(sim, __func__))
        mor_settings_declare(&sim->settings, (mor_setting){.name = name,
                                                           .fallback = text,
                                                           .unit = unit,
                                                           .help = help,
                                                           .flags = flags,
                                                           .parse = mor_parse_real_key,
                                                           .target = value});
}

void mor_key_integer(mor_sim *sim, int64_t *value, const char *name, int64_t fallback,
                     unsigned flags, const char *unit, const char *help)
{
    char text[MOR_NUMBER_SIZE];
    snprintf(text, sizeof text, "%lld", (long long)fallback);
    *value = fallback;
    if (may_declare(sim, __func__))
        mor_settings_declare(&sim->settings, (mor_setting){.name = name,
                                                           .fallback = text,
                                                           .unit = unit,
                                                           .help = help,
                                                           .flags = flags,
                                                           .parse = mor_parse_integer_key,
                                                           .target = value});
}

void mor_key_bool(mor_sim *sim, bool *value, const char *name, bool fallback, unsigned flags,
                  const char *help)
{
    *value = fallback;
    if (may_declare(sim, __func__))
        mor_settings_declare(&sim->settings, (mor_setting){.name = name,
                                                           .fallback = fallback ? "true" : "false",
                                                           .help = help,
                                                           .flags = flags,
                                                           .parse = mor_parse_bool_key,
                                                           .target = value});
}

int mor_key_choice(mor_sim *sim, const char *name, const char *words, const char *help)
{
    int index = 0;
    const char *first = mor_key_name(sim, "%.*s", (int)strcspn(words, "|"), words);
    if (first && may_declare(sim, __func__))
        mor_settings_declare(&sim->settings, (mor_setting){.name = name,
                                                           .fallback = first,
                                                           .unit = words,
                                                           .help = help,
                                                           .words = words,
                                                           .parse = parse_choice,
                                                           .target = &index});
    return index;
}

const char *mor_key_name(mor_sim *sim, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *name = mor_arena_vprint(&sim->world.arena, &sim->world.error, format, arguments);
    va_end(arguments);
    return name;
}

void mor_key_default(mor_sim *sim, const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *value = mor_arena_vprint(&sim->world.arena, &sim->world.error, format, arguments);
    va_end(arguments);
    if (!name || !value || !may_declare(sim, __func__))
        return;
    if (strcmp(name, "edition") == 0)
        mor_default_edition(sim, value);
    else
        mor_settings_put(&sim->settings, name, value, (mor_origin){0});
}

void mor_key_reject(mor_sim *sim, const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *reason = mor_arena_vprint(&sim->world.arena, &sim->world.error, format, arguments);
    va_end(arguments);
    if (name && reason)
        mor_settings_reject(&sim->settings, name, reason);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* The length of NAME in "NAME.leaf", "NAME.group.leaf" or "NAME.phase.PHASE.leaf"; 0 if there is no
 * leaf. */
static int name_length(const char *rest, const char *groups)
{
    const char *leaf = strrchr(rest, '.');
    const char *group = leaf ? memrchr(rest, '.', (size_t)(leaf - rest)) : NULL;
    const size_t mark = strlen(".phase");
    if (group && groups && (size_t)(group - rest) > mark &&
        strncmp(group - mark, ".phase", mark) == 0 &&
        mor_word_index("duration|spread", leaf + 1, strlen(leaf + 1)) >= 0)
        return (int)(group - mark - rest);
    if (group && groups && mor_word_index(groups, group + 1, (size_t)(leaf - group - 1)) >= 0)
        return (int)(group - rest);
    return leaf ? (int)(leaf - rest) : 0;
}

static size_t type_length(const char *key)
{
    return strncmp(key, "type.", 5) == 0 ? (size_t)name_length(key + 5, mor_type_key_groups) : 0;
}

const char *mor_type_in_key(mor_sim *sim, const char *key)
{
    const size_t length = type_length(key);
    return length ? mor_key_name(sim, "%.*s", (int)length, key + 5) : NULL;
}

int32_t mor_type_of_key(const mor_sim *sim, const char *key)
{
    char name[MOR_MAX_TYPE_NAME + 1];
    const size_t length = type_length(key);
    if (length == 0 || length >= sizeof name)
        return -1;
    snprintf(name, sizeof name, "%.*s", (int)length, key + 5);
    return mor_type_find(sim->cells, name);
}

const char *const *mor_key_names(mor_sim *sim, const char *family, const char *groups)
{
    static const char *const none[] = {NULL};
    mor_setting *const *keys = sim->settings.all.items.data;
    const char **names = mor_sim_alloc(sim, (sim->settings.all.count + 1) * sizeof *names);
    const size_t skip = strlen(family) + 1;
    size_t count = 0;
    for (size_t i = 0; names && i < sim->settings.all.count; i++) {
        const char *name = keys[i]->name;
        const int length = strncmp(name, family, skip - 1) != 0 || name[skip - 1] != '.'
                               ? 0
                               : name_length(name + skip, groups);
        if (length > 0 && !(names[count++] = mor_key_name(sim, "%.*s", length, name + skip)))
            return none;
    }
    if (!names)
        return none;
    qsort(names, count, sizeof *names, compare_names);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || strcmp(names[i], names[kept - 1]) != 0)
            names[kept++] = names[i];
    names[kept] = NULL;
    return names;
}

const char *mor_key_resolve_path(mor_sim *sim, mor_setting *key)
{
    const char *path = key->value;
    const char *slash = key->origin.line && *path != '/' ? strrchr(key->origin.place, '/') : NULL;
    if (slash) {
        const char *beside =
            mor_key_name(sim, "%.*s/%s", (int)(slash - key->origin.place), key->origin.place, path);
        path = beside && access(beside, F_OK) == 0 ? beside : path;
    }
    /* What is recorded must still hold in another folder. Messages keep the path as it was typed.
     */
    char whole[PATH_MAX];
    if (*key->value != '/' && realpath(path, whole)) {
        const char *copy = mor_key_name(sim, "%s", whole);
        key->value = copy ? copy : key->value;
    }
    mor_identity_add_input(sim, key);
    return path;
}

void mor_key_defaults(mor_sim *sim, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *rest = (char *)mor_arena_vprint(&sim->world.arena, &sim->world.error, format, arguments);
    va_end(arguments);
    while (rest) {
        char *value = mor_trim(strsep(&rest, ";")), *name = strsep(&value, "=");
        if (value)
            mor_key_default(sim, mor_trim(name), "%s", mor_trim(value));
        else if (*name)
            mor_sim_fail(sim, MOR_ERR_ARGUMENT, "%s: '%.80s' is not KEY = VALUE", __func__, name);
    }
}

bool mor_key_full_size(mor_sim *sim, const char *help)
{
    return mor_key_choice(sim, "size", "small|full", help);
}
