/* The command `morula selftest`. */
#include "host/files/folder.h"
#include "host/formats/text/json.h"
#include "host/formats/text/terminal.h"
#include "host/formats/text/text.h"
#include "host/run/cli/flags.h"
#include "host/tools/commands.h"
#include "host/tools/selftest/trials.h"
#include "kernels_cpu/cpu.h"

#include <jansson.h>
#include <stdlib.h>

enum { OUT = 1, BACKEND, CELLS, TRIAL, PRECISION, HELP };
enum { DEFAULT_CELLS = 100000, LEAST_CELLS = 8000, MOST_CELLS = 100000000 };

static const struct poptOption options[] = {
    MOR_FLAG("out", OUT, "DIR", "the folder for selftest.json (default: .)"),
    MOR_FLAG("backend", BACKEND, "NAME", "only cpu, opencl or cuda"),
    MOR_FLAG("cells", CELLS, "N", "the cells in each trial (default: 100000)"),
    MOR_FLAG("trial", TRIAL, "TEXT", "only the trials whose names hold this"),
    MOR_FLAG("precision", PRECISION, "NAME", "only double or float"),
    MOR_SWITCH("help", 'h', HELP, "prints this"),
    POPT_TABLEEND};

typedef struct selftest {
    char *words[HELP]; /* These are the flags' values, or NULL. */
    size_t cells, trials, failures;
    mor_outcome references[2][MOR_TRIALS]; /* The portable CPU code gave these, by precision. */
    mor_outcome found;
    json_t *devices;
} selftest;

/* Gives the greatest difference between two lists. That is infinite if they are empty, differ in
 * length or hold a NaN. */
static double difference_of(const mor_list *found, const mor_list *wanted)
{
    double most = found->count == wanted->count && found->count ? 0 : INFINITY;
    for (size_t i = 0; i < found->count && most < INFINITY; i++) {
        const double gap =
            fabs(((const double *)found->items.data)[i] - ((const double *)wanted->items.data)[i]);
        most = isnan(gap) ? INFINITY : fmax(most, gap);
    }
    return most;
}

/* Only forces take quotients and roots in float, so the other exact trials stay exact on any
 * device. */
static double tolerance_of(const mor_trial *trial, mor_candidate candidate)
{
    const bool has_forces = trial->job == MOR_JOB_FORCES || trial->scene == MOR_WITH_LIFE;
    if (trial->exact && !(candidate.rounds_loosely && has_forces))
        return 0;
    return candidate.precision == MOR_FLOAT ? 1e-3 : 1e-8;
}

/* Runs a trial beside its reference, prints the verdict, and adds it to `results`. It gives the
 * seconds of a step, or infinity if the trial failed. */
static double judge(selftest *test, mor_candidate candidate, size_t number, json_t *results)
{
    const mor_trial *trial = &mor_trials[number];
    mor_outcome *reference = &test->references[candidate.precision][number], *found = &test->found;
    if (reference->numbers.count == 0)
        mor_trial_run(trial, (mor_candidate){.precision = candidate.precision}, test->cells,
                      reference);
    mor_trial_run(trial, candidate, test->cells, found);
    const mor_error *error =
        mor_error_status(&reference->error) ? &reference->error : &found->error;
    const double difference = difference_of(&found->numbers, &reference->numbers);
    const double allowed = tolerance_of(trial, candidate);
    const bool ran = mor_error_status(error) == MOR_OK, passed = ran && difference <= allowed;
    test->trials++;
    test->failures += !passed;
    if (!ran)
        mor_print_line(stdout, "  %-20s FAILED: %s", trial->name, error->message);
    else if (difference == 0)
        mor_print_line(stdout, "  %-20s %9.3g ms  the same bits", trial->name,
                       1e3 * found->seconds);
    else
        mor_print_line(stdout, "  %-20s %9.3g ms  %s %.2g", trial->name, 1e3 * found->seconds,
                       passed ? "within" : "DIFFERS by", difference);
    fflush(stdout);
    json_array_append_new(results, json_pack("{ss sb so? sf sf so?}", "name", trial->name, "passed",
                                             passed, "difference", json_real(difference), "allowed",
                                             allowed, "seconds", found->seconds, "error",
                                             ran ? NULL : mor_json_text(error->message)));
    return passed ? found->seconds : INFINITY;
}

static bool is_wanted(const selftest *test, const mor_trial *trial)
{
    return !test->words[TRIAL] || strcasestr(trial->name, test->words[TRIAL]);
}

/* The CPU has one kernel of forces, and is its own reference for a PhysiCell project. */
static bool is_only_for_devices(size_t number)
{
    return (number > 0 && number < MOR_FORCE_KERNEL_TRIALS) ||
           mor_trials[number].scene == MOR_WITH_PROJECT;
}

static json_t *try_candidate(selftest *test, mor_candidate candidate, bool has_doubles)
{
    const bool is_cpu = strcmp(candidate.backend, "cpu") == 0;
    json_t *results = json_array();
    const char *best = NULL;
    double least = INFINITY;
    for (size_t i = 0; i < MOR_TRIALS; i++) {
        if (!is_wanted(test, &mor_trials[i]) || (is_cpu && is_only_for_devices(i)))
            continue;
        if (!has_doubles && mor_trial_needs_doubles(&mor_trials[i])) {
            printf("  %-20s is skipped: without doubles the CPU keeps it\n", mor_trials[i].name);
            continue;
        }
        if (candidate.rounds_loosely && mor_trials[i].scene == MOR_WITH_PROJECT) {
            printf("  %-20s is skipped: with such rounding the CPU keeps it\n", mor_trials[i].name);
            continue;
        }
        const double seconds = judge(test, candidate, i, results);
        if (!is_cpu && i < MOR_FORCE_KERNEL_TRIALS && seconds < least) {
            least = seconds;
            best = mor_trials[i].value;
        }
    }
    if (best)
        printf("  The fastest forces come with --set device.kernel=%s\n", best);
    return json_pack("{so ss?}", "trials", results, "best_kernel", best);
}

static void try_device(selftest *test, const char *backend, int index, const mor_device_info *info)
{
    json_t *entry = json_pack("{ss si so sb sb sI so}", "backend", backend, "device", index, "name",
                              mor_json_text(info->name), "gpu", info->gpu, "integrated",
                              info->integrated, "memory_bytes", (json_int_t)info->memory, "trouble",
                              mor_json_text(*info->trouble ? info->trouble : NULL));
    for (mor_precision precision = MOR_DOUBLE; precision <= MOR_FLOAT; precision++) {
        const char *word = mor_precision_name(precision);
        if (test->words[PRECISION] && !mor_is_one_of(word, test->words[PRECISION]))
            continue;
        const char *excuse =
            precision == MOR_DOUBLE && !info->doubles ? "it has no doubles" : info->trouble;
        mor_print_line(stdout, "%s %d (%s) in %s%s%s", backend, index, info->name, word,
                       *excuse ? " is skipped: " : "", excuse);
        if (*excuse)
            continue;
        const mor_candidate candidate = {backend, index, precision,
                                         precision == MOR_FLOAT && !info->rounds_floats};
        if (candidate.rounds_loosely)
            puts("  It does not round float quotients and roots correctly, so its forces need not "
                 "have the CPU's bits");
        if (precision == MOR_FLOAT && info->gpu && info->doubles)
            puts("  Neighbours, the solver of uptake and resident cells compute in double even "
                 "here, to get the CPU's bits; many GPUs are slow at that");
        json_object_set_new(entry, word, try_candidate(test, candidate, info->doubles));
    }
    json_array_append_new(test->devices, entry);
}

static void try_backend(selftest *test, const char *backend)
{
    mor_device_info devices[MOR_MAX_DEVICES] = {{.doubles = true, .rounds_floats = true}};
    mor_error error = {0};
    int count = 1;
    snprintf(devices->name, sizeof devices->name, "%s",
             mor_cpu_kernel_name(mor_cpu_resolve(MOR_CPU_AUTO)));
    if (strcmp(backend, "cpu") != 0 &&
        mor_devices_list(backend, devices, &count, &error) != MOR_OK) {
        mor_print_line(stdout, "%s is skipped: %s", backend, error.message);
        json_array_append_new(test->devices, json_pack("{ss so}", "backend", backend, "trouble",
                                                       mor_json_text(error.message)));
        return;
    }
    for (int i = 0; i < count; i++)
        try_device(test, backend, i, &devices[i]);
}

static mor_status write_json(void *context, FILE *file)
{
    const selftest *test = context;
    json_t *root =
        json_pack("{ss sI sb sO}", "version", MOR_VERSION, "cells", (json_int_t)test->cells,
                  "passed", test->trials && !test->failures, "devices", test->devices);
    const bool written =
        root && json_dumpf(root, file, JSON_INDENT(2) | JSON_REAL_PRECISION(4)) == 0;
    json_decref(root);
    fputc('\n', file);
    return written || ferror(file) ? MOR_OK : MOR_ERR_MEMORY;
}

static mor_status try_all(selftest *test, mor_error *error)
{
    static const char *const backends[] = {"cpu", "opencl", "cuda"};
    const char *only = test->words[BACKEND], *cells = test->words[CELLS];
    char *end = "";
    const double count = cells ? strtod(cells, &end) : DEFAULT_CELLS;
    if (*end || !(count >= LEAST_CELLS && count <= MOST_CELLS))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--cells '%.40s': expected a number from %d to %d",
                        cells, LEAST_CELLS, MOST_CELLS);
    test->cells = (size_t)count;
    if (only && mor_word_index("cpu|opencl|cuda", only, strlen(only)) < 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--backend '%.40s': expected cpu, opencl or cuda",
                        only);
    const char *precision = test->words[PRECISION];
    if (precision && mor_word_index("double|float", precision, strlen(precision)) < 0)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--precision '%.40s': expected double or float",
                        precision);
    bool has_trial = false;
    for (size_t i = 0; i < MOR_TRIALS; i++)
        has_trial |= is_wanted(test, &mor_trials[i]);
    if (!has_trial)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "--trial '%.40s': no trial's name holds that",
                        test->words[TRIAL]);
    mor_folder folder;
    MOR_TRY(mor_folder_make(&folder, test->words[OUT] ? test->words[OUT] : ".", error));
    for (size_t i = 0; i < MOR_COUNT_OF(backends); i++)
        if (!only || mor_is_one_of(backends[i], only))
            try_backend(test, backends[i]);
    MOR_TRY(mor_folder_write(&folder, "selftest.json", write_json, test));
    if (test->trials == 0)
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "that backend has no usable device, so nothing was tested");
    if (test->failures)
        return MOR_FAIL(error, MOR_ERR_NUMERIC,
                        "%zu of %zu trials passed; please attach %s/selftest.json to a bug report",
                        test->trials - test->failures, test->trials, folder.path);
    mor_print_line(stdout, "All %zu trials passed. They are in %s/selftest.json", test->trials,
                   folder.path);
    return MOR_OK;
}

int mor_command_selftest(int argc, const char **argv)
{
    mor_error error = {0};
    selftest test = {.devices = json_array()};
    poptContext parser = mor_flags_open(argc, argv, options, &error);
    int code = -1;
    while (parser && (code = poptGetNextOpt(parser)) > 0 && code != HELP) {
        free(test.words[code]);
        test.words[code] = poptGetOptArg(parser);
    }
    if (code == HELP)
        poptPrintHelp(parser, stdout, 0);
    else if (parser && mor_flags_check(parser, code, options, &error) == MOR_OK)
        try_all(&test, &error);
    poptFreeContext(parser);
    for (size_t i = 0; i < (size_t)2 * MOR_TRIALS; i++)
        mor_buffer_free(&test.references[i % 2][i / 2].numbers.items);
    mor_buffer_free(&test.found.numbers.items);
    for (size_t i = 0; i < MOR_COUNT_OF(test.words); i++)
        free(test.words[i]);
    json_decref(test.devices);
    return mor_exit_status("morula", &error);
}
