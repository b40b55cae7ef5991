/* The simulation of a program takes no steps of its own. It follows the project's clock, and has
 * the project's state copied whenever a result of the engine's is due. */
#include "physicell/engine/parts.h"

#include "core/agents/additions.h"
#include "core/agents/rows.h"
#include "core/step/commit.h"
#include "diffusion/methods.h"
#include "features/physicell/cells/cells.h"
#include "features/physicell/keys.h"
#include "features/physicell/output/saves.h"
#include "host/formats/text/number.h"
#include "host/run/run.h"
#include "host/sim/file_hooks.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

#include <fnmatch.h>
#include <unistd.h>

/* The viewer is answered this often at most, and its copies take at most a tenth of the time. */
#define ANSWER_SECONDS 0.02
#define ANSWER_REST_FACTOR 10.0

/* A handler can be given no state but a global. */
static volatile sig_atomic_t caught_signal;

static void on_signal(int number)
{
    caught_signal = number;
}

static bool bears_on_program(const char *key)
{
    static const char *const patterns[] = {"run.*",      "output.*", "view.*",        "render.*",
                                           "snapshot.*", "cpu.*",    "input.encoding"};
    for (size_t i = 0; i < MOR_COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i], key, 0) == 0)
            return true;
    return false;
}

/* The engine's keys for cells, fields and experiments would change only the copy. */
static mor_status refuse_keys(void *state)
{
    const mor_program *self = *(mor_program **)state;
    mor_sim *sim = self->sim;
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        keys[i]->flags &= ~(unsigned)(MOR_KEY_LIVE | MOR_KEY_SCHEDULED);
        if (i < self->settings_keys || bears_on_program(keys[i]->name))
            continue;
        keys[i]->flags |= MOR_KEY_DERIVED;
        if (mor_is_given(keys[i]->origin))
            mor_key_reject(sim, keys[i]->name,
                           "the project's own code decides that; --print-config lists the keys "
                           "that can be set");
    }
    return mor_error_status(&sim->world.error);
}

static mor_status take_folder(void *state, mor_folder *folder, mor_takeover takeover)
{
    return mor_pc_saves_clear((*(mor_program **)state)->project, folder, takeover);
}

static const mor_file_hooks file_hooks = {.take_folder = take_folder};
static const mor_hooks hooks = {
    .name = "PhysiCell", .on = {[MOR_ON_KEYS_KNOWN] = refuse_keys}, .files = &file_hooks};

/* A step of the simulation is one of mechanics, and its space is whole cubes that cover the mesh.
 */
void mor_program_define(mor_program *self, const mor_program_plan *plan)
{
    mor_sim *sim = self->sim;
    mor_program **state = mor_feature_new(&sim->world, &hooks, sizeof(mor_program *));
    if (!state)
        return;
    *state = self;
    self->plan = *plan;
    self->settings_keys = sim->settings.declared.count;
    sim->usual_folder = mor_key_name(sim, "%s", plan->folder);
    mor_pc_project outline = {.document.sim = sim,
                              .dimensions = plan->dimensions,
                              .spacing = plan->spacing,
                              .max_time = plan->max_time};
    outline.step = mor_round_to_decimal(
        fmax(round(plan->mechanics_step / plan->diffusion_step), 1) * plan->diffusion_step);
    outline.phenotype_every =
        (uint64_t)fmin(fmax(round(plan->phenotype_step / outline.step), 1), MOR_MAX_STEPS);
    for (int axis = 0; axis < 3; axis++) {
        const double min = outline.domain.min[axis] = plan->box[axis],
                     max = outline.domain.max[axis] = plan->box[3 + axis];
        outline.voxels[axis] = (size_t)fmax(ceil((max - min) / plan->spacing - 1e-9), 1);
    }
    mor_pc_keys_derive(&outline);
    mor_key_default(sim, "run.steps", "%.0f",
                    fmin(mor_step_at(sim, plan->max_time), MOR_MAX_STEPS));
    if (self->first.definitions && !self->flags.shown)
        mor_pc_notice_unread(&self->first.document);
}

const char *mor_program_plain_name(mor_program *self, const char *text, bool is_field)
{
    char name[PC_NAME_SIZE];
    return mor_key_name(self->sim, "%s", mor_pc_plain_name(self->sim, text, is_field, name));
}

static mor_status do_nothing(mor_field *field)
{
    return MOR_OK;
}

/* The library's sweeps step the substrates, of which the fields are only copies. */
static const mor_diffusion_method copy_method = {
    .name = "split", .plan = do_nothing, .advance = do_nothing};

mor_field *mor_program_add_field(mor_program *self, const mor_field_def *def)
{
    if (mor_field_count(self->sim) == MOR_MAX_FIELDS)
        return NULL;
    mor_field *field = mor_field_add(self->sim, def);
    if (field) {
        field->own_method = &copy_method;
        field->may_be_negative = field->keeps_double = true;
    }
    return field;
}

/* The project's code may make cells of any type later on. */
void mor_program_add_census(mor_program *self)
{
    mor_population *cells = self->sim->cells;
    for (int32_t type = 0; (size_t)type < cells->types.count; type++)
        mor_type_at(cells, type)->is_expected = true;
    mor_series_add_census(self->sim);
}

uint64_t *mor_program_replace_cells(mor_program *self, size_t count)
{
    mor_population *cells = self->sim->cells;
    mor_rows_resize(cells, 0, 0);
    mor_rows_moved(cells);
    cells->global.count = count;
    return mor_rows_add(cells, 0, count, 0) == MOR_OK ? mor_column_edit(cells, MOR_ID) : NULL;
}

static mor_status copy_state(mor_program *self)
{
    mor_sim *sim = self->sim;
    sim->model.prepare(sim, sim->state);
    MOR_TRY(mor_error_status(&sim->world.error));
    return mor_world_synchronise(&sim->world);
}

/* As PhysiCell does, a run replaces the one in the folder that its settings name. A folder that
 * --out names needs --force, as it does for any model. */
static void settle_takeover(mor_program *self)
{
    mor_sim *sim = self->sim;
    mor_run_def *def = &self->flags.def;
    if (def->folder || def->force)
        return;
    def->force = true;
    const char *first_save = mor_key_name(sim, "%s/initial.xml", sim->usual_folder);
    if (first_save && access(first_save, F_OK) == 0)
        mor_notice(sim, "this run replaces the one in '%s'; --out names another folder",
                   sim->usual_folder);
}

mor_status mor_program_start(mor_program *self)
{
    mor_sim *sim = self->sim;
    if (sim->backend_choice != mor_word_index("auto|cpu", "cpu", strlen("cpu")))
        mor_notice_idle(sim, "--backend",
                        "a project with its own C++ keeps its cells and substrates on the CPU");
    sim->backend_choice = mor_word_index("auto|cpu", "cpu", strlen("cpu"));
    MOR_TRY(mor_sim_start(sim));
    settle_takeover(self);
    mor_signals_catch(&self->signals, on_signal);
    self->flags.def.stop = &caught_signal;
    self->job = (mor_run_job){
        .sim = sim, .def = &self->flags.def, .record = {.sim = sim, .status = "running"}};
    MOR_TRY(mor_run_take_folder(&self->job));
    self->is_running = true;
    MOR_TRY(mor_run_begin(&self->job));
    self->resumed_at = mor_seconds();
    return MOR_OK;
}

/* A project may run on past its max_time, or through several episodes. */
static mor_status reach_step(mor_program *self, uint64_t step)
{
    mor_sim *sim = self->sim;
    const uint64_t before = sim->world.step, every = (uint64_t)sim->series_interval;
    if (step > (uint64_t)sim->last_step)
        MOR_TRY(mor_session_set_end(sim, MOR_MIN(2 * step, MOR_MAX_STEPS)));
    sim->world.step = step;
    sim->profile.steps += step - before;
    sim->agent_steps += (step - before) * sim->cells->count;
    /* A clock that leaps over the time of a row gets the row now. */
    if (step / every != before / every)
        sim->series_interval = 1;
    mor_status status = MOR_OK;
    if (mor_run_looks_at_step(sim) && (status = copy_state(self)) == MOR_OK)
        status = mor_run_record_step(&self->job);
    sim->series_interval = (int64_t)every;
    return status;
}

static mor_status answer_viewer(mor_program *self)
{
    const double begin = mor_seconds();
    if (!self->job.queue.paused && begin < self->next_answer_at)
        return MOR_OK;
    MOR_TRY(copy_state(self));
    const double end = mor_seconds();
    self->next_answer_at = end + fmax(ANSWER_SECONDS, ANSWER_REST_FACTOR * (end - begin));
    return mor_run_between_steps(&self->job);
}

mor_status mor_program_follow(mor_program *self, double time, bool *stops)
{
    mor_sim *sim = self->sim;
    const double steps = floor((time + self->plan.diffusion_step / 2) / sim->world.dt);
    if (steps > (double)sim->world.step) {
        mor_profile_add(&sim->profile, MOR_PHASE_STEPS,
                        (mor_interval){self->resumed_at, mor_seconds()});
        MOR_TRY(reach_step(self, (uint64_t)fmin(steps, MOR_MAX_STEPS)));
        if (self->flags.def.serve)
            MOR_TRY(answer_viewer(self));
        self->resumed_at = mor_seconds();
    }
    *stops = self->job.stopping || caught_signal;
    return MOR_OK;
}

/* The project's main() decides when its run is done, whatever the settings say. */
static mor_status finish(mor_program *self, mor_program_ending ending)
{
    mor_sim *sim = self->sim;
    const uint64_t step = sim->world.step;
    if (ending == MOR_PROGRAM_DONE && step + 1 < (uint64_t)sim->last_step &&
        mor_sim_time(sim) + sim->world.dt < self->plan.max_time)
        mor_notice(sim, "the project's code has ended the run at %g min, before its max_time",
                   mor_sim_time(sim));
    if (ending == MOR_PROGRAM_DONE)
        MOR_TRY(mor_session_set_end(sim, step));
    return copy_state(self);
}

int mor_program_end(mor_program *self, mor_program_ending ending)
{
    mor_sim *sim = self->sim;
    if (self->is_running) {
        self->is_running = false;
        if (!mor_program_has_failed(self))
            finish(self, ending);
        mor_run_end(&self->job, mor_error_status(&sim->world.error));
    }
    if (mor_program_has_failed(self))
        return mor_exit_status(sim->model.name, &sim->world.error);
    return caught_signal && ending == MOR_PROGRAM_STOPPED ? MOR_EXIT_SIGNAL + caught_signal : 0;
}
