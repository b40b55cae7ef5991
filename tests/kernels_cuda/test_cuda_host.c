/* The CUDA backend's host code, against the test double of the runtime. */
#include "tests/support/support.h"

#include "device/copies.h"
#include "diffusion/device/resident.h"
#include "host/sim/backends.h"
#include "kernels_cpu/cpu.h"
#include "tests/kernels_cuda/double/double.h"

#include <dlfcn.h>
#include <morula/morula.h>
#include <morula/neurites.h>
#include <morula/physicell.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#define CELLS "space.min=0,0,0 space.max=60,60,60 type.cell.count=300 "

static cuda_double *runtime;
static sem_t behaved, waiting;
static atomic_int timeouts;
static atomic_bool meeting;

static int reset(void **state)
{
    *runtime = (cuda_double){.devices = 2, .major = 8};
    return 0;
}

/* The deadline only turns a hang into a failure. */
static void await(sem_t *event)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += 20;
    timeouts += sem_timedwait(event, &deadline) != 0;
}

static void meet_device(mor_batch *cells, const void *context)
{
    if (!meeting)
        return;
    await(&waiting);
    sem_post(&behaved);
}

static void meet_behaviour(void)
{
    runtime->on_wait = NULL;
    sem_post(&waiting);
    await(&behaved);
}

static void define(mor_sim *sim, void *state)
{
    mor_type_add(mor_sim_cells(sim), "cell");
    mor_behaviour_add(mor_sim_cells(sim), meet_device, NULL);
    for (const char *const *name = mor_key_names(sim, "field", NULL); *name; name++) {
        mor_exchange *exchange = mor_sim_alloc(sim, sizeof *exchange);
        const mor_field_def def = {.name = *name,
                                   .diffusion = 900,
                                   .spacing = 10,
                                   .method = MOR_METHOD_FFT,
                                   .substeps = 1};
        *exchange = (mor_exchange){
            .who = {MOR_EVERY_TYPE, 0}, .field = mor_field_add(sim, &def), .rate = 1};
        mor_behaviour_add(mor_sim_cells(sim), mor_secrete, exchange);
    }
}

static const mor_model model = {.define = define};

static void assert_start_fails(const char *keys, mor_status status, const char *reason)
{
    mor_sim *sim = new_sim(&model, "%s", keys);
    assert_fails(sim, mor_sim_start(sim), status, reason);
    mor_sim_destroy(sim);
    assert_int_equal(runtime->live, 0);
}

static void a_missing_driver_or_gpu_is_named(void **state)
{
    assert_start_fails("run.device=2", MOR_ERR_ARGUMENT, "--device 2");
    runtime->major = 6;
    assert_start_fails("", MOR_ERR_DEVICE, "compute capability 6.0");
    runtime->devices = 0;
    assert_start_fails("", MOR_ERR_DEVICE, "sees no GPU");
    runtime->count_error = 35;
    assert_start_fails("", MOR_ERR_DEVICE, "NVIDIA driver is missing");
    runtime->driver_version = 11020;
    assert_start_fails("", MOR_ERR_DEVICE, "its driver is for CUDA 11.2");
}

#define MANY "run.backend=auto space.min=0,0,0 space.max=200,200,200 type.cell.count=10000"

static void keep_notice(const char *text, void *context)
{
    snprintf(context, 1000, "%s", text);
}

static void assert_auto_takes(const char *backend, const char *keys, const char *notice)
{
    char text[1000] = "";
    mor_sim *sim = new_sim(&model, "%s", keys);
    mor_sim_on_notice(sim, keep_notice, text);
    assert_ok(sim, mor_sim_start(sim));
    assert_string_equal(sim->backend->name, backend);
    assert_true(*notice ? strstr(text, notice) != NULL : strstr(text, "GPU") == NULL);
    mor_sim_destroy(sim);
    assert_int_equal(runtime->live, 0);
}

static void auto_takes_a_discrete_gpu_for_enough_work(void **state)
{
    assert_auto_takes("cpu", CELLS "run.backend=auto", "");
    assert_int_equal(runtime->calls, 0);
    assert_auto_takes("cuda", CELLS "run.backend=auto run.device=0", "");
    runtime->integrated = 1;
    assert_auto_takes("cuda", MANY, "");
    assert_int_equal(runtime->device, 1);
    runtime->devices = 1;
    assert_auto_takes("cuda", MANY, "");
    runtime->devices = 0;
    assert_auto_takes("cpu", MANY, "");
}

static void auto_falls_back_with_a_notice(void **state)
{
    assert_auto_takes("cuda", MANY, "");
    const long calls = runtime->calls;
    /* One of the calls that open the device for the run fails, as if another process had taken it.
     */
    *runtime = (cuda_double){.devices = 2, .major = 8, .fail_call = calls - 3};
    assert_auto_takes("cpu", MANY, "failed: injected fault");
    setenv("CUDA_DOUBLE_MISCOMPUTES", "kernels", 1);
    assert_auto_takes("cpu", MANY, "a wrong answer");
    unsetenv("CUDA_DOUBLE_MISCOMPUTES");
    *runtime = (cuda_double){.count_error = 35};
    assert_auto_takes("cpu", MANY, "");
    runtime->driver_version = 11020;
    assert_auto_takes("cpu", MANY, "update the driver");
    enum { SYSTEM_NOT_READY = 802, DRIVER_MISMATCH = 803 };
    *runtime = (cuda_double){.count_error = SYSTEM_NOT_READY};
    assert_auto_takes("cpu", MANY, "(error 802)");
    runtime->count_error = DRIVER_MISMATCH;
    assert_auto_takes("cpu", MANY, "(error 803)");
    assert_auto_takes("cpu", CELLS "run.backend=auto run.device=0", "(error 803)");
}

/* 10,000 agents claim about 2.9 MB of the double's 1,074. */
static void auto_counts_only_on_its_share_of_the_free_memory(void **state)
{
    runtime->taken_by_others = (1 << 30) - 4000000;
    assert_auto_takes("cuda", MANY, "");
    runtime->taken_by_others = (1 << 30) - 2000000;
    assert_auto_takes("cpu", MANY, "can count on 2 MB");
    runtime->taken_by_others = 0;
    setenv("MORULA_JOB_SLOTS", "500", 1);
    assert_auto_takes("cuda", MANY, "");
    runtime->devices = 1;
    assert_auto_takes("cpu", MANY, "can count on 2 MB");
    unsetenv("MORULA_JOB_SLOTS");
}

static double field_at_corner(const char *keys, char notice[1000])
{
    mor_sim *sim = new_sim(&model, CELLS "mechanics.enabled=false field.a.decay=1 %s", keys);
    mor_sim_on_notice(sim, keep_notice, notice);
    assert_ok(sim, mor_sim_advance(sim, 3));
    const double value = mor_field_value(mor_field_get(sim, 0), (mor_vec3){1, 1, 1});
    assert_true(!sim->backend->device || sim->backend->device->has_done[MOR_JOB_DIFFUSION]);
    mor_sim_destroy(sim);
    return value;
}

static void a_wrong_transform_gives_way_to_the_direct_method(void **state)
{
    char notice[1000] = "";
    const double wanted = field_at_corner("run.backend=cpu", notice);
    assert_true(wanted > 0);
    assert_near(field_at_corner("", notice), wanted, 1e-9 * wanted);
    assert_null(strstr(notice, "FFT"));
    for (int is_inverse = 0; is_inverse < 2; is_inverse++) {
        const char *direction = is_inverse ? "inverse" : "forward";
        setenv("CUDA_DOUBLE_MISCOMPUTES", direction, 1);
        const double got = field_at_corner("", notice);
        unsetenv("CUDA_DOUBLE_MISCOMPUTES");
        assert_near(got, wanted, 1e-9 * wanted);
        assert_non_null(strstr(notice, direction));
        assert_non_null(strstr(notice, "field 'a' takes the direct method"));
    }
    assert_int_equal(runtime->live, 0);
}

static void forces_and_fields_run_side_by_side(void **state)
{
    mor_sim *sim = new_sim(&model, CELLS "field.a.decay=1 field.b.spacing=20");
    assert_ok(sim, mor_sim_advance(sim, 1));
    const uint64_t waits = sim->backend->device->traffic.waits;
    assert_ok(sim, mor_sim_advance(sim, 4));
    assert_int_equal(sim->backend->device->traffic.waits - waits, 4);
    assert_int_equal(runtime->most_busy_streams, 2);
    mor_sim_destroy(sim);
}

static void a_steady_step_moves_few_bytes_and_allocates_nothing(void **state)
{
    mor_sim *sim =
        new_sim(&model, CELLS
                "run.device=1 run.precision=float space.boundary=periodic device.kernel=team");
    assert_ok(sim, mor_sim_advance(sim, 1));
    const long allocations = runtime->allocations;
    assert_ok(sim, mor_sim_advance(sim, 9));
    const mor_traffic traffic = sim->backend->device->traffic;
    assert_int_equal(runtime->allocations, allocations);
    assert_int_equal(runtime->device, 1);
    assert_int_equal(runtime->last_blocks, (300 * 8 + 127) / 128);
    assert_int_equal(traffic.launches, 10 * 6);
    assert_int_equal(traffic.uploaded, 10 * 300 * 12 + 300 * 4);
    assert_int_equal(traffic.downloaded, 10 * (300 * 12 + 12));
    mor_sim_destroy(sim);
    assert_int_equal(runtime->live, 0);
}

/* Borrows on the device, sends what that has staged, and gives the bytes that went up. */
static uint64_t borrow(mor_sim *sim, mor_array_view view, mor_access access, mor_device_copy **copy)
{
    mor_device *device = sim->backend->device;
    const uint64_t before = device->traffic.uploaded;
    assert_ok(sim, mor_device_borrow(device, &sim->world.team, view, access, copy));
    mor_device_copies_send(device, MOR_AGENT_QUEUE);
    assert_ok(sim, mor_device_wait(device));
    return device->traffic.uploaded - before;
}

static void a_borrow_moves_only_what_its_mode_needs(void **state)
{
    enum { PLANE = 300 * sizeof(double) };
    mor_sim *sim = new_sim(&model, CELLS "run.precision=float");
    assert_ok(sim, mor_sim_start(sim));
    mor_population *cells = sim->cells;
    mor_device *device = sim->backend->device;
    const mor_array_view places = mor_column_view(cells, MOR_X, false);
    const mor_array_view sizes = mor_column_view(cells, MOR_DIAMETER, false);
    const mor_array_view narrowed = mor_column_view(cells, MOR_DIAMETER, true);
    mor_device_copy *copy;
    assert_int_equal(borrow(sim, places, MOR_TO_READ, &copy), 3 * PLANE);
    assert_int_equal(borrow(sim, places, MOR_TO_READ, &copy), 0);
    mor_column_write(cells, MOR_Y);
    assert_int_equal(borrow(sim, places, MOR_TO_READ, &copy), 0);
    MOR_WRITE_AS(double, cells, MOR_Y)[299] = 5;
    assert_int_equal(borrow(sim, places, MOR_TO_WRITE, &copy), 3 * PLANE);

    /* The device clears x. Each plane comes down once, and only when the host reads it. */
    mor_device_zero(device, &copy->memory.on, PLANE);
    assert_int_equal(device->traffic.downloaded, 0);
    assert_true(mor_positions(cells, 0)[7] == 0 && mor_positions(cells, 0)[8] == 0);
    assert_int_equal(device->traffic.downloaded, PLANE);
    assert_true(mor_positions(cells, 1)[299] == 5);
    assert_int_equal(borrow(sim, places, MOR_TO_READ, &copy), 0);

    /* A second copy of an array follows what the device has written to the first. */
    assert_int_equal(borrow(sim, narrowed, MOR_TO_READ, &copy), PLANE / 2);
    assert_int_equal(borrow(sim, sizes, MOR_TO_OVERWRITE, &copy), 0);
    mor_device_zero(device, &copy->memory.on, PLANE);
    assert_int_equal(borrow(sim, narrowed, MOR_TO_READ, &copy), PLANE / 2);
    assert_true(((const float *)copy->memory.on.handle)[5] == 0 && mor_diameters(cells)[5] == 0);
    mor_sim_destroy(sim);
    assert_int_equal(runtime->live, 0);
}

static void every_call_can_fail_cleanly(void **state)
{
    long failures = 0;
    for (long call = 1;; call++) {
        *runtime = (cuda_double){.devices = 1, .major = 8, .fail_call = call};
        mor_sim *sim = new_sim(&model, CELLS "run.threads=2 field.a.boundary=fixed:1");
        mor_sim_on_notice(sim, NULL, NULL);
        const mor_status status = mor_sim_advance(sim, 2);
        const char *failed = runtime->failed;
        /* A failure in the making or the trial of a plan only changes the field's method. */
        if (failed && status == MOR_OK)
            assert_non_null(strstr(sim->backend->device->fft_fault.message, failed));
        else if (failed)
            assert_fails(sim, status,
                         strstr(failed, "Malloc") || strstr(failed, "MakePlan") ? MOR_ERR_MEMORY
                                                                                : MOR_ERR_DEVICE,
                         failed);
        else
            assert_ok(sim, status);
        mor_sim_destroy(sim);
        assert_int_equal(runtime->live, 0);
        if (!failed)
            break;
        failures++;
    }
    assert_true(failures > 150);
}

static void fields_of_one_shape_share_plans_and_stay_on_the_device(void **state)
{
    mor_sim *sim = new_sim(
        &model, CELLS "mechanics.enabled=false field.a.decay=1 field.b.decay=2 field.c.spacing=20");
    assert_ok(sim, mor_sim_advance(sim, 2));
    const long allocations = runtime->allocations;
    const mor_traffic before = sim->backend->device->traffic;
    assert_ok(sim, mor_sim_advance(sim, 8));
    size_t listed = 0;
    for (size_t i = 0; i < 3; i++)
        listed += mor_field_get(sim, i)->deposits.count;
    assert_int_equal(runtime->plans, 2 * 2);
    assert_int_equal(runtime->transforms, (1 + 10) * 2 * 2); /* with the trial of each plan */
    assert_int_equal(runtime->allocations, allocations);
    assert_int_equal(sim->backend->device->traffic.uploaded - before.uploaded, 8 * listed * 12);
    assert_int_equal(sim->backend->device->traffic.downloaded - before.downloaded,
                     8 * (2 * 216 + 27 + 5 * 4) * 8); /* with the measures of five pieces */
    mor_sim_destroy(sim);
}

typedef struct busy_tissue {
    mor_exchange exchanges[3];
    mor_neighbourhood *near;
    mor_pairing *pairs;
    mor_column sensed;
} busy_tissue;

/* The host has only some bricks of a field from step 2 on. The cells secrete from that step and
 * take up from the next, so that the memory for both is asked for while the fields are partial. */
static void exchange_late(mor_batch *cells, const void *context)
{
    const busy_tissue *self = context;
    const uint64_t step = self->exchanges->field->world->step;
    double *sensed = mor_batch_edit_real(cells, self->sensed);
    for (size_t i = 0; i < cells->count; i++)
        sensed[i] += mor_field_value(self->exchanges[i % 3].field,
                                     (mor_vec3){cells->x[i], cells->y[i], cells->z[i]});
    for (int i = 0; i < 2 && step >= 2; i++)
        mor_secrete(cells, &self->exchanges[i]);
    if (step >= 3)
        mor_take_up(cells, &self->exchanges[2]);
}

static void define_fields(mor_sim *sim, void *state)
{
    busy_tissue *self = state;
    mor_type_add(sim->cells, "cell");
    self->sensed = mor_column_add(sim->cells, &(mor_column_def){.name = "sensed"});
    for (int i = 0; i < 3; i++) {
        const mor_field_def def = {.name = mor_key_name(sim, "f%d", i),
                                   .diffusion = 100,
                                   .spacing = 10,
                                   .boundary = "fixed:1",
                                   .method = i == 1 ? MOR_METHOD_DIRECT : MOR_METHOD_AUTO,
                                   .deposit = i == 1 ? MOR_DEPOSIT_NEXT : MOR_DEPOSIT_END,
                                   .substeps = 1};
        self->exchanges[i] = (mor_exchange){
            .who = {MOR_EVERY_TYPE, 0}, .field = mor_field_add(sim, &def), .rate = 0.1};
    }
    mor_behaviour_add(sim->cells, exchange_late, self);
}

static void propose_to_nearest(mor_batch *cells, const void *context)
{
    const busy_tissue *self = context;
    for (size_t i = 0; i < cells->count; i++) {
        const mor_neighbour nearest = mor_batch_nearest(cells, i, self->near);
        mor_batch_propose(cells, i, self->pairs, nearest.row, nearest.distance);
    }
}

static void note_partners(mor_match *match, const void *context)
{
    *mor_match_real(match, MOR_SUITOR, ((const busy_tissue *)context)->sensed) +=
        (double)mor_match_id(match, MOR_TARGET);
}

static void pair_at_random(mor_sim *sim, void *state)
{
    mor_pair_at_random(((busy_tissue *)state)->pairs, 100);
}

static void define_agents(mor_sim *sim, void *state)
{
    busy_tissue *self = state;
    mor_type_add(sim->cells, "cell");
    self->sensed = mor_column_add(sim->cells, &(mor_column_def){.name = "sensed"});
    self->near = mor_neighbourhood_add(sim->cells, 10);
    self->pairs = mor_pairing_add(sim->cells, sim->cells, note_partners, self);
    mor_behaviour_add(sim->cells, propose_to_nearest, self);
    mor_operation_add(sim, MOR_AFTER_STEP, 1, pair_at_random, self);
    mor_neurites_add(sim);
}

/* Two cells get the same centre, for which the forces ask for the ids after their first try. */
static void populate_agents(mor_sim *sim, void *state)
{
    for (int axis = 0; axis < 3; axis++)
        mor_column_edit_real(sim->cells, MOR_X + axis)[0] = mor_positions(sim->cells, axis)[1];
    for (size_t row = 2; row < 200; row++)
        mor_neurite_sprout(sim, mor_ids(sim->cells)[row], &(mor_root){MOR_AXON, {1, 0, 0}, 9, 1});
}

static void note_refusal(const char *text, void *context)
{
    *(bool *)context |= strstr(text, "filled up") || strstr(text, "not enough memory");
}

/* The sum over cells of their places and of all that they have sensed, each with its own weight. */
static double outcome_of(const mor_model *busy, const char *keys, uint64_t steps, bool *was_told)
{
    mor_sim *sim = new_sim(busy, "space.min=0,0,0 run.threads=2 %s", keys);
    mor_sim_on_notice(sim, note_refusal, was_told);
    assert_ok(sim, mor_sim_advance(sim, steps));
    mor_backends_review(sim);
    const double *sensed = mor_column_read(sim->cells, ((busy_tissue *)sim->state)->sensed);
    double sum = 0;
    for (size_t row = 0; row < sim->cells->count; row++)
        sum += sin((double)mor_ids(sim->cells)[row]) *
               (1e-4 * sensed[row] + mor_positions(sim->cells, 0)[row]);
    for (size_t i = 0; i < mor_field_count(sim); i++)
        sum += mor_field_get(sim, i)->sum / 1000;
    mor_sim_destroy(sim);
    assert_int_equal(runtime->live, 0);
    return sum;
}

/* From each allocation in turn on, all are refused. Only a field's bricks go without a notice. */
static void assert_goes_on(const mor_model *busy, const char *keys, uint64_t steps, long optional)
{
    char on_cpu[300], on_either[300];
    snprintf(on_cpu, sizeof on_cpu, "%s run.backend=cpu", keys);
    snprintf(on_either, sizeof on_either, "%s run.backend=auto", keys);
    bool was_told = false;
    const double wanted = outcome_of(busy, on_cpu, steps, &was_told);
    assert_near(outcome_of(busy, on_either, steps, &was_told), wanted, 1e-8);
    assert_false(was_told);
    const long allocations = runtime->allocations;
    assert_true(allocations > 60);
    for (long first = 1; first <= allocations; first++) {
        *runtime = (cuda_double){.devices = 1, .major = 8, .refuse_from = first};
        was_told = false;
        assert_near(outcome_of(busy, on_either, steps, &was_told), wanted, 1e-8);
        optional -= !was_told;
    }
    assert_true(optional >= 0);
}

static void fields_go_on_wherever_the_memory_runs_out(void **state)
{
    assert_goes_on(&(mor_model){.state_size = sizeof(busy_tissue), .define = define_fields},
                   "space.dimensions=2 space.min=0,0 space.max=1820,1820 type.cell.count=30 "
                   "time.step=0.1",
                   4, 9);
}

static void define_hunters(mor_sim *sim, void *state)
{
    mor_field_add(sim, &(mor_field_def){.name = "c",
                                        .diffusion = 900,
                                        .initial = 1,
                                        .spacing = 10,
                                        .method = MOR_METHOD_DIRECT,
                                        .substeps = 1});
    mor_phenotypes_add(sim);
}

/* `auto` takes no GPU for so few cells, so this gives a named one the CPU to fall back on. */
static mor_sim *with_fallback(mor_sim *sim)
{
    if (mor_sim_device(sim)) {
        assert_ok(sim, mor_cpu_backend_open(&sim->world, MOR_CPU_AUTO, &sim->backends.cpu));
        mor_sim_device(sim)->may_fall_back = true;
    }
    return sim;
}

static mor_sim *start_hunters(const char *backend)
{
    static const mor_model hunters = {.define = define_hunters};
    mor_sim *sim = new_sim(&hunters,
                           "edition=2 run.backend=%s run.threads=1 time.step=1 time.substeps=1 "
                           "space.min=0,0,0 space.max=50,50,50 space.boundary=closed "
                           "output.lineage=true type.cell.count=40 type.cell.division=0.3 "
                           "type.cell.death=0.1 type.cell.speed=1 type.cell.attack.cell=0.3 "
                           "type.cell.uptake.c=0.1",
                           backend);
    mor_sim_on_notice(sim, NULL, NULL);
    assert_ok(sim, mor_sim_start(sim));
    return with_fallback(sim);
}

/* Refuses all allocations from each one in turn on, and counts the runs whose cells left. */
static long count_returns(mor_sim *(*start)(const char *backend), uint64_t steps)
{
    mor_sim *sim = start("cpu");
    assert_ok(sim, mor_sim_advance(sim, steps));
    const uint64_t wanted = state_hash(sim);
    mor_sim_destroy(sim);
    long allocations = 0, returns = 0;
    for (long first = 0; first <= allocations; first++) {
        reset(NULL);
        sim = start("cuda");
        const long before = runtime->allocations;
        runtime->refuse_from = first ? before + first : 0;
        assert_ok(sim, mor_sim_advance(sim, steps));
        assert_int_equal(state_hash(sim), wanted);
        if (first == 0) {
            assert_int_equal(sim->residence.steps, steps);
            allocations = runtime->allocations - before;
        }
        returns += sim->residence.steps < steps;
        mor_sim_destroy(sim);
        assert_int_equal(runtime->live, 0);
    }
    return returns;
}

static void resident_cells_go_on_wherever_the_memory_runs_out(void **state)
{
    assert_true(count_returns(start_hunters, 2) > 50);
}

/* Its removals break springs in the engine's own commit. It asks for no division, since one that
 * does keeps a project's cells on the host. */
static void thin_out(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++)
        if (cells->id[i] % 11 == cells->step)
            mor_batch_remove(cells, i);
}

static void define_project(mor_sim *sim, void *state)
{
    mor_physicell_add(sim);
    mor_behaviour_declare(sim->cells, &(mor_behaviour_def){.name = "thin_out",
                                                           .run = thin_out,
                                                           .every = 2,
                                                           .requests = MOR_MAY_REMOVE});
}

static mor_sim *start_project(const char *backend)
{
    static const mor_model project = {.define = define_project};
    mor_sim *sim = new_sim(&project,
                           "run.backend=%s run.threads=1 physicell.code=ignore output.lineage=true "
                           "domain.x_max=60 domain.y_max=60 domain.z_max=60 "
                           "user_parameters.number_of_cells=30",
                           backend);
    mor_sim_set(sim, "physicell.settings", MOR_SOURCE_FOLDER "/host/tools/selftest/project.xml");
    mor_sim_on_notice(sim, NULL, NULL);
    assert_ok(sim, mor_sim_start(sim));
    return sim;
}

static void a_project_goes_on_wherever_the_memory_runs_out(void **state)
{
    assert_true(count_returns(start_project, 4) > 30);
}

static void each_call_in_a_projects_step_can_fail_cleanly(void **state)
{
    long failures = 0;
    for (bool has_failed = true; has_failed; failures += has_failed) {
        reset(state);
        mor_sim *sim = start_project("cuda");
        assert_ok(sim, mor_sim_advance(sim, 1));
        runtime->fail_call = runtime->calls + failures + 1;
        const mor_status status = mor_sim_advance(sim, 1);
        has_failed = runtime->failed != NULL;
        /* After a refusal of memory the host takes the cells. */
        if (has_failed && !strstr(runtime->failed, "Malloc"))
            assert_fails(sim, status, MOR_ERR_DEVICE, runtime->failed);
        else
            assert_ok(sim, status);
        mor_sim_destroy(sim);
        assert_int_equal(runtime->live, 0);
    }
    assert_true(failures > 50);
}

/* The cells stay on the host, and the device takes their survey and their substeps. Two start in
 * one corner, so that a step is computed again with their ids. */
static mor_sim *start_at_walls(const char *backend)
{
    mor_sim *sim = new_sim(NULL,
                           "run.backend=%s run.threads=1 time.step=1 mechanics.mass=2 "
                           "mechanics.substeps=auto space.walls=push space.boundary=closed "
                           "space.min=0,0,0 space.max=30,30,30",
                           backend);
    mor_sim_on_notice(sim, NULL, NULL);
    add_cells(sim, (cell[]){{.diameter = 10}, {.diameter = 10}, {.at = {4, 3, 2}, .diameter = 10}},
              3);
    return with_fallback(sim);
}

static void substeps_go_on_wherever_the_memory_runs_out(void **state)
{
    mor_sim *sim = start_at_walls("cpu");
    assert_ok(sim, mor_sim_advance(sim, 2));
    const uint64_t wanted = state_hash(sim);
    mor_sim_destroy(sim);
    long allocations = 0;
    for (long first = 0; first <= allocations; first++) {
        reset(state);
        sim = start_at_walls("cuda");
        const long before = runtime->allocations;
        runtime->refuse_from = first ? before + first : 0;
        assert_ok(sim, mor_sim_advance(sim, 2));
        assert_int_equal(state_hash(sim), wanted);
        assert_int_equal(sim->backend == sim->backends.cpu, first > 0);
        if (first == 0) {
            assert_true(sim->mechanics.plan.moves_exactly);
            allocations = runtime->allocations - before;
        }
        mor_sim_destroy(sim);
        assert_int_equal(runtime->live, 0);
    }
}

static void agents_go_on_wherever_the_memory_runs_out(void **state)
{
    assert_goes_on(&(mor_model){.state_size = sizeof(busy_tissue),
                                .define = define_agents,
                                .populate = populate_agents},
                   "space.max=400,400,400 type.cell.count=10000 mechanics.substeps=2", 2, 0);
}

static const mor_sim *timed;
static double launch_seconds;

/* A step takes a second, and each launch adds to that or takes from it. */
static double pretended_clock(void)
{
    const mor_device *device = mor_sim_device(timed);
    return (double)timed->world.step + launch_seconds * (double)device->traffic.launches;
}

/* The cells take up a field, which the solver steps, and secrete one that the direct method steps.
 */
static void define_timed(mor_sim *sim, void *state)
{
    mor_exchange *exchanges = state;
    mor_type_add(sim->cells, "cell");
    for (int i = 0; i < 2; i++) {
        const mor_field_def def = {.name = i ? "secreted" : "taken",
                                   .diffusion = 1,
                                   .spacing = 10,
                                   .initial = 1,
                                   .method = MOR_METHOD_DIRECT,
                                   .substeps = 1};
        exchanges[i] = (mor_exchange){
            .who = {MOR_EVERY_TYPE, 0}, .field = mor_field_add(sim, &def), .rate = 0.1};
        mor_behaviour_add(sim->cells, i ? mor_secrete : mor_take_up, &exchanges[i]);
    }
}

static mor_sim *run_timed(const char *keys, double seconds, uint64_t steps)
{
    mor_sim *sim =
        new_sim(&(mor_model){.state_size = 2 * sizeof(mor_exchange), .define = define_timed},
                "run.backend=auto space.dimensions=2 space.min=0,0 space.max=1280,2560 "
                "time.step=0.1 %s",
                keys);
    timed = sim;
    launch_seconds = seconds;
    sim->backends.tuning.clock = pretended_clock;
    mor_sim_on_notice(sim, NULL, NULL);
    assert_ok(sim, mor_sim_advance(sim, 2));
    /* The double is slow, so the steps before the first comparison are skipped. */
    sim->backends.tuning.steps += 100;
    assert_ok(sim, mor_sim_advance(sim, steps - 2));
    return sim;
}

static void assert_same_state(mor_sim *one, mor_sim *other)
{
    assert_int_equal(state_hash(one), state_hash(other));
    for (size_t i = 0; i < mor_field_count(one); i++) {
        const mor_field *field = mor_field_get(one, i), *twin = mor_field_get(other, i);
        assert_memory_equal(mor_field_values(field), mor_field_values(twin),
                            field->grid.voxels * sizeof(double));
        assert_memory_equal(&field->sum, &twin->sum, sizeof field->sum);
    }
    mor_sim_destroy(one);
    mor_sim_destroy(other);
}

static void auto_gives_the_work_to_the_faster_with_the_same_bytes(void **state)
{
    const char *keys = "type.cell.count=10000 run.maths=portable";
    mor_sim *sim = run_timed(keys, 1, 23);
    const mor_tuning *tuning = &sim->backends.tuning;
    assert_int_equal(tuning->kept, 1);
    assert_int_equal(tuning->comparisons->chosen, MOR_CELL_WORK | MOR_FIELD_WORK);
    const uint64_t launches = mor_sim_device(sim)->traffic.launches;
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_int_equal(mor_sim_device(sim)->traffic.launches, launches);
    assert_same_state(sim, run_timed(mor_key_name(sim, "%s run.backend=cpu", keys), 0, 24));
}

/* With the system's maths a field's sum has the device's bits, whoever has solved the step. */
static void auto_times_only_what_has_the_same_bytes(void **state)
{
    const char *keys = "type.cell.count=300";
    mor_sim *slow = run_timed(keys, 1, 12), *fast = run_timed(keys, -1e-2, 12);
    assert_int_equal(slow->backends.tuning.comparisons->chosen, MOR_FIELD_WORK);
    assert_int_equal(fast->backends.tuning.kept, 1);
    assert_int_equal(fast->backends.tuning.comparisons->chosen, 0);
    assert_true(mor_field_get(slow, 1)->resident->propagates);
    assert_same_state(slow, fast);
    mor_sim *sim = run_timed("type.cell.count=10000 mechanics.substeps=2", 1, 2);
    assert_non_null(strstr(mor_backends_why_untimed(sim), "substeps"));
    assert_int_equal(sim->backends.tuning.open, MOR_FIELD_WORK);
    mor_sim_destroy(sim);
}

/* The device's job cannot end until a behaviour has run, nor the behaviour until the job runs. */
static void assert_overlap(const char *keys)
{
    mor_sim *sim = new_sim(&model, CELLS "run.threads=2 %s", keys);
    assert_ok(sim, mor_sim_advance(sim, 2));
    sem_init(&behaved, 0, 0);
    sem_init(&waiting, 0, 0);
    meeting = true;
    runtime->on_wait = meet_behaviour;
    assert_ok(sim, mor_sim_advance(sim, 1));
    meeting = false;
    assert_null(runtime->on_wait);
    assert_int_equal(timeouts, 0);
    assert_true(sim->profile.hidden > 0);
    mor_sim_destroy(sim);
}

static void behaviours_run_while_the_device_works(void **state)
{
    assert_overlap("");
    assert_overlap("mechanics.enabled=false field.a.decay=1");
}

int main(void)
{
    void *module = dlopen(DOUBLE_FOLDER "/cuda.so", RTLD_NOW);
    runtime = module ? dlsym(module, "mor_cuda_double") : NULL;
    if (!runtime || setenv("MORULA_MODULE_PATH", DOUBLE_FOLDER, 1) != 0)
        return EXIT_FAILURE;
    test_backend = "cuda";
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(a_missing_driver_or_gpu_is_named, reset),
        cmocka_unit_test_setup(auto_takes_a_discrete_gpu_for_enough_work, reset),
        cmocka_unit_test_setup(auto_falls_back_with_a_notice, reset),
        cmocka_unit_test_setup(auto_counts_only_on_its_share_of_the_free_memory, reset),
        cmocka_unit_test_setup(auto_gives_the_work_to_the_faster_with_the_same_bytes, reset),
        cmocka_unit_test_setup(auto_times_only_what_has_the_same_bytes, reset),
        cmocka_unit_test_setup(a_wrong_transform_gives_way_to_the_direct_method, reset),
        cmocka_unit_test_setup(fields_go_on_wherever_the_memory_runs_out, reset),
        cmocka_unit_test_setup(resident_cells_go_on_wherever_the_memory_runs_out, reset),
        cmocka_unit_test_setup(a_project_goes_on_wherever_the_memory_runs_out, reset),
        cmocka_unit_test_setup(each_call_in_a_projects_step_can_fail_cleanly, reset),
        cmocka_unit_test_setup(substeps_go_on_wherever_the_memory_runs_out, reset),
        cmocka_unit_test_setup(agents_go_on_wherever_the_memory_runs_out, reset),
        cmocka_unit_test_setup(forces_and_fields_run_side_by_side, reset),
        cmocka_unit_test_setup(a_steady_step_moves_few_bytes_and_allocates_nothing, reset),
        cmocka_unit_test_setup(a_borrow_moves_only_what_its_mode_needs, reset),
        cmocka_unit_test_setup(every_call_can_fail_cleanly, reset),
        cmocka_unit_test_setup(fields_of_one_shape_share_plans_and_stay_on_the_device, reset),
        cmocka_unit_test_setup(behaviours_run_while_the_device_works, reset)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
