/* Records each cell's mother, birth, end and clone. A living cell carries its own entry in hidden
 * columns. That of a cell that is gone is kept by the first rank. */
#include "host/sim/experiment/lineage.h"

#include "core/agents/additions.h"
#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/base/numbers.h"
#include "host/formats/binary/logs.h"
#include "host/io/output/agents_write.h"
#include "host/sim/experiment/experiment.h"
#include "host/sim/file_hooks.h"
#include "host/sim/notices.h"
#include "host/sim/step_list.h"
#include "kernels_common/lists/store.h"

#include <stdlib.h>

enum { LIFE_WORDS = sizeof(mor_life) / sizeof(uint64_t), OWN_COLUMNS = 5 };

#define BORN_COLUMN "lineage_born"
#define CLONE_COLUMN "lineage_clone"

/* A new row takes its column's initial value, so that is kept at the present step. */
static void set_clock(const mor_lineage *own, uint64_t step)
{
    own->sim->cells->columns[own->born].def.initial = (double)step;
}

static mor_status follow_start(void *state)
{
    set_clock(state, mor_substep_number(&((const mor_lineage *)state)->sim->world));
    return MOR_OK;
}

static mor_status follow_step(void *state)
{
    set_clock(state, ((const mor_lineage *)state)->sim->world.step + 1);
    return MOR_OK;
}

/* A step begins with the model's operations, long before the world counts it. Numpy behaviours and
 * a PhysiCell project divide and kill in that time, and the series shows it at the step's end. */
static mor_status open_step(void *state, const mor_pass *pass)
{
    set_clock(state, mor_substep_number(&((const mor_lineage *)state)->sim->world) + 1);
    return MOR_OK;
}

/* Gives the step that is under way, or between steps the last. */
static uint64_t clock_of(const mor_lineage *own)
{
    return (uint64_t)own->sim->cells->columns[own->born].def.initial;
}

/* Gives the columns that make an entry, in the order of its words. */
static mor_column_list columns_of(const mor_lineage *own)
{
    const mor_population *cells = own->sim->cells;
    return (mor_column_list){LIFE_WORDS,
                             {MOR_ID, (uint32_t)cells->mother, MOR_TYPE, (uint32_t)own->born,
                              (uint32_t)own->ended, (uint32_t)cells->fate}};
}

/* Makes an entry of the bits of those columns. */
static mor_life life_of(const mor_lineage *own, mor_life bits, bool is_gone)
{
    const double ended = mor_double_of(bits.ended);
    mor_life entry = bits;
    entry.born = (uint64_t)mor_double_of(bits.born);
    entry.ended = ended < 0 ? clock_of(own) : (uint64_t)ended;
    if (ended < 0 && !is_gone)
        entry.fate = MOR_FATE_ALIVE;
    else if (bits.fate == MOR_FATE_ALIVE)
        entry.fate = MOR_FATE_DIED;
    return entry;
}

static mor_life life_at(const mor_lineage *own, size_t row, bool is_gone)
{
    const mor_population *cells = own->sim->cells;
    const mor_life bits = {mor_ids(cells)[row],
                           MOR_READ_AS(uint64_t, cells, cells->mother)[row],
                           (uint64_t)MOR_READ_AS(int32_t, cells, MOR_TYPE)[row],
                           mor_bits_of(MOR_READ_AS(double, cells, own->born)[row]),
                           mor_bits_of(MOR_READ_AS(double, cells, own->ended)[row]),
                           (uint64_t)MOR_READ_AS(int32_t, cells, cells->fate)[row]};
    /* A cell that was marked as dead since the last step has no time of death yet. */
    const bool is_dead = cells->dead && MOR_READ_AS(int32_t, cells, cells->dead)[row];
    return life_of(own, bits, is_gone || is_dead);
}

/* Adds the entries of all ranks to a list of the first: of every cell, or of those that go. */
static mor_status collect(const mor_lineage *own, bool all, mor_list *lives)
{
    mor_population *cells = own->sim->cells;
    mor_world *world = cells->world;
    for (size_t first = 0; first < cells->count; first += MOR_BATCH_ROWS) {
        if (!all && mor_requests_of(cells, first)->deaths == 0)
            continue;
        for (size_t row = first; row < MOR_MIN(first + MOR_BATCH_ROWS, cells->count); row++) {
            if (!all && !mor_row_is_removed(cells, row))
                continue;
            const mor_life found = life_at(own, row, !all);
            if (world->cluster)
                mor_exchange_pack(world, 0, &found, sizeof found);
            else
                MOR_TRY(mor_list_append(lives, &found, 1, sizeof found, &world->error));
        }
    }
    if (!world->cluster)
        return MOR_OK;
    MOR_TRY(mor_exchange_run(world, "the lineage"));
    MOR_FOR_RECEIVED (const mor_life, found, from, world)
        MOR_TRY(mor_list_append(lives, found, 1, sizeof *found, &world->error));
    return MOR_OK;
}

/* It sorts a copy, since a simulation may run on afterwards. */
mor_status mor_lineage_list(const mor_lineage *own, mor_list *all)
{
    MOR_TRY(mor_list_append(all, own->gone.items.data, own->gone.count, sizeof(mor_life),
                            &own->sim->world.error));
    MOR_TRY(collect(own, true, all));
    if (all->count)
        qsort(all->items.data, all->count, sizeof(mor_life), mor_compare_leading_ids);
    return MOR_OK;
}

/* Gives up a lineage that nobody has asked to be written, once it has grown too long. */
static void bound_memory(mor_lineage *own)
{
    if (!own->is_written && own->gone.count > MOR_MOST_GONE) {
        own->gaps.is_given_up = true;
        mor_buffer_free(&own->gone.items);
    }
    if (own->gaps.is_given_up)
        own->gone.count = 0;
}

static mor_status note_removals(void *state)
{
    mor_lineage *own = state;
    MOR_TRY(collect(own, false, &own->gone));
    bound_memory(own);
    return MOR_OK;
}

static mor_status note_bodies(void *state)
{
    const mor_lineage *own = state;
    mor_population *cells = own->sim->cells;
    if (!cells->dead)
        return MOR_OK;
    const int32_t *dead = MOR_READ_AS(int32_t, cells, cells->dead);
    const double *ended = MOR_READ_AS(double, cells, own->ended);
    for (size_t row = 0, count = cells->count; row < count; row++)
        if (dead[row] && ended[row] < 0)
            MOR_WRITE_AS(double, cells, own->ended)[row] = (double)clock_of(own);
    return MOR_OK;
}

/* Memory can be refused only before the behaviours, so this makes room for every cell to go. */
static mor_status reserve_on_store(void *state)
{
    mor_lineage *own = state;
    mor_store *store = own->sim->cells->store;
    own->device = store->device;
    mor_store_claim(store, own, 1);
    return mor_device_array_reserve(own->device, &own->going,
                                    store->shape.capacity * sizeof(mor_life), true);
}

static mor_status launch_removals(void *state)
{
    mor_lineage *own = state;
    mor_store *store = own->sim->cells->store;
    const mor_column_list columns = columns_of(own);
    const uint32_t counter = mor_store_claim(store, own, 1);
    own->going.bytes = mor_store_word(store, MOR_REPORT_DEATHS) * sizeof(mor_life);
    MOR_LAUNCH(own->device, MOR_KERNEL_gather_removed, own->going.bytes ? store->shape.count : 0,
               MOR_MEMORY(own->going.on), MOR_STORE_ARGUMENTS(store), MOR_VALUE(columns),
               MOR_VALUE(counter));
    mor_device_array_download(own->device, &own->going);
    return MOR_OK;
}

/* Takes in the entries that came down with the report, and does what note_bodies() does. */
static mor_status conclude_on_store(void *state)
{
    mor_lineage *own = state;
    mor_population *cells = own->sim->cells;
    mor_life *going = own->going.pinned.host;
    const size_t count = own->going.bytes / sizeof *going;
    for (size_t i = 0; i < count; i++)
        going[i] = life_of(own, going[i], true);
    qsort(going, count, sizeof *going, mor_compare_leading_ids);
    MOR_TRY(mor_list_append(&own->gone, going, count, sizeof *going, &cells->world->error));
    bound_memory(own);
    const double now = (double)clock_of(own);
    MOR_LAUNCH(own->device, MOR_KERNEL_stamp_bodies, cells->dead ? cells->count : 0,
               MOR_STORE_ARGUMENTS(cells->store), MOR_VALUE(now), MOR_VALUE(own->ended));
    mor_store_changed(cells->store, own->ended);
    return MOR_OK;
}

static mor_status release_from_store(void *state)
{
    mor_lineage *own = state;
    if (own->device)
        mor_device_arrays_release(own->device, &own->going, 1);
    return MOR_OK;
}

/* A checkpoint may lack any column that `output.lineage` has not asked for. */
static mor_column add_column(const mor_lineage *own, mor_column_def def, bool is_optional)
{
    mor_population *cells = own->sim->cells;
    def.hidden = def.unseen = true;
    const mor_column added = mor_column_add(cells, &def);
    if (added < 0)
        return 0;
    cells->columns[added].holds_ids = def.kind == MOR_U64;
    cells->columns[added].optional = cells->columns[added].uncounted = is_optional;
    return added;
}

/* Whether `view.colour` asks for the clones, and means no column of the user's own by that. */
static bool shows_clones(const mor_sim *sim)
{
    return strcmp(sim->view.colour, "clone") == 0 && !mor_has_own_clone_column(sim->cells) &&
           !sim->why_only_watched;
}

/* This column is added after those of a table, so that it is the last in agents.csv. */
static mor_status add_clones(void *state)
{
    const mor_lineage *own = state;
    mor_population *cells = own->sim->cells;
    mor_world *world = cells->world;
    if (cells->column_count == MOR_MAX_COLUMNS || own->sim->why_only_watched)
        return MOR_OK;
    const bool is_shown = shows_clones(own->sim);
    const mor_stage stage = world->stage;
    world->stage = MOR_DEFINING;
    cells->clone = add_column(own, (mor_column_def){.name = CLONE_COLUMN, .kind = MOR_U64}, true);
    world->stage = stage;
    MOR_TRY(mor_error_status(&world->error));
    cells->columns[cells->clone].heading = "clone";
    cells->columns[cells->clone].def.hidden = !is_shown;
    mor_rows_found_clones(cells, 0, cells->count);
    return MOR_OK;
}

void mor_clones_notice_start(mor_sim *sim)
{
    const double start = mor_lineage_start(sim->cells);
    if (start > 0)
        mor_notice_on(sim, "clones",
                      "the clones begin at minute %g, since the run was resumed there from a "
                      "checkpoint without a lineage; each cell of that time counts as a founder",
                      start);
}

/* Makes up for what the checkpoint of a resumed run lacks. */
static mor_status complete_checkpoint(mor_lineage *own)
{
    mor_sim *sim = own->sim;
    mor_population *cells = sim->cells;
    if (!own->checkpoint_has_lineage) {
        own->gaps.first_step = mor_substep_number(&sim->world);
        mor_column_reset(cells, own->born, 0, cells->count);
    }
    if (!cells->clone)
        return MOR_OK;
    if (!cells->columns[cells->clone].def.hidden)
        mor_clones_notice_start(sim);
    return own->checkpoint_has_clones ? MOR_OK : mor_lineage_trace_clones(own);
}

static mor_status begin(void *state)
{
    mor_lineage *own = state;
    follow_start(own);
    if (own->sim->resumption)
        MOR_TRY(complete_checkpoint(own));
    return note_bodies(own);
}

static void note_saved_column(void *state, const char *name)
{
    mor_lineage *own = state;
    own->checkpoint_has_lineage |= strcmp(name, BORN_COLUMN) == 0;
    own->checkpoint_has_clones |= strcmp(name, CLONE_COLUMN) == 0;
}

static void transfer(void *state, mor_archive *archive)
{
    mor_lineage *own = state;
    const bool is_reading = archive->mode == MOR_READ;
    if (is_reading && !own->is_written && !own->checkpoint_has_lineage)
        return;
    size_t words = own->gone.count * LIFE_WORDS;
    mor_archive_log(archive, "lineage", MOR_WORDS64, &own->gone.items, &words);
    own->gone.count = mor_rank(&own->sim->world) ? 0 : words / LIFE_WORDS;
    if (is_reading ? mor_archive_has(archive, "lineage_gaps")
                   : own->gaps.first_step || own->gaps.is_given_up)
        mor_archive_array(archive, "lineage_gaps", MOR_WORDS64, &own->gaps, 2, NULL);
}

static void free_lineage(void *state)
{
    release_from_store(state);
    mor_buffer_free(&((mor_lineage *)state)->gone.items);
}

static const mor_file_hooks file_hooks = {
    .claim_column = note_saved_column, .transfer = transfer, .write_results = mor_lineage_write};
static const mor_hooks hooks = {.on = {[MOR_ON_CELLS_LOADED] = add_clones,
                                       [MOR_ON_STARTED] = begin,
                                       [MOR_ON_BEFORE_BEHAVIOURS] = follow_step,
                                       [MOR_ON_VALUES] = note_removals,
                                       [MOR_ON_COMMITTED] = note_bodies},
                                .on_store = {[MOR_ON_BEFORE_BEHAVIOURS] = follow_step,
                                             [MOR_ON_PASS] = reserve_on_store,
                                             [MOR_ON_VALUES] = launch_removals,
                                             [MOR_ON_COMMITTED] = conclude_on_store,
                                             [MOR_ON_STORE_CLOSED] = release_from_store},
                                .free = free_lineage,
                                .files = &file_hooks};

mor_lineage *mor_lineage_of(const mor_world *world)
{
    return mor_feature_find(world, &hooks);
}

mor_status mor_lineage_keep(mor_sim *sim)
{
    if (!sim)
        return MOR_ERR_ARGUMENT;
    MOR_TRY(mor_world_expect(&sim->world, MOR_CREATED, __func__));
    sim->keeps_lineage = true;
    return MOR_OK;
}

/* Adds a column of a cell's entry, which a daughter does not inherit. */
static mor_column add_entry_column(const mor_lineage *own, const char *name, mor_kind kind,
                                   double initial)
{
    const mor_column_def def = {.name = name, .kind = kind, .initial = initial, .reset = true};
    return add_column(own, def, !own->is_written);
}

void mor_lineage_declare(mor_sim *sim)
{
    bool is_written = false;
    if (mor_key_is_free(sim, "output.lineage"))
        mor_key_bool(sim, &is_written, "output.lineage", false, MOR_KEY_ANY,
                     "write lineage.csv, with each cell's mother, birth and end");
    if (is_written && sim->why_only_watched)
        mor_notice(sim, "lineage.csv will have no mothers and no cells that are gone, since %s",
                   sim->why_only_watched);
    const bool has_room = sim->cells->column_count + OWN_COLUMNS <= MOR_MAX_COLUMNS;
    const bool is_kept = is_written || (has_room && (sim->keeps_lineage || shows_clones(sim)));
    mor_lineage *own = is_kept ? mor_feature_new(&sim->world, &hooks, sizeof *own) : NULL;
    if (!own)
        return;
    own->sim = sim;
    own->is_written = is_written;
    own->born = add_entry_column(own, BORN_COLUMN, MOR_REAL, 0);
    own->ended = add_entry_column(own, "lineage_ended", MOR_REAL, -1);
    sim->cells->fate = add_entry_column(own, "lineage_fate", MOR_INT, MOR_FATE_ALIVE);
    sim->cells->mother = add_entry_column(own, "lineage_mother", MOR_U64, 0);
    static const mor_step_entry opening = {
        {.name = "lineage"}, MOR_PHASE_UNTIMED, .run = open_step, .launch = open_step};
    mor_step_insert(sim, "operations before", &opening, 1, own);
}
