/* Adds phenotypes to a simulation: their keys, their behaviours and their hooks. */
#include "core/step/behaviours.h"
#include "core/step/launcher.h"
#include "features/phenotypes/advice.h"
#include "features/phenotypes/binding.h"
#include "features/phenotypes/cell_model.h"
#include "features/phenotypes/cycle/division.h"
#include "features/phenotypes/cycle/keys.h"
#include "features/phenotypes/cycle/placement.h"
#include "features/phenotypes/equipment.h"
#include "features/phenotypes/events/crawling.h"
#include "features/phenotypes/events/messages.h"
#include "features/phenotypes/events/step.h"
#include "features/phenotypes/keys.h"
#include "features/phenotypes/names.h"
#include "features/phenotypes/resident/launch.h"
#include "features/phenotypes/sensing.h"
#include "features/phenotypes/series.h"
#include "features/phenotypes/time_substeps.h"
#include "features/phenotypes/walk_advice.h"
#include "features/rules/binding.h"
#include "features/stock/selection.h"
#include "host/formats/binary/archive.h"
#include "host/sim/file_hooks.h"
#include "host/sim/keys.h"
#include "host/sim/step_list.h"

static mor_sim *sim_of(const mor_phenotypes *all)
{
    return mor_sim_of(all->cells->world);
}

static mor_status bind(void *state)
{
    MOR_TRY(mor_phenotypes_bind(sim_of(state)));
    MOR_TRY(mor_time_substeps_choose(sim_of(state)));
    return mor_phenotype_series_register(sim_of(state));
}

static mor_status place_cells(void *state)
{
    return mor_cycle_place_cells(state);
}

static mor_status advise(void *state)
{
    mor_cycles_refresh(state);
    mor_phenotypes_advise(sim_of(state));
    mor_advise_on_crawling(sim_of(state));
    return mor_error_status(&sim_of(state)->world.error);
}

static mor_status prepare_step(void *state, const mor_pass *pass)
{
    MOR_TRY(mor_tables_refresh(state));
    return mor_crawling_prepare(state);
}

static mor_status deliver_messages(void *state)
{
    mor_phenotypes *all = state;
    mor_crawling_finish(all);
    return all->outlook.eventful && !all->before_step ? mor_messages_deliver(all) : MOR_OK;
}

/* Sums the threads' counts over the ranks, and clears them. A cell that came and went within the
 * step never had a row, but counts as a birth and a death. */
static mor_status close_step(void *state)
{
    mor_phenotypes *all = state;
    mor_world *world = all->cells->world;
    if (all->before_step)
        return MOR_OK;
    mor_reduction found = {0};
    for (mor_phenotype_worker *own = all->workers; own < all->workers + world->team.threads;
         own++) {
        found.totals[0] += own->transient;
        found.totals[1] += own->cut_short;
        found.highest[0] = fmax(found.highest[0], own->most_rate);
        *own = (mor_phenotype_worker){.touching = own->touching};
    }
    MOR_TRY(mor_allreduce(world, &found, "the events of a step"));
    all->cells->births += found.totals[0];
    all->cells->deaths += found.totals[0];
    all->balance.transient += found.totals[0];
    mor_phenotypes_advise_on_events(sim_of(all), found.highest[0], found.totals[1] > 0);
    return MOR_OK;
}

/* These take the places of the three above while the cells are resident. */
static mor_status prepare_resident_step(void *state, const mor_pass *pass)
{
    return mor_tissue_prepare(state);
}

static mor_status close_resident_cells(void *state)
{
    mor_tissue_close_cells(state);
    mor_tissue_deliver(state);
    return MOR_OK;
}

static mor_status close_resident_step(void *state)
{
    mor_tissue_read_report(state);
    return close_step(state);
}

static mor_status leave_device(void *state)
{
    mor_tissue_release(state);
    return MOR_OK;
}

static const char *why_on_host(void *state)
{
    const mor_phenotypes *all = state;
    if (all->senses_computed_signal)
        return "a rule senses a signal that only the host can compute; keep that signal in a "
               "column";
    return NULL;
}

static void ghost_needs(const void *state, const mor_population *population, mor_ghost_needs *needs)
{
    const mor_phenotypes *all = state;
    needs->homes |= all->cells == population && all->outlook.eventful;
}

static void claim_column(void *state, const char *name)
{
    mor_phenotypes *all = state;
    if (sim_of(all)->resumption)
        mor_phenotypes_claim_saved(all, name);
    else
        mor_phenotype_state(all->cells, name);
}

static mor_heading_use use_of(void *state, const char *heading)
{
    /* A table gives a column of one's own its values under the bare name, and no growth at all. */
    if (mor_looks_like_word_of(MOR_OF_VARIABLE, MOR_AS_BEHAVIOUR, heading))
        return MOR_UNSUPPORTED;
    const int word = mor_find_behaviour(sim_of(state), heading, NULL).word;
    if (word != MOR_NO_WORD)
        return word == MOR_GROWTH ? MOR_NOT_MINE : MOR_OVERRIDES;
    if (mor_is_other_models_word(MOR_TISSUE, MOR_AS_BEHAVIOUR, heading))
        return MOR_UNSUPPORTED;
    /* A heading such as "attack T" may name a type that only the table's rows will bring. */
    int behaviour;
    return mor_type_in_behaviour(MOR_TISSUE, heading, &behaviour) ? MOR_OVERRIDES : MOR_NOT_MINE;
}

static const char *finish_row(void *state, size_t row, const bool *given)
{
    return mor_cycle_finish_row(state, row, given);
}

static int32_t body_steps(void *state, int32_t type, double *early)
{
    const mor_phenotypes *all = state;
    const double duration = mor_phenotype_of(all, type)->dead_duration;
    const double step = mor_full_step(all->cells->world);
    const int32_t steps = mor_body_steps(duration, step);
    *early = fmax(0, steps * step - duration);
    return steps;
}

static mor_status time_bodies(void *state)
{
    return mor_phenotypes_time_bodies(sim_of(state));
}

static bool makes_type(void *state, int32_t type)
{
    const mor_phenotypes *all = state;
    bool made = false;
    for (size_t i = 0; i < all->channels.count; i++)
        made |= mor_channel_at(all, i)->behaviour == MOR_TRANSFORM &&
                mor_channel_at(all, i)->subject == type;
    for (int32_t other = 0; (size_t)other < all->types.count; other++)
        made |= mor_phenotype_of(all, other)->divides_into &&
                (mor_phenotype_of(all, other)->offspring[0] == type ||
                 mor_phenotype_of(all, other)->offspring[1] == type);
    return made;
}

/* A checkpoint holds the rules, so that a resumed run does not depend on their file. */
static void transfer(void *state, mor_archive *archive)
{
    mor_archive_words(archive, "rules", &((mor_phenotypes *)state)->rules);
    mor_archive_words_if_any(archive, "later_series", &((mor_phenotypes *)state)->later_series);
    uint64_t *killed = &sim_of(state)->killed;
    if (archive->mode == MOR_READ ? mor_archive_has(archive, "killed") : *killed > 0)
        mor_archive_array(archive, "killed", MOR_WORDS64, killed, 1, NULL);
    mor_time_substeps_transfer(state, archive);
}

static void free_phenotypes(void *state)
{
    mor_phenotypes *all = state;
    mor_buffer_free(&all->channels.items);
    mor_buffer_free(&all->types.items);
    mor_buffer_free(&all->rules.text);
    mor_buffer_free(&all->built_in_rules.items);
    mor_buffer_free(&all->abilities);
    mor_buffer_free(&all->phase_names.items);
    mor_buffer_free(&all->later_series.text);
    mor_buffer_free(&all->walkers);
    mor_buffer_free(&all->tables);
    mor_buffer_free(&all->tally);
    mor_tissue_release(all);
    mor_buffer_free(&all->pair_keys.items);
    mor_buffer_free(&all->affinity_keys.items);
    const int threads = all->cells->world->team.threads;
    mor_lists_free(all->messages, threads);
    for (int thread = 0; all->workers && thread < threads; thread++) {
        mor_buffer_free(&all->workers[thread].touching);
    }
}

static const mor_file_hooks file_hooks = {
    .claim_column = claim_column, .use_of = use_of, .finish_row = finish_row, .transfer = transfer};

static const mor_hooks hooks = {.on = {[MOR_ON_KEYS_KNOWN] = time_bodies,
                                       [MOR_ON_CELLS_LOADED] = bind,
                                       [MOR_ON_STARTED] = place_cells,
                                       [MOR_ON_ADVICE] = advise,
                                       [MOR_ON_VALUES] = deliver_messages,
                                       [MOR_ON_COMMITTED] = close_step},
                                .on_store = {[MOR_ON_VALUES] = close_resident_cells,
                                             [MOR_ON_COMMITTED] = close_resident_step,
                                             [MOR_ON_STORE_CLOSED] = leave_device},
                                .why_on_host = why_on_host,
                                .ghost_needs = ghost_needs,
                                .body_steps = body_steps,
                                .makes_type = makes_type,
                                .free = free_phenotypes,
                                .files = &file_hooks};

mor_status mor_phenotypes_add(mor_sim *sim)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    if (mor_phenotypes_of(sim))
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "call %s once", __func__);
    mor_field **fields = mor_sim_alloc(sim, mor_field_count(sim) * sizeof(mor_field *));
    mor_phenotypes *all = fields ? mor_feature_new(&sim->world, &hooks, sizeof *all) : NULL;
    if (!all)
        return MOR_ERR_MEMORY;
    *all = (mor_phenotypes){
        .cells = sim->cells,
        .forces = &sim->mechanics.rules,
        .fields = fields,
        .field_count = mor_field_count(sim),
        .workers = mor_sim_alloc(sim, (size_t)sim->world.team.threads * sizeof *all->workers),
        .resident = mor_sim_alloc(sim, sizeof *all->resident),
        .messages = mor_world_lists(&sim->world)};
    for (size_t k = 0; k < all->field_count; k++)
        fields[k] = mor_field_get(sim, k);
    sim->cells->columns[MOR_TYPE].feature = all;
    sim->cells->divide = mor_cycle_divide;
    all->rules_path =
        mor_declare_path_key(sim, "rules.file", "a cell_rules.csv as PhysiCell reads it");
    all->clock_is_centred = mor_key_choice(sim, "rules.clock", "start|middle",
                                           "rules read time and age at this moment of a step");
    mor_phenotypes_declare_keys(sim);
    mor_phenotype_series_prepare(sim);
    mor_time_substeps_declare(sim);
    all->turns_if_blocked =
        mor_key_choice(sim, "mechanics.blocked", "push|turn",
                       "a crawler that other cells stall goes on pushing, or turns at once");
    mor_crawling_open(all, &sim->mechanics);
    sim->mechanics.crawlers.launch = mor_tissue_crawl;
    static const mor_step_entry walkers = {{.name = "walkers"},
                                           MOR_PHASE_UNTIMED,
                                           .run = prepare_step,
                                           .launch = prepare_resident_step};
    MOR_TRY(mor_step_insert(sim, "plan", &walkers, 1, all));
    MOR_TRY(mor_sensing_add(sim));
    MOR_TRY(mor_biology_model_add(&sim->world, &mor_tissue_cell_model, all));
    MOR_TRY(mor_behaviour_add_with_streams(sim->cells, mor_phenotypes_behave, all,
                                           MOR_PHENOTYPE_STREAMS, &all->first_stream));
    static const mor_launcher launcher = {.why_on_host = mor_tissue_compile,
                                          .launch = mor_tissue_launch};
    mor_behaviour_set_launcher(sim->cells, &launcher);
    return MOR_OK;
}

mor_status mor_rule_add(mor_sim *sim, const mor_rule_def *def)
{
    mor_error *error = &sim->world.error;
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    mor_phenotypes *all = mor_phenotypes_of(sim);
    if (!all)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "call mor_phenotypes_add before %s", __func__);
    const mor_rule rule = {.line = all->built_in_rules.count + 1, .is_built_in = true};
    if (!def || !def->type || !def->signal || !def->behaviour || !isfinite(def->saturation) ||
        !(def->half_max > 0 && def->power > 0) || isinf(def->half_max + def->power))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "%s needs a type, a signal, a behaviour, a finite saturation value, and a "
                        "half-max and a power that are finite and above 0",
                        mor_place_of_rule(&rule).text);
    mor_written_rule written = {mor_key_name(sim, "%s", def->type),
                                mor_key_name(sim, "%s", def->signal),
                                mor_key_name(sim, "%s", def->behaviour), rule};
    written.rule.curve = (mor_hill_curve){.saturation = def->saturation,
                                          .half_max = def->half_max,
                                          .power = def->power,
                                          .increases = def->increases,
                                          .applies_to_dead = def->applies_to_dead};
    MOR_TRY(mor_error_status(error));
    return mor_list_append(&all->built_in_rules, &written, 1, sizeof written, error);
}
