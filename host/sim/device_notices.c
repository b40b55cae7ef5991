#include "host/sim/device_notices.h"

#include "host/sim/notices.h"

#include <ctype.h>
#include <inttypes.h>

/* The topics of these notices all begin so, which is how they are found among a rank's others. */
#define TOPIC "device: "

void mor_device_notice_passed_over(mor_sim *sim, const char *backend, const mor_error *trouble)
{
    char topic[256];
    snprintf(topic, sizeof topic, TOPIC "%s, %.200s", backend, trouble->message);
    if (mor_error_status(trouble) != MOR_OK)
        mor_notice_on(sim, topic, "a GPU is passed over by backend %s: %.600s; see run.backend",
                      backend, trouble->message);
}

static const char *advice_on_precision(const mor_sim *sim)
{
    return sim->world.precision == MOR_DOUBLE ? "; run.precision = float halves the need" : "";
}

void mor_device_notice_too_many(mor_sim *sim, const mor_device *device, size_t agents)
{
    mor_notice_on(sim, TOPIC "agents",
                  "%zu agents are too many for the GPU's memory, of which this run can count on "
                  "%.0f MB, so the CPU takes their forces%s",
                  agents, device->budget / 1e6, advice_on_precision(sim));
}

static bool is_in_name(char letter)
{
    return isalnum((unsigned char)letter) || letter == '_';
}

/* IEEE 754 does not require these functions to be correctly rounded. */
const char *mor_law_inexact_function(const mor_sim *sim)
{
    const mor_force_law *law = sim->mechanics.plan.own_law;
    const char *text = law ? law->text : "";
    static const char *const names[] = {"exp", "log", "pow", "tanh"};
    for (size_t i = 0; i < MOR_COUNT_OF(names); i++)
        for (const char *at = text; (at = strstr(at, names[i])); at++)
            if ((at == text || !is_in_name(at[-1])) && !is_in_name(at[strlen(names[i])]))
                return names[i];
    return NULL;
}

void mor_device_notice_rounding(mor_sim *sim, const mor_device *device)
{
    if (device->precision == MOR_FLOAT && !device->info.rounds_floats)
        mor_notice_on(sim, TOPIC "rounding",
                      "device '%s' does not round float quotients and roots correctly, so with "
                      "run.precision = float its results differ from the CPU's in the last digits, "
                      "and cells may then take other paths",
                      device->info.name);
    const mor_force_law *law = sim->mechanics.plan.own_law;
    if (law && strstr(law->text, "long double"))
        mor_notice_on(sim, TOPIC "long double",
                      "the model's force law uses long double, which a device does not have, so "
                      "its results there differ from the CPU's; use real or double");
    /* Whoever names a backend keeps it for the whole run, and gets the same bytes each time. */
    const char *function = device->may_fall_back ? mor_law_inexact_function(sim) : NULL;
    if (function)
        mor_notice_on(sim, TOPIC "law",
                      "the model's force law calls %s, which a GPU rounds otherwise than the CPU, "
                      "so the last digits depend on when run.backend = auto takes the GPU; name a "
                      "backend to get the same bytes in every run",
                      function);
}

static void notice_field(mor_sim *sim, const mor_device *device, const mor_field *field)
{
    char topic[MOR_MESSAGE_SIZE];
    if (field->fft_has_failed) {
        snprintf(topic, sizeof topic, TOPIC "the FFT of %s", field->def.name);
        mor_notice_on(sim, topic,
                      "the device's FFT failed its test (%.300s), so field '%s' takes the direct "
                      "method, which is as exact; field.%s.method = direct skips the test",
                      device->fft_fault.message, field->def.name, field->def.name);
    }
    if (field->is_too_large) {
        const bool was_refused = mor_error_status(&device->fields_refused) != MOR_OK;
        snprintf(topic, sizeof topic, TOPIC "field %s", field->def.name);
        mor_notice_on(
            sim, topic, "field '%s' does not fit the device's memory%s, so the CPU steps it%s",
            field->def.name, was_refused ? ", which has filled up" : "", advice_on_precision(sim));
    } else if (field->resident && field->exchanges &&
               (field->solver_is_too_large || !device->info.doubles)) {
        snprintf(topic, sizeof topic, TOPIC "solver of %s", field->def.name);
        mor_notice_on(sim, topic,
                      "the solver for field '%s' %s, so the CPU takes the steps in which cells "
                      "exchange with it",
                      field->def.name,
                      field->solver_is_too_large ? "does not fit the device's memory"
                                                 : "needs doubles, which the device lacks");
    }
}

void mor_device_notice_fallbacks(mor_sim *sim, const mor_device *device)
{
    if (mor_error_status(&device->agents_refused) != MOR_OK)
        mor_notice_on(sim, TOPIC "full",
                      "the GPU's memory filled up in step %" PRIu64 ", so the CPU has taken over "
                      "the work on agents (%.300s)",
                      (uint64_t)sim->world.step, device->agents_refused.message);
    for (size_t i = 0; i < sim->diffusion.fields.count; i++)
        notice_field(sim, device, mor_field_at(&sim->diffusion, i));
}

mor_status mor_device_notices_gather(mor_sim *sim)
{
    mor_world *world = &sim->world;
    if (!world->cluster)
        return MOR_OK;
    const mor_words *kept = &sim->notices.kept;
    for (size_t offset = 0; mor_rank(world) > 0 && offset < kept->bytes;) {
        const char *topic = mor_words_next(kept, &offset), *text = mor_words_next(kept, &offset);
        if (strncmp(topic, TOPIC, strlen(TOPIC)) != 0)
            continue;
        mor_exchange_pack(world, 0, topic, strlen(topic) + 1);
        mor_exchange_pack(world, 0, text, strlen(text) + 1);
    }
    MOR_TRY(mor_exchange_run(world, "the notices about devices"));
    for (int rank = 1; rank < mor_ranks(world); rank++) {
        const mor_list *in = &world->cluster->peers[rank].in;
        const mor_words theirs = {in->items, in->count};
        for (size_t offset = 0; offset < theirs.bytes;) {
            const char *topic = mor_words_next(&theirs, &offset);
            mor_notice_on(sim, topic, "on rank %d, %s", rank, mor_words_next(&theirs, &offset));
        }
    }
    return MOR_OK;
}
