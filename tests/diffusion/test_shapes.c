/* Fields of random shapes and faces, stepped by the FFT of the backend that is named as the
 * argument, against the CPU's direct method in double, which uses no transform.
 *
 * MORULA_SHAPES="COUNT LEAST MOST SEED" sets how many shapes are tried in each precision, and the
 * least and most voxels along the sides of a sheet. A box has about as many voxels as such a sheet.
 */
#include "tests/support/support.h"

#include "host/sim/backends.h"

#include "device/queue.h"

#include <stdlib.h>

/* The fields of a case have one shape, so a device transforms them as one batch. */
enum { FIELDS = 3 };

typedef struct shape_case {
    int dimensions, size[3];
    char faces[FIELDS][80];
    double diffusion[FIELDS];
} shape_case;

static struct {
    unsigned long count, least, most, seed;
} range = {24, 2, 200, 1};

static double rough(mor_vec3 at, const void *context)
{
    uint64_t state = (uint64_t)(at.x * 7919 + at.y * 104729 + floor(at.z) * 1299709);
    draw(&state, 0, 1);
    return draw(&state, 0, 3);
}

static void define(mor_sim *sim, void *state)
{
    const shape_case *given = state;
    for (int i = 0; i < FIELDS; i++)
        mor_field_add(sim, &(mor_field_def){.name = mor_key_name(sim, "f%d", i),
                                            .diffusion = given->diffusion[i],
                                            .decay = 0.1 * i,
                                            .spacing = 1,
                                            .initial_function = rough,
                                            .boundary = given->faces[i],
                                            .substeps = 1});
}

/* Every other pair of cases has equal sides, which users choose most and VkFFT gets wrong. Along
 * each axis one field is periodic, and the faces of the others are closed or fixed. */
static shape_case draw_case(uint64_t *state, unsigned long number)
{
    static const char *const walls[] = {"no-flux", "fixed:0", "fixed:2"};
    shape_case drawn = {.dimensions = 2 + (int)(number % 2), .size = {1, 1, 1}};
    const bool has_equal_sides = number / 2 % 2 == 0;
    for (int axis = 0; axis < drawn.dimensions; axis++) {
        const double side = draw(state, (double)range.least, (double)range.most + 1);
        drawn.size[axis] =
            axis > 0 && has_equal_sides ? drawn.size[0] : (int)pow(side, 2.0 / drawn.dimensions);
        const int periodic = (int)draw(state, 0, FIELDS);
        for (int i = 0; i < FIELDS; i++)
            for (int end = 0; end < 2; end++) {
                const size_t used = strlen(drawn.faces[i]);
                snprintf(drawn.faces[i] + used, sizeof drawn.faces[i] - used, "%s%s",
                         used ? "," : "",
                         i == periodic ? "periodic" : walls[(int)draw(state, 0, 3)]);
            }
    }
    for (int i = 0; i < FIELDS; i++)
        drawn.diffusion[i] = exp(draw(state, log(0.05), log(5)));
    return drawn;
}

static mor_sim *step_twice(const shape_case *given, const char *method, const char *keys)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof *given, .define = define},
                           "space.dimensions=%d space.min=0,0,0 space.max=%d,%d,%d time.step=1 %s",
                           given->dimensions, given->size[0], given->size[1], given->size[2], keys);
    *(shape_case *)mor_sim_state(sim) = *given;
    for (int i = 0; i < FIELDS; i++)
        assert_ok(sim, mor_sim_set(sim, mor_key_name(sim, "field.f%d.method", i), method));
    assert_ok(sim, mor_sim_advance(sim, 2));
    return sim;
}

static double largest_difference(mor_sim *one, mor_sim *other)
{
    const size_t voxels = mor_field_voxels(mor_field_get(one, 0));
    double *values = allocate(2 * voxels, sizeof *values), largest = 0;
    for (size_t i = 0; i < FIELDS; i++) {
        mor_field_read(mor_field_get(one, i), 0, voxels, values);
        mor_field_read(mor_field_get(other, i), 0, voxels, values + voxels);
        for (size_t k = 0; k < voxels; k++) {
            const double difference = fabs(values[k] - values[voxels + k]);
            largest = isnan(difference) ? INFINITY : fmax(largest, difference);
        }
    }
    free(values);
    return largest;
}

static void check_shapes(mor_precision precision)
{
    uint64_t state = 2 * range.seed + precision;
    char keys[40];
    snprintf(keys, sizeof keys, "run.precision=%s", mor_precision_name(precision));
    for (unsigned long number = 0; number < range.count; number++) {
        const shape_case given = draw_case(&state, range.seed + number);
        mor_sim *wanted = step_twice(&given, "direct", "run.backend=cpu");
        mor_sim *got = step_twice(&given, "fft", keys);
        const double difference = largest_difference(got, wanted);
        print_message("%d x %d x %d in %s: %.1e\n", given.size[0], given.size[1], given.size[2],
                      mor_precision_name(precision), difference);
        assert_near(difference, 0, precision == MOR_FLOAT ? 2e-5 : 1e-9);
        /* A plan that fails its own test gives way to the direct method, which would agree too. */
        const mor_device *device = mor_sim_device(got);
        if (device) {
            assert_string_equal(device->fft_fault.message, "");
            assert_true(device->has_done[MOR_JOB_DIFFUSION]);
        }
        mor_sim_destroy(wanted);
        mor_sim_destroy(got);
    }
}

static void random_shapes_in_double(void **state)
{
    check_shapes(MOR_DOUBLE);
}

static void random_shapes_in_float(void **state)
{
    check_shapes(MOR_FLOAT);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    /* OpenCL compiles kernels for each new shape, which takes seconds. */
    if (strcmp(test_backend, "opencl") == 0)
        range.count = 1;
    unsigned long *numbers[] = {&range.count, &range.least, &range.most, &range.seed};
    char *text = getenv("MORULA_SHAPES");
    for (size_t i = 0; text && i < MOR_COUNT_OF(numbers); i++)
        *numbers[i] = strtoul(text, &text, 10);
    const struct CMUnitTest tests[] = {cmocka_unit_test(random_shapes_in_double),
                                       cmocka_unit_test(random_shapes_in_float)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
