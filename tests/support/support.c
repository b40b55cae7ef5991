#include "tests/support/support.h"

#include "core/agents/zorder.h"
#include "device/queue.h"
#include "host/sim/backends.h"
#include "kernels_cpu/cpu.h"

#include <stdlib.h>

enum { EXIT_SKIPPED = 77 };

const char *test_backend = "cpu";

void take_arguments(int argc, char **argv)
{
    test_backend = argc > 1 ? argv[1] : "cpu";
    if (argc > 2)
        cmocka_set_test_filter(argv[2]);
    /* Only a GPU may be missing, unless a test double stands in for it. */
    if (strcmp(test_backend, "cuda") != 0 || getenv("MORULA_MODULE_PATH"))
        return;
    mor_sim *sim = new_sim(NULL, "run.threads=1");
    const bool absent =
        mor_sim_start(sim) == MOR_ERR_DEVICE && strstr(mor_sim_error(sim), "cannot run");
    if (absent)
        printf("skipped: %s\n", mor_sim_error(sim));
    mor_sim_destroy(sim);
    if (absent)
        exit(EXIT_SKIPPED);
}

const char *test_data_folder(void)
{
    const char *folder = getenv("MORULA_TEST_DATA");
    return folder ? folder : TEST_DATA;
}

const char *const *force_kernels(void)
{
    static const char *const device[] = {"device.kernel=agent", "device.kernel=tile",
                                         "device.kernel=team", NULL};
    static const char *const cpu[] = {"cpu.kernel=avx512", "cpu.kernel=avx2", "cpu.kernel=portable",
                                      NULL};
    if (strcmp(test_backend, "cpu") != 0)
        return device;
    return cpu + (mor_cpu_resolve(MOR_CPU_AUTO) - MOR_CPU_AVX512);
}

mor_sim *new_sim(const mor_model *model, const char *format, ...)
{
    char keys[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(keys, sizeof keys, format, arguments);
    va_end(arguments);
    mor_sim *sim = mor_sim_create(model);
    assert_non_null(sim);
    assert_ok(sim, mor_sim_set(sim, "run.backend", test_backend));
    for (char *rest = keys, *value; (value = strsep(&rest, " "));) {
        const char *key = strsep(&value, "=");
        if (*key)
            assert_ok(sim, mor_sim_set(sim, key, value));
    }
    return sim;
}

void check_ok(const mor_sim *sim, mor_status status, const char *file, int line)
{
    if (status == MOR_OK)
        return;
    print_error("status %d: %s\n", (int)status, mor_sim_error(sim));
    _fail(file, line);
}

void check_fails(const mor_sim *sim, mor_status status, mor_status expected, const char *text,
                 const char *file, int line)
{
    if (status == expected && strstr(mor_sim_error(sim), text))
        return;
    print_error("wanted status %d and '%s', got %d and '%s'\n", (int)expected, text, (int)status,
                mor_sim_error(sim));
    _fail(file, line);
}

void check_near(double value, double expected, double tolerance, const char *file, int line)
{
    if (fabs(value - expected) <= tolerance)
        return;
    print_error("%.17g is not within %g of %.17g\n", value, tolerance, expected);
    _fail(file, line);
}

void add_cells(mor_sim *sim, const cell *cells, size_t count)
{
    assert_ok(sim, mor_sim_start(sim));
    mor_population *population = mor_sim_cells(sim);
    const size_t first = mor_population_count(population);
    assert_ok(sim, mor_agents_add(population, mor_type_add(population, "cell"), count));
    for (int part = 0; part < 4; part++) {
        double *column = mor_column_edit_real(population, MOR_X + part);
        for (size_t i = 0; i < count; i++)
            column[first + i] = part < 3 ? cells[i].at[part] : cells[i].diameter;
    }
}

static int compare_cells(const void *a, const void *b)
{
    return (((const cell *)a)->id > ((const cell *)b)->id) -
           (((const cell *)a)->id < ((const cell *)b)->id);
}

cell *cells_of(mor_sim *sim)
{
    mor_population *population = mor_sim_cells(sim);
    const size_t count = mor_population_count(population);
    cell *cells = allocate(count, sizeof *cells);
    for (size_t row = 0; row < count; row++) {
        cells[row].id = mor_column_u64(population, MOR_ID)[row];
        cells[row].diameter = mor_column_real(population, MOR_DIAMETER)[row];
        for (int axis = 0; axis < 3; axis++)
            cells[row].at[axis] = mor_column_real(population, MOR_X + axis)[row];
    }
    qsort(cells, count, sizeof *cells, compare_cells);
    return cells;
}

uint64_t state_hash(mor_sim *sim)
{
    return population_hash(mor_sim_cells(sim));
}

uint64_t population_hash(mor_population *cells)
{
    const uint64_t *rows = mor_rows_by_id(cells);
    uint64_t hash = 0xcbf29ce484222325U;
    for (int i = 0; i < cells->column_count; i++) {
        const mor_column_data *column = &cells->columns[i];
        for (size_t k = 0; k < cells->count; k++)
            for (size_t byte = 0; byte < column->width; byte++)
                hash = (hash ^ MOR_READ_AS(uint8_t, cells, i)[rows[k] * column->width + byte]) *
                       0x100000001b3U;
    }
    mor_zorder_release(cells);
    return hash;
}

double draw(uint64_t *state, double low, double high)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return low + (high - low) * (double)(*state >> 11) * 0x1p-53;
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);
    if (!memory)
        abort();
    return memory;
}

bool is_on_device(void)
{
    return strcmp(test_backend, "cpu") != 0;
}

void start_pair(mor_sim *pair[2], const mor_model *model, const char *keys)
{
    pair[0] = new_sim(model, "%s run.threads=2", keys);
    pair[1] = new_sim(model, "%s run.threads=1 run.backend=cpu", keys);
    for (int k = 0; k < 2; k++) {
        mor_sim_on_notice(pair[k], NULL, NULL);
        assert_ok(pair[k], mor_sim_start(pair[k]));
    }
    if (is_on_device() && !mor_sim_device(pair[0])->info.doubles) {
        print_message("skipped: the device has no doubles, so it keeps no cells\n");
        mor_sim_destroy(pair[0]);
        mor_sim_destroy(pair[1]);
        skip();
    }
}
