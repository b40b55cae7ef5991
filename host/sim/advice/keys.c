#include "host/sim/advice/keys.h"

#include "core/mechanics/formula_law.h"
#include "core/space/wall.h"
#include "host/sim/idle.h"
#include "host/sim/settings/editions.h"
#include "host/sim/settings/parse.h"

static const mor_setting *key_of(mor_sim *sim, const char *name)
{
    return name ? mor_settings_find(&sim->settings, name) : NULL;
}

static bool is_scheduled(const mor_sim *sim, const char *name)
{
    return name && mor_settings_foresee(&sim->settings, name);
}

/* Gives the notice for a key that the value of the key `cause` makes idle. A user who turns a
 * config's feature off by a flag means to leave that config's other keys idle. */
static void notice_switched_off(mor_sim *sim, const char *name, const char *cause,
                                const char *reason)
{
    const mor_setting *key = key_of(sim, name), *off = key_of(sim, cause);
    if (key && off && key->origin.rank >= off->origin.rank && !is_scheduled(sim, cause))
        mor_notice_idle_key(sim, key, "%s", reason);
}

static void advise_on_quadratic_law(mor_sim *sim)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    static const char *const strengths[][2] = {{"mechanics.repulsion", "repulsion"},
                                               {"mechanics.attraction", "adhesion"}};
    for (size_t i = 0; i < MOR_COUNT_OF(strengths); i++)
        mor_notice_idle_key(sim, key_of(sim, strengths[i][0]),
                            "mechanics.law is quadratic; its speed is type.NAME.%s",
                            strengths[i][1]);
    static const char *const masses[] = {"mechanics.mass", "mechanics.density"};
    for (size_t i = 0; !mechanics->others_use_mass && i < MOR_COUNT_OF(masses); i++)
        mor_notice_idle_key(sim, key_of(sim, masses[i]),
                            "mechanics.law is quadratic, whose forces are speeds; remove it");
    if (mechanics->rules.cutoff != MOR_CUTOFF_CONTACT)
        mor_notice_idle_key(sim, key_of(sim, "mechanics.cutoff"),
                            "mechanics.law is quadratic, which ends at %g radii; remove it",
                            MOR_ADHESION_REACH);
    if (!mechanics->others_use_margin && mor_key_is_chosen(sim, key_of(sim, "mechanics.margin")))
        mor_notice_idle(sim, "on the forces, mechanics.margin",
                        "mechanics.law is quadratic; it only decides which cells are in contact");
}

/* The margin is not among these, since it also decides which cells are in contact. */
static void advise_on_mechanics(mor_sim *sim)
{
    static const char *const names[] = {
        "mechanics.repulsion", "mechanics.attraction", "mechanics.cutoff",  "mechanics.adherence",
        "mechanics.max_step",  "mechanics.mass",       "mechanics.density", "mechanics.substeps",
        "mechanics.law",       "mechanics.tolerance"};
    for (size_t i = 0; !sim->mechanics.enabled && i < MOR_COUNT_OF(names); i++)
        notice_switched_off(sim, names[i], "mechanics.enabled", "mechanics.enabled is false");
    if (sim->mechanics.own.law && !mor_formula_law_of(sim->mechanics.own.law))
        mor_notice_idle_key(sim, key_of(sim, "mechanics.law"), "the model has a law of its own");
    if (sim->mechanics.enabled && sim->mechanics.rules.quadratic != 0)
        advise_on_quadratic_law(sim);
    if (sim->mechanics.rules.mass != MOR_MASS_VOLUME)
        notice_switched_off(sim, "mechanics.density", "mechanics.mass",
                            "mechanics.mass is a number; set that to volume");
}

static void advise_on_motion(mor_sim *sim)
{
    const mor_mechanics *mechanics = &sim->mechanics;
    if (sim->substeps > 0)
        mor_notice_idle_key(sim, key_of(sim, "mechanics.tolerance"),
                            "mechanics.substeps is a number; set that to auto");
    if (!mechanics->crawlers.state)
        mor_notice_idle_key(sim, key_of(sim, "mechanics.crawling"),
                            "only the cell types of tissue crawl within the substeps");
    if (!mechanics->crawls_in_substeps || !mechanics->enabled)
        mor_notice_idle_key(sim, key_of(sim, "mechanics.blocked"),
                            "it needs mechanics to be enabled, and mechanics.crawling = velocity");
    if (!mor_space_has_walls(&sim->world.space))
        mor_notice_idle_key(sim, key_of(sim, "space.walls"),
                            "there is no wall; set space.boundary = closed, or space.shape");
}

static void advise_on_field(mor_sim *sim, const mor_field *field)
{
    const char *name = field->def.name;
    const char *permeability = mor_key_name(sim, "field.%s.permeability", name);
    const mor_setting *entry = key_of(sim, permeability);
    if (entry && entry->parse == mor_parse_real_key && *(const double *)entry->target == 0)
        notice_switched_off(sim, mor_key_name(sim, "field.%s.bath", name), permeability,
                            "the field's permeability is 0");
    else if (field->def.diffusion == 0)
        notice_switched_off(sim, permeability, mor_key_name(sim, "field.%s.diffusion", name),
                            "the field's diffusion is 0");
    if (!is_scheduled(sim, mor_key_name(sim, "field.%s.fill", name)) &&
        !is_scheduled(sim, mor_key_name(sim, "field.%s.add", name)))
        mor_notice_idle_key(sim, key_of(sim, mor_key_name(sim, "field.%s.dose", name)),
                            "it multiplies what a schedule fills or adds, and none does so to this "
                            "field; set field.%s.initial, or add a row for field.%s.fill",
                            name, name);
}

void mor_advise_on_input(mor_sim *sim)
{
    if (!sim->awaits_table || sim->agents_path)
        return;
    static const char *const names[] = {"input.scale", "input.offset", "input.frame",
                                        "input.object", "input.keep"};
    static const char reason[] = "no table of cells has been given so far";
    for (size_t i = 0; i < MOR_COUNT_OF(names); i++)
        mor_notice_idle_key(sim, key_of(sim, names[i]), "%s", reason);
    for (mor_meaning meaning = 0; meaning < MOR_KEYED_MEANINGS; meaning++)
        mor_notice_idle_key(
            sim, key_of(sim, mor_key_name(sim, "input.column.%s", mor_meaning_name(meaning))), "%s",
            reason);
}

/* A config from --print-config sets every key, so changing its edition alone changes nothing. */
static void advise_on_edition(mor_sim *sim)
{
    mor_setting *const *keys = sim->settings.declared.items.data;
    size_t kept = 0, changed = 0;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        const char *value = mor_edition_default(sim->settings.edition, keys[i]->name);
        if (value && !mor_is_given(keys[i]->origin))
            return;
        if (value)
            *(strcmp(value, keys[i]->value) == 0 ? &kept : &changed) += 1;
    }
    /* A config that was printed in this edition keeps most of its values. */
    if (changed > kept)
        mor_notice_idle_key(sim, key_of(sim, "edition"),
                            "every key whose default it changes is set too; remove those keys");
}

void mor_advise_on_keys(mor_sim *sim)
{
    advise_on_edition(sim);
    advise_on_mechanics(sim);
    advise_on_motion(sim);
    if (sim->substeps > 0 || !sim->mechanics.enabled)
        mor_notice_idle_key(sim, key_of(sim, "mechanics.substep_factor"),
                            "it needs mechanics to be enabled, and mechanics.substeps = auto");
    for (size_t i = 0; i < mor_field_count(sim); i++)
        advise_on_field(sim, mor_field_get(sim, i));
    if (sim->world.space.dimensions == 3)
        notice_switched_off(sim, "space.depth", "space.dimensions", "the space is in 3D");
    else if (mor_field_count(sim) == 0)
        mor_notice_idle_key(sim, key_of(sim, "space.depth"), "there is no field to fill it");
}
