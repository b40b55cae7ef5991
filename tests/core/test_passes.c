/* Declared behaviours, and the list of passes that a step is. When the first argument is --out,
 * this program runs its periodic model instead, as test_passes_on_ranks.py has it do. */
#include "tests/support/support.h"

#include "core/step/batch.h"
#include "host/sim/step_list.h"

#include <stdlib.h>
#include <string.h>

#define CROWD "type.a.count=1500 space.min=0,0,0 space.max=150,150,150 time.step=0.5"

typedef struct model {
    mor_column age, step_sum, crowd;
    mor_neighbourhood *near;
    bool is_by_hand;
} model;

static void add_columns(mor_sim *sim, model *self)
{
    mor_type_add(sim->cells, "a");
    self->age = mor_column_add(sim->cells, &(mor_column_def){.name = "age"});
    self->step_sum = mor_column_add(sim->cells, &(mor_column_def){"step_sum", .kind = MOR_INT});
    self->crowd = mor_column_add(sim->cells, &(mor_column_def){.name = "crowd"});
    self->near = mor_neighbourhood_add(sim->cells, 15);
}

/* By hand, a behaviour finds out for itself whether it is due, and how long its period is. */
static void look_around(mor_batch *cells, const void *context)
{
    const model *self = context;
    if (self->is_by_hand && cells->step % 3 != 0)
        return;
    double *age = mor_batch_edit_real(cells, self->age);
    int32_t *step_sum = mor_batch_edit_int(cells, self->step_sum);
    for (size_t i = 0; i < cells->count; i++) {
        age[i] += self->is_by_hand ? 3 * cells->dt : cells->dt;
        step_sum[i] += (int32_t)cells->step;
    }
    mor_batch_count_neighbours(cells, self->near, NULL, mor_batch_edit_real(cells, self->crowd));
}

static void wander(mor_batch *cells, const void *context)
{
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        mor_batch_move(cells, i, mor_random_direction(&random));
    }
}

static void turn_over(mor_batch *cells, const void *context)
{
    const model *self = context;
    if (self->is_by_hand && cells->step % 4 != 0)
        return;
    const double *crowd = mor_batch_real(cells, self->crowd);
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        if (mor_random_chance(&random, 0.1))
            mor_batch_divide(cells, i, NULL);
        else if (mor_random_chance(&random, crowd[i] / 200))
            mor_batch_remove(cells, i);
    }
}

static void define_periodic(mor_sim *sim, void *state)
{
    model *self = state;
    add_columns(sim, self);
    self->is_by_hand = mor_key_choice(sim, "periods", "declared|by_hand", "how they are kept");
    if (self->is_by_hand) {
        mor_behaviour_add(sim->cells, look_around, self);
        mor_behaviour_add(sim->cells, wander, self);
        mor_behaviour_add(sim->cells, turn_over, self);
        return;
    }
    mor_behaviour_declare(
        sim->cells, &(mor_behaviour_def){
                        "look_around", look_around, self, .every = 3,
                        .writes = (mor_column[]){self->age, self->step_sum, self->crowd},
                        .write_count = 3, .neighbourhoods = &self->near, .neighbourhood_count = 1});
    mor_behaviour_add(sim->cells, wander, self);
    mor_behaviour_declare(sim->cells,
                          &(mor_behaviour_def){"turn_over", turn_over, self, .every = 4,
                                               .reads = &self->crowd, .read_count = 1,
                                               .requests = MOR_MAY_SPAWN | MOR_MAY_REMOVE});
}

static const mor_model periodic = {.state_size = sizeof(model), .define = define_periodic};

static void a_period_gives_the_bytes_of_one_kept_by_hand(void **state)
{
    mor_sim *declared = new_sim(&periodic, CROWD " run.threads=3");
    mor_sim *by_hand = new_sim(&periodic, CROWD " run.threads=1 periods=by_hand");
    const model *self = declared->state;
    for (int step = 1; step <= 13; step++) {
        assert_ok(declared, mor_sim_advance(declared, 1));
        assert_ok(by_hand, mor_sim_advance(by_hand, 1));
        assert_int_equal(state_hash(declared), state_hash(by_hand));
        const int runs = step / 3;
        assert_near(mor_column_reduce(declared->cells, self->age).mean, 1.5 * runs, 0);
        assert_near(mor_column_reduce(declared->cells, self->step_sum).mean,
                    1.5 * runs * (runs + 1), 0);
    }
    assert_true(mor_sim_next_id(declared) > 1800);
    assert_true(mor_column_reduce(declared->cells, self->crowd).mean > 10);
    mor_sim_destroy(declared);
    mor_sim_destroy(by_hand);
}

/* Each trial does one thing, and declares either that alone or everything else. */
typedef enum act {
    READ,
    READ_WHOLE,
    WRITE,
    LIST,
    COUNT,
    NEAREST,
    AROUND,
    MOVE,
    DIVIDE,
    REMOVE,
    SECRETE,
    TAKE_UP,
    CLAIM,
    PROPOSE
} act;

typedef struct trial {
    model columns;
    mor_field *field;
    mor_lattice *lattice;
    mor_pairing *pairing;
    act act;
    mor_behaviour_def def;
    void (*amend)(struct trial *self);
} trial;

static void do_one_thing(mor_batch *cells, const void *context)
{
    const trial *self = context;
    const mor_neighbourhood *near = self->columns.near;
    double counts[MOR_BATCH_ROWS] = {0};
    switch (self->act) {
    case READ:
        mor_batch_real(cells, MOR_DIAMETER);
        mor_batch_real(cells, self->columns.crowd);
        break;
    case READ_WHOLE:
        mor_column_real(mor_batch_data_of(cells)->population, self->columns.crowd);
        break;
    case WRITE:
        mor_batch_edit_real(cells, self->columns.age)[0] = 1;
        mor_batch_real(cells, self->columns.age);
        break;
    case LIST:
        mor_batch_neighbours(cells, 0, near);
        break;
    case COUNT:
        mor_batch_count_neighbours(cells, near, NULL, counts);
        break;
    case NEAREST:
        mor_batch_nearest(cells, 0, near);
        break;
    case AROUND:
        mor_batch_around(cells, (mor_vec3){0}, near);
        break;
    case MOVE:
        mor_batch_move(cells, 0, (mor_vec3){1, 0, 0});
        break;
    case DIVIDE:
        mor_batch_divide(cells, 0, NULL);
        break;
    case REMOVE:
        mor_batch_remove(cells, 0);
        break;
    case SECRETE:
        mor_batch_secrete(cells, 0, self->field, 1);
        break;
    case TAKE_UP:
        mor_batch_take_up(cells, 0, self->field, 1);
        break;
    case CLAIM:
        mor_batch_add_to_patch(cells, self->lattice, 0, MOR_DIAMETER + 1, 1);
        break;
    case PROPOSE:
        mor_batch_propose(cells, 0, self->pairing, 1, 0);
        break;
    }
}

static void leave_alone(mor_match *match, const void *context)
{
}

static void define_trial(mor_sim *sim, void *state)
{
    trial *self = state;
    add_columns(sim, &self->columns);
    self->field = mor_field_add(sim, &(mor_field_def){.name = "c", .spacing = 20, .substeps = 1});
    self->lattice = mor_lattice_add(sim, "ground", 20, NULL);
    mor_column_add(mor_lattice_patches(self->lattice), &(mor_column_def){"marks", .kind = MOR_INT});
    self->pairing = mor_pairing_add(sim->cells, sim->cells, leave_alone, NULL);
    self->def = mor_behaviour_def_default();
    self->def.name = "tried";
    self->def.run = do_one_thing;
    self->def.context = self;
    self->amend(self);
    mor_behaviour_declare(sim->cells, &self->def);
}

static mor_sim *new_trial(act what, void (*amend)(trial *self))
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(trial), .define = define_trial},
                           "type.a.count=5 space.min=0,0,0 space.max=40,40,40 run.threads=1 "
                           "mechanics.enabled=false");
    trial *self = sim->state;
    self->act = what;
    self->amend = amend;
    return sim;
}

static const struct {
    unsigned request;
    const char *message;
} needs[] = {
    [READ] = {0,
              "mor_batch_real: behaviour 'tried' has not declared column 'crowd' in its `reads`"},
    [READ_WHOLE] = {0, "mor_column_real: behaviour 'tried' has not declared column 'crowd'"},
    [WRITE] = {0, "behaviour 'tried' has not declared column 'age' in its `writes`"},
    [LIST] = {0, "mor_batch_neighbours: behaviour 'tried' has not declared this neighbourhood"},
    [COUNT] = {0, "mor_batch_count_neighbours: behaviour 'tried' has not declared this"},
    [NEAREST] = {0, "mor_batch_nearest: behaviour 'tried' has not declared this"},
    [AROUND] = {0, "mor_batch_around: behaviour 'tried' has not declared this"},
    [MOVE] = {MOR_MAY_MOVE, "behaviour 'tried' has not declared MOR_MAY_MOVE"},
    [DIVIDE] = {MOR_MAY_SPAWN, "behaviour 'tried' has not declared MOR_MAY_SPAWN"},
    [REMOVE] = {MOR_MAY_REMOVE, "behaviour 'tried' has not declared MOR_MAY_REMOVE"},
    [SECRETE] = {MOR_MAY_EXCHANGE, "behaviour 'tried' has not declared MOR_MAY_EXCHANGE"},
    [TAKE_UP] = {MOR_MAY_EXCHANGE, "behaviour 'tried' has not declared MOR_MAY_EXCHANGE"},
    [CLAIM] = {MOR_MAY_CLAIM, "behaviour 'tried' has not declared MOR_MAY_CLAIM"},
    [PROPOSE] = {MOR_MAY_PROPOSE, "behaviour 'tried' has not declared MOR_MAY_PROPOSE"}};

static void declare_only_the_need(trial *self)
{
    self->def.reads = &self->columns.crowd;
    self->def.read_count = self->act <= READ_WHOLE;
    self->def.writes = &self->columns.age;
    self->def.write_count = self->act == WRITE;
    self->def.neighbourhoods = &self->columns.near;
    self->def.neighbourhood_count = self->act >= LIST && self->act <= AROUND;
    self->def.requests = needs[self->act].request;
}

/* It may read the column that it must not write. */
static void declare_all_but_the_need(trial *self)
{
    declare_only_the_need(self);
    self->def.reads = &self->columns.age;
    self->def.read_count = 1;
    self->def.write_count = !self->def.write_count;
    self->def.neighbourhood_count = !self->def.neighbourhood_count;
    self->def.requests ^= MOR_MAY_REQUEST_ANYTHING;
}

static void a_behaviour_is_held_to_its_declaration(void **state)
{
    for (act what = READ; what <= PROPOSE; what++) {
        mor_sim *sim = new_trial(what, declare_only_the_need);
        assert_ok(sim, mor_sim_advance(sim, 1));
        mor_sim_destroy(sim);
        sim = new_trial(what, declare_all_but_the_need);
        assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_ARGUMENT, needs[what].message);
        mor_sim_destroy(sim);
    }
}

static const struct {
    mor_behaviour_def def;
    const char *message;
} mistakes[] = {{{.run = wander, .every = 1}, "a name has 1 to"},
                {{"b", .every = 1}, "the behaviour is NULL"},
                {{"b", wander, .every = 0}, "behaviour 'b': `every` must be 1 or more"},
                {{"b", wander, .every = 1, .read_count = 1}, "a list is NULL"},
                {{"b", wander, .every = 1, .reads = (const mor_column[]){99}, .read_count = 1},
                 "has no column 99"},
                {{"b", wander, .every = 1, .writes = (const mor_column[]){-1}, .write_count = 1},
                 "has no column -1"},
                {{"b", wander, .every = 1, .writes = (const mor_column[]){MOR_Y}, .write_count = 1},
                 "cannot write 'y'"},
                {{"b", wander, .every = 1, .neighbourhoods = (mor_neighbourhood *const[]){NULL},
                  .neighbourhood_count = 1},
                 "neighbourhoods is NULL"},
                {{"b", wander, .every = 1, .requests = 64}, "`requests` takes only"},
                {{"b", wander, .every = 2, .requests = MOR_MAY_EXCHANGE}, "needs `every` = 1"}};

static void define_mistake(mor_sim *sim, void *index)
{
    mor_behaviour_declare(sim->cells, &mistakes[*(const size_t *)index].def);
}

static void a_faulty_declaration_is_refused(void **state)
{
    for (size_t i = 0; i < MOR_COUNT_OF(mistakes); i++) {
        mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof i, .define = define_mistake},
                               "run.threads=1");
        *(size_t *)sim->state = i;
        assert_fails(sim, mor_sim_start(sim), MOR_ERR_ARGUMENT, mistakes[i].message);
        mor_sim_destroy(sim);
    }
}

/* A diary gets a pass's name and the number of finished steps each time that the pass runs. */
typedef struct diary {
    char text[256];
    mor_sim *sim;
    const char *before;
} diary;

static mor_status note(void *state, const mor_pass *pass)
{
    diary *self = state;
    const size_t length = strlen(self->text);
    snprintf(self->text + length, sizeof self->text - length, "%s%d ", pass->name,
             (int)mor_sim_step(self->sim));
    return MOR_OK;
}

static void define_feature(mor_sim *sim, void *state)
{
    static const mor_step_entry entries[] = {
        {{"a", .every = 2, .offset = 1}, MOR_PHASE_PLAN, .run = note},
        {{"b", .every = 3}, MOR_PHASE_UNTIMED, .run = note},
        {{.name = "c"}, MOR_PHASE_PLAN, .run = note}};
    diary *self = state;
    self->sim = sim;
    mor_step_insert(sim, NULL, &entries[2], 1, self);
    mor_step_insert(sim, MOR_STEP_SUBSTEPS, &entries[0], 1, self);
    mor_step_insert(sim, self->before, &entries[1], 1, self);
}

static void a_feature_adds_passes_with_periods_of_their_own(void **state)
{
    const mor_model feature = {.state_size = sizeof(diary), .define = define_feature};
    mor_sim *sim = new_sim(&feature, "run.threads=1");
    diary *self = sim->state;
    self->before = "a";
    assert_ok(sim, mor_sim_advance(sim, 6));
    assert_string_equal(self->text, "a0 c1 c2 b2 a2 c3 c4 a4 c5 b5 c6 ");
    mor_sim_destroy(sim);
    sim = new_sim(&feature, "run.threads=1");
    ((diary *)sim->state)->before = "nothing";
    assert_fails(sim, mor_sim_start(sim), MOR_ERR_ARGUMENT, "the step has no pass 'nothing'");
    mor_sim_destroy(sim);
}

/* Builds with asserts rest on this number to hold the engine's own passes to their declarations. */
static void an_undeclared_change_shows_in_the_state(void **state)
{
    mor_sim *sim = new_sim(&periodic, CROWD " run.threads=1");
    assert_ok(sim, mor_sim_start(sim));
    const model *self = sim->state;
    mor_world *world = &sim->world;
    mor_pass pass = {"tried", .requests = MOR_MAY_MOVE};
    mor_column_set_add(&pass.writes_in_place, self->age, 1);
    const uint64_t before = mor_pass_undeclared_state(world, &pass);
    mor_column_write(sim->cells, self->age);
    sim->cells->pending.pushed = true;
    assert_int_equal(mor_pass_undeclared_state(world, &pass), before);
    mor_column_write(sim->cells, self->crowd);
    const uint64_t written = mor_pass_undeclared_state(world, &pass);
    assert_true(written > before);
    mor_row_remove(sim->cells, 1400);
    assert_true(mor_pass_undeclared_state(world, &pass) > written);
    mor_sim_destroy(sim);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "--out") == 0)
        return mor_main(argc, argv, &periodic);
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_period_gives_the_bytes_of_one_kept_by_hand),
        cmocka_unit_test(a_behaviour_is_held_to_its_declaration),
        cmocka_unit_test(a_faulty_declaration_is_refused),
        cmocka_unit_test(a_feature_adds_passes_with_periods_of_their_own),
        cmocka_unit_test(an_undeclared_change_shows_in_the_state)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
