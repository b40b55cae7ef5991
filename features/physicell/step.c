#include "features/physicell/step.h"

#include "core/step/commit.h"
#include "core/step/prepare.h"
#include "features/physicell/cells/changes.h"
#include "features/physicell/cells/intracellular.h"
#include "features/physicell/cells/phenotype.h"
#include "features/physicell/motion/encounters.h"
#include "features/physicell/resident_step.h"
#include "features/physicell/substrates/converged.h"
#include "host/sim/notices.h"
#include "host/sim/step_list.h"

mor_status mor_pc_notice_strays(mor_physicell *own)
{
    const mor_population *cells = own->cells.population;
    const mor_box *bounds = &cells->statistics.bounds;
    bool any = cells->count && !(mor_pc_is_inside(&own->project, mor_box_corner(bounds, 0)) &&
                                 mor_pc_is_inside(&own->project, mor_box_corner(bounds, 7)));
    MOR_TRY(mor_allreduce_any(cells->world, &any, "the cells outside the domain"));
    if (any && !mor_has_noticed(own->sim, "outside"))
        mor_notice_on(own->sim, "outside",
                      "at %g min a cell lies outside the domain; as in PhysiCell such cells stay "
                      "as they are for good, "
                      "and are still counted%s",
                      mor_sim_time(own->sim),
                      own->project.has_wall
                          ? ""
                          : "; options.virtual_wall_at_domain_edge keeps most of them in");
    return MOR_OK;
}

static mor_status look_for_strays(void *own, const mor_pass *pass)
{
    return mor_pc_notice_strays(own);
}

static mor_status take_in_edits(void *state, const mor_pass *pass)
{
    return mor_pc_take_in_edits(state);
}

static mor_status hold_faces(void *state, const mor_pass *pass)
{
    const mor_physicell *own = state;
    mor_pc_converged_hold(&own->cells);
    return MOR_OK;
}

static mor_status sweep_first(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_sweeps_advance(&own->sweeps, 1, true, own->project.sweeps == 1);
}

static mor_status sweep_rest(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_sweeps_advance(&own->sweeps, own->project.sweeps - 1, false, true);
}

/* Returns the time that a pass covers. That is the time since it last ran, or in the first step the
 * length that the settings give it. */
static double length_of(const mor_physicell *own, const mor_pass *pass, double first)
{
    return own->sim->world.step ? (double)pass->every * own->project.step : first;
}

static mor_status synchronise(void *state, const mor_pass *pass)
{
    const mor_physicell *own = state;
    return mor_pass_prepare(&own->sim->world);
}

static mor_status step_intracellular(void *state, const mor_pass *pass)
{
    return mor_pc_intracellular_step(&((mor_physicell *)state)->cells, pass);
}

static mor_status step_phenotype(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_phenotype_step(&own->cells, pass,
                                 length_of(own, pass, own->project.first_phenotype_step));
}

static mor_status commit(void *state, const mor_pass *pass)
{
    const mor_physicell *own = state;
    return mor_world_commit(&own->sim->world);
}

static double mechanics_length(const mor_physicell *own, const mor_pass *pass)
{
    return length_of(own, pass, own->project.first_mechanics_step);
}

static mor_status find_neighbours(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    MOR_TIMED(&own->sim->profile, MOR_PHASE_NEIGHBOURS, mor_pc_motion_prepare(&own->motion));
    return MOR_OK;
}

static mor_status renew_springs(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_springs_renew(&own->motion.springs, mechanics_length(own, pass));
}

/* Unless networks read the contacts too, they are counted only in the last move before each step of
 * the phenotype. */
static bool counts_contacts(const mor_physicell *own, const mor_pass *pass)
{
    const uint64_t step = own->sim->world.step, phenotype_every = own->project.phenotype_every;
    return own->project.networks_sense_contacts ||
           step / phenotype_every != (step + pass->every) / phenotype_every;
}

static mor_status move(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_motion_step(&own->motion, pass, mechanics_length(own, pass),
                              counts_contacts(own, pass));
}

static mor_status resolve_encounters(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_encounters_resolve(&own->motion.encounters, mechanics_length(own, pass));
}

/* These take the places of the functions above while the cells are resident. */
static mor_status launch_first_sweep(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_launch_sweeps(own, 1, own->project.sweeps == 1);
}

static mor_status launch_other_sweeps(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    return mor_pc_launch_sweeps(own, own->project.sweeps - 1, true);
}

/* A pass that the device has refused memory is taken again on the host. The phenotype writes in
 * place and cannot be, so a failure of its passes must not count as a refusal. */
static mor_status as_final(const mor_physicell *own, mor_status status)
{
    own->cells.population->store->device->was_refused = false;
    return status;
}

static mor_status step_fetched_phenotype(void *state, const mor_pass *pass)
{
    return as_final(state, step_phenotype(state, pass));
}

/* The cells are set up again while the host has their columns, which spares a later fetch. */
static mor_status commit_fetched_phenotype(void *state, const mor_pass *pass)
{
    MOR_TRY(as_final(state, commit(state, pass)));
    return mor_pc_take_in_edits(state);
}

/* This does the work of all the passes of mechanics, so that the host can take them all if the
 * device runs out of memory. */
static mor_status launch_mechanics(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    MOR_TIMED(
        &own->sim->profile, MOR_PHASE_FORCES,
        mor_pc_launch_mechanics(own, mechanics_length(own, pass), counts_contacts(own, pass)));
    return MOR_OK;
}

static mor_status launch_nothing(void *state, const mor_pass *pass)
{
    return MOR_OK;
}

static mor_status await_and_look_for_strays(void *state, const mor_pass *pass)
{
    mor_physicell *own = state;
    MOR_TIMED(&own->sim->profile, MOR_PHASE_COMMIT, mor_pc_await_launches(own));
    return mor_pc_notice_strays(own);
}

/* Adds passes that share a period. As in PhysiCell, the first step is one in which they are due. */
static mor_status add(mor_physicell *own, uint64_t every, mor_step_entry *entries, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        entries[i].pass.every = every;
        entries[i].pass.offset = 1 % every;
        entries[i].pass.population = own->cells.population;
    }
    return mor_step_insert(own->sim, MOR_STEP_SUBSTEPS, entries, count, own);
}

mor_status mor_pc_step_declare(mor_physicell *own)
{
    const mor_pc_project *project = &own->project;
    mor_column_set stores = {0};
    if (own->cells.stores)
        mor_column_set_add(&stores, own->cells.stores, mor_pc_count(project, PC_OF_SUBSTRATE));
    mor_step_entry opening[] = {{{"physicell edits", .changes_rows = true},
                                 MOR_PHASE_PLAN,
                                 .run = take_in_edits,
                                 .launch = take_in_edits},
                                {{"physicell first sweep", .writes_in_place = stores},
                                 MOR_PHASE_DIFFUSION,
                                 .run = sweep_first,
                                 .launch = launch_first_sweep}};
    if (own->converged)
        opening[1] = (mor_step_entry){
            {.name = "physicell held faces"}, MOR_PHASE_UNTIMED, .run = hold_faces};
    mor_step_entry phenotype[] = {{{"physicell synchronise", .changes_rows = true},
                                   MOR_PHASE_NEIGHBOURS,
                                   .run = synchronise,
                                   .launch = synchronise},
                                  {mor_pc_phenotype_pass(&own->cells), MOR_PHASE_BEHAVIOURS,
                                   .run = step_phenotype, .launch = step_fetched_phenotype},
                                  {{"physicell phenotype commit", .changes_rows = true},
                                   MOR_PHASE_COMMIT,
                                   .run = commit,
                                   .launch = commit_fetched_phenotype}};
    mor_step_entry mechanics[] = {
        {{"physicell neighbours", .changes_rows = true},
         MOR_PHASE_UNTIMED,
         .run = find_neighbours,
         .launch = launch_mechanics},
        {{.name = "physicell springs"},
         MOR_PHASE_FORCES,
         .run = renew_springs,
         .launch = launch_nothing},
        {mor_pc_motion_pass(&own->cells), MOR_PHASE_FORCES, .run = move, .launch = launch_nothing},
        {{"physicell encounters", .writes_in_place = MOR_EVERY_COLUMN,
          .requests = MOR_MAY_MOVE | MOR_MAY_REMOVE},
         MOR_PHASE_FORCES,
         .run = resolve_encounters,
         .launch = launch_nothing},
        {{"physicell mechanics commit", .changes_rows = true},
         MOR_PHASE_COMMIT,
         .run = commit,
         .launch = launch_nothing}};
    mor_step_entry other_sweeps = {{"physicell other sweeps", .writes_in_place = stores},
                                   MOR_PHASE_DIFFUSION,
                                   .run = sweep_rest,
                                   .launch = launch_other_sweeps};
    mor_step_entry strays = {{.name = "physicell strays"},
                             MOR_PHASE_UNTIMED,
                             .run = look_for_strays,
                             .launch = await_and_look_for_strays};

    MOR_TRY(add(own, 1, opening, MOR_COUNT_OF(opening)));
    if (project->models) {
        mor_step_entry models = {mor_pc_intracellular_pass(&own->cells), MOR_PHASE_BEHAVIOURS,
                                 .run = step_intracellular, .launch = step_intracellular};
        MOR_TRY(add(own, 1, &models, 1));
    }
    MOR_TRY(add(own, project->phenotype_every, phenotype, MOR_COUNT_OF(phenotype)));
    MOR_TRY(add(own, project->mechanics_every, mechanics, MOR_COUNT_OF(mechanics)));
    if (!own->converged && project->sweeps > 1)
        MOR_TRY(add(own, 1, &other_sweeps, 1));
    return add(own, 1, &strays, 1);
}
