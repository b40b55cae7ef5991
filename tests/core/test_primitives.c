/* Sorting, sums, arrays, random numbers and numbers as text, against independent answers. */
#include "tests/support/support.h"

#include "core/base/map.h"
#include "core/base/sum.h"
#include "host/formats/text/number.h"

#include <float.h>
#include <stdlib.h>

static uint64_t draw_bits(uint64_t *state)
{
    return (uint64_t)draw(state, 0, 0x1p32) << 32 | (uint64_t)draw(state, 0, 0x1p32);
}

static void the_sort_is_stable_for_keys_of_any_width(void **state)
{
    static const uint64_t masks[] = {0, 1, 0xff00, 0xffffffff, UINT64_MAX, 0x8000000000000001U};
    static const size_t counts[] = {0, 1, 2, 100, 4096, 70000};
    mor_sim *sim = new_sim(NULL, "run.threads=3");
    assert_ok(sim, mor_sim_start(sim));
    mor_sorter sorter = {0};
    uint64_t random = 1;
    for (size_t k = 0; k < MOR_COUNT_OF(masks) * MOR_COUNT_OF(counts); k++) {
        const size_t count = counts[k / MOR_COUNT_OF(masks)];
        uint64_t *keys = mor_sorter_keys(&sorter, count, &sim->world.error);
        for (size_t i = 0; i < count; i++)
            keys[i] = draw_bits(&random) & masks[k % MOR_COUNT_OF(masks)];
        const uint64_t *order = mor_sorter_order(&sorter, &sim->world, count);
        for (size_t i = 0; i < count; i++)
            assert_true(order[i] < count &&
                        (i == 0 || keys[order[i - 1]] < keys[order[i]] ||
                         (keys[order[i - 1]] == keys[order[i]] && order[i - 1] < order[i])));
    }
    mor_sorter_free(&sorter);
    mor_sim_destroy(sim);
}

static double exact_sum(const double *values, size_t count)
{
    mor_sum first = {0}, second = {0};
    mor_sum_add(&first, values, count / 2);
    mor_sum_add(&second, values + count / 2, count - count / 2);
    mor_sum_merge(&first, &second);
    return mor_sum_value(&first);
}

static void sums_are_exact(void **state)
{
    assert_near(exact_sum((double[]){1e300, 1, -1e300, 0.5}, 4), 1.5, 0);
    assert_near(exact_sum((double[]){DBL_MAX, DBL_MAX, -DBL_MAX}, 3), DBL_MAX, 0);
    assert_near(exact_sum((double[]){-DBL_TRUE_MIN, -DBL_TRUE_MIN}, 2), -2 * DBL_TRUE_MIN, 0);
    static double values[20001];
    uint64_t random = 2;
    for (size_t i = 0; i < 10000; i++) {
        values[i] = ldexp(draw(&random, -1, 1), (int)draw(&random, -60, 60));
        values[20000 - i] = -values[i];
    }
    values[10000] = -0.1;
    assert_near(exact_sum(values, 20001), -0.1, 0);
    for (size_t i = 0; i < 20000; i++)
        values[i] = 0.1;
    assert_near(exact_sum(values, 20000), 2000, 0);
}

/* Long runs are summed in parts, and single values digit by digit. */
static void a_run_adds_up_as_its_values_do(void **state)
{
    static double values[3000];
    uint64_t random = 3;
    for (int span = 0; span < 120; span++) {
        mor_sum together = {0};
        const double least = span % 2 ? -1 : 0.99, scale = ldexp(1, 14 * span - 900);
        for (size_t i = 0; i < MOR_COUNT_OF(values); i++)
            values[i] = scale * ldexp(draw(&random, least, 1), -(int)draw(&random, 0, span));
        mor_sum_add(&together, values, MOR_COUNT_OF(values));
        assert_true(mor_sum_value(&together) != 0);
        for (size_t i = 0; i < MOR_COUNT_OF(values); i++)
            mor_sum_add(&together, &(double){-values[i]}, 1);
        assert_near(mor_sum_value(&together), 0, 0);
    }
}

/* The first of the known answers published with Random123. */
static void random_bits_are_philox(void **state)
{
    mor_random random = {0};
    assert_int_equal(mor_random_bits(&random), 0xe169c58d6627e8d5U);
    assert_int_equal(mor_random_bits(&random), 0x9b00dbd8bc57ac4cU);
}

static void draws_have_their_moments(void **state)
{
    enum { DRAWS = 200000 };
    double normal[2] = {0}, z[2] = {0}, faces[6] = {0}, hits = 0;
    for (uint64_t i = 0; i < DRAWS; i++) {
        mor_random random = {.seed = 9, .subject = i};
        const double value = mor_random_normal(&random);
        const mor_vec3 direction = mor_random_direction(&random);
        assert_near(direction.x * direction.x + direction.y * direction.y +
                        direction.z * direction.z,
                    1, 1e-14);
        normal[0] += value / DRAWS;
        normal[1] += value * value / DRAWS;
        z[0] += direction.z / DRAWS;
        z[1] += direction.z * direction.z / DRAWS;
        faces[mor_random_integer(&random, -2, 3) + 2] += 1.0 / DRAWS;
        hits += mor_random_chance(&random, 0.3) / (double)DRAWS;
    }
    assert_near(normal[0], 0, 0.01);
    assert_near(normal[1], 1, 0.015);
    assert_near(z[0], 0, 0.006);
    assert_near(z[1], 1.0 / 3, 0.003);
    assert_near(hits, 0.3, 0.005);
    for (int face = 0; face < 6; face++)
        assert_near(faces[face], 1.0 / 6, 0.004);
}

static void numbers_read_back_exactly(void **state)
{
    uint64_t random = 3;
    for (int i = 0; i < 300000; i++) {
        double value =
            ldexp(draw(&random, -1, 1), (int)draw(&random, i % 8 ? -20 : -1060, i % 8 ? 56 : 1020));
        if (i % 3 == 0)
            value = nextafter(pow(10, i % 23 - 6), i % 2 ? 0 : INFINITY);
        char text[64];
        mor_format_real(text, value);
        assert_near(strtod(text, NULL), value, 0);
        double parsed;
        snprintf(text, sizeof text, "%.*g", 1 + i % 20, value);
        assert_true(mor_parse_real(text, '.', &parsed));
        assert_near(parsed, strtod(text, NULL), 0);
    }
}

static void short_numbers_stay_short_and_words_are_refused(void **state)
{
    static const char *const numbers[] = {"0",          "10",    "-0.1",  "0.0001",
                                          "123456.789", "1e-05", "1e+20", "100000000000000"};
    static const char *const words[] = {"",   "-",     ".",     "nan", "inf",   "0x10",
                                        "1e", "1e999", "1 000", "1,5", "1.2.3", "--1"};
    char text[MOR_NUMBER_SIZE];
    double value;
    for (size_t i = 0; i < MOR_COUNT_OF(numbers); i++) {
        mor_format_real(text, strtod(numbers[i], NULL));
        assert_string_equal(text, numbers[i]);
    }
    for (size_t i = 0; i < MOR_COUNT_OF(words); i++)
        assert_false(mor_parse_real(words[i], '.', &value));
}

static void fetch_sevens(void *calls, void *data)
{
    ++*(int *)calls;
    *(int *)data = 7;
}

static void an_array_counts_changes_and_fetches_a_newer_copy_once(void **state)
{
    mor_array array = {0};
    mor_error error = {0};
    int calls = 0;
    assert_int_equal(mor_array_reserve(&array, 1, sizeof(int), false, &error), MOR_OK);
    const uint64_t first = mor_array_version(&array);
    assert_int_equal(*(const int *)mor_array_read(&array), 0);
    assert_int_equal(mor_array_version(&array), first);
    *(int *)mor_array_write(&array) = 1;
    const uint64_t second = mor_array_version(&array);
    assert_true(second > first);
    mor_array_changed_on_device(&array, fetch_sevens, &calls);
    assert_true(mor_array_version(&array) > second && calls == 0);
    for (int i = 0; i < 2; i++)
        assert_int_equal(*(const int *)mor_array_read(&array), 7);
    assert_int_equal(calls, 1);
    mor_array_changed_on_device(&array, fetch_sevens, &calls);
    *(int *)mor_array_overwrite(&array) = 2;
    assert_true(*(const int *)mor_array_read(&array) == 2 && calls == 1);
    mor_array_free(&array);
}

static void a_map_counts_as_an_array_does_and_keeps_its_memory(void **state)
{
    enum { KEYS = 3000 };
    mor_map map = {0};
    mor_error error = {0};
    uint64_t random = 1;
    for (int round = 0; round < 2; round++) {
        int32_t counts[KEYS] = {0};
        const void *memory = map.slots.data;
        for (int i = 0; i < KEYS; i++) {
            const uint64_t key = (uint64_t)draw(&random, 0, KEYS);
            assert_int_equal(mor_map_has(&map, key << 40), counts[key] > 0);
            assert_int_equal(mor_map_reserve(&map, round ? 2000 : map.count + 1, &error), MOR_OK);
            assert_int_equal((*mor_map_at(&map, key << 40))++, counts[key]++);
        }
        assert_true(round == 0 || map.slots.data == memory);
        mor_map_clear(&map);
    }
    mor_map_free(&map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sort_is_stable_for_keys_of_any_width),
        cmocka_unit_test(sums_are_exact),
        cmocka_unit_test(a_run_adds_up_as_its_values_do),
        cmocka_unit_test(an_array_counts_changes_and_fetches_a_newer_copy_once),
        cmocka_unit_test(a_map_counts_as_an_array_does_and_keeps_its_memory),
        cmocka_unit_test(random_bits_are_philox),
        cmocka_unit_test(draws_have_their_moments),
        cmocka_unit_test(numbers_read_back_exactly),
        cmocka_unit_test(short_numbers_stay_short_and_words_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
