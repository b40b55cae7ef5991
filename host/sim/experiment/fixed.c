/* The keys type.NAME.fixed, and a table's column `fixed`. core/agents/fixed.h has the rule. */
#include "host/sim/experiment/experiment.h"

#include "core/agents/fixed.h"
#include "core/world/hooks.h"
#include "host/sim/keys.h"

static const char *parse_fixed(const mor_setting *key, const char *text)
{
    const mor_type_target *of = key->target;
    bool *fixed = &mor_type_at(of->cells, of->type)->fixed;
    const char *wanted = mor_parse_bool_key(&(mor_setting){.target = fixed}, text);
    of->cells->has_fixed |= *fixed;
    return wanted;
}

static mor_status find_column(void *state)
{
    mor_population *cells = state;
    for (int i = 0; i < cells->column_count; i++)
        cells->fixed = mor_is_fixed_column(&cells->columns[i]) ? i : cells->fixed;
    cells->has_fixed |= cells->fixed != 0;
    return MOR_OK;
}

static const mor_hooks hooks = {.on = {[MOR_ON_CELLS_LOADED] = find_column}};

void mor_fixed_declare(mor_sim *sim)
{
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++) {
        const char *name = mor_key_name(sim, "type.%s.fixed", mor_type_name(sim->cells, type));
        mor_type_target *target = mor_type_target_new(sim, type);
        if (target && mor_key_is_free(sim, name))
            mor_settings_declare(
                &sim->settings,
                (mor_setting){.name = name,
                              .fallback = "false",
                              .help =
                                  "whether the cells stay in place; they still push, sense and act",
                              .flags = MOR_KEY_SCHEDULED,
                              .parse = parse_fixed,
                              .target = target});
    }
    mor_feature_add(&sim->world, &hooks, sim->cells);
}
