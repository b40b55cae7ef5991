/* The portable mathematical functions, against those of long double, and on each backend. */
#include "tests/support/support.h"

#include "device/array.h"
#include "host/sim/backends.h"
#include "kernels_common/maths/portable.h"

#include <float.h>
#include <stdlib.h>

enum { COUNT = 40000 };

#define EACH_FUNCTION(apply) \
    apply(exp) apply(expm1) apply(log) apply(log1p) apply(cbrt) apply(sin) apply(cos)
#define NUMBER(name) IS_##name,
enum { EACH_FUNCTION(NUMBER) IS_pow, FUNCTIONS };

/* Arguments are uniform between the ends, or have powers of two with exponents that are. */
typedef enum spacing { EVEN, POWERS, SIGNED_POWERS, NEAR_ONE, RIGHT_ANGLES } spacing;

static const struct range {
    int function;
    spacing spacing;
    double from, to;
} ranges[] = {{IS_exp, EVEN, -750, 712},
              {IS_exp, EVEN, -2, 2},
              {IS_exp, SIGNED_POWERS, -70, 12},
              {IS_expm1, EVEN, -60, 712},
              {IS_expm1, EVEN, -1.5, 1.5},
              {IS_expm1, EVEN, -45, 45},
              {IS_expm1, SIGNED_POWERS, -1074, 12},
              {IS_log, POWERS, -1074, 1024},
              {IS_log, EVEN, 0, 3},
              {IS_log, NEAR_ONE, -54, -1},
              {IS_log1p, POWERS, -1074, 1024},
              {IS_log1p, EVEN, -1, 2},
              {IS_log1p, SIGNED_POWERS, -60, 0},
              {IS_cbrt, SIGNED_POWERS, -1074, 1024},
              {IS_cbrt, EVEN, 0.3, 3},
              {IS_sin, EVEN, -7, 7},
              {IS_sin, SIGNED_POWERS, -60, 19.9},
              {IS_sin, RIGHT_ANGLES, -6e5, 6e5},
              {IS_cos, EVEN, -7, 7},
              {IS_cos, SIGNED_POWERS, -60, 19.9},
              {IS_cos, RIGHT_ANGLES, -6e5, 6e5},
              {IS_pow, POWERS, -1074, 1024},
              {IS_pow, EVEN, 0.5, 2},
              {IS_pow, NEAR_ONE, -52, -1}};

static double xs[COUNT], ys[COUNT], results[COUNT];

static void draw_arguments(const struct range *range)
{
    uint64_t random = (uint64_t)(range - ranges) + 1;
    for (size_t i = 0; i < COUNT; i++) {
        const double even = draw(&random, range->from, range->to);
        const double size = ldexp(draw(&random, 1, 2), (int)floor(even));
        const double power = range->to == floor(range->to) ? size : exp2(even);
        const double either = i % 2 ? power : -power;
        const double choices[] = {even, power, either, 1 + either, round(even) * (MOR_PI / 2)};
        xs[i] = choices[range->spacing];
        /* The powers take pow over its whole range. */
        ys[i] = range->function == IS_pow ? draw(&random, -750, 712) / log(xs[i]) : 0;
    }
}

static double portable(int function, double x, double y)
{
#define CALL(name)             \
    if (function == IS_##name) \
        return mor_##name(MOR_PORTABLE_MATHS, x);
    EACH_FUNCTION(CALL)
    return mor_pow(MOR_PORTABLE_MATHS, x, y);
}

static long double reference(int function, long double x, long double y)
{
#define CALL_LONG(name)        \
    if (function == IS_##name) \
        return name##l(x);
    EACH_FUNCTION(CALL_LONG)
    return powl(x, y);
}

static bool is_same(double a, double b)
{
    return mor_bits_of(a) == mor_bits_of(b) || (isnan(a) && isnan(b));
}

static double ulps_between(double value, long double exact)
{
    if (exact == 0 || !isfinite((double)exact))
        return is_same(value, (double)exact) ? 0 : INFINITY;
    const int exponent = MOR_MAX(ilogbl(exact), DBL_MIN_EXP - 1);
    return (double)(fabsl(value - exact) / ldexpl(1, exponent - 52));
}

static void check(int function, double x, double y)
{
    const double value = portable(function, x, y);
    const double error = ulps_between(value, reference(function, x, y));
    if (!(error < (function == IS_pow ? 1.5 : 1)))
        fail_msg("function %d of %a and %a is %a, off by %g ulps", function, x, y, value, error);
}

static void each_function_keeps_its_bound(void **state)
{
    if (LDBL_MANT_DIG < 64)
        skip();
    for (const struct range *range = ranges; range < ranges + MOR_COUNT_OF(ranges); range++) {
        draw_arguments(range);
        for (size_t i = 0; i < COUNT; i++)
            check(range->function, xs[i], ys[i]);
    }
}

static void the_ends_of_the_ranges_are_as_in_c(void **state)
{
    static const double sizes[] = {
        0,          0x1p-1074, DBL_MIN, 0.5,    1 - 0x1p-53, 1,        1 + 0x1p-52,  2,
        2.5,        3,         709.78,  709.79, 745.13,      745.14,   0x1p52 - 0.5, 0x1p52 + 1,
        0x1p53 - 1, 0x1p53,    1e19,    1e300,  DBL_MAX,     INFINITY, NAN};
    const size_t count = 2 * MOR_COUNT_OF(sizes);
    for (size_t i = 0; i < count; i++) {
        const double x = i % 2 ? -sizes[i / 2] : sizes[i / 2];
        for (int function = 0; function < IS_pow; function++)
            if (function >= IS_sin && fabs(x) > MOR_LARGEST_ANGLE)
                assert_true(isnan(portable(function, x, 0)));
            else
                check(function, x, 0);
        for (size_t k = 0; k < count; k++)
            check(IS_pow, x, k % 2 ? -sizes[k / 2] : sizes[k / 2]);
    }
}

static void whole_cubes_and_their_roots_are_exact(void **state)
{
    for (int whole = -3000; whole <= 3000; whole++) {
        const double root = whole, cube = root * root * root;
        assert_near(portable(IS_cbrt, cube, 0), root, 0);
        assert_near(portable(IS_pow, root, 3), cube, 0);
    }
}

static void a_vector_of_any_length_has_a_direction(void **state)
{
    for (int exponent = -1074; exponent < 1021; exponent++) {
        const mor_vec3 v = {ldexp(3, exponent), 0, ldexp(-4, exponent)};
        assert_near(mor_unit_of(MOR_PORTABLE_MATHS, v).z, -0.8, 3e-16);
    }
}

#define LOOP(name)                                              \
    for (size_t i = 0; function == IS_##name && i < COUNT; i++) \
        results[i] = mor_portable_##name(xs[i]);

MOR_MATHS_FN void fill_results(int function)
{
    EACH_FUNCTION(LOOP)
    for (size_t i = 0; function == IS_pow && i < COUNT; i++)
        results[i] = mor_portable_pow(xs[i], ys[i]);
}

static void fill_plainly(int function)
{
    fill_results(function);
}

static void check_loops(void (*fill)(int function))
{
    for (const struct range *range = ranges; range < ranges + MOR_COUNT_OF(ranges); range++) {
        draw_arguments(range);
        fill(range->function);
        for (size_t i = 0; i < COUNT; i++)
            assert_true(is_same(results[i], portable(range->function, xs[i], ys[i])));
    }
}

#ifdef __x86_64__
__attribute__((target("avx2,fma"))) static void fill_with_avx2(int function)
{
    fill_results(function);
}

__attribute__((target("avx512f"))) static void fill_with_avx512(int function)
{
    fill_results(function);
}
#endif

static void every_instruction_set_gives_the_same_bits(void **state)
{
    check_loops(fill_plainly);
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        check_loops(fill_with_avx2);
    if (__builtin_cpu_supports("avx512f"))
        check_loops(fill_with_avx512);
#endif
}

static mor_device *device;

static void fill_on_device(int function)
{
    mor_device_memory x = {0}, y = {0};
    const uint32_t count = COUNT;
    const int32_t number = function;
    assert_int_equal(mor_device_reserve(device, &x, sizeof xs, false), MOR_OK);
    assert_int_equal(mor_device_reserve(device, &y, sizeof ys, false), MOR_OK);
    assert_int_equal(mor_device_send(device, &x, 0, xs, sizeof xs), MOR_OK);
    assert_int_equal(mor_device_send(device, &y, 0, ys, sizeof ys), MOR_OK);
    MOR_LAUNCH(device, MOR_KERNEL_probe_maths, COUNT, MOR_MEMORY(x), MOR_MEMORY(y),
               MOR_VALUE(count), MOR_VALUE(number));
    assert_int_equal(mor_device_fetch(device, results, &x, 0, sizeof results), MOR_OK);
    mor_device_release(device, &x);
    mor_device_release(device, &y);
}

static void a_device_gives_the_same_bits(void **state)
{
    mor_sim *sim = new_sim(NULL, "run.threads=1");
    assert_ok(sim, mor_sim_start(sim));
    device = mor_sim_device(sim);
    assert_non_null(device);
    check_loops(fill_on_device);
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest on_device[] = {cmocka_unit_test(a_device_gives_the_same_bits)};
    if (strcmp(test_backend, "cpu") != 0)
        return cmocka_run_group_tests(on_device, NULL, NULL);
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_function_keeps_its_bound),
                                       cmocka_unit_test(the_ends_of_the_ranges_are_as_in_c),
                                       cmocka_unit_test(whole_cubes_and_their_roots_are_exact),
                                       cmocka_unit_test(a_vector_of_any_length_has_a_direction),
                                       cmocka_unit_test(every_instruction_set_gives_the_same_bits)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
