/* Gives each parser the fuzzer's seeds and finds, and seeded damage to them. A file whose name
 * starts with "bad" must be refused, and any other taken. */
#include "tests/support/support.h"

#include "tests/fuzz/targets.h"

#include <glob.h>

enum { LONGEST_SEED = 8192, DAMAGES = 60 };

static void try_seed(const fuzz_target *target, const char *path)
{
    char data[LONGEST_SEED], damaged[LONGEST_SEED];
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    const size_t bytes = fread(data, 1, sizeof data, file);
    fclose(file);
    const bool good = strncmp(strrchr(path, '/'), "/bad", 4) != 0;
    if (fuzz_try(target, data, bytes) != good)
        fail_msg("%s is %s", path, good ? "refused" : "taken");
    uint64_t state = 1;
    for (int i = 0; i < DAMAGES; i++) {
        memcpy(damaged, data, bytes);
        const size_t place = (size_t)draw(&state, 0, (double)bytes);
        damaged[place] = "\0\n\",;.-e9=\xff"[(int)draw(&state, 0, 11)];
        fuzz_try(target, damaged, i % 4 ? bytes : place);
    }
}

static void seeds_are_taken_or_refused(void **state)
{
    for (const fuzz_target *target = fuzz_targets; target->name; target++) {
        char pattern[4096];
        snprintf(pattern, sizeof pattern, MOR_SOURCE_FOLDER "/tests/fuzz/seeds/%s/*", target->name);
        glob_t seeds;
        assert_int_equal(glob(pattern, 0, NULL, &seeds), 0);
        for (size_t i = 0; i < seeds.gl_pathc; i++)
            try_seed(target, seeds.gl_pathv[i]);
        globfree(&seeds);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(seeds_are_taken_or_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
