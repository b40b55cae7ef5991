#include "features/phenotypes/own_columns.h"

#include "host/formats/text/text.h"
#include "host/sim/keys.h"

#define FAMILY "column."

/* These are added later, if a behaviour or a signal needs them. */
static bool is_engines(const char *name)
{
    return mor_word_index("dead|necrotic|damage|victim|cycle_age", name, strlen(name)) >= 0;
}

void mor_own_columns_declare(mor_sim *sim)
{
    /* The columns are added in the order of their names, which a resumed run finds again. */
    for (const char *last = "";;) {
        const char *key = NULL;
        for (size_t i = 0; i < sim->settings.all.count; i++) {
            const mor_setting *one = ((mor_setting **)sim->settings.all.items.data)[i];
            if (!one->parse && strncmp(one->name, FAMILY, strlen(FAMILY)) == 0 &&
                !strchr(one->name + strlen(FAMILY), '.') && strcmp(one->name, last) > 0 &&
                (!key || strcmp(one->name, key) < 0))
                key = one->name;
        }
        double *initial = key ? mor_sim_alloc(sim, sizeof *initial) : NULL;
        if (!initial)
            return;
        last = key;
        const char *name = key + strlen(FAMILY);
        mor_key_real(sim, initial, key, NAN, MOR_KEY_ANY, "", "the value with which cells start");
        if (isnan(*initial))
            mor_key_reject(sim, key, "give the number with which cells start");
        else if (is_engines(name) || mor_column_find(sim->cells, name) >= 0)
            mor_key_reject(sim, key, "the model has a column '%s' itself; choose another name",
                           name);
        if (mor_error_status(&sim->world.error) != MOR_OK)
            return;
        mor_column_add(sim->cells, &(mor_column_def){.name = name, .initial = *initial});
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
    return def->kind == MOR_REAL && !is_engines(def->name) &&
           column != all->cycle.values[MOR_CYCLE_PROGRESS];
}
