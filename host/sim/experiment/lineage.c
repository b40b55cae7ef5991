/* lineage.csv: each cell's mother, birth and end. A living cell carries its own entry in hidden
 * columns. That of a cell that is gone is kept by the first rank. */
#include "host/sim/experiment/experiment.h"

#include "core/agents/columns.h"
#include "core/agents/requests.h"
#include "core/base/numbers.h"
#include "host/formats/binary/logs.h"
#include "host/formats/text/csv_text.h"
#include "host/formats/text/number.h"
#include "host/io/output/results.h"
#include "host/sim/file_hooks.h"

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

static life life_at(const lineage *own, size_t row, bool is_gone)
{
    const mor_population *cells = own->sim->cells;
    const double ended = MOR_READ_AS(double, cells, own->ended)[row];
    const int32_t fate = MOR_READ_AS(int32_t, cells, cells->fate)[row];
    const bool lives = ended < 0 && !is_gone;
    return (life){mor_ids(cells)[row],
                  MOR_READ_AS(uint64_t, cells, cells->mother)[row],
                  (uint64_t)MOR_READ_AS(int32_t, cells, MOR_TYPE)[row],
                  (uint64_t)MOR_READ_AS(double, cells, own->born)[row],
                  ended < 0 ? mor_substep_number(cells->world) : (uint64_t)ended,
                  lives  ? MOR_FATE_ALIVE
                  : fate ? (uint64_t)fate
                         : MOR_FATE_DIED};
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
    mor_buffer_free(&((lineage *)state)->gone.items);
}

static const mor_file_hooks file_hooks = {.transfer = transfer, .write_results = write_results};
static const mor_hooks hooks = {.on = {[MOR_ON_STARTED] = begin,
                                       [MOR_ON_BEFORE_BEHAVIOURS] = follow_step,
                                       [MOR_ON_VALUES] = note_removals,
                                       [MOR_ON_COMMITTED] = note_bodies},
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
