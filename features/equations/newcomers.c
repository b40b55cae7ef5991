#include "features/equations/newcomers.h"

#include "core/agents/columns.h"
#include "core/world/hooks.h"
#include "device/store/store.h"

typedef struct newcomers {
    mor_sim *sim;
    mor_cell_starter start;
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

static const mor_hooks hooks = {
    .on = {[MOR_ON_STARTED] = start_first_cells, [MOR_ON_BEFORE_BEHAVIOURS] = look},
    .on_store = {[MOR_ON_BEFORE_BEHAVIOURS] = look, [MOR_ON_STORE_CLOSED] = forget_store}};

void mor_newcomers_watch(mor_sim *sim, const char *column, mor_cell_starter start, void *state)
{
    const mor_column_def def = {column, .initial = -1, .kind = MOR_INT, .hidden = true,
                                .unseen = true};
    newcomers *own = mor_feature_new(&sim->world, &hooks, sizeof *own);
    if (own)
        *own = (newcomers){sim, start, state, .started_as = mor_column_add(sim->cells, &def)};
}
