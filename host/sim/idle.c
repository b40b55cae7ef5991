#include "host/sim/idle.h"

#include "core/base/format.h"
#include "host/sim/notices.h"

#include <stdio.h>

static void give(mor_sim *sim, const char *subject, const char *format, va_list arguments)
    MOR_PRINTF(3, 0);

static void give(mor_sim *sim, const char *subject, const char *format, va_list arguments)
{
    char reason[MOR_MESSAGE_SIZE];
    mor_vformat(reason, sizeof reason, format, arguments);
    mor_notice_on(sim, subject, "%s has no effect, as %s", subject, reason);
}

void mor_notice_idle(mor_sim *sim, const char *subject, const char *reason, ...)
{
    va_list arguments;
    va_start(arguments, reason);
    give(sim, subject, reason, arguments);
    va_end(arguments);
}

void mor_notice_idle_column(mor_sim *sim, const char *path, const char *heading, const char *reason)
{
    char subject[MOR_MESSAGE_SIZE];
    snprintf(subject, sizeof subject, "%.1000s: the column '%.100s'", path, heading);
    mor_notice_idle(sim, subject, "%s", reason);
}

bool mor_key_is_chosen(const mor_sim *sim, const mor_setting *key)
{
    const bool is_changed =
        mor_is_given(key->origin) && key->fallback && strcmp(key->value, key->fallback) != 0;
    return is_changed || mor_settings_foresee(&sim->settings, key->name);
}

void mor_notice_idle_key(mor_sim *sim, const mor_setting *key, const char *reason, ...)
{
    if (!key || !mor_key_is_chosen(sim, key))
        return;
    va_list arguments;
    va_start(arguments, reason);
    give(sim, key->name, reason, arguments);
    va_end(arguments);
}
