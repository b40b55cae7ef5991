/* The CUDA backend's host code, against the test double of the runtime. */
#include "tests/support/support.h"

#include "device/queue.h"
#include "tests/kernels_cuda/double/double.h"

#include <dlfcn.h>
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
    setenv("CUDA_DOUBLE_MISCOMPUTES", "1", 1);
    assert_auto_takes("cpu", MANY, "a wrong answer");
    unsetenv("CUDA_DOUBLE_MISCOMPUTES");
    *runtime = (cuda_double){.count_error = 35};
    assert_auto_takes("cpu", MANY, "");
    runtime->driver_version = 11020;
    assert_auto_takes("cpu", MANY, "update the driver");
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
    assert_int_equal(traffic.downloaded, 10 * (300 * 12 + 8));
    mor_sim_destroy(sim);
    assert_int_equal(runtime->live, 0);
}

static void every_call_can_fail_cleanly(void **state)
{
    long failures = 0;
    for (long call = 1;; call++) {
        *runtime = (cuda_double){.devices = 1, .major = 8, .fail_call = call};
        mor_sim *sim = new_sim(&model, CELLS "run.threads=2 field.a.boundary=fixed:1");
        const mor_status status = mor_sim_advance(sim, 2);
        const char *failed = runtime->failed;
        if (failed)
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
    assert_int_equal(runtime->transforms, 10 * 2 * 2);
    assert_int_equal(runtime->allocations, allocations);
    assert_int_equal(sim->backend->device->traffic.uploaded - before.uploaded, 8 * listed * 12);
    assert_int_equal(sim->backend->device->traffic.downloaded - before.downloaded,
                     8 * (2 * 216 + 27 + 5 * 4) * 8); /* with the measures of five pieces */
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
        cmocka_unit_test_setup(forces_and_fields_run_side_by_side, reset),
        cmocka_unit_test_setup(a_steady_step_moves_few_bytes_and_allocates_nothing, reset),
        cmocka_unit_test_setup(every_call_can_fail_cleanly, reset),
        cmocka_unit_test_setup(fields_of_one_shape_share_plans_and_stay_on_the_device, reset),
        cmocka_unit_test_setup(behaviours_run_while_the_device_works, reset)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
