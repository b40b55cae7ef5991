#include "host/sim/notices.h"

#include "core/base/format.h"

#include <stdio.h>

/* Past this, notices without a topic are still shown, but not kept. */
enum { MOST_KEPT = 1000 };

void mor_sim_on_notice(mor_sim *sim, void (*handler)(const char *text, void *context),
                       void *context)
{
    sim->notices.handler = handler;
    sim->notices.context = context;
}

/* A notice is known by its topic if it has one, and else by its text. */
static bool is_kept(const mor_notices *notices, const char *topic, const char *text)
{
    for (size_t offset = 0; offset < notices->kept.bytes;) {
        const char *kept_topic = mor_words_next(&notices->kept, &offset);
        const char *kept_text = mor_words_next(&notices->kept, &offset);
        if (*topic ? strcmp(topic, kept_topic) == 0 : strcmp(text, kept_text) == 0)
            return true;
    }
    return false;
}

/* Returns whether the notice is new. */
static bool keep(mor_sim *sim, const char *topic, const char *text)
{
    mor_notices *notices = &sim->notices;
    if (is_kept(notices, topic, text))
        return false;
    if ((*topic || notices->count < MOST_KEPT) &&
        mor_words_add(&notices->kept, topic, &sim->world.error) == MOR_OK)
        notices->count += mor_words_add(&notices->kept, text, &sim->world.error) == MOR_OK;
    return true;
}

static void give(mor_sim *sim, const char *topic, const char *format, va_list arguments)
    MOR_PRINTF(3, 0);

static void give(mor_sim *sim, const char *topic, const char *format, va_list arguments)
{
    char text[MOR_MESSAGE_SIZE];
    mor_vformat(text, sizeof text, format, arguments);
    if (keep(sim, topic, text) && sim->notices.handler)
        sim->notices.handler(text, sim->notices.context);
}

void mor_notice(mor_sim *sim, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    give(sim, "", format, arguments);
    va_end(arguments);
}

void mor_notice_on(mor_sim *sim, const char *topic, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    give(sim, topic, format, arguments);
    va_end(arguments);
}

bool mor_has_noticed(const mor_sim *sim, const char *topic)
{
    return is_kept(&sim->notices, topic, "");
}

void mor_notices_restore(mor_sim *sim, const mor_words *earlier)
{
    for (size_t offset = 0; offset < earlier->bytes;) {
        const char *topic = mor_words_next(earlier, &offset);
        keep(sim, topic, mor_words_next(earlier, &offset));
    }
}

const char *mor_notices_next(const mor_notices *notices, size_t *offset)
{
    if (*offset >= notices->kept.bytes)
        return NULL;
    mor_words_next(&notices->kept, offset);
    return mor_words_next(&notices->kept, offset);
}
