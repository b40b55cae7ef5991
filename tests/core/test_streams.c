/* Features' random streams, and the column that marks the dead. */
#include "tests/support/support.h"

#include "core/world/streams.h"

#include <Random123/philox.h>
#include <Random123/threefry.h>

#define SCENE "run.seed=7 type.cell.count=5 space.min=0,0,0 space.max=100,100,100"

static const mor_stream_def first = {.name = "test.first"}, second = {.name = "test.second"};

/* A model claims these streams in turn, and then adds a behaviour that notes one draw. */
static const mor_stream_def *claimed[3];
static mor_stream streams[3];
static uint64_t drawn;

static void note_draw(mor_batch *cells, const void *context)
{
    mor_random random = mor_batch_random(cells, 0);
    drawn = mor_random_bits(&random);
}

static void define(mor_sim *sim, void *state)
{
    mor_type_add(sim->cells, "cell");
    mor_lattice_add(sim, "one", 10, NULL);
    mor_lattice_add(sim, "other", 10, NULL);
    for (size_t i = 0; i < MOR_COUNT_OF(claimed) && claimed[i]; i++)
        mor_stream_claim(&sim->world, claimed[i], &streams[i]);
    mor_behaviour_add(sim->cells, note_draw, NULL);
}

static mor_sim *claiming(const mor_stream_def *a, const mor_stream_def *b, const mor_stream_def *c)
{
    static const mor_model model = {.name = "streams", .define = define};
    claimed[0] = a, claimed[1] = b, claimed[2] = c;
    return new_sim(&model, SCENE);
}

static uint64_t bits_of(const mor_sim *sim, mor_stream stream)
{
    mor_random random = mor_stream_random(&sim->world, 3, stream);
    return mor_random_bits(&random);
}

static void names_give_the_same_draws_in_any_order(void **state)
{
    mor_sim *sim = claiming(NULL, NULL, NULL);
    assert_ok(sim, mor_sim_advance(sim, 1));
    const uint64_t without = drawn;
    mor_sim_destroy(sim);

    sim = claiming(&first, &second, &first);
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_int_equal(drawn, without);
    const uint64_t of_first = bits_of(sim, streams[0]), of_second = bits_of(sim, streams[1]);
    assert_int_not_equal(of_first, of_second);
    assert_int_equal(bits_of(sim, streams[2]), of_first);
    for (uint32_t number = 0; number < MOR_STREAM_END; number++)
        assert_int_not_equal(bits_of(sim, (mor_stream){0, number}), of_first);
    mor_sim_destroy(sim);

    sim = claiming(&second, &first, NULL);
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_int_equal(bits_of(sim, streams[0]), of_second);
    assert_int_equal(bits_of(sim, streams[1]), of_first);
    mor_sim_destroy(sim);
}

static void a_number_gives_its_block_of_philox(void **state)
{
    static const mor_stream_def numbered = {"test.numbered", 14};
    mor_sim *sim = claiming(&numbered, NULL, NULL);
    assert_ok(sim, mor_sim_advance(sim, 1));
    const philox4x32_ctr_t counter = {{3, 0, 1, 14 << 16}};
    const philox4x32_key_t key = {{7, 0}};
    const philox4x32_ctr_t block = philox4x32(counter, key);
    assert_int_equal(bits_of(sim, streams[0]), (uint64_t)block.v[1] << 32 | block.v[0]);
    mor_sim_destroy(sim);
}

static void both_generators_agree_with_random123(void **state)
{
    for (uint64_t trial = 0; trial < 1000; trial++) {
        const uint64_t seed = mor_scramble(3 * trial), rest = mor_scramble(3 * trial + 1);
        const mor_random_words counter =
            mor_counter_of(mor_scramble(3 * trial + 2), (uint32_t)rest, (uint32_t)(rest >> 32));
        const philox4x32_ctr_t words = {{counter.a, counter.b, counter.c, counter.d}};
        const philox4x32_key_t short_key = {{(uint32_t)seed, (uint32_t)(seed >> 32)}};
        const threefry4x32_key_t long_key = {{(uint32_t)seed, (uint32_t)(seed >> 32), 0, 0}};
        const philox4x32_ctr_t theirs[] = {philox4x32(words, short_key),
                                           threefry4x32(words, long_key)};
        const mor_random_words ours[] = {mor_philox(counter, seed), mor_threefry(counter, seed)};
        assert_memory_equal(ours, theirs, sizeof ours);
    }
}

static void a_clash_is_refused(void **state)
{
    static const struct {
        mor_stream_def def;
        const char *message;
    } cases[] = {{{"test.first", 0}, "'test.first' would repeat the draws of 'test.first'"},
                 {{"mine", 4}, "'mine' would repeat the draws of 'lattice.claims'"},
                 {{"mine", MOR_STREAM_BIRTH}, "the number 2 is not one of the features'"},
                 {{"mine", MOR_STREAM_NAMED}, "the number 15 is not one of the features'"}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        mor_sim *sim = claiming(&first, &cases[i].def, NULL);
        assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_ARGUMENT, cases[i].message);
        mor_sim_destroy(sim);
    }
}

static mor_column_def own_column;

static void define_column(mor_sim *sim, void *state)
{
    mor_type_add(sim->cells, "cell");
    mor_column_add(sim->cells, &own_column);
}

static void a_model_marks_the_dead_by_name_kind_and_unit(void **state)
{
    static const mor_model model = {.name = "dead", .define = define_column};
    const mor_column_def defs[] = {{.name = "dead", .kind = MOR_INT, .unit = "steps"},
                                   {.name = "dead", .kind = MOR_INT},
                                   {.name = "dead", .kind = MOR_REAL, .unit = "steps"},
                                   {.name = "age", .kind = MOR_INT, .unit = "steps"}};
    for (size_t i = 0; i < MOR_COUNT_OF(defs); i++) {
        own_column = defs[i];
        mor_sim *sim = new_sim(&model, SCENE);
        assert_ok(sim, mor_sim_advance(sim, 1));
        assert_int_equal(sim->cells->dead, i == 0 ? mor_column_find(sim->cells, "dead") : 0);
        mor_sim_destroy(sim);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_give_the_same_draws_in_any_order),
        cmocka_unit_test(a_number_gives_its_block_of_philox),
        cmocka_unit_test(both_generators_agree_with_random123),
        cmocka_unit_test(a_clash_is_refused),
        cmocka_unit_test(a_model_marks_the_dead_by_name_kind_and_unit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
