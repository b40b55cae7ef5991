/* What the keys of reactions, maps, flows and noise have in common. */
#include "host/sim/experiment/experiment.h"

#include "host/sim/idle.h"
#include "host/sim/keys.h"

const char *mor_field_key_if_set(mor_sim *sim, const mor_field *field, const char *leaf,
                                 const char *help)
{
    const char *name = mor_key_name(sim, "field.%s.%s", field->def.name, leaf);
    const mor_setting *key = name ? mor_settings_find(&sim->settings, name) : NULL;
    if (!key || !mor_key_is_free(sim, name))
        return NULL;
    if (key->value && *key->value)
        return name;
    mor_declare_text_key(sim, name, help);
    return NULL;
}

void mor_field_give_to_solver(mor_sim *sim, mor_field *field, const char *key)
{
    static const char *const leaves[] = {"method", "substeps"};
    field->keeps_double = true;
    for (size_t i = 0; i < MOR_COUNT_OF(leaves); i++) {
        const char *name = mor_key_name(sim, "field.%s.%s", field->def.name, leaves[i]);
        mor_notice_idle_key(sim, name ? mor_settings_find(&sim->settings, name) : NULL,
                            "%s has the field stepped by the solver of uptake", key);
    }
}

mor_status mor_field_expect_solver(mor_sim *sim, const mor_field *field, const char *key)
{
    if (field->own_method)
        mor_key_reject(sim, key, "PhysiCell's own sweeps have no reactions, maps, flows or noise");
    return mor_error_status(&sim->world.error);
}
