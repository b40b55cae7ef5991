#include "host/tools/sweep/halving.h"

#include "host/formats/text/number.h"
#include "host/sim/settings/config.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static mor_status read_keys(mor_sweep *sweep, mor_settings *keys)
{
    mor_error *error = &sweep->world.error;
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/morula-keys-XXXXXX", folder && *folder ? folder : "/tmp");
    const int file = mkstemp(path);
    if (file < 0)
        return MOR_FAIL(error, MOR_ERR_OUTPUT, "cannot write '%s': %s", path, strerror(errno));
    if (mor_sweep_print_config(sweep, file) == MOR_OK)
        mor_config_read(keys, path);
    close(file);
    unlink(path);
    return mor_error_status(error);
}

static mor_status vary(void *context, const char *name, const double *values, size_t arms)
{
    mor_sweep *sweep = context;
    char key[MOR_LONGEST_KEY + 1], text[MOR_NUMBER_SIZE];
    snprintf(key, sizeof key, "%s", name);
    mor_varied *varied = mor_plan_add_key(&sweep->plan, key, "converge");
    for (size_t arm = 0; varied && arm < arms; arm++) {
        *text = '\0';
        if (!isnan(values[arm]))
            mor_format_real(text, values[arm]);
        MOR_TRY(mor_plan_add_value(&sweep->plan, varied, text));
    }
    return mor_error_status(&sweep->world.error);
}

static mor_status plan_arms(mor_sweep *sweep, mor_settings *settings, mor_halving *halving)
{
    mor_world *world = &sweep->world;
    MOR_TRY(read_keys(sweep, settings));
    const size_t count = settings->all.count;
    const char **words =
        mor_arena_alloc(&world->arena, (2 * count + 1) * sizeof(char *), &world->error);
    if (!words)
        return MOR_ERR_MEMORY;
    mor_setting *const *keys = settings->all.items.data;
    for (size_t i = 0; i < count; i++) {
        words[2 * i] = keys[i]->name;
        words[2 * i + 1] = keys[i]->value ? keys[i]->value : "";
    }
    *halving = (mor_halving){sweep->program, words, vary, sweep, .spacing = halving->spacing};
    const mor_status status = mor_halving_plan(halving);
    return *halving->refusal ? MOR_FAIL(&world->error, status, "%s", halving->refusal) : status;
}

mor_status mor_plan_halving(mor_sweep *sweep, mor_halving *halving)
{
    mor_settings settings;
    sweep->plan.factors++;
    mor_settings_init(&settings, &sweep->world.arena, &sweep->world.error);
    const mor_status status = plan_arms(sweep, &settings, halving);
    mor_settings_free(&settings);
    return status;
}
