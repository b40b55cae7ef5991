#include "features/phenotypes/own_columns.h"

#include "host/sim/keys.h"

#define FAMILY "column."

bool mor_is_engines_column(const char *name)
{
    static const char *const names[] = {"dead", "necrotic", "damage", "victim", "cycle_age"};
    bool is_listed = false;
    for (size_t i = 0; i < MOR_COUNT_OF(names); i++)
        is_listed |= strcmp(names[i], name) == 0;
    return is_listed;
}

void mor_own_column_add(mor_sim *sim, const char *name, double initial)
{
    if (mor_error_status(&sim->world.error) != MOR_OK)
        return;
    const mor_column added =
        mor_column_add(sim->cells, &(mor_column_def){.name = name, .initial = initial});
    const char *division = mor_key_name(sim, FAMILY "%s.division", name);
    if (added > 0 && division && mor_settings_find(&sim->settings, division))
        sim->cells->columns[added].at_division = (mor_at_division)mor_key_choice(
            sim, division, "copy|halve|reset",
            "at a division both cells keep the column's value, share it, or start again");
}

void mor_own_columns_declare(mor_sim *sim)
{
    for (const char *key = ""; (key = mor_settings_next_undeclared(&sim->settings, FAMILY, key));) {
        const char *name = key + strlen(FAMILY);
        double *initial = strchr(name, '.') ? NULL : mor_sim_alloc(sim, sizeof *initial);
        if (!initial)
            continue;
        mor_key_real(sim, initial, key, NAN, MOR_KEY_ANY, "",
                     "adds a column to the cells, and gives the value with which they start");
        if (isnan(*initial))
            mor_key_reject(sim, key, "give the number with which cells start");
        else if (mor_is_engines_column(name) || mor_column_find(sim->cells, name) >= 0)
            mor_key_reject(sim, key, "the model has a column '%s' itself; choose another name",
                           name);
        mor_own_column_add(sim, name, *initial);
    }
}

mor_column mor_named_column(const mor_population *cells, size_t index)
{
    for (mor_column column = MOR_DIAMETER + 1; column < cells->column_count; column++) {
        const mor_column_data *data = &cells->columns[column];
        if (!data->def.hidden && data->def.kind != MOR_U64 && data->extra != MOR_EXTRA_OVERRIDE &&
            index-- == 0)
            return column;
    }
    return -1;
}

bool mor_rules_may_write(const mor_phenotypes *all, mor_column column)
{
    const mor_column_def *def = &all->cells->columns[column].def;
    return def->kind == MOR_REAL && !mor_is_engines_column(def->name) &&
           column != all->cycle.values[MOR_CYCLE_PROGRESS];
}

bool mor_rules_read_column(const mor_phenotypes *all, int32_t type, mor_column column)
{
    for (size_t i = 0; i < all->channels.count; i++)
        for (const mor_rule *rule = mor_phenotype_of(all, type)->responses[i].rules; rule;
             rule = rule->next)
            if (rule->signal.word == MOR_CUSTOM_SIGNAL && rule->signal.subject == column)
                return true;
    return false;
}

bool mor_rules_write_column(const mor_phenotypes *all, int32_t type, mor_column column)
{
    for (size_t i = 0; i < all->channels.count; i++)
        if (mor_channel_at(all, i)->behaviour == MOR_CUSTOM &&
            mor_channel_at(all, i)->subject == column &&
            mor_phenotype_of(all, type)->responses[i].rules)
            return true;
    return false;
}
