/* Diffusion on the backend that is named as the argument, against the lattice equation itself. */
#include "tests/support/support.h"

#include "diffusion/field/source_terms.h"

#include <stdlib.h>

typedef struct problem {
    int size[3];
    const char
        *faces; /* for x-, x+, y-, y+, z-, z+: n for no-flux, p for periodic, or a fixed digit */
    double diffusion, decay;
} problem;

typedef struct setup {
    const problem *problems;
    size_t count;
    mor_exchange secretion, uptake;
    double half; /* If this is not 0, the uptake saturates at it. */
    mor_saturation *saturation;
} setup;

static size_t voxels_of(const problem *p)
{
    return (size_t)p->size[0] * (size_t)p->size[1] * (size_t)p->size[2];
}

static double rough(mor_vec3 at, const void *context)
{
    uint64_t state = (uint64_t)(at.x * 7919 + at.y * 104729 + floor(at.z) * 1299709);
    draw(&state, 0, 1);
    return pow(draw(&state, 0, 1), 4) * 3;
}

static void take_up_saturating(mor_batch *cells, const void *context)
{
    const setup *model = context;
    for (size_t i = 0; i < cells->count; i++)
        mor_batch_take_up_to(cells, i, model->uptake.field, model->saturation, model->uptake.rate);
}

static void define(mor_sim *sim, void *state)
{
    setup *model = state;
    for (size_t i = 0; i < model->count; i++) {
        const problem *p = &model->problems[i];
        const char *faces = "";
        for (const char *face = p->faces; *face; face++)
            faces = mor_key_name(sim, "%s%s%s%.*s", faces, *faces ? "," : "",
                                 *face == 'n'   ? "no-flux"
                                 : *face == 'p' ? "periodic"
                                                : "fixed:",
                                 *face <= '9', face);
        mor_field_add(sim, &(mor_field_def){.name = mor_key_name(sim, "f%zu", i),
                                            .diffusion = p->diffusion,
                                            .decay = p->decay,
                                            .spacing = 1,
                                            .initial_function = rough,
                                            .boundary = faces,
                                            .substeps = 1});
    }
    mor_type_add(mor_sim_cells(sim), "cell");
    model->secretion.field = model->uptake.field = mor_field_get(sim, model->count - 1);
    mor_behaviour_add(mor_sim_cells(sim), mor_secrete, &model->secretion);
    if (model->half == 0) {
        mor_behaviour_add(mor_sim_cells(sim), mor_take_up, &model->uptake);
        return;
    }
    model->saturation = mor_saturation_add(model->uptake.field);
    model->saturation->half = model->half;
    mor_behaviour_add(mor_sim_cells(sim), take_up_saturating, model);
}

static mor_sim *start(setup given, const char *method, const char *keys)
{
    const int *size = given.problems->size;
    mor_sim *sim =
        new_sim(&(mor_model){.state_size = sizeof(setup), .define = define},
                "space.dimensions=%d space.min=0,0,0 space.max=%d,%d,%d time.step=1 "
                "mechanics.enabled=false type.cell.diameter=1 %s",
                strlen(given.problems->faces) == 4 ? 2 : 3, size[0], size[1], size[2], keys);
    *(setup *)mor_sim_state(sim) = given;
    for (size_t i = 0; i < given.count; i++)
        assert_ok(sim, mor_sim_set(sim, mor_key_name(sim, "field.f%zu.method", i), method));
    assert_ok(sim, mor_sim_start(sim));
    return sim;
}

/* dc/dt from the equation's definition. `source` is 1 with the fixed faces' values, 0 without. */
static void rates(const problem *p, const double *c, double source, double *out)
{
    const size_t strides[3] = {1, (size_t)p->size[0], (size_t)p->size[0] * (size_t)p->size[1]};
    for (size_t i = 0; i < voxels_of(p); i++) {
        double laplacian = 0;
        for (int face = 0; p->faces[face]; face++) {
            const size_t stride = strides[face / 2], size = (size_t)p->size[face / 2],
                         at = i / stride % size;
            const char kind = p->faces[face];
            const bool edge = face % 2 ? at == size - 1 : at == 0;
            const size_t next = i - at * stride + (at + (face % 2 ? 1 : size - 1)) % size * stride;
            laplacian += (!edge || kind == 'p' ? c[next]
                          : kind == 'n'        ? c[i]
                                               : 2 * (kind - '0') * source - c[i]) -
                         c[i];
        }
        out[i] = p->diffusion * laplacian - p->decay * c[i];
    }
}

/* The matrix exponential's action, by Taylor series over steps short enough for it to converge. */
static void integrate(const problem *p, double *c, double time)
{
    const size_t count = voxels_of(p);
    double *term = allocate(count, sizeof *term), *next = allocate(count, sizeof *next);
    const int steps = (int)ceil(time * (12 * p->diffusion + p->decay) / 6) + 1;
    for (int step = 0; step < steps; step++) {
        memcpy(term, c, count * sizeof *c);
        for (int order = 1; order <= 36; order++) {
            rates(p, term, order == 1, next);
            for (size_t i = 0; i < count; i++) {
                term[i] = next[i] * time / steps / order;
                c[i] += term[i];
            }
        }
    }
    free(term);
    free(next);
}

static double *values_of(mor_sim *sim, size_t index)
{
    const mor_field *field = mor_field_get(sim, index);
    double *values = allocate(mor_field_voxels(field), sizeof *values);
    mor_field_read(field, 0, mor_field_voxels(field), values);
    return values;
}

/* The largest difference over the peak. */
static double error_of(mor_sim *sim, size_t index, const double *expected)
{
    double *values = values_of(sim, index);
    double peak = 0, worst = 0;
    for (size_t i = 0; i < mor_field_voxels(mor_field_get(sim, index)); i++) {
        assert_true(values[i] >= 0);
        peak = fmax(peak, expected[i]);
        worst = fmax(worst, fabs(values[i] - expected[i]));
    }
    free(values);
    return worst / peak;
}

static double *solve(const problem *p, double time)
{
    mor_sim *sim = start((setup){.problems = p, .count = 1}, "direct", "run.backend=cpu");
    double *expected = values_of(sim, 0);
    integrate(p, expected, time);
    mor_sim_destroy(sim);
    return expected;
}

/* The problems have one shape, so a device takes them as one batch. */
static void check_exact(const problem *problems, size_t count, int precisions)
{
    const bool cpu = strcmp(test_backend, "cpu") == 0;
    double *expected[4];
    for (size_t i = 0; i < count; i++)
        expected[i] = solve(&problems[i], 2);
    for (int single = 0; single < precisions; single++)
        for (const char *const *kernel = force_kernels();
             *kernel && (cpu || kernel == force_kernels()); kernel++)
            for (int direct = 0; direct <= 1; direct++) {
                char keys[80];
                snprintf(keys, sizeof keys, "run.precision=%s %s run.threads=3",
                         single ? "float" : "double", *kernel);
                mor_sim *sim = start((setup){.problems = problems, .count = count},
                                     direct ? "direct" : "fft", keys);
                assert_ok(sim, mor_sim_advance(sim, 2));
                for (size_t i = 0; i < count; i++) {
                    const double error = error_of(sim, i, expected[i]);
                    if (error > (single ? 2e-5 : 1e-9) || kernel == force_kernels())
                        print_message("%s %s, D %g, %s: %.1e\n", direct ? "direct" : "fft",
                                      problems[i].faces, problems[i].diffusion, keys, error);
                    assert_near(error, 0, single ? 2e-5 : 1e-9);
                }
                mor_sim_destroy(sim);
            }
    for (size_t i = 0; i < count; i++)
        free(expected[i]);
}

static const problem boxes[] = {
    {{13, 7, 5}, "2npp01", 20, 0.3}, {{13, 7, 5}, "nnnnnn", 0.4, 0}, {{13, 7, 5}, "ppn0n3", 3, 0}};
static const problem sheets[] = {
    {{31, 97, 1}, "01n0", 60, 0.1}, {{31, 97, 1}, "ppnn", 25, 0}, {{31, 97, 1}, "nnpp", 0.01, 2}};

static void a_step_is_the_matrix_exponential(void **state)
{
    check_exact(boxes, MOR_COUNT_OF(boxes), 2);
    check_exact(sheets, MOR_COUNT_OF(sheets), 2);
}

/* Small enough to run under a race detector. */
static void small_fields_are_exact_too(void **state)
{
    check_exact(&(problem){{3, 2, 1}, "1npp", 0.7, 0.1}, 1, 1);
}

static void any_shape_and_faces_are_exact(void **state)
{
    /* Each new shape takes VkFFT seconds to compile, and its caller is the one that CUDA has. */
    if (strcmp(test_backend, "opencl") == 0) {
        print_message("skipped: random shapes on opencl, where each takes seconds to plan\n");
        skip();
    }
    check_exact(&(problem){{3, 53, 47}, "nn1nn0", 14, 0}, 1, 2); /* strided along both y and z */
    /* The CPU deals a long line into its lanes when the kernel is wide. */
    check_exact(&(problem){{389, 2, 1}, "1nnn", 150, 0.1}, 1, 2);
    uint64_t random = 11;
    for (int round = 0; round < 30; round++) {
        char faces[7] = "";
        problem p = {{1, 1, 1}, faces, exp(draw(&random, -5, 2.5)), round % 3 ? 0 : 0.5};
        for (size_t axis = 0; axis < (round % 2 ? 2 : 3); axis++) {
            p.size[axis] = (int)exp(draw(&random, 0, round % 2 ? 4.3 : 2.8));
            faces[2 * axis] = "pn12"[(int)draw(&random, 0, 4)];
            faces[2 * axis + 1] =
                (faces[2 * axis] == 'p' ? "ppp" : "n03")[(int)draw(&random, 0, 3)];
        }
        check_exact(&p, 1, 2);
    }
}

static void the_stencil_converges_to_it(void **state)
{
    double *expected = solve(&boxes[2], 1);
    double errors[2];
    for (int i = 0; i < 2; i++) {
        mor_sim *sim = start((setup){.problems = &boxes[2], .count = 1}, "stencil",
                             i ? "field.f0.substeps=1000" : "field.f0.substeps=100");
        assert_ok(sim, mor_sim_advance(sim, 1));
        errors[i] = error_of(sim, 0, expected);
        mor_sim_destroy(sim);
    }
    assert_near(errors[0], 0, 3e-3);
    assert_near(errors[0] / errors[1], 10, 0.5);
    free(expected);
}

/* Deposits, sinks and substeps, which on a device go by lists and not by whole fields. */
static void cells_give_and_take_as_on_the_cpu(void **state)
{
    const setup lively = {boxes, MOR_COUNT_OF(boxes), {.rate = 0.7}, .uptake = {.rate = 3}};
    for (int next = 0; next < 2; next++) {
        mor_sim *sims[3];
        for (int i = 0; i < 3; i++) {
            char keys[200];
            snprintf(keys, sizeof keys,
                     "type.cell.count=900 field.f0.substeps=3 field.f1.substeps=3 "
                     "field.f2.substeps=3 field.f2.deposit=%s %s",
                     next ? "next" : "end",
                     i == 0   ? "run.backend=cpu"
                     : i == 1 ? "run.threads=1 run.overlap=false"
                              : "run.threads=4");
            sims[i] = start(lively, i ? "fft" : "direct", keys);
            assert_ok(sims[i], mor_sim_advance(sims[i], 3));
            assert_ok(sims[i], mor_field_fill(mor_field_get(sims[i], 2), rough, NULL));
            assert_ok(sims[i], mor_sim_advance(sims[i], 2));
        }
        for (int i = 0; i < 2; i++) {
            double *expected = values_of(sims[i], 2);
            assert_near(error_of(sims[i + 1], 2, expected), 0, i ? 0 : 1e-12);
            free(expected);
        }
        for (int i = 0; i < 3; i++)
            mor_sim_destroy(sims[i]);
    }
}

/* The second step is long enough for multigrid, and its field has two tiles. In the third the
 * uptake saturates. */
static void small_coupled_fields_have_the_cpus_bits(void **state)
{
    for (int i = 0; i < 3; i++) {
        const problem one = {{i == 1 ? 18 : 5, 4, 3}, "ppn2nn", i == 1 ? 1e4 : 0.5, 0.1};
        const setup lively = {&one, 1, {.rate = 0.7}, {.rate = 3}, .half = i == 2 ? 30 : 0};
        char keys[100];
        snprintf(keys, sizeof keys,
                 "type.cell.count=9 field.f0.deposit=during run.precision=float run.maths=%s",
                 i == 2 ? "portable" : "system");
        mor_sim *got = start(lively, "direct", keys);
        mor_sim *wanted = start(lively, "direct",
                                mor_key_name(got, "%s run.backend=cpu cpu.kernel=portable", keys));
        assert_ok(got, mor_sim_advance(got, 1));
        assert_ok(wanted, mor_sim_advance(wanted, 1));
        double *expected = values_of(wanted, 0);
        assert_near(error_of(got, 0, expected), 0, 0);
        free(expected);
        mor_sim_destroy(got);
        mor_sim_destroy(wanted);
    }
}

/* From the fourth step on, cells read voxels that they were never near. */
static void read_near_then_far(mor_batch *cells, const void *context)
{
    const mor_field *field = ((const setup *)context)->secretion.field;
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    for (size_t i = 0; i < cells->count; i++)
        diameter[i] += mor_field_voxel_value(
            field, cells->step < 4 || i ? 5000 + i : cells->id[i] * 31 * cells->step % 32768);
}

static void define_readers(mor_sim *sim, void *state)
{
    define(sim, state);
    mor_behaviour_add(mor_sim_cells(sim), read_near_then_far, state);
}

static void behaviours_read_the_old_values_wherever_they_look(void **state)
{
    const problem one = {{32, 32, 32}, "000000", 0.5, 0.1};
    double sums[2];
    for (int i = 0; i < 2; i++) {
        mor_sim *sim =
            new_sim(&(mor_model){.state_size = sizeof(setup), .define = define_readers},
                    "space.min=0,0,0 space.max=32,32,32 time.step=1 type.cell.count=2000 "
                    "mechanics.enabled=false field.f0.method=direct sort.every=0 "
                    "field.f0.deposit=next %s",
                    i ? "run.threads=3" : "run.backend=cpu run.threads=1");
        *(setup *)mor_sim_state(sim) = (setup){&one, 1, .secretion = {.rate = 0.7}};
        assert_ok(sim, mor_sim_advance(sim, 5));
        sums[i] = mor_column_reduce(sim->cells, MOR_DIAMETER).sum;
        mor_sim_destroy(sim);
    }
    assert_near(sums[1], sums[0], 1e-9);
}

static double slope(mor_vec3 at, const void *context)
{
    return 2 * at.x + 3 * at.y - at.z;
}

/* A linear field has the same gradient at faces and corners as within. */
static void the_gradient_is_right_in_every_voxel(void **state)
{
    mor_sim *sim =
        start((setup){.problems = &(problem){{4, 5, 6}, "nn0nnn", 1, 0}, .count = 1}, "direct", "");
    mor_field *field = mor_field_get(sim, 0);
    assert_ok(sim, mor_field_fill(field, slope, NULL));
    for (int i = 0; i < 5 * 6 * 7; i++) { /* the last along each axis lies on the upper face */
        const int x = i % 5, y = i / 5 % 6, z = i / 30;
        const mor_vec3 at = {x, y, z},
                       centre = {fmin(x, 3) + 0.5, fmin(y, 4) + 0.5, fmin(z, 5) + 0.5};
        const mor_vec3 gradient = mor_field_gradient(field, at);
        assert_true(gradient.x == 2 && gradient.y == 3 && gradient.z == -1);
        assert_near(mor_field_value(field, at), slope(centre, NULL), 0);
    }
    mor_sim_destroy(sim);
}

/* Across a periodic face the linear field jumps back, by its rise over the whole axis. */
static void gradients_reach_across_periodic_faces(void **state)
{
    enum { X = 4, Y = 7, Z = 6, VOXELS = X * Y * Z };
    mor_sim *sim =
        start((setup){.problems = &(problem){{X, Y, Z}, "ppnnpp", 1, 0}, .count = 1}, "direct", "");
    mor_field *field = mor_field_get(sim, 0);
    assert_ok(sim, mor_field_fill(field, slope, NULL));
    mor_vec3 points[VOXELS], together[VOXELS];
    for (int i = 0; i < VOXELS; i++) {
        const int x = i % X, y = i / X % Y, z = i / (X * Y);
        together[i] = points[i] = (mor_vec3){x + 0.5, y + 0.5, z + 0.5};
    }
    mor_field_gradients(field, VOXELS, together);
    for (int i = 0; i < VOXELS; i++) {
        const mor_vec3 at = points[i], alone = mor_field_gradient(field, at);
        assert_near(alone.x, at.x < 1 || at.x > X - 1 ? 2 - X : 2, 0);
        assert_near(alone.y, 3, 0);
        assert_near(alone.z, at.z < 1 || at.z > Z - 1 ? 0.5 * Z - 1 : -1, 0);
        assert_memory_equal(&together[i], &alone, sizeof alone);
    }
    mor_sim_destroy(sim);
}

/* Threads that secrete into one voxel must not lose each other's updates. */
static void no_deposit_is_lost_and_a_new_rate_is_picked_up(void **state)
{
    const setup one_voxel = {&(problem){{1, 1, 1}, "nnnnnn", 0, 0}, 1, .secretion = {.rate = 1}};
    mor_sim *sim =
        start(one_voxel, "auto", "type.cell.count=10000 field.f0.initial=0 run.threads=5");
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_near(mor_field_voxel_value(mor_field_get(sim, 0), 0), 10000, 0);
    ((setup *)mor_sim_state(sim))->secretion.rate = 0;
    assert_ok(sim, mor_sim_advance(sim, 3));
    assert_near(mor_measure_amount(sim, mor_field_get(sim, 0)), 10000, 0);
    ((setup *)mor_sim_state(sim))->secretion.rate = -1;
    assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_NUMERIC,
                 "mor_batch_secrete -1 for field 'f0'");
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_is_the_matrix_exponential),
        cmocka_unit_test(small_fields_are_exact_too),
        cmocka_unit_test(any_shape_and_faces_are_exact),
        cmocka_unit_test(the_stencil_converges_to_it),
        cmocka_unit_test(cells_give_and_take_as_on_the_cpu),
        cmocka_unit_test(small_coupled_fields_have_the_cpus_bits),
        cmocka_unit_test(behaviours_read_the_old_values_wherever_they_look),
        cmocka_unit_test(the_gradient_is_right_in_every_voxel),
        cmocka_unit_test(gradients_reach_across_periodic_faces),
        cmocka_unit_test(no_deposit_is_lost_and_a_new_rate_is_picked_up)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
