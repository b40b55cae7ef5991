#include "host/run/step.h"

#include "core/agents/zorder.h"
#include "core/base/scaling.h"
#include "core/domains/domains.h"
#include "core/domains/migration.h"
#include "core/step/behaviours.h"
#include "core/step/commit.h"
#include "core/step/prepare.h"
#include "core/world/hooks.h"
#include "diffusion/field/source_terms.h"
#include "host/run/beside.h"
#include "host/run/forces.h"
#include "host/run/residence.h"
#include "host/sim/advice/watch.h"
#include "host/sim/backends.h"
#include "host/sim/steering/parts.h"
#include "host/sim/steering/schedule.h"
#include "host/sim/step_list.h"

/* The births and deaths of a step are counted from after the planned changes at its start. */
static mor_status follow_schedule(void *sim, const mor_pass *pass)
{
    const mor_world *world = sim;
    MOR_TRY(mor_schedule_catch_up(sim));
    for (size_t i = 0; i < world->populations.count; i++) {
        mor_world_population(world, i)->births = 0;
        mor_world_population(world, i)->deaths = 0;
    }
    return MOR_OK;
}

/* A model's operation runs once in a step that is cut, and sees the whole step. */
static void operate(mor_sim *sim, const mor_operation_data *operation)
{
    mor_world *world = &sim->world;
    const mor_step_part part = world->part;
    const double dt = world->dt;
    if (!operation->is_for_parts && !mor_part_is_first(world))
        return;
    if (!operation->is_for_parts)
        mor_parts_end(world);
    operation->run(sim, operation->context);
    world->part = part;
    world->dt = dt;
}

static mor_status run_operations(mor_sim *sim, mor_when when, uint64_t step)
{
    const mor_operation_data *operations = sim->operations.items.data;
    for (size_t i = 0; i < sim->operations.count && mor_error_status(&sim->world.error) == MOR_OK;
         i++)
        if (operations[i].when == when && step % operations[i].every == 0)
            operate(sim, &operations[i]);
    return mor_error_status(&sim->world.error);
}

static mor_status operate_before(void *sim, const mor_pass *pass)
{
    MOR_TRY(run_operations(sim, MOR_BEFORE_STEP, mor_sim_step(sim) + 1));
    for (size_t i = 0; mor_step_has_parts(sim) && i < mor_field_count(sim); i++) {
        if (mor_part_is_first(sim))
            MOR_TRY(mor_source_terms_set_aside(mor_field_get(sim, i)));
        MOR_TRY(mor_source_terms_repeat(mor_field_get(sim, i)));
    }
    return MOR_OK;
}

static mor_status choose_backend(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    mor_backends_choose(sim);
    assert(sim->backend == sim->backends.cpu || sim->backend == sim->backends.device);
    return mor_residence_choose(sim);
}

static mor_status choose_substeps(void *sim, const mor_pass *pass)
{
    return mor_watch_substeps(sim);
}

static mor_status before_behaviours(void *world, const mor_pass *pass)
{
    return mor_hooks_run(world, MOR_ON_BEFORE_BEHAVIOURS);
}

static mor_status synchronise(void *world, const mor_pass *pass)
{
    return mor_pass_prepare(world);
}

/* From here on the world's step is the one under way, which keys the random numbers. */
static mor_status count_step(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    sim->world.step++;
    sim->world.part.is_counted = mor_step_has_parts(&sim->world);
    if (!mor_part_is_first(&sim->world))
        return MOR_OK;
    sim->world.applied = 0;
    sim->agent_steps += mor_sim_agent_count(sim);
    return MOR_OK;
}

static mor_status plan(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    MOR_TRY(mor_mechanics_plan(&sim->mechanics, sim->cells));
    MOR_TRY(mor_diffusion_prepare(&sim->diffusion));
    return mor_forces_prepare(sim);
}

static mor_status begin_queries(void *world, const mor_pass *pass)
{
    return mor_behaviours_begin(world);
}

/* One thread feeds the device while the others run behaviours, and joins them when it is done.
 * Since the two overlap, this entry books their times itself. */
static mor_status behave(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    const double start = mor_seconds();
    mor_feeding fed = {.sim = sim};
    mor_job job = {mor_sim_device(sim) ? mor_feed_device : NULL, &fed};
    if (job.run && !sim->overlap) {
        job.run(job.context);
        job.run = NULL;
    }
    mor_phase_enter(MOR_PHASE_BEHAVIOURS);
    const mor_interval behaved = mor_behaviours_run(&sim->world, job);
    sim->behaving_seconds = mor_phase_leave() - start;
    mor_profile_add(&sim->profile, MOR_PHASE_BEHAVIOURS, behaved);
    mor_profile_add(&sim->profile, MOR_PHASE_DEVICE, fed.took);
    sim->profile.hidden +=
        fmax(0, fmin(fed.took.end, behaved.end) - fmax(fed.took.begin, behaved.begin));
    return mor_error_status(&sim->world.error);
}

/* Ranks are balanced by the time that their behaviours and their forces take. */
static mor_status add_forces(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    double seconds = 0;
    MOR_TRY(mor_forces_finish(sim, &seconds));
    mor_domains_weigh_time(&sim->world, sim->behaving_seconds + seconds);
    return MOR_OK;
}

static mor_status after_behaviours(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    MOR_TIMED(&sim->profile, MOR_PHASE_FORCES, mor_hooks_run(&sim->world, MOR_ON_AFTER_BEHAVIOURS));
    return MOR_OK;
}

static mor_status diffuse(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    return mor_diffusion_finish(&sim->diffusion);
}

static mor_status commit(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    MOR_TRY(mor_world_commit(&sim->world));
    return mor_diffusion_commit(&sim->diffusion);
}

static mor_status operate_after(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    if (sim->world.part.after > 0)
        return MOR_OK;
    mor_parts_end(&sim->world);
    return run_operations(sim, MOR_AFTER_STEP, mor_sim_step(sim));
}

mor_status mor_sim_sort(mor_sim *sim)
{
    mor_world *world = &sim->world;
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_population_synchronise(mor_world_population(world, i)));
    if (world->cluster)
        MOR_TRY(mor_cluster_place(world));
    for (size_t i = 0; i < world->populations.count; i++)
        MOR_TRY(mor_zorder_maintain(mor_world_population(world, i), sim->sort_interval,
                                    sim->mechanics.enabled));
    if (world->cluster)
        world->cluster->placed = mor_world_stamp(world);
    return mor_world_synchronise(world);
}

static mor_status sort(void *sim, const mor_pass *pass)
{
    return mor_sim_sort(sim);
}

static mor_status advise(void *sim, const mor_pass *pass)
{
    return mor_step_has_parts(sim) ? MOR_OK : mor_watch_state(sim);
}

/* These take the places of the functions above while the cells are resident. */
static mor_status launch_before_behaviours(void *sim, const mor_pass *pass)
{
    return mor_resident_prepare(sim, MOR_ON_BEFORE_BEHAVIOURS);
}

static mor_status launch_synchronise(void *sim, const mor_pass *pass)
{
    return mor_resident_prepare(sim, MOR_ON_BEFORE_PASS);
}

/* Each attempt at the behaviours begins their queries anew. */
static mor_status launch_queries(void *sim, const mor_pass *pass)
{
    return MOR_OK;
}

static mor_status launch_behaviours(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    MOR_TIMED(&sim->profile, MOR_PHASE_BEHAVIOURS, mor_resident_behave(sim));
    return MOR_OK;
}

/* The forces have been launched, and behaviours on the host may now run beside them. */
static mor_status launch_after_behaviours(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    if (sim->residence.late)
        MOR_TIMED(&sim->profile, MOR_PHASE_BEHAVIOURS, mor_behaviours_run_late(sim));
    MOR_TIMED(&sim->profile, MOR_PHASE_FORCES,
              mor_resident_hooks_run(&sim->world, MOR_ON_AFTER_BEHAVIOURS));
    return MOR_OK;
}

static mor_status launch_commit(void *state, const mor_pass *pass)
{
    mor_sim *sim = state;
    MOR_TRY(mor_resident_commit(sim));
    return mor_diffusion_commit(&sim->diffusion);
}

static mor_status launch_sort(void *sim, const mor_pass *pass)
{
    return mor_resident_sort(sim);
}

/* Forces in substeps move the cells at once. Only the last substep's moves wait for the commit. */
#define POSITIONS                                   \
    {                                               \
        {                                           \
            1U << MOR_X | 1U << MOR_Y | 1U << MOR_Z \
        }                                           \
    }

/* Such a pass serves the cells wherever they are. */
#define EITHER(function) .run = (function), .launch = (function)

/* The state of each entry is the simulation, which starts with its world. No row moves from
 * "synchronise" until "commit". */
static const mor_step_entry engine_step[] = {
    {{"schedule", .changes_rows = true}, MOR_PHASE_UNTIMED, EITHER(follow_schedule)},
    {{"operations before", .changes_rows = true}, MOR_PHASE_OPERATIONS, EITHER(operate_before)},
    {{"backend", .changes_rows = true}, MOR_PHASE_UNTIMED, EITHER(choose_backend)},
    {{MOR_STEP_SUBSTEPS, .changes_rows = true}, MOR_PHASE_PLAN, EITHER(choose_substeps)},
    {{"before behaviours", .changes_rows = true},
     MOR_PHASE_FORCES,
     .run = before_behaviours,
     .launch = launch_before_behaviours},
    {{"synchronise", .changes_rows = true},
     MOR_PHASE_NEIGHBOURS,
     .run = synchronise,
     .launch = launch_synchronise},
    {{.name = "count"}, MOR_PHASE_UNTIMED, EITHER(count_step)},
    {{.name = "plan"}, MOR_PHASE_PLAN, EITHER(plan)},
    {{.name = "queries"}, MOR_PHASE_NEIGHBOURS, .run = begin_queries, .launch = launch_queries},
    {{"behaviours", .requests = MOR_MAY_REQUEST_ANYTHING},
     MOR_PHASE_UNTIMED,
     .run = behave,
     .launch = launch_behaviours},
    {{"forces", .writes_in_place = POSITIONS, .requests = MOR_MAY_MOVE},
     MOR_PHASE_FORCES,
     EITHER(add_forces)},
    {{"after behaviours", .requests = MOR_MAY_MOVE},
     MOR_PHASE_UNTIMED,
     .run = after_behaviours,
     .launch = launch_after_behaviours},
    {{.name = "diffusion"}, MOR_PHASE_DIFFUSION, EITHER(diffuse)},
    {{"commit", .changes_rows = true}, MOR_PHASE_COMMIT, .run = commit, .launch = launch_commit},
    {{"operations after", .changes_rows = true}, MOR_PHASE_OPERATIONS, EITHER(operate_after)},
    {{"sort", .changes_rows = true}, MOR_PHASE_SORT, .run = sort, .launch = launch_sort},
    {{"advice", .changes_rows = true}, MOR_PHASE_PLAN, EITHER(advise)}};

mor_status mor_sim_list_step(mor_sim *sim)
{
    return mor_step_insert(sim, NULL, engine_step, MOR_COUNT_OF(engine_step), sim);
}

static mor_status time_entry(mor_sim *sim, const mor_step_entry *entry)
{
    mor_status (*const run)(void *, const mor_pass *) =
        sim->cells->store ? entry->launch : entry->run;
    if (entry->phase == MOR_PHASE_UNTIMED)
        return run(entry->state, &entry->pass);
    MOR_TIMED(&sim->profile, entry->phase, run(entry->state, &entry->pass));
    return MOR_OK;
}

static mor_status run_entry(mor_sim *sim, const mor_step_entry *entry)
{
    const char *outer = mor_scaling_book(sim->world.team.scaling, entry->pass.name);
    const mor_status status = time_entry(sim, entry);
    mor_scaling_book(sim->world.team.scaling, outer);
    return status;
}

static size_t place_of(const mor_sim *sim, mor_status (*run)(void *state, const mor_pass *pass))
{
    const mor_step_entry *entries = sim->step_list.items.data;
    size_t place = 0;
    while (entries[place].run != run)
        place++;
    return place;
}

/* A device leaves the choice of substeps until after the behaviours, so the host makes it now. It
 * does so as at the start of the step, which may have been counted since. */
static mor_status catch_up_on_host(mor_sim *sim, bool is_counted)
{
    mor_world *world = &sim->world;
    const mor_step_part part = world->part;
    world->step -= is_counted;
    world->part.is_counted &= !is_counted;
    mor_status status = mor_watch_substeps(sim);
    if (status == MOR_OK)
        status = mor_pass_prepare(world);
    world->step += is_counted;
    world->part = part;
    return status;
}

/* Runs an entry with resident cells. Until their behaviours are done nothing has changed for good,
 * so if memory is refused by then, the host takes the cells and `*next` goes back. */
static mor_status launch_entry(mor_sim *sim, size_t place, size_t *next)
{
    const mor_step_entry *entries = sim->step_list.items.data;
    const mor_status status = run_entry(sim, &entries[place]);
    if (place <= place_of(sim, choose_backend) || place > place_of(sim, behave))
        return status;
    const size_t count = place_of(sim, count_step);
    if (sim->cells->store && mor_residence_fall_back(sim, status))
        *next = MOR_MIN(place, count + 1);
    else if (sim->cells->store || status != MOR_OK)
        return status;
    return *next > place_of(sim, choose_substeps) ? catch_up_on_host(sim, place >= count) : MOR_OK;
}

static mor_status run_entries(mor_sim *sim, size_t first, size_t end)
{
    mor_world *world = &sim->world;
    const uint64_t number = world->step + 1;
    const mor_step_entry *entries = sim->step_list.items.data;
    mor_status status = MOR_OK;
    for (size_t next = first; next < end && status == MOR_OK;) {
        const size_t i = next++;
        if (!mor_pass_is_due(&entries[i].pass, number))
            continue;
        if (sim->cells->store)
            status = launch_entry(sim, i, &next);
        else
            MOR_AS_DECLARED(world, &entries[i].pass, status = run_entry(sim, &entries[i]));
    }
    return status;
}

/* The schedule, and whatever a feature has put before it, come once in a step. */
static size_t count_entries_of_whole_step(const mor_sim *sim)
{
    return place_of(sim, operate_before);
}

/* Takes one short step, in as many parts as it needs. operate_after() ends the last. */
static mor_status take_parts(mor_sim *sim, size_t first)
{
    for (;;) {
        MOR_TRY(mor_schedule_follow_cuts(sim));
        mor_part_begin(sim);
        MOR_TRY(run_entries(sim, first, sim->step_list.count));
        if (!mor_step_has_parts(&sim->world))
            return MOR_OK;
        mor_part_pass_on(&sim->world);
    }
}

static mor_status take_substeps(mor_sim *sim)
{
    const size_t first = count_entries_of_whole_step(sim);
    for (uint64_t done = 0; done < MOR_MAX(sim->world.substeps, 1); done++)
        MOR_TRY(take_parts(sim, first));
    return MOR_OK;
}

mor_status mor_sim_in_substeps(mor_sim *sim, mor_status (*work)(mor_sim *sim))
{
    mor_world *world = &sim->world;
    const uint64_t count = mor_substeps_in_dt(world);
    const double dt = world->dt;
    world->step = mor_substep_number(world);
    world->dt = mor_substep_length(world);
    world->is_cut = true;
    const mor_status status = work(sim);
    mor_parts_end(world);
    world->is_cut = false;
    world->dt = dt;
    world->step /= count;
    return status;
}

static mor_status step(mor_sim *sim)
{
    mor_world *world = &sim->world;
    const uint64_t count = mor_substeps_in_dt(world);
    if (world->step >= MOR_MAX_STEPS / count)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "a run can take up to %u steps%s",
                        MOR_MAX_STEPS, count > 1 ? ", counting each of time.substeps" : "");
    MOR_TRY(run_entries(sim, 0, count_entries_of_whole_step(sim)));
    MOR_TRY(mor_sim_in_substeps(sim, take_substeps));
    return mor_schedule_end_step(sim);
}

static mor_status book_step(mor_sim *sim)
{
    mor_scaling_book(sim->world.team.scaling, "between passes");
    const mor_status status = step(sim);
    mor_scaling_book(sim->world.team.scaling, NULL);
    return status;
}

mor_status mor_sim_take_step(mor_sim *sim)
{
    MOR_TIMED(&sim->profile, MOR_PHASE_STEPS, book_step(sim));
    mor_scaling_settle(sim->world.team.scaling);
    sim->profile.steps++;
    sim->residence.steps += sim->cells->store != NULL;
    return MOR_OK;
}
