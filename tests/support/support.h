/* What the C tests share. A suite that takes a backend gets it as its first argument. */
#ifndef MOR_TESTS_SUPPORT_SUPPORT_H
#define MOR_TESTS_SUPPORT_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/base/numbers.h"
#include "host/sim/sim.h"

extern const char *test_backend;
bool is_on_device(void);

/* Reads the backend, and an optional pattern of tests. Exits as skipped if the backend is absent.
 */
void take_arguments(int argc, char **argv);

/* The folder tests/data: where MORULA_TEST_DATA says, or else in the sources that were built. */
const char *test_data_folder(void);

/* The keys that force each of the backend's force kernels, then NULL. */
const char *const *force_kernels(void);

/* A simulation on the backend, not yet started. The keys are KEY=VALUE, with spaces between. */
mor_sim *new_sim(const mor_model *model, const char *format, ...) MOR_PRINTF(2, 3);

/* Starts the same model on the backend and on one thread of the CPU. The test is skipped on a
 * device that can keep no cells. */
void start_pair(mor_sim *pair[2], const mor_model *model, const char *keys);

#define assert_ok(sim, call) check_ok(sim, call, __FILE__, __LINE__)
#define assert_fails(sim, call, status, text) \
    check_fails(sim, call, status, text, __FILE__, __LINE__)
#define assert_near(value, expected, tolerance) \
    check_near(value, expected, tolerance, __FILE__, __LINE__)
void check_ok(const mor_sim *sim, mor_status status, const char *file, int line);
void check_fails(const mor_sim *sim, mor_status status, mor_status expected, const char *text,
                 const char *file, int line);
void check_near(double value, double expected, double tolerance, const char *file, int line);

typedef struct cell {
    uint64_t id;
    double at[3], diameter;
} cell;

/* Starts the simulation and adds the cells, of type "cell". */
void add_cells(mor_sim *sim, const cell *cells, size_t count);

/* The cells in order of id. The caller frees them. */
cell *cells_of(mor_sim *sim);

/* A hash of every column of the cells, in order of id. */
uint64_t state_hash(mor_sim *sim);
uint64_t population_hash(mor_population *cells);

/* The tests' own generator, so that no case depends on the code under test. */
double draw(uint64_t *state, double low, double high);

/* Zeroed memory; the test fails if there is none. */
void *allocate(size_t count, size_t size);

#endif
