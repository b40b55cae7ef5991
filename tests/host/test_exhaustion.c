/* Runs each model again and again, with each of its allocations failing in turn. */
#include "tests/support/support.h"

#include "device/queue.h"
#include "tests/support/allocations.h"
#include "tests/support/models.h"

#include <dirent.h>
#include <fcntl.h>
#include <jansson.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define SEEDS MOR_SOURCE_FOLDER "/tests/fuzz/seeds"
#define COMMON "--backend=cpu --threads=1 --quiet --force --out=out --set=output.report=no "
#define PICTURES "--set=output.report=yes --set=view.width=64 --set=view.height=64 "

typedef struct scenario {
    model_main *run;
    const char *flags;
    const char *before; /* the flags of a run that makes its input */
} scenario;

static int run_once(model_main *run, const char *flags, char message[MOR_MESSAGE_SIZE])
{
    char text[2048], *words[64] = {"model"};
    snprintf(text, sizeof text, COMMON "%s", flags);
    int count = 1;
    for (char *rest = text; rest; count++)
        words[count] = strsep(&rest, " ");
    const int kept = dup(STDERR_FILENO), capture = memfd_create("messages", 0);
    dup2(capture, STDERR_FILENO);
    const int status = run(count, words);
    dup2(kept, STDERR_FILENO);
    const ssize_t length = pread(capture, message, MOR_MESSAGE_SIZE - 1, 0);
    message[MOR_MAX(length, 0)] = '\0';
    close(capture);
    close(kept);
    return status;
}

static int open_files(void)
{
    DIR *folder = opendir("/proc/self/fd");
    int count = 0;
    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count;
}

static uint64_t hash_of_results(void)
{
    uint64_t hash = 0;
    for (int i = 0; i < 2; i++) {
        FILE *file = fopen(i ? "out/agents.csv" : "out/series.csv", "r");
        assert_non_null(file);
        for (int letter; (letter = fgetc(file)) != EOF;)
            hash = mor_scramble(hash + (uint64_t)letter);
        fclose(file);
    }
    return hash;
}

/* A run may get by without an allocation, but then its results are the usual ones. */
static void each_allocation_can_fail(void **state)
{
    const scenario *test = *state;
    char message[MOR_MESSAGE_SIZE];
    if (test->before && (run_once(test->run, test->before, message) != 0 ||
                         rename("out/checkpoint.h5", "saved.h5") != 0))
        fail_msg("%s", message);
    if (run_once(test->run, test->flags, message) != 0)
        fail_msg("%s", message);
    const uint64_t expected = hash_of_results();
    const int files = open_files();
    long refused = 0, call = 0;
    do {
        allocations.calls = 0;
        allocations.failing_call = ++call;
        const int status = run_once(test->run, test->flags, message);
        allocations.failing_call = 0;
        if (status ? status != 1 || !strstr(message, "memory") : hash_of_results() != expected)
            fail_msg("allocation %ld: status %d, and '%s'", call, status, message);
        if (allocations.mappings != 0 || open_files() != files)
            fail_msg("allocation %ld: a mapping or a file is left open", call);
        refused += status != 0;
    } while (allocations.calls >= call);
    print_message("%ld allocations\n", call);
    assert_true(call > 300 && refused > call / 2);
}

static void jansson_too_can_run_out(void **state)
{
    json_set_alloc_funcs(malloc, free);
    each_allocation_can_fail(state);
}

static void sbml_too_can_run_out(void **state)
{
    char path[PATH_MAX];
    if (!mor_module_find("sbml", path)) {
        print_message("skipped: built without libSBML\n");
        skip();
    }
    each_allocation_can_fail(state);
}

#define SCENARIO(name, function, model, flags, before) \
    {                                                  \
        name, function, NULL, NULL, &(scenario)        \
        {                                              \
            model##_main, flags, before                \
        }                                              \
    }
#define MODEL(model, flags) SCENARIO(#model, each_allocation_can_fail, model, flags, NULL)
#define TISSUE                                           \
    "--config=" SEEDS "/keys/tissue.ini --agents=" SEEDS \
    "/tables/physicell.csv --set=rules.file=" SEEDS "/rules/tumour.csv "

int main(int argc, char **argv)
{
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    const struct CMUnitTest tests[] = {
        MODEL(tissue,
              TISSUE "--steps=3 --snapshot-every=3 --checkpoint-every=3 --render-every=3 " PICTURES
                     "--profile"),
        SCENARIO("resumed", each_allocation_can_fail, tissue, "--resume=saved.h5 --steps=2",
                 TISSUE "--steps=1 --checkpoint-every=1"),
        SCENARIO("large", each_allocation_can_fail, tissue,
                 "--steps=1 --set=space.min=0,0,0 --set=space.max=99,99,9900 --set=type.a.count=9 "
                 "--set=field.c.diffusion=1 --set=field.c.spacing=9 --set=output.fields=no",
                 NULL),
        SCENARIO("strays", each_allocation_can_fail, tissue,
                 "--steps=7 --set=space.min=0,0,0 --set=space.max=45,45,45 --set=type.a.count=300 "
                 "--set=type.a.division=1 --set=time.step=0.01 --set=mechanics.mass=500 "
                 "--set=mechanics.skip_static=no",
                 NULL),
        SCENARIO("sbml", sbml_too_can_run_out, tissue,
                 "--steps=1 --set=space.min=0,0,0 --set=space.max=99,99,99 --set=type.a.count=2 "
                 "--set=time.step=1 --set=type.a.sbml_input.k=x/99 "
                 "--set=type.a.sbml_parameter.decay_gain=2 "
                 "--set=type.a.ode.u=seen --set=type.a.sbml=" MOR_SOURCE_FOLDER
                 "/tests/data/events.xml",
                 NULL),
        SCENARIO("force formula", each_allocation_can_fail, tissue,
                 "--steps=1 --set=space.min=0,0,0 --set=space.max=20,20,20 --set=type.a.count=4 "
                 "--set=mechanics.law=formula --set=parameter.k=0.1 "
                 "--set=mechanics.force=k*overlap*a.diameter/b.radius",
                 NULL),
        MODEL(clustering, "--steps=2 --set=type.0.count=20 --set=type.1.count=20"),
        MODEL(epidemic, "--steps=2 --set=population=200"),
        MODEL(melanoma, "--steps=1 --set=start.radius=25 --set=field.nutrient.spacing=300"),
        MODEL(neuron, "--steps=2 --agents=" SEEDS "/swc/fork.swc"),
        MODEL(pairing, "--steps=1 --set=pairing.a=50 --set=pairing.b=50"),
        SCENARIO("collection", each_allocation_can_fail, pairing,
                 "--steps=1 --set=pairing.a=50 --set=pairing.b=50 --set=pairing.scheme=collection",
                 NULL),
        MODEL(physicell, SEEDS "/projects/small.xml --seed=1 --checkpoint-every=2"),
        MODEL(proliferation, "--steps=4 --set=lattice.side=2"),
        MODEL(scratch, "--steps=1 --set=start.cells=20"),
        MODEL(sorting, "--steps=1 --set=lattice.side=6"),
        MODEL(spheroid, "--steps=3 --set=start.cells=20 --replay=" SEEDS "/steering/dose.csv"),
        MODEL(vocal_fold,
              "--steps=1 --set=world.width=300 --set=world.depth=300 --set=output.fields=no "
              "--set=start.neutrophils=3 --set=start.macrophages=3 --set=start.fibroblasts=9"),
        SCENARIO("json", jansson_too_can_run_out, tissue, "--steps=0", NULL)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
