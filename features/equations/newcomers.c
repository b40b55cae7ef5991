#include "features/equations/newcomers.h"

#include "core/agents/columns.h"
#include "core/world/hooks.h"
#include "device/store/store.h"
#include "features/phenotypes/own_columns.h"
#include "host/sim/notices.h"

typedef struct newcomers {
    mor_sim *sim;
    mor_cell_starter start;
    mor_starter_fills fills;
    void *state;
    uint64_t checked_at;   /* the store's count of the host's edits, plus 1, or 0 */
    mor_column started_as; /* the type that each cell had at the last look */
} newcomers;

static mor_status start_cells(const newcomers *own)
{
    mor_population *cells = own->sim->cells;
    const int32_t *types = MOR_READ_AS(int32_t, cells, MOR_TYPE);
    const int32_t *last_types = MOR_READ_AS(int32_t, cells, own->started_as);
    MOR_TRY(mor_error_status(&own->sim->world.error));
    for (size_t row = 0; row < cells->count; row++) {
        if (last_types[row] == types[row])
            continue;
        own->start(own->state, row, last_types[row]);
        MOR_TRY(mor_error_status(&own->sim->world.error));
        MOR_WRITE_AS(int32_t, cells, own->started_as)[row] = types[row];
    }
    return MOR_OK;
}

static mor_status start_first_cells(void *state)
{
    return ((const newcomers *)state)->sim->resumption ? MOR_OK : start_cells(state);
}

/* The types of resident cells must come down for a look. With one type that is needless, unless the
 * host has edited the cells. */
static mor_status look(void *state)
{
    newcomers *own = state;
    const mor_population *cells = own->sim->cells;
    const uint64_t last = own->checked_at;
    own->checked_at = cells->store ? cells->store->sendings + 1 : 0;
    size_t types = 0;
    for (int32_t type = 0; (size_t)type < cells->types.count; type++)
        types += !mor_type_at(cells, type)->unused;
    return !cells->store || types > 1 || own->checked_at != last ? start_cells(own) : MOR_OK;
}

static mor_status forget_store(void *state)
{
    ((newcomers *)state)->checked_at = 0;
    return MOR_OK;
}

static bool turns_into(const mor_phenotypes *all, int32_t from, int32_t to)
{
    const mor_phenotype *own = mor_phenotype_of(all, from);
    for (size_t i = 0; i < all->channels.count; i++) {
        const mor_response *response = &own->responses[i];
        if (mor_channel_at(all, i)->behaviour == MOR_TRANSFORM &&
            mor_channel_at(all, i)->subject == to && (response->rules || *response->base > 0))
            return true;
    }
    return own->divides_into && (own->offspring[0] == to || own->offspring[1] == to);
}

/* A cell follows the rules of its new type from the moment of its change, within a step. */
static void advise_on_change(const newcomers *own, int32_t from, int32_t to)
{
    const mor_population *cells = own->sim->cells;
    for (mor_column column = MOR_DIAMETER + 1; column < cells->column_count; column++)
        if (mor_rules_read_column(mor_phenotypes_of(own->sim), to, column) &&
            own->fills(own->state, to, column) && !own->fills(own->state, from, column))
            mor_notice_on(own->sim, "late start",
                          "a cell of '%s' turns into '%s' within a step, but gets its '%s' only at "
                          "the next, so its rules sense 0 until then; set column.%s, or a shorter "
                          "time.step",
                          mor_type_name(cells, from), mor_type_name(cells, to),
                          cells->columns[column].heading, cells->columns[column].heading);
}

static mor_status advise(void *state)
{
    const newcomers *own = state;
    const mor_phenotypes *all = mor_phenotypes_of(own->sim);
    for (int32_t from = 0; (size_t)from < all->types.count; from++)
        for (int32_t to = 0; (size_t)to < all->types.count; to++)
            if (turns_into(all, from, to))
                advise_on_change(own, from, to);
    return mor_error_status(&own->sim->world.error);
}

static const mor_hooks hooks = {
    .on = {[MOR_ON_STARTED] = start_first_cells,
           [MOR_ON_ADVICE] = advise,
           [MOR_ON_BEFORE_BEHAVIOURS] = look},
    .on_store = {[MOR_ON_BEFORE_BEHAVIOURS] = look, [MOR_ON_STORE_CLOSED] = forget_store}};

void mor_newcomers_watch(mor_sim *sim, const char *column, mor_cell_starter start,
                         mor_starter_fills fills, void *state)
{
    const mor_column_def def = {column, .initial = -1, .kind = MOR_INT, .hidden = true,
                                .unseen = true};
    newcomers *own = mor_feature_new(&sim->world, &hooks, sizeof *own);
    if (own)
        *own =
            (newcomers){sim, start, fills, state, .started_as = mor_column_add(sim->cells, &def)};
}
