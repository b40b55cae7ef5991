/* Behaviours and terms for one cell, and behaviours in plain C beside a device. A device compiles a
 * program for each text, so the tests share a few. */
#include "tests/support/scenes.h"

#include "core/base/maths.h"
#include "core/neighbours/neighbourhood.h"
#include "device/queue.h"
#include "features/one_cell/order.h"
#include "host/sim/backends.h"

#include <float.h>
#include <morula/morula.h>
#include <stdlib.h>

#define NEAR 0
#define WIDER 1

/* It uses every call, and each kind of column and parameter. `half` and `new` are keywords on
 * devices. */
MOR_BEHAVIOUR(busy,
              (double birth, death, speed, rates[2]; bool exchanges, holds; int32_t far_list;
               mor_division division;),
              (int32_t type, crowd; double diameter, signal, heard; uint64_t first_neighbour;), {
                  const double half = 0.5;
                  double new = 0;
                  cell->first_neighbour = MOR_NOBODY;
                  MOR_FOR_NEIGHBOURS (other, NEAR) {
                      if (cell->first_neighbour == MOR_NOBODY)
                          cell->first_neighbour = other.id;
                      new += (1 + other.cell.type + other.cell.signal) / (1 + other.distance) +
                             other.offset.x;
                      MOR_FOR_NEIGHBOURS (third, k->far_list) {
                          new += third.id == other.id;
                          if (third.id > other.id)
                              break;
                      }
                  }
                  cell->heard = new;
                  cell->crowd = mor_self_count_neighbours(self, k->far_list);
                  mor_random *random = mor_self_random(self);
                  const double normal = mor_random_normal(random);
                  const int64_t type = mor_random_integer(mor_self_random(self), 0, 1);
                  cell->type = (int32_t)type;
                  cell->signal =
                      exp(-half * cell->signal) + log(2 + sin(normal)) * cos(self->time) +
                      pow(cbrt(cell->diameter), expm1(log1p(half))) + fmin(sqrt(2), INFINITY) +
                      round(self->position.y) / 1024 + (double)self->step;
                  cell->diameter =
                      mor_sphere_diameter(mor_sphere_volume(cell->diameter) + self->dt);
                  mor_vec3 way = mor_random_direction(random);
                  if (k->exchanges) {
                      way = mor_vec3_add(way, mor_vec3_unit(mor_self_sense_gradient(self, 0)));
                      cell->signal += mor_self_sense(self, 0);
                      mor_self_secrete(self, 0, k->rates[0] * self->dt);
                      mor_self_take_up(self, 0, k->rates[1]);
                      if (k->holds && self->id == 3)
                          mor_self_hold(self, 0, 2);
                  }
                  mor_self_move(self, mor_vec3_scale(way, k->speed));
                  if (mor_self_draw(self, 0) < k->birth)
                      mor_self_divide(self, self->id % 2 ? &k->division : NULL);
                  if (mor_self_draw(self, 3) < k->death)
                      mor_self_remove(self);
              })

MOR_TERM(closeness, (int32_t list; bool senses;), (double diameter;), {
    double sum = k->senses ? mor_self_sense(self, 0) : 0;
    MOR_FOR_NEIGHBOURS (other, k->list)
        sum += other.cell.diameter / (1 + other.distance);
    return sum;
})

MOR_BEHAVIOUR(listening, (), (double diameter, heard;),
              { cell->heard += cell->diameter * self->dt; })

enum { ONLY_ON_THE_HOST = 2 };
MOR_BEHAVIOUR(unportable, (), (double heard;), { cell->heard += ONLY_ON_THE_HOST; })
MOR_BEHAVIOUR(inexact, (), (double heard;), { cell->heard += 2 * tanh(100); })

/* These would compile on a device, and mean something else there. Each adds 2. */
static const int step = 1;
typedef int32_t uchar;
MOR_BEHAVIOUR(with_type, (), (double heard;), { cell->heard += 2 * ((uchar)-1 < 0); })
MOR_BEHAVIOUR(with_variable, (), (double heard;), { cell->heard += step ? 2 : 0; })
MOR_BEHAVIOUR(wide_parameter, (long double unused;), (double heard;), { cell->heard += 2; })
MOR_BEHAVIOUR(wide_constant, (), (double heard;), { cell->heard += (double)(0.2e+1L); })
MOR_BEHAVIOUR(with_static, (), (double heard;), {
    static double two = 2;
    cell->heard += two;
})
MOR_BEHAVIOUR(drawing_twice, (), (double heard;), {
    mor_random *random = mor_self_random(self);
    cell->heard += mor_random_uniform(random, 1, 1) + mor_random_uniform(random, 1, 1);
})

/* It sets a bit for each answer that C prescribes. Its names mean other things on devices. */
MOR_BEHAVIOUR(plain_c, (long long private; unsigned long long int real;), (double heard;), {
    const double nothing = (double)k->private / (double)k->private, distance = HUGE_VAL;
    const unsigned long long float4 = k->real;
    const size_t template = sizeof(long long);
    const bool answers[] = {fmax(nothing, 1) == 1 && fmax(1, nothing) == 1,
                            fmin(nothing, 1) == 1 && fmin(1, NAN) == 1,
                            isnan(nothing) && isnan(NAN) && !isnan(distance),
                            isinf(-distance) && !isfinite(distance) && isfinite(DBL_MAX),
                            1 + DBL_EPSILON > 1 && 1 + DBL_EPSILON / 2 == 1,
                            float4 + 1 == 0 && 0xffffffffffffffffULL + 1 == 0,
                            template == 8 && ';' == 59};
    cell->heard = 0;
    for (int i = 0; i < 7; i++)
        cell->heard += answers[i] << i;
})

typedef struct setup {
    busy_parameters busy;
    closeness_parameters closeness;
    double radius;
    bool has_field;
    void (*add)(mor_sim *sim, struct setup *model);
    const mor_cell_text *text;
    mor_column crowd, signal, heard, first_neighbour, own;
    mor_field *field;
    mor_neighbourhood *near, *far;
    mor_cell_term *term;
    mor_exchange secretion;
    char notices[2000];
} setup;

/* This is `busy` again, through the calls for a batch, and so through none of the code under test.
 */
static void busy_in_plain_c(mor_batch *cells, const void *context)
{
    const setup *model = context;
    const busy_parameters *k = &model->busy;
    mor_population *all = model->near->population;
    const mor_maths maths = all->world->maths;
    const int32_t *old_type = mor_column_int(all, MOR_TYPE);
    const double *old_signal = mor_column_real(all, model->signal);
    double *signal = mor_batch_edit_real(cells, model->signal);
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    mor_draws draws;
    mor_batch_draw(cells, &draws);
    for (size_t i = 0; i < cells->count; i++) {
        mor_batch_edit_int(cells, model->crowd)[i] =
            (int32_t)mor_batch_neighbours(cells, i, model->far).count;
        const mor_neighbours near = mor_batch_neighbours(cells, i, model->near);
        double heard = 0;
        for (const mor_neighbour *other = near.at; other < near.at + near.count; other++) {
            heard += (1 + old_type[other->row] + old_signal[other->row]) / (1 + other->distance) +
                     other->offset.x;
            heard += old_type[other->row] == 1 && other->distance < model->far->radius;
        }
        mor_batch_edit_real(cells, model->heard)[i] = heard;
        mor_batch_edit_u64(cells, model->first_neighbour)[i] =
            near.count ? near.at[0].id : MOR_NOBODY;
        mor_random random = mor_batch_random(cells, i);
        const double normal = mor_random_normal(&random);
        mor_batch_edit_int(cells, MOR_TYPE)[i] = (int32_t)mor_random_integer(&random, 0, 1);
        signal[i] =
            mor_exp(maths, -0.5 * signal[i]) +
            mor_log(maths, 2 + mor_sin(maths, normal)) * mor_cos(maths, mor_batch_time(cells)) +
            mor_pow(maths, mor_cbrt(maths, diameter[i]), mor_expm1(maths, mor_log1p(maths, 0.5))) +
            sqrt(2) + round(cells->y[i]) / 1024 + (double)cells->step;
        diameter[i] = mor_diameter_of(maths, mor_sphere_volume(diameter[i]) + cells->dt);
        mor_vec3 way = mor_random_direction(&random);
        if (k->exchanges) {
            way = mor_vec3_add(
                way, mor_unit_of(maths, mor_batch_sense_gradient(cells, i, model->field)));
            signal[i] += mor_batch_sense(cells, i, model->field);
            mor_batch_secrete(cells, i, model->field, k->rates[0] * cells->dt);
            mor_batch_take_up(cells, i, model->field, k->rates[1]);
            if (k->holds && cells->id[i] == 3)
                mor_batch_hold(cells, i, model->field, 2);
        }
        mor_batch_move(cells, i, mor_vec3_scale(way, k->speed));
        if (draws.at[0][i] < k->birth)
            mor_batch_divide(cells, i, cells->id[i] % 2 ? &k->division : NULL);
        if (draws.at[3][i] < k->death)
            mor_batch_remove(cells, i);
    }
}

static void add_busy(mor_sim *sim, setup *model)
{
    mor_cell_behaviour_add(
        sim->cells,
        &(mor_cell_text_def){&busy, &model->busy, {model->field}, {model->near, model->far}, 1});
}

static void add_plain(mor_sim *sim, setup *model)
{
    mor_behaviour_add(sim->cells, busy_in_plain_c, model);
}

static void add_text(mor_sim *sim, setup *model)
{
    mor_cell_behaviour_add(sim->cells, &(mor_cell_text_def){.text = model->text, .every = 2});
}

static void add_with_parameters(mor_sim *sim, setup *model)
{
    static const plain_c_parameters parameters = {0, UINT64_MAX, 0};
    static const wide_parameter_parameters zeros;
    const void *given = model->text == &plain_c ? (const void *)&parameters : &zeros;
    mor_cell_behaviour_add(
        sim->cells, &(mor_cell_text_def){.text = model->text, .parameters = given, .every = 2});
}

static void note(const char *text, void *notices)
{
    strncat(notices, text, sizeof((setup *)0)->notices - 1 - strlen(notices));
}

static void define(mor_sim *sim, void *state)
{
    setup *model = state;
    mor_population *cells = mor_sim_cells(sim);
    mor_key_defaults(sim, "mechanics.enabled = false; time.step = 2");
    mor_type_add(cells, "cell");
    mor_type_add(cells, "other");
    model->crowd = mor_column_add(cells, &(mor_column_def){.name = "crowd", .kind = MOR_INT});
    model->signal = mor_column_add(cells, &(mor_column_def){.name = "signal"});
    model->heard = mor_column_add(cells, &(mor_column_def){.name = "heard", .reset = true});
    model->first_neighbour =
        mor_column_add(cells, &(mor_column_def){.name = "first_neighbour", .kind = MOR_U64});
    model->own = mor_column_add(cells, &(mor_column_def){.name = "own"});
    model->near = mor_neighbourhood_add(cells, model->radius);
    model->far = mor_neighbourhood_add_where(cells, 1.25 * model->radius, MOR_TYPE, 1);
    if (model->has_field)
        model->field = mor_field_add(sim, &(mor_field_def){.name = "c",
                                                           .diffusion = 50,
                                                           .spacing = 10,
                                                           .initial = 1,
                                                           .method = MOR_METHOD_DIRECT,
                                                           .substeps = 1});
    model->term = mor_cell_term_add(
        cells,
        &(mor_cell_text_def){&closeness, &model->closeness, {model->field}, {model->near}, 0});
    model->add(sim, model);
}

#define BOX "space.min=0,0,0 space.max=80,80,80 type.cell.count=1100 "
#define SMALL_BOX "space.min=0,0,0 space.max=40,40,40 type.cell.count=60 "

static setup *setup_of(mor_sim *sim)
{
    return mor_sim_state(sim);
}

static mor_sim *sim_with(void (*add)(mor_sim *, setup *), const char *keys, const char *more)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(setup), .define = define},
                           "run.threads=2 run.maths=portable %s %s", keys, more);
    const bool has_field = strstr(keys, "field.c") || strstr(more, "field.c");
    *setup_of(sim) = (setup){
        .busy =
            {0.2, 0.1, 1.5, {30, 0.25}, has_field, has_field, WIDER, .division = {0.3, 0.25, 0.01}},
        .radius = 9,
        .has_field = has_field,
        .add = add};
    mor_sim_on_notice(sim, note, setup_of(sim)->notices);
    return sim;
}

/* Takes three steps, and hashes the cells, the field and the term. */
static uint64_t outcome_of(mor_sim *sim, bool is_resident)
{
    assert_ok(sim, mor_sim_advance(sim, 3));
    assert_int_equal(sim->residence.steps, is_resident ? 3 : 0);
    setup *model = setup_of(sim);
    model->closeness.senses = model->has_field;
    const mor_summary term = mor_cell_term_reduce(model->term);
    assert_true(term.max > 0);
    assert_null(strstr(model->notices, "term 'closeness'"));
    uint64_t hash = state_hash(sim) + mor_bits_of(term.sum) + mor_bits_of(term.max);
    for (size_t i = 0; model->field && i < mor_field_voxels(model->field); i++)
        hash = hash * 31 + mor_bits_of(mor_field_voxel_value(model->field, i));
    mor_sim_destroy(sim);
    return hash;
}

static void compare_with_plain_c(const char *keys, bool is_resident)
{
    assert_int_equal(outcome_of(sim_with(add_busy, keys, ""), is_resident),
                     outcome_of(sim_with(add_plain, keys, "run.backend=cpu"), false));
}

static void small_text_gives_the_bytes_of_plain_c(void **state)
{
    compare_with_plain_c(SMALL_BOX "space.boundary=closed field.c.exchange=volume", is_on_device());
}

static void a_text_gives_the_bytes_of_plain_c(void **state)
{
    compare_with_plain_c(BOX "space.boundary=periodic field.c.decay=0.1 sort.every=2",
                         is_on_device());
    compare_with_plain_c("space.min=0,0 space.max=200,200 space.dimensions=2 type.cell.count=700 "
                         "space.boundary=closed field.c.decay=0 mechanics.enabled=true edition=2",
                         is_on_device());
    compare_with_plain_c(BOX "space.boundary=closed run.maths=system", false);
}

/* Sums over all pairs, by the definition. */
static void neighbours_are_those_of_all_pairs(void **state)
{
    const double width = 60, radius = 9;
    scene world = {.count = 500, .dimensions = 3, .max = {width, width, width}};
    world.cells = allocate(world.count, sizeof *world.cells);
    uint64_t seed = 1;
    for (size_t i = 0; i < world.count; i++) {
        for (int axis = 0; axis < 3; axis++) {
            world.cells[i].at[axis] = draw(&seed, 0, width);
            world.boundary[axis] = MOR_PERIODIC;
        }
        world.cells[i].diameter = draw(&seed, 4, 8);
    }
    mor_sim *sim = sim_with(add_busy, "space.min=0,0,0 space.max=60,60,60 field.c.decay=0",
                            "space.boundary=periodic");
    setup *model = setup_of(sim);
    model->busy = (busy_parameters){.rates = {30, 0}, .exchanges = true, .far_list = WIDER};
    add_cells(sim, world.cells, world.count);
    assert_ok(sim, mor_sim_advance(sim, 1));
    const double term = mor_measure_cell_term(sim, model->term);
    double wanted_term = 0;
    for (size_t row = 0; row < world.count; row++) {
        const cell *own = &world.cells[mor_column_u64(sim->cells, MOR_ID)[row]];
        double heard = 0;
        uint64_t first = MOR_NOBODY;
        for (const cell *other = world.cells; other < world.cells + world.count; other++) {
            const double distance = scene_distance(&world, own, other);
            if (other == own || distance >= radius)
                continue;
            first = MOR_MIN(first, (uint64_t)(other - world.cells));
            heard += 1 / (1 + distance) + scene_offset(&world, other, own, 0);
            wanted_term += cbrt(pow(other->diameter, 3) + 12 / MOR_PI) / (1 + distance);
        }
        assert_near(mor_column_real(sim->cells, model->heard)[row], heard, 1e-10);
        assert_int_equal(mor_column_u64(sim->cells, model->first_neighbour)[row], first);
    }
    assert_near(term, wanted_term, 1e-9);
    assert_near(mor_measure_amount(sim, model->field), width * width * width + 500 * 30 * 2, 1e-5);
    mor_sim_destroy(sim);
    free(world.cells);
}

static void a_place_that_no_list_has_stops_the_run(void **state)
{
    for (int32_t place = -1; place <= 2; place += 3) {
        mor_sim *sim = sim_with(add_busy, SMALL_BOX "field.c.decay=0", "space.boundary=closed");
        setup_of(sim)->busy.far_list = place;
        assert_fails(sim, mor_sim_advance(sim, 1), MOR_ERR_ARGUMENT,
                     "behaviour 'busy': it names a field, a neighbourhood or a draw that it does "
                     "not have; it has 1, 2 and 4");
        mor_sim_destroy(sim);
    }
    mor_sim *sim = sim_with(add_busy, SMALL_BOX "field.c.decay=0", "space.boundary=closed");
    assert_ok(sim, mor_sim_advance(sim, 1));
    setup_of(sim)->closeness.list = 1;
    mor_cell_term_reduce(setup_of(sim)->term);
    assert_non_null(strstr(mor_sim_error(sim), "term 'closeness': it names"));
    mor_sim_destroy(sim);
}

static void a_text_that_a_device_cannot_take_runs_on_the_host(void **state)
{
    const struct {
        const mor_cell_text *text;
        const char *says[2];
    } cases[] = {{&unportable, {"cannot compile behaviour 'unportable'", "ONLY_ON_THE_HOST"}},
                 {&inexact, {"behaviour 'inexact' calls tanh()", "morula/cell.h"}},
                 {&with_type, {"cannot compile behaviour 'with_type'", "uchar"}},
                 {&with_variable, {"cannot compile behaviour 'with_variable'", "variables"}},
                 {&wide_parameter, {"'wide_parameter' uses long double", "use double"}},
                 {&wide_constant, {"'wide_constant' uses long double", "use double"}},
                 {&with_static, {"'with_static' uses a static variable", "use a column"}},
                 {&drawing_twice, {"'drawing_twice' calls mor_random_uniform()", "the order"}}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        mor_sim *sim = sim_with(add_with_parameters, SMALL_BOX, "");
        setup *model = setup_of(sim);
        model->text = cases[i].text;
        assert_ok(sim, mor_sim_advance(sim, 5));
        assert_near(mor_column_reduce(sim->cells, model->heard).mean, 4, 0);
        assert_int_equal(sim->residence.steps, 0);
        for (int k = 0; k < 2; k++)
            assert_int_equal(strstr(model->notices, cases[i].says[k]) != NULL, is_on_device());
        assert_null(strstr(model->notices, "mor_user_"));
        mor_sim_destroy(sim);
    }
}

static void small_text_has_the_meaning_of_c(void **state)
{
    mor_sim *sim = sim_with(add_with_parameters, SMALL_BOX, "");
    setup_of(sim)->text = &plain_c;
    assert_ok(sim, mor_sim_advance(sim, 2));
    assert_near(mor_column_reduce(sim->cells, setup_of(sim)->heard).mean, 127, 0);
    assert_int_equal(sim->residence.steps, is_on_device() ? 2 : 0);
    mor_sim_destroy(sim);
}

#define DRAW "mor_random_normal(r)"

static void draws_are_unordered_where_c_says_so(void **state)
{
    const char *const unordered[] = {"{ a = " DRAW " - 2 * (1 + " DRAW "); }",
                                     "{ f(" DRAW ", b ? 1 : " DRAW "); }",
                                     "{ mor_random_uniform(r, " DRAW ", " DRAW "); }",
                                     "{ mor_vec3 v = {" DRAW ", 0, " DRAW "}; }",
                                     "{ if (a) { v = (mor_vec3){.x = " DRAW ", .y = " DRAW "}; } }",
                                     "{ double m[2][1] = {{" DRAW "}, {" DRAW "}}; }",
                                     "{ a[" DRAW " > 0] = b || " DRAW "; }",
                                     "{ a[" DRAW " > 0] <<= b ? " DRAW " > 0 : 1; }",
                                     "{ a = (" DRAW " && b) + (b || " DRAW "); }",
                                     "{ a = " DRAW " + ';' + " DRAW "; }",
                                     "{ a = ({ b = " DRAW "; b; }) + " DRAW "; }",
                                     "{ while (" DRAW " < " DRAW ") ; }"};
    const char *const ordered[] = {"{ a = " DRAW "; b = " DRAW "; }",
                                   "{ double a = " DRAW ", b = " DRAW "; }",
                                   "{ if (" DRAW " <= 0 && " DRAW " == 1 || " DRAW ") " DRAW "; }",
                                   "{ a = " DRAW " > 0 ? " DRAW " : " DRAW "; }",
                                   "{ a = mor_random_uniform(r, 0, fabs(" DRAW ")); }",
                                   "{ if (a) { a = " DRAW ", b = " DRAW "; } else " DRAW "; }",
                                   "{ for (a = " DRAW "; a < " DRAW "; a += " DRAW ") " DRAW "; }",
                                   "{ do { " DRAW "; } while (" DRAW " > 0); }",
                                   "{ f(mor_self_draw(self, 0), mor_self_random(self), " DRAW
                                   "); }"};
    for (size_t i = 0; i < MOR_COUNT_OF(unordered); i++)
        if (mor_text_unordered_draw(unordered[i]).length == 0)
            fail_msg("%s is taken as ordered", unordered[i]);
    for (size_t i = 0; i < MOR_COUNT_OF(ordered); i++)
        if (mor_text_unordered_draw(ordered[i]).length > 0)
            fail_msg("%s is taken as unordered", ordered[i]);
}

MOR_BEHAVIOUR(unknown_column, (), (double herd;), {})
MOR_BEHAVIOUR(wrong_kind, (), (double heard, crowd;), {})
MOR_BEHAVIOUR(narrow_column, (), (float heard;), {})
MOR_BEHAVIOUR(array_column, (), (double heard[2];), {})
MOR_BEHAVIOUR(position_column, (), (double x;), {})
MOR_BEHAVIOUR(without_parameters, (double rate;), (), {})
MOR_BEHAVIOUR(seldom_secreting, (), (), { mor_self_secrete(self, 0, 1); })
MOR_BEHAVIOUR(with_pointer, (mor_field * field;), (), {})
MOR_BEHAVIOUR(with_table, (double table[5 * 13];), (), {})

static void bad_texts_are_refused_by_name(void **state)
{
    const struct {
        const mor_cell_text *text;
        const char *says;
    } cases[] = {{&with_pointer, "a device cannot follow a pointer"},
                 {&with_table, "take 520 bytes, and the limit is 512"},
                 {&unknown_column, "behaviour 'unknown_column': 'cells' has no column 'herd'"},
                 {&wrong_kind, "declares column 'crowd' as double, but that holds int32_t"},
                 {&narrow_column, "declare each as a plain double"},
                 {&array_column, "declare each as a plain double"},
                 {&position_column, "cannot list 'x'"},
                 {&without_parameters, "give it a without_parameters_parameters"},
                 {&seldom_secreting, "MOR_MAY_EXCHANGE needs `every` = 1"},
                 {&closeness, "must come from MOR_BEHAVIOUR"},
                 {NULL, "must come from MOR_BEHAVIOUR"}};
    for (size_t i = 0; i < MOR_COUNT_OF(cases); i++) {
        mor_sim *sim = sim_with(i < 2 ? add_with_parameters : add_text, SMALL_BOX, "");
        setup_of(sim)->text = cases[i].text;
        assert_fails(sim, mor_sim_start(sim), MOR_ERR_ARGUMENT, cases[i].says);
        mor_sim_destroy(sim);
    }
}

/* The rest concerns declared behaviours in plain C. This one needs nothing but its own column. */
static void count_up(mor_batch *cells, const void *context)
{
    double *own = mor_batch_edit_real(cells, ((const setup *)context)->own);
    for (size_t i = 0; i < cells->count; i++)
        own[i] += cells->dt;
}

/* Its results depend on all that a behaviour before it does, and on its place in the order. */
static void meddle(mor_batch *cells, const void *context)
{
    static const mor_division wide = {0.5, 1, 0};
    const setup *model = context;
    const mor_moves moves = mor_batch_moves(cells);
    double counts[MOR_BATCH_ROWS] = {0};
    mor_batch_count_neighbours(cells, model->near, NULL, counts);
    const double *diameter = mor_batch_real(cells, MOR_DIAMETER);
    for (size_t i = 0; i < cells->count; i++) {
        mor_random random = mor_batch_random(cells, i);
        moves.x[i] = moves.x[i] / 3 + counts[i] / 16 + mor_random_uniform(&random, -1, 1);
        moves.y[i] += mor_batch_sense(cells, i, model->field) / 16;
        const double near = (double)mor_batch_neighbours(cells, i, model->near).count;
        if (cells->id[i] % 50 == 0)
            mor_batch_edit_real(cells, model->signal)[i] *=
                diameter[i] / cells->diameter[i] / (1 + near);
        if (mor_random_chance(&random, 0.05))
            mor_batch_remove(cells, i);
        if (mor_random_chance(&random, 0.1))
            mor_batch_spawn(cells, i, NULL, NULL);
    }
    for (size_t i = 0; i < cells->count; i++)
        if (cells->id[i] % 7 == cells->step)
            mor_batch_divide(cells, i, &wide);
}

static void declare_counting(mor_sim *sim, setup *model, mor_behaviour run)
{
    mor_behaviour_declare(sim->cells,
                          &(mor_behaviour_def){"counting", run, model, 1, .writes = &model->own,
                                               .write_count = 1, .lists_built_ins = true});
}

static void declare_meddling(mor_sim *sim, setup *model)
{
    mor_behaviour_declare(
        sim->cells, &(mor_behaviour_def){
                        "meddling", meddle, model, 1, .writes = &model->signal, .write_count = 1,
                        .neighbourhoods = &model->near, .neighbourhood_count = 1,
                        .requests = MOR_MAY_MOVE | MOR_MAY_SPAWN | MOR_MAY_REMOVE});
    model->secretion = (mor_exchange){{0, 0}, model->field, 5, NULL};
    mor_behaviour_declare(sim->cells,
                          &(mor_behaviour_def){"secreting", mor_secrete, &model->secretion, 1,
                                               .requests = MOR_MAY_EXCHANGE});
}

static void add_mixture(mor_sim *sim, setup *model)
{
    declare_meddling(sim, model);
    add_busy(sim, model);
    declare_meddling(sim, model);
    declare_counting(sim, model, count_up);
}

static void add_counting_first(mor_sim *sim, setup *model)
{
    declare_counting(sim, model, count_up);
    add_busy(sim, model);
}

static void compare_with_cpu(void (*add)(mor_sim *, setup *), const char *keys)
{
    assert_int_equal(
        outcome_of(sim_with(add, "space.boundary=closed", keys), is_on_device()),
        outcome_of(sim_with(add, "space.boundary=closed run.backend=cpu", keys), false));
}

static void small_mixture_keeps_the_order_of_behaviours(void **state)
{
    compare_with_cpu(add_mixture, SMALL_BOX "field.c.decay=0");
}

/* The first step has too little room for its births, and so runs the host's behaviours again. */
static void plain_c_beside_a_device_keeps_the_order_of_behaviours(void **state)
{
    compare_with_cpu(add_mixture,
                     BOX "field.c.decay=0 output.lineage=true space.boundary=periodic");
    compare_with_cpu(add_counting_first, BOX "field.c.decay=0");
    compare_with_cpu(add_counting_first, BOX "field.c.decay=0 mechanics.enabled=true");
    compare_with_cpu(add_counting_first, BOX "field.c.decay=0 run.overlap=false");
}

/* It makes no request that the forces wait for, so it runs while they move the cells. It must still
 * see the old positions, and what the behaviours before it have written. */
static void look_back(mor_batch *cells, const void *context)
{
    const setup *model = context;
    for (size_t i = 0; i < cells->count; i++) {
        mor_batch_edit_real(cells, model->own)[i] +=
            cells->x[i] * mor_batch_real(cells, MOR_DIAMETER)[i] +
            mor_batch_real(cells, model->heard)[i] + mor_batch_sense(cells, i, model->field) +
            (double)mor_batch_neighbours(cells, i, model->near).count;
        mor_batch_take_up(cells, i, model->field, 0.1);
    }
}

static void add_after_phenotypes(mor_sim *sim, setup *model)
{
    declare_counting(sim, model, count_up);
    mor_phenotypes_add(sim);
    model->secretion = (mor_exchange){{0, mor_dead_column(sim->cells)}, model->field, 5, NULL};
    mor_behaviour_declare(sim->cells,
                          &(mor_behaviour_def){"secreting", mor_secrete, &model->secretion, 1,
                                               &model->secretion.who.dead, 1,
                                               .requests = MOR_MAY_EXCHANGE});
    model->text = &listening;
    add_text(sim, model);
    mor_behaviour_declare(sim->cells,
                          &(mor_behaviour_def){"looking_back", look_back, model, 1, &model->heard,
                                               1, &model->own, 1, &model->near, 1,
                                               .requests = MOR_MAY_EXCHANGE});
}

static void add_busy_to_phenotypes(mor_sim *sim, setup *model)
{
    mor_phenotypes_add(sim);
    add_busy(sim, model);
}

/* A division by a behaviour restarts the cell's cycle, which only the host's commit does. */
static void phenotypes_stay_resident_unless_a_behaviour_divides(void **state)
{
    const char *keys = SMALL_BOX "field.c.decay=0 edition=2 type.cell.growth=9 type.cell.speed=1 "
                                 "type.cell.division=0.1 type.cell.death=0.1";
    compare_with_cpu(add_after_phenotypes, keys);
    compare_with_cpu(add_after_phenotypes,
                     BOX "field.c.decay=0 edition=2 type.cell.growth=9 "
                         "type.cell.division=0.3 mechanics.enabled=true mechanics.substeps=3");
    mor_sim *sim = sim_with(add_busy_to_phenotypes, keys, "space.boundary=closed");
    assert_ok(sim, mor_sim_advance(sim, 1));
    assert_int_equal(strstr(setup_of(sim)->notices, "'busy' may divide") != NULL, is_on_device());
    mor_sim_destroy(sim);
}

static mor_traffic traffic_of_step(void (*add)(mor_sim *, setup *))
{
    mor_sim *sim = sim_with(add, BOX "field.c.decay=0", "space.boundary=closed sort.every=0");
    setup_of(sim)->busy = (busy_parameters){.speed = 0.1, .far_list = WIDER};
    assert_ok(sim, mor_sim_advance(sim, 3));
    const mor_traffic before = mor_sim_device(sim)->traffic;
    assert_ok(sim, mor_sim_advance(sim, 1));
    const mor_traffic after = mor_sim_device(sim)->traffic;
    mor_sim_destroy(sim);
    return (mor_traffic){.uploaded = after.uploaded - before.uploaded,
                         .downloaded = after.downloaded - before.downloaded};
}

static void only_the_declared_column_crosses(void **state)
{
    if (!is_on_device()) {
        print_message("the cpu backend has no bus\n");
        skip();
    }
    const mor_traffic alone = traffic_of_step(add_busy), both = traffic_of_step(add_counting_first);
    assert_int_equal(both.uploaded - alone.uploaded, 1100 * sizeof(double));
    assert_int_equal(both.downloaded - alone.downloaded, 1100 * sizeof(double));
}

static void shrink_daughter(mor_birth *birth, const void *context)
{
    birth->diameter[birth->daughter] /= 2;
}

static void bud(mor_batch *cells, const void *context)
{
    const setup *model = context;
    for (size_t i = 0; i < cells->count; i++) {
        mor_batch_secrete(cells, i, model->field, 3);
        mor_batch_move(cells, i, (mor_vec3){0.5, 0, 0});
        if (cells->step == 2 && cells->id[i] % 5 == 0)
            mor_batch_spawn(cells, i, shrink_daughter, NULL);
    }
}

static void add_budding(mor_sim *sim, setup *model)
{
    add_busy(sim, model);
    mor_behaviour_declare(
        sim->cells,
        &(mor_behaviour_def){"budding", bud, model, 1,
                             .requests = MOR_MAY_SPAWN | MOR_MAY_EXCHANGE | MOR_MAY_MOVE});
}

static void a_birth_rule_brings_the_cells_back_within_its_step(void **state)
{
    const char *keys = SMALL_BOX "field.c.decay=0 space.boundary=closed";
    mor_sim *sim = sim_with(add_budding, keys, "");
    assert_ok(sim, mor_sim_advance(sim, 2));
    assert_int_equal(sim->residence.steps, is_on_device());
    assert_int_equal(strstr(setup_of(sim)->notices, "behaviour 'budding'") != NULL, is_on_device());
    sim->residence.steps = 0;
    mor_sim *reference = sim_with(add_budding, keys, "run.backend=cpu");
    assert_ok(reference, mor_sim_advance(reference, 2));
    assert_int_equal(outcome_of(sim, false), outcome_of(reference, false));
}

static void overreach(mor_batch *cells, const void *context)
{
    const setup *model = context;
    assert_true(!cells->id && !cells->type && !cells->x && !cells->y && !cells->z &&
                !cells->diameter);
    if (model->closeness.list == 0)
        mor_batch_random(cells, 0);
    else if (model->closeness.list == 1)
        mor_batch_sense(cells, 0, model->field);
    else if (model->closeness.list == 2)
        mor_batch_sense_gradient(cells, 0, model->field);
    else
        mor_batch_real(cells, MOR_DIAMETER);
}

static void add_overreaching(mor_sim *sim, setup *model)
{
    declare_counting(sim, model, overreach);
}

static void a_built_in_column_that_is_not_listed_is_refused(void **state)
{
    const char *const says[] = {"'id'", "'x'", "'x'", "'diameter'"};
    for (int32_t i = 0; i < 4; i++) {
        mor_sim *sim =
            sim_with(add_overreaching, SMALL_BOX "field.c.decay=0", "space.boundary=closed");
        setup_of(sim)->closeness.list = i;
        assert_fails(
            sim, mor_sim_advance(sim, 1), MOR_ERR_ARGUMENT,
            mor_key_name(sim, "'counting' has not declared column %s in its `reads`", says[i]));
        mor_sim_destroy(sim);
    }
}

int main(int argc, char **argv)
{
    take_arguments(argc, argv);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_text_gives_the_bytes_of_plain_c),
        cmocka_unit_test(a_text_gives_the_bytes_of_plain_c),
        cmocka_unit_test(neighbours_are_those_of_all_pairs),
        cmocka_unit_test(a_place_that_no_list_has_stops_the_run),
        cmocka_unit_test(a_text_that_a_device_cannot_take_runs_on_the_host),
        cmocka_unit_test(small_text_has_the_meaning_of_c),
        cmocka_unit_test(draws_are_unordered_where_c_says_so),
        cmocka_unit_test(bad_texts_are_refused_by_name),
        cmocka_unit_test(small_mixture_keeps_the_order_of_behaviours),
        cmocka_unit_test(plain_c_beside_a_device_keeps_the_order_of_behaviours),
        cmocka_unit_test(phenotypes_stay_resident_unless_a_behaviour_divides),
        cmocka_unit_test(only_the_declared_column_crosses),
        cmocka_unit_test(a_birth_rule_brings_the_cells_back_within_its_step),
        cmocka_unit_test(a_built_in_column_that_is_not_listed_is_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
