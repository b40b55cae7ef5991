#include "features/rules/added.h"

#include "core/agents/columns.h"
#include "core/world/hooks.h"
#include "host/formats/text/heading.h"

#include <inttypes.h>

static void free_words(void *state)
{
    mor_added_words *added = state;
    mor_buffer_free(&added->signals.items);
    mor_buffer_free(&added->behaviours.items);
}

static const mor_hooks hooks = {.free = free_words};

const mor_added_words *mor_added_words_of(const mor_sim *sim)
{
    static const mor_added_words none;
    const mor_added_words *added = mor_feature_find(&sim->world, &hooks);
    return added ? added : &none;
}

/* The simulation's lists, which are made on first use; or NULL. */
static mor_added_words *open_words(mor_sim *sim)
{
    mor_added_words *added = mor_feature_find(&sim->world, &hooks);
    if (!added)
        added = mor_feature_new(&sim->world, &hooks, sizeof *added);
    if (added)
        added->cells = sim->cells;
    return added;
}

const mor_added_words *mor_added_words_close(mor_sim *sim)
{
    mor_added_words *added = open_words(sim);
    if (added)
        added->is_closed = true;
    return mor_added_words_of(sim);
}

const char *mor_added_name(const mor_added_words *added, mor_word_role role, size_t index)
{
    if (role == MOR_AS_SIGNAL)
        return index < added->signals.count ? mor_added_signal_at(added, index)->name : NULL;
    return index < added->behaviours.count ? mor_added_behaviour_at(added, index)->name : NULL;
}

/* Whether a name would be taken, by loose matching, for a word that needs no subject. */
static bool is_taken(const mor_sim *sim, mor_word_role role, const char *name)
{
    char plain[MOR_HEADING_SIZE];
    for (const mor_word_row *row = mor_word_rows(role); row->names; row++)
        for (const char *own = row->names; own && row->of == MOR_OF_NOTHING;
             own = mor_next_name(own)) {
            mor_name_spell(own, "", plain, sizeof plain);
            if (mor_same_name(plain, name))
                return true;
        }
    const mor_added_words *added = mor_added_words_of(sim);
    for (size_t i = 0; mor_added_name(added, role, i); i++)
        if (mor_same_name(mor_added_name(added, role, i), name))
            return true;
    return false;
}

static mor_status check_name(mor_sim *sim, mor_word_role role, const char *name, const char *call)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, call));
    if (mor_added_words_of(sim)->is_closed)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "call %s before mor_physicell_add",
                        call);
    if (!name || !*name || strlen(name) > MOR_MAX_TYPE_NAME)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s needs a name of 1 to %d bytes",
                        call, MOR_MAX_TYPE_NAME);
    if (is_taken(sim, role, name))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s: rules already have a word like '%s'", call, name);
    return MOR_OK;
}

static bool is_of_kind(const mor_population *cells, mor_column column, mor_kind kind)
{
    return column > 0 && column < cells->column_count && cells->columns[column].def.kind == kind;
}

mor_status mor_rules_add_signal(mor_sim *sim, const mor_added_signal *def)
{
    MOR_TRY(check_name(sim, MOR_AS_SIGNAL, def->name, __func__));
    const bool has_numbers = is_of_kind(sim->cells, def->column, MOR_REAL) ||
                             is_of_kind(sim->cells, def->column, MOR_INT);
    if (def->read ? def->column != 0 : !has_numbers)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "the signal '%s' needs either a function or a column of the cells that "
                        "holds real or whole numbers",
                        def->name);
    const char *name = mor_key_name(sim, "%s", def->name);
    mor_added_words *added = name ? open_words(sim) : NULL;
    mor_added_signal *kept =
        added ? mor_world_new(&sim->world, &added->signals, sizeof *kept) : NULL;
    if (!kept)
        return MOR_ERR_MEMORY;
    *kept = *def;
    kept->name = name;
    return MOR_OK;
}

static bool is_driven(const mor_added_words *added, mor_column column)
{
    for (size_t i = 0; i < added->behaviours.count; i++)
        if (mor_added_behaviour_at(added, i)->column == column)
            return true;
    return false;
}

mor_status mor_rules_add_behaviour(mor_sim *sim, const mor_added_behaviour *def)
{
    MOR_TRY(check_name(sim, MOR_AS_BEHAVIOUR, def->name, __func__));
    if (def->column <= MOR_DIAMETER || !is_of_kind(sim->cells, def->column, MOR_REAL) ||
        is_driven(mor_added_words_of(sim), def->column))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "the behaviour '%s' needs a column of real numbers of its own", def->name);
    assert((def->range & ~(unsigned)MOR_KEY_FRACTION) == 0);
    if (!isfinite(def->base) || !mor_range_allows(def->range, def->base))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "the base value is %g, but '%s' takes values %s", def->base, def->name,
                        mor_range_text(def->range));
    const char *name = mor_key_name(sim, "%s", def->name);
    mor_added_words *added = name ? open_words(sim) : NULL;
    mor_added_behaviour *kept =
        added ? mor_world_new(&sim->world, &added->behaviours, sizeof *kept) : NULL;
    if (!kept)
        return MOR_ERR_MEMORY;
    *kept = *def;
    kept->name = name;
    return MOR_OK;
}

/* The Hill function would take a NaN for no signal, so that fails the run. */
double mor_added_signal_read(const mor_added_words *added, size_t index, size_t row, double time)
{
    const mor_added_signal *signal = mor_added_signal_at(added, index);
    const mor_population *cells = added->cells;
    if (signal->column && cells->columns[signal->column].def.kind == MOR_INT)
        return MOR_READ_AS(int32_t, cells, signal->column)[row];
    if (signal->column)
        return MOR_READ_AS(double, cells, signal->column)[row];
    const double value = signal->read(cells, row, time, signal->context);
    if (isnan(value))
        mor_sim_fail(mor_sim_of(cells->world), MOR_ERR_NUMERIC,
                     "at %g min the signal '%s' is not a number for cell %" PRIu64, time,
                     signal->name, mor_ids(cells)[row]);
    return value;
}

bool mor_range_allows(unsigned flags, double value)
{
    return (value >= 0 || !(flags & MOR_KEY_NON_NEGATIVE)) &&
           (fabs(value) <= 1 || !(flags & MOR_KEY_UNIT));
}

const char *mor_range_text(unsigned flags)
{
    if (flags & MOR_KEY_UNIT)
        return flags & MOR_KEY_NON_NEGATIVE ? "from 0 to 1" : "from -1 to 1";
    return flags & MOR_KEY_NON_NEGATIVE ? "0 or more" : "that are finite";
}
