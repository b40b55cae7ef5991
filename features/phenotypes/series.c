#include "features/phenotypes/series.h"

#include "core/step/tally.h"
#include "core/world/hooks.h"
#include "features/phenotypes/cycle/placement.h"
#include "host/sim/experiment/census.h"
#include "host/sim/notices.h"
#include "host/sim/series.h"
#include "host/sim/step_list.h"

/* Cells that were killed since the last step count toward the coming one. */
static mor_status open_balance(void *state, const mor_pass *pass)
{
    mor_phenotypes *all = state;
    mor_sim *sim = mor_sim_of(all->cells->world);
    if (all->balance.is_shown)
        all->balance = (mor_balance){true, true, mor_count_living(all->cells) + sim->killed,
                                     .next_id = mor_sim_next_id(sim)};
    sim->killed = 0;
    return mor_error_status(&sim->world.error);
}

/* Whatever ended their lives, the cells that died are those that were alive as the step began or
 * came during it, and are not alive now. Each cell that came took an id, unless it went at once. */
static double measure_died(mor_sim *sim, void *context)
{
    const mor_phenotypes *all = context;
    const mor_balance *start = &all->balance;
    if (!start->is_open)
        return 0;
    double came = (double)(mor_sim_next_id(sim) - start->next_id + start->transient);
    for (size_t k = 0; k < sim->world.populations.count; k++) {
        const mor_population *other = mor_world_population(&sim->world, k);
        came -= other == all->cells ? 0 : (double)other->births;
    }
    return fmax(0, (double)start->living + came - (double)mor_count_living(all->cells));
}

mor_status mor_phenotype_series_prepare(mor_sim *sim)
{
    /* Counting first takes in any cells that were added or edited since the last step. */
    static const mor_step_entry entry = {{"count of the living", .changes_rows = true},
                                         MOR_PHASE_UNTIMED,
                                         .run = open_balance,
                                         .launch = open_balance};
    return mor_step_insert(sim, "schedule", &entry, 1, mor_phenotypes_of(sim));
}

typedef struct phase_counts {
    mor_phenotypes *all;
    int32_t type;
    double counts[MOR_MOST_PHASES];
} phase_counts;

typedef struct tally {
    phase_counts *of;
    size_t phase; /* The first takes the counts of all. */
} tally;

/* The last of the bins has the cells without a phase. */
static mor_status count_phases(phase_counts *job)
{
    mor_phenotypes *all = job->all;
    const mor_cycle *cycle = &mor_phenotype_of(all, job->type)->cycle;
    const uint32_t bins = (uint32_t)all->phase_names.count + 1;
    MOR_TRY(mor_cycle_place_cells(all));
    MOR_TRY(mor_population_tally(all->cells, all->cycle.phase, bins, &all->tally));
    const uint64_t *counts = all->tally.data;
    for (size_t k = 0; k < cycle->count; k++) {
        const uint32_t slot = MOR_TALLY_SLOT(job->type, cycle->phases[k].number, bins, 0);
        job->counts[k] = (double)(counts[slot] + (all->dead ? 0 : counts[slot + 1]));
    }
    return MOR_OK;
}

static double measure_phase(mor_sim *sim, void *context)
{
    const tally *own = context;
    if (own->phase == 0 && count_phases(own->of) != MOR_OK)
        return 0;
    return own->of->counts[own->phase];
}

static mor_status add_phases(mor_sim *sim, int32_t type)
{
    mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_cycle *cycle = &mor_phenotype_of(all, type)->cycle;
    const char *name = mor_type_name(sim->cells, type);
    if (sim->series.count + cycle->count > MOR_MOST_SERIES) {
        mor_notice(sim, "series.csv has no room for the phases of type '%s'", name);
        return MOR_OK;
    }
    phase_counts *counts = mor_sim_alloc(sim, sizeof *counts);
    tally *tallies = mor_sim_alloc(sim, cycle->count * sizeof *tallies);
    if (!counts || !tallies)
        return MOR_ERR_MEMORY;
    *counts = (phase_counts){all, .type = type};
    for (size_t k = 0; k < cycle->count; k++) {
        tallies[k] = (tally){counts, k};
        const mor_series_data series = {
            mor_key_name(sim, "live_%s_%s", name,
                         mor_cycle_phase_name(all, cycle->phases[k].number)),
            measure_phase, &tallies[k], false};
        if (!series.name)
            return MOR_ERR_MEMORY;
        if (mor_series_has(sim, series.name))
            return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                            "two series would be called '%s'; rename a phase in type.%s.cycle",
                            series.name, name);
        MOR_TRY(mor_list_append(&sim->series, &series, 1, sizeof series, &sim->world.error));
    }
    return MOR_OK;
}

/* A resumed run keeps the columns of its series, and so lacks `died` if its checkpoint is older. */
static mor_status add_series(void *state)
{
    mor_sim *sim = state;
    mor_phenotypes *all = mor_phenotypes_of(sim);
    const mor_series_data died = {"died", measure_died, all, true};
    if (!sim->resumption && !mor_series_has(sim, died.name) && sim->series.count < MOR_MOST_SERIES)
        MOR_TRY(mor_words_add(&all->later_series, died.name, &sim->world.error));
    all->balance.is_shown = all->later_series.bytes > 0;
    if (all->balance.is_shown)
        MOR_TRY(mor_list_append(&sim->series, &died, 1, sizeof died, &sim->world.error));
    for (int32_t type = 0; (size_t)type < all->types.count; type++)
        if (mor_phenotype_of(all, type)->cycle.count)
            MOR_TRY(add_phases(sim, type));
    return MOR_OK;
}

mor_status mor_phenotype_series_register(mor_sim *sim)
{
    static const mor_hooks hooks = {.on = {[MOR_ON_STARTED] = add_series}};
    return mor_has_census(sim) ? mor_feature_add(&sim->world, &hooks, sim) : MOR_OK;
}
