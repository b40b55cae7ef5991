/* Lists keys for the manual's reference, with what only their declarations know.
 *
 *     morula-list-keys                               the name and the purpose of each shipped model
 *     morula-list-keys MODEL [CONFIG|KEY=VALUE]...   the keys that it has under those settings
 *
 * The model "engine" has one type, one field and no keys of its own. Each line of the output is a
 * record, with tabs between its parts. */
#include "binding.h"
#include "host/run/start.h"
#include "host/sim/sim.h"

#include <stdio.h>
#include <string.h>

static void define_engine(mor_sim *sim, void *state)
{
    mor_field_def field = mor_field_def_default();
    field.name = "FIELD";
    mor_field_add(sim, &field);
    mor_type_add(mor_sim_cells(sim), "NAME");
}

static void print_key(const mor_setting *key)
{
    /* A parser answers a value that it refuses with what it would take. */
    const char *takes = key->parse(key, "?");
    const char *changes = key->flags & MOR_KEY_DERIVED     ? "derived"
                          : key->bar                       ? "barred"
                          : key->flags & MOR_KEY_LIVE      ? "live"
                          : key->flags & MOR_KEY_SCHEDULED ? "scheduled"
                                                           : "fixed";
    printf("%s\t%s\t%s\t%s\t%s\t%s\t%s\n", key->name, key->fallback, key->unit, takes ? takes : "",
           key->words ? key->words : "", changes, key->help);
}

static int print_keys(const mor_model *model, char **settings)
{
    mor_sim *sim = mor_sim_create(model);
    if (!sim)
        return 1;
    mor_status status = MOR_OK;
    for (; *settings && status == MOR_OK; settings++) {
        char *equals = strchr(*settings, '=');
        if (equals)
            *equals = '\0';
        status =
            equals ? mor_sim_set(sim, *settings, equals + 1) : mor_sim_read_config(sim, *settings);
    }
    mor_sim_on_notice(sim, NULL, NULL);
    if (status == MOR_OK)
        status = mor_sim_define(sim);
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; status == MOR_OK && i < sim->settings.declared.count; i++)
        print_key(keys[i]);
    if (status != MOR_OK)
        fprintf(stderr, "%s: %s\n", model->name, mor_sim_error(sim));
    mor_sim_destroy(sim);
    return status != MOR_OK;
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "engine") == 0)
        return print_keys(&(mor_model){.name = "engine", .define = define_engine}, argv + 2);
    mor_model model;
    const char *file_key;
    for (size_t i = 0; mor_py_model_at(i, &model, &file_key); i++) {
        if (argc == 1)
            printf("%s\t%s\n", model.name, model.about);
        else if (strcmp(argv[1], model.name) == 0)
            return print_keys(&model, argv + 2);
    }
    return argc > 1;
}
