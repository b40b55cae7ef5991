/* lineage.csv: each cell's mother, birth and end. A living cell carries its own entry in hidden
 * columns. That of a cell that is gone is kept by the first rank. */
#include "host/sim/experiment/experiment.h"

#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/base/numbers.h"
#include "device/store/store.h"
#include "host/formats/binary/logs.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/io/output/results.h"
#include "host/sim/file_hooks.h"
#include "kernels_common/lists/store.h"

#include <stdlib.h>

/* Checkpoints hold these words. Times are steps. */
typedef struct life {
    uint64_t id, mother, type, born, ended, fate;
} life;

enum { LIFE_WORDS = sizeof(life) / sizeof(uint64_t) };

typedef struct lineage {
    mor_sim *sim;
    mor_column born, ended; /* `ended` is -1 while a cell lives */
    mor_list gone;
    /* With resident cells, the columns of those that go in a step come down in this. */
    mor_device *device;
    mor_device_array going;
} lineage;

/* A new row takes its column's initial value, so that is kept at the present step. */
static void set_clock(const lineage *own, uint64_t step)
{
    own->sim->cells->columns[own->born].def.initial = (double)step;
}

static mor_status follow_start(void *state)
{
    set_clock(state, mor_substep_number(&((const lineage *)state)->sim->world));
    return MOR_OK;
}

static mor_status follow_step(void *state)
{
    set_clock(state, ((const lineage *)state)->sim->world.step + 1);
    return MOR_OK;
}

/* Gives the columns that make an entry, in the order of its words. */
static mor_column_list columns_of(const lineage *own)
{
    const mor_population *cells = own->sim->cells;
    return (mor_column_list){LIFE_WORDS,
                             {MOR_ID, (uint32_t)cells->mother, MOR_TYPE, (uint32_t)own->born,
                              (uint32_t)own->ended, (uint32_t)cells->fate}};
}

/* Makes an entry of the bits of those columns. */
static life life_of(const lineage *own, life bits, bool is_gone)
{
    const double ended = mor_double_of(bits.ended);
    life entry = bits;
    entry.born = (uint64_t)mor_double_of(bits.born);
    entry.ended = ended < 0 ? mor_substep_number(&own->sim->world) : (uint64_t)ended;
    if (ended < 0 && !is_gone)
        entry.fate = MOR_FATE_ALIVE;
    else if (bits.fate == MOR_FATE_ALIVE)
        entry.fate = MOR_FATE_DIED;
    return entry;
}

static life life_at(const lineage *own, size_t row, bool is_gone)
{
    const mor_population *cells = own->sim->cells;
    const life bits = {mor_ids(cells)[row],
                       MOR_READ_AS(uint64_t, cells, cells->mother)[row],
                       (uint64_t)MOR_READ_AS(int32_t, cells, MOR_TYPE)[row],
                       mor_bits_of(MOR_READ_AS(double, cells, own->born)[row]),
                       mor_bits_of(MOR_READ_AS(double, cells, own->ended)[row]),
                       (uint64_t)MOR_READ_AS(int32_t, cells, cells->fate)[row]};
    return life_of(own, bits, is_gone);
}

/* Adds the entries of all ranks to the first one's: of every cell, or of those that are going. */
static mor_status collect(lineage *own, bool all)
{
    mor_population *cells = own->sim->cells;
    mor_world *world = cells->world;
    for (size_t row = 0; row < cells->count; row++) {
        if (!all && !mor_row_is_removed(cells, row))
            continue;
        const life found = life_at(own, row, !all);
        if (world->cluster)
            mor_exchange_pack(world, 0, &found, sizeof found);
        else
            MOR_TRY(mor_list_append(&own->gone, &found, 1, sizeof found, &world->error));
    }
    if (!world->cluster)
        return MOR_OK;
    MOR_TRY(mor_exchange_run(world, "the lineage"));
    MOR_FOR_RECEIVED (const life, found, from, world)
        MOR_TRY(mor_list_append(&own->gone, found, 1, sizeof *found, &world->error));
    return MOR_OK;
}

static mor_status note_removals(void *state)
{
    return collect(state, false);
}

static mor_status note_bodies(void *state)
{
    const lineage *own = state;
    mor_population *cells = own->sim->cells;
    const mor_column dead = cells->dead;
    for (size_t row = 0; dead && row < cells->count; row++)
        if (MOR_READ_AS(int32_t, cells, dead)[row] &&
            MOR_READ_AS(double, cells, own->ended)[row] < 0)
            MOR_WRITE_AS(double, cells, own->ended)[row] = (double)mor_substep_number(cells->world);
    return MOR_OK;
}

/* Memory can be refused only before the behaviours, so this makes room for every cell to go. */
static mor_status reserve_on_store(void *state)
{
    lineage *own = state;
    mor_store *store = own->sim->cells->store;
    own->device = store->device;
    mor_store_claim(store, own, 1);
    return mor_device_array_reserve(own->device, &own->going, store->shape.capacity * sizeof(life),
                                    true);
}

static mor_status launch_removals(void *state)
{
    lineage *own = state;
    mor_store *store = own->sim->cells->store;
    const mor_column_list columns = columns_of(own);
    const uint32_t counter = mor_store_claim(store, own, 1);
    own->going.bytes = mor_store_word(store, MOR_REPORT_DEATHS) * sizeof(life);
    MOR_LAUNCH(own->device, MOR_KERNEL_gather_removed, own->going.bytes ? store->shape.count : 0,
               MOR_MEMORY(own->going.on), MOR_STORE_ARGUMENTS(store), MOR_VALUE(columns),
               MOR_VALUE(counter));
    mor_device_array_download(own->device, &own->going);
    return MOR_OK;
}

/* Takes in the entries that came down with the report, and does what note_bodies() does. */
static mor_status conclude_on_store(void *state)
{
    lineage *own = state;
    mor_population *cells = own->sim->cells;
    life *going = own->going.pinned.host;
    const size_t count = own->going.bytes / sizeof *going;
    for (size_t i = 0; i < count; i++)
        going[i] = life_of(own, going[i], true);
    qsort(going, count, sizeof *going, mor_compare_leading_ids);
    MOR_TRY(mor_list_append(&own->gone, going, count, sizeof *going, &cells->world->error));
    const double now = (double)mor_substep_number(cells->world);
    MOR_LAUNCH(own->device, MOR_KERNEL_stamp_bodies, cells->dead ? cells->count : 0,
               MOR_STORE_ARGUMENTS(cells->store), MOR_VALUE(now), MOR_VALUE(own->ended));
    mor_store_changed(cells->store, own->ended);
    return MOR_OK;
}

static mor_status release_from_store(void *state)
{
    lineage *own = state;
    if (own->device)
        mor_device_arrays_release(own->device, &own->going, 1);
    return MOR_OK;
}

static mor_status begin(void *state)
{
    follow_start(state);
    return note_bodies(state);
}

static void transfer(void *state, mor_archive *archive)
{
    lineage *own = state;
    size_t words = own->gone.count * LIFE_WORDS;
    mor_archive_log(archive, "lineage", MOR_WORDS64, &own->gone.items, &words);
    own->gone.count = mor_rank(&own->sim->world) ? 0 : words / LIFE_WORDS;
}

static void write_time(FILE *file, const mor_sim *sim, uint64_t step)
{
    char text[MOR_NUMBER_SIZE];
    mor_format_real(text, mor_round_to_decimal((double)step * mor_substep_length(&sim->world)));
    fputs(text, file);
}

static mor_status write_entries(void *context, FILE *file)
{
    static const char *const fates[MOR_FATES] = {"alive", "died",   "apoptosis", "necrosis",
                                                 "eaten", "killed", "fused"};
    const lineage *own = context;
    const life *entries = own->gone.items.data;
    fputs("id,mother,type,born,ended,fate\n", file);
    for (const life *one = entries; entries && one < entries + own->gone.count; one++) {
        const char *type = mor_type_name(own->sim->cells, (int32_t)one->type);
        fprintf(file, "%llu,%lld,", (unsigned long long)one->id, (long long)one->mother);
        mor_csv_write(file, type ? type : "");
        fputc(',', file);
        write_time(file, own->sim, one->born);
        fputc(',', file);
        if (one->fate != MOR_FATE_ALIVE)
            write_time(file, own->sim, one->ended);
        fprintf(file, ",%s\n", fates[one->fate % MOR_FATES]);
    }
    return MOR_OK;
}

/* It sorts a copy, since a simulation may run on after it has written its results. */
static mor_status write_results(void *state, mor_results *results)
{
    const lineage *own = state;
    lineage all = {own->sim, own->born, own->ended, .gone = {.count = 0}};
    mor_status status = mor_list_append(&all.gone, own->gone.items.data, own->gone.count,
                                        sizeof(life), &own->sim->world.error);
    if (status == MOR_OK)
        status = collect(&all, true);
    if (status == MOR_OK && all.gone.count)
        qsort(all.gone.items.data, all.gone.count, sizeof(life), mor_compare_leading_ids);
    if (status == MOR_OK)
        status = mor_results_write(results, "lineage.csv", write_entries, &all, false);
    mor_buffer_free(&all.gone.items);
    return status;
}

static void free_lineage(void *state)
{
    release_from_store(state);
    mor_buffer_free(&((lineage *)state)->gone.items);
}

static const mor_file_hooks file_hooks = {.transfer = transfer, .write_results = write_results};
static const mor_hooks hooks = {.on = {[MOR_ON_STARTED] = begin,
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

static mor_column add_column(mor_sim *sim, const char *name, mor_kind kind, double initial)
{
    const mor_column added = mor_column_add(sim->cells, &(mor_column_def){.name = name,
                                                                          .kind = kind,
                                                                          .initial = initial,
                                                                          .reset = true,
                                                                          .hidden = true,
                                                                          .unseen = true});
    return MOR_MAX(added, 0);
}

void mor_lineage_declare(mor_sim *sim)
{
    bool wanted = false;
    if (mor_key_is_free(sim, "output.lineage"))
        mor_key_bool(sim, &wanted, "output.lineage", false, MOR_KEY_ANY,
                     "write lineage.csv, with each cell's mother, birth and end");
    lineage *own = wanted ? mor_feature_new(&sim->world, &hooks, sizeof *own) : NULL;
    if (!own)
        return;
    own->sim = sim;
    own->born = add_column(sim, "lineage_born", MOR_REAL, 0);
    own->ended = add_column(sim, "lineage_ended", MOR_REAL, -1);
    sim->cells->fate = add_column(sim, "lineage_fate", MOR_INT, MOR_FATE_ALIVE);
    sim->cells->mother = add_column(sim, "lineage_mother", MOR_U64, 0);
    sim->cells->columns[sim->cells->mother].holds_ids = sim->cells->mother != 0;
}
