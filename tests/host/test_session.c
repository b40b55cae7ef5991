/* Sessions and arrays from C. The Python package's tests go further, but not under a sanitiser. */
#include "tests/support/support.h"

#include <stdlib.h>
#include <string.h>

enum { CELLS = 1500 };

typedef struct model {
    mor_touching *touching;
    mor_column level;
    mor_field *field;
} model;

static void spoil(mor_batch *cells, const void *context)
{
    double *level = mor_batch_edit_real(cells, ((const model *)context)->level);
    for (size_t i = 0; i < cells->count; i++)
        level[i] += cells->id[i] == 7 ? NAN : 1;
    mor_column column = 0;
    mor_batch_take_back_faults(cells, &column);
}

static void define(mor_sim *sim, void *state)
{
    model *self = state;
    mor_type_add(sim->cells, "a");
    self->level = mor_column_add(sim->cells, &(mor_column_def){.name = "level"});
    self->field = mor_field_add(sim, &(mor_field_def){.name = "c", .spacing = 7500, .substeps = 1});
    self->touching = mor_touching_add(sim);
    mor_behaviour_add(sim->cells, spoil, self);
}

/* The cells stand in a row, 10 um apart, with the ids running against the rows' order in space. */
static mor_sim *new_row(void)
{
    mor_sim *sim =
        new_sim(&(mor_model){.state_size = sizeof(model), .define = define},
                "type.a.count=%d mechanics.enabled=false space.dimensions=2 sort.every=1 "
                "space.min=0,0 space.max=15000,7500 output.series_every=2 run.threads=3",
                CELLS);
    assert_ok(sim, mor_sim_start(sim));
    static double x[CELLS], y[CELLS];
    for (size_t i = 0; i < CELLS; i++)
        x[i] = 14995 - 10 * (double)i;
    assert_ok(sim, mor_columns_assign(sim->cells, CELLS, 2, (mor_column[]){MOR_X, MOR_Y},
                                      (const void *[]){x, y}));
    return sim;
}

static void a_session_goes_on_without_the_row_that_ended_it(void **state)
{
    char folder[] = "session-XXXXXX", command[64];
    assert_non_null(mkdtemp(folder));
    mor_sim *sim = new_row();
    assert_fails(sim, mor_session_save(sim), MOR_ERR_ARGUMENT, "mor_session_open");
    assert_true(mor_sim_recover(sim));
    assert_ok(sim, mor_session_open(sim, &(mor_run_def){.folder = folder}));
    for (uint64_t end = 3; end <= 5; end += 2) {
        mor_session_state now;
        assert_ok(sim, mor_session_set_end(sim, end));
        assert_ok(sim, mor_session_continue(sim, 99, 1e9, &now));
        assert_ok(sim, mor_session_checkpoint(sim));
        assert_ok(sim, mor_session_save(sim));
    }
    size_t rows;
    const double *series = mor_session_series(sim, &rows);
    assert_true(rows == 4 && series[6] == 4 && series[9] == 5);
    double levels[CELLS];
    const model *self = sim->state;
    assert_ok(sim, mor_columns_copy(sim->cells, 1, &self->level, (void *[]){levels}));
    assert_true(levels[6] == 5 && levels[7] == 0);
    char *png;
    size_t bytes;
    assert_ok(sim, mor_sim_picture(sim, (const char *[]){"width", "64", NULL}, &png, &bytes));
    assert_memory_equal(png + 1, "PNG", 3);
    free(png);
    mor_sim_destroy(sim);
    snprintf(command, sizeof command, "rm -r %s", folder);
    assert_int_equal(system(command), 0); /* NOLINT(cert-env33-c) */
}

static void a_still_is_played_back_as_the_same_picture(void **state)
{
    const char *const options[] = {
        "width", "300",          "height",     "200",     "colour",
        "id",    "colour_scale", "categories", "palette", "3: red, blue, 00ff00",
        NULL};
    const mor_model stills = mor_playback_of_stills();
    mor_sim *sim = new_row(), *playback = mor_sim_create(&stills);
    mor_still still;
    assert_ok(sim, mor_still_take(sim, options, &still));
    assert_true(still.agent_count == CELLS && still.voxel_count == 2);
    for (size_t i = 0; i < CELLS; i++) {
        const int id = (int)still.agents[i].value;
        const int32_t listed = id % 2 ? 0x00ff00 : 0x0000ff;
        assert_true(still.agents[i].at[0] == 14995 - 10 * id);
        assert_int_equal(still.agents[i].colour, id == 3 ? 0xff0000 : listed);
    }
    assert_ok(playback, mor_still_show(playback, &still));
    char *pngs[2];
    size_t bytes[2];
    assert_ok(sim, mor_sim_picture(sim, options, &pngs[0], &bytes[0]));
    assert_ok(playback, mor_sim_picture(playback, NULL, &pngs[1], &bytes[1]));
    assert_int_equal(bytes[0], bytes[1]);
    assert_memory_equal(pngs[0], pngs[1], bytes[0]);

    assert_fails(sim, mor_still_show(sim, &still), MOR_ERR_ARGUMENT, "mor_playback_of_stills");
    still.agents[5].type = 1;
    assert_fails(playback, mor_still_show(playback, &still), MOR_ERR_ARGUMENT, "agent 5");
    free(pngs[0]);
    free(pngs[1]);
    mor_still_free(&still);
    mor_sim_destroy(playback);
    mor_sim_destroy(sim);
}

static void arrays_follow_ids_and_rows(void **state)
{
    mor_sim *sim = new_row();
    const model *self = sim->state;
    assert_ok(sim, mor_sim_advance(sim, 1));
    const mor_touch_pair *pairs;
    size_t count;
    assert_ok(sim, mor_touching_pairs(self->touching, &pairs, &count));
    assert_int_equal(count, CELLS - 1);
    for (size_t i = 0; i < count; i++)
        assert_true(pairs[i].ids[0] == i && pairs[i].ids[1] == i + 1 && pairs[i].distance == 10);

    double voxels[2] = {3, NAN}, values[CELLS];
    assert_fails(sim, mor_field_assign(self->field, voxels), MOR_ERR_ARGUMENT, "in voxel 1");
    assert_true(mor_sim_recover(sim));
    voxels[1] = 0;
    assert_ok(sim, mor_field_assign(self->field, voxels));
    assert_ok(sim, mor_population_evaluate(sim->cells, mor_term_sample, self->field, values));
    bool chosen[CELLS];
    for (size_t row = 0; row < CELLS; row++)
        chosen[row] = values[row] == 3;
    assert_ok(sim, mor_population_request(sim->cells,
                                          &(mor_bulk_request){MOR_REQUEST_REMOVE, 0, chosen}, 1));
    assert_near(mor_column_reduce(sim->cells, MOR_X).min, 7505, 0);
    mor_sim_destroy(sim);
}

static void double_levels(mor_batch *cells, const void *context)
{
    const mor_column level = ((const model *)context)->level;
    double doubled[MOR_BATCH_ROWS];
    for (size_t i = 0; i < cells->count; i++)
        doubled[i] = 2 * mor_batch_real(cells, level)[i];
    mor_batch_do(cells, &(mor_deeds){.deed = MOR_DEED_WRITE, .subject = level, .values = doubled});
}

static void the_released_spellings_still_work(void **state)
{
    mor_sim *sim = new_row();
    const model *self = sim->state;
    static double draws[CELLS], values[CELLS];
    assert_ok(sim, mor_field_assign(self->field, (double[]){0, 15000}));
    assert_ok(sim, mor_rows_settle(sim->cells));
    assert_ok(sim, mor_population_evaluate(sim->cells, mor_term_slope, &(mor_slope){self->field, 0},
                                           values));
    assert_near(values[0], 2, 0);
    assert_ok(sim,
              mor_population_evaluate(sim->cells, mor_term_random, &(mor_draw_key){4, 9}, draws));
    assert_ok(sim, mor_population_evaluate(sim->cells, mor_term_lot, &(mor_lot){4, 9}, values));
    assert_memory_equal(values, draws, sizeof draws);
    assert_ok(sim,
              mor_population_do(sim->cells, &(mor_deeds){MOR_DEED_WRITE, self->level, draws}, 1));
    assert_ok(sim, mor_population_apply(sim->cells, double_levels, self));
    for (size_t row = 0; row < CELLS; row++)
        assert_true(draws[row] > 0 &&
                    mor_column_real(sim->cells, self->level)[row] == 2 * draws[row]);
    mor_sim_destroy(sim);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_session_goes_on_without_the_row_that_ended_it),
        cmocka_unit_test(a_still_is_played_back_as_the_same_picture),
        cmocka_unit_test(arrays_follow_ids_and_rows),
        cmocka_unit_test(the_released_spellings_still_work)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
