/* Puts the parts of a PhysiCell project together, and plugs them into the engine. */
#include "core/world/streams.h"
#include "features/physicell/cells/cell_model.h"
#include "features/physicell/cells/changes.h"
#include "features/physicell/cells/intracellular.h"
#include "features/physicell/cells/starting.h"
#include "features/physicell/code/check.h"
#include "features/physicell/keys.h"
#include "features/physicell/live_keys.h"
#include "features/physicell/output/multicellds.h"
#include "features/physicell/output/saves.h"
#include "features/physicell/project/reading.h"
#include "features/physicell/resident_step.h"
#include "features/physicell/step.h"
#include "features/physicell/substrates/converged.h"
#include "features/physicell/substrates/initial.h"
#include "features/physicell/substrates/resident.h"
#include "host/formats/binary/archive.h"
#include "host/io/output/results.h"
#include "host/sim/file_hooks.h"
#include "host/sim/keys.h"

static mor_status check_keys(void *state)
{
    mor_physicell *own = state;
    MOR_TRY(mor_pc_keys_check(&own->project));
    MOR_TRY(mor_pc_ready_copy(&own->project));
    return mor_pc_motion_open(&own->motion, &own->cells);
}

static mor_status open_parts(void *state)
{
    mor_physicell *own = state;
    if (!own->sim->resumption)
        MOR_TRY(mor_pc_code_check(&own->project, own->ignores_code));
    if (!own->converged)
        MOR_TRY(mor_pc_sweeps_open(&own->sweeps));
    MOR_TRY(mor_pc_intracellular_open(&own->cells));
    return own->sim->resumption ? MOR_OK : mor_pc_cells_populate(&own->cells);
}

static mor_status start(void *state)
{
    mor_physicell *own = state;
    if (!own->sim->resumption)
        MOR_TRY(mor_pc_substrates_load(&own->cells));
    MOR_TRY(mor_pc_cells_synchronise(&own->cells));
    return mor_pc_notice_strays(own);
}

static mor_status release_springs(void *state)
{
    mor_physicell *own = state;
    MOR_TRY(mor_pc_hand_down_springs(own));
    return mor_pc_springs_release(&own->motion.springs);
}

static mor_status fetch_springs(void *state)
{
    return mor_pc_springs_fetch(&((mor_physicell *)state)->motion.springs);
}

static void ghost_needs(const void *state, const mor_population *population, mor_ghost_needs *needs)
{
    const mor_physicell *own = state;
    if (population == own->cells.population)
        needs->depth = fmax(needs->depth, mor_pc_longest_reach(&own->cells) + 0.1);
}

static void free_parts(void *state)
{
    mor_physicell *own = state;
    mor_pc_sweeps_drop_device(&own->sweeps);
    mor_pc_resident_free(&own->resident);
    mor_pc_sweeps_free(&own->sweeps);
    mor_pc_motion_free(&own->motion);
    mor_pc_intracellular_free(&own->cells);
    mor_pc_project_free(&own->project);
}

/* A resumed run has read its sources already, to define the model. */
static void transfer(void *state, mor_archive *archive)
{
    mor_physicell *own = state;
    if (archive->mode != MOR_READ)
        mor_pc_sources_transfer(&own->project.sources, archive);
    if (mor_pc_fetch_springs(own) == MOR_OK)
        mor_pc_springs_transfer(&own->motion.springs, archive);
}

static mor_status take_folder(void *state, mor_folder *folder, mor_takeover takeover)
{
    return mor_pc_saves_take_folder(&((mor_physicell *)state)->cells, folder, takeover);
}

static mor_status write_step(void *state, mor_results *results)
{
    mor_physicell *own = state;
    MOR_TRY(mor_pc_take_in_edits(own));
    if (mor_pc_save_is_due(&own->project, own->sim->world.step))
        MOR_TRY(mor_pc_fetch_springs(own));
    return mor_pc_saves_follow(&own->motion, results->folder);
}

static mor_status write_results(void *state, mor_results *results)
{
    mor_physicell *own = state;
    MOR_TRY(mor_pc_take_in_edits(own));
    MOR_TRY(mor_pc_fetch_springs(own));
    return mor_pc_saves_finish(&own->motion, results->folder);
}

static const char *finish_row(void *state, size_t row, const bool *given)
{
    return mor_pc_start_from_table((mor_pc_cell){&((mor_physicell *)state)->cells, row}, given);
}

static mor_status take_in_edits(void *state)
{
    return mor_pc_take_in_edits(state);
}

static const mor_file_hooks file_hooks = {.finish_row = finish_row,
                                          .take_in_edits = take_in_edits,
                                          .transfer = transfer,
                                          .take_folder = take_folder,
                                          .write_step = write_step,
                                          .write_results = write_results};
static const mor_hooks hooks = {.name = "PhysiCell",
                                .on = {[MOR_ON_KEYS_KNOWN] = check_keys,
                                       [MOR_ON_OPEN] = open_parts,
                                       [MOR_ON_STARTED] = start,
                                       [MOR_ON_VALUES] = release_springs,
                                       [MOR_ON_GHOSTS_FETCH] = fetch_springs},
                                .on_store = {[MOR_ON_PASS] = mor_pc_follow_rows,
                                             [MOR_ON_VALUES] = mor_pc_release_resident_springs,
                                             [MOR_ON_STORE_CLOSED] = mor_pc_leave_device},
                                .why_on_host = mor_pc_why_on_host,
                                .ghost_needs = ghost_needs,
                                .free = free_parts,
                                .files = &file_hooks};

static const mor_stream_def streams[] = {{"physicell.turns", PC_TURN_STREAM},
                                         {"physicell.headings", PC_HEADING_STREAM},
                                         {"physicell.encounters", PC_ENCOUNTER_STREAM},
                                         {"physicell.springs", PC_SPRING_STREAM},
                                         {"physicell.distributions", PC_DISTRIBUTION_STREAM}};

mor_status mor_physicell_add(mor_sim *sim)
{
    MOR_TRY(mor_world_expect(&sim->world, MOR_DEFINING, __func__));
    for (size_t i = 0; i < MOR_COUNT_OF(streams); i++)
        MOR_TRY(mor_stream_claim(&sim->world, &streams[i], NULL));
    mor_physicell *own = mor_feature_new(&sim->world, &hooks, sizeof *own);
    if (!own)
        return MOR_ERR_MEMORY;
    own->sim = sim;
    own->resident.motion = &own->motion;
    own->converged = mor_key_choice(sim, "physicell.solver", "physicell|converged",
                                    "how the substrates are solved: by PhysiCell's sweeps, or as "
                                    "those come out when dt_diffusion goes to 0");
    own->ignores_code = mor_key_choice(
        sim, "physicell.code", "check|ignore",
        "check refuses a project whose C++ changes the model; ignore runs it without that code");
    /* A GPU takes only the sum over pairs, which for most projects is over before it has begun. */
    mor_default_to_float_on_cpu(sim);
    MOR_TRY(mor_pc_project_read(&own->project, sim));
    sim->has_read_agents = sim->logs_progress = true;
    mor_pc_keys_derive(&own->project);
    MOR_TRY(mor_pc_cells_declare(&own->cells, &own->project));
    MOR_TRY(mor_biology_model_add(&sim->world, &mor_pc_cell_model, &own->cells));
    sim->cells->divide = mor_pc_divide_on_request;
    MOR_TRY(mor_pc_intracellular_declare(&own->cells));
    MOR_TRY(mor_pc_live_keys_declare(own));
    if (own->converged)
        MOR_TRY(mor_pc_converged_declare(&own->cells));
    else
        mor_pc_sweeps_declare(&own->sweeps, &own->cells);
    return mor_pc_step_declare(own);
}
