/* Threads on NUMA nodes, and memory. The nodes are injected, so any machine can run this. */
#include "tests/support/support.h"

#include "tests/support/allocations.h"

#include <omp.h>
#include <stdlib.h>

static struct {
    char *start;
    size_t bytes;
} placed[3];

static void record_place(void *start, size_t bytes, int node)
{
    placed[node].start = start;
    placed[node].bytes = bytes;
}

/* Three nodes with cores 0-7, 8-15 and 16-23. */
static mor_topology three_nodes(void)
{
    mor_topology topology = {.count = 3, .place = record_place};
    for (size_t core = 0; core < 24; core++) {
        topology.nodes[core / 8].number = (int)core / 8;
        CPU_SET(core, &topology.nodes[core / 8].cores);
    }
    return topology;
}

static void threads_rows_and_stealing_follow_the_allowed_cores(void **state)
{
    mor_topology topology = three_nodes();
    cpu_set_t
        allowed; /* as a scheduler might leave them: 2 of node 0, none of node 1, 6 of node 2 */
    CPU_ZERO(&allowed);
    for (size_t core = 0; core < 8; core++)
        CPU_SET(core < 2 ? core : core + 14, &allowed);
    mor_topology_restrict(&topology, &allowed);
    static mor_team team;
    static mor_error error;
    assert_int_equal(mor_team_init(&team, 8, &topology, &error), MOR_OK);
    for (int thread = 0; thread < 8; thread++) {
        const int node = mor_team_node_of(&team, thread);
        assert_int_equal(team.topology.nodes[node].number, thread < 2 ? 0 : 2);
        unsigned visited = 0;
        for (int turn = 0; turn < 8; turn++) {
            const int victim = mor_team_victim(&team, thread, turn);
            assert_int_equal(mor_team_node_of(&team, victim) == node, turn < (node ? 6 : 2));
            assert_int_equal(victim == thread, turn == 0);
            visited |= 1U << victim;
        }
        assert_int_equal(visited, 0xff);
    }
    char *rows = aligned_alloc(1 << 16, 1 << 22);
    mor_team_place(&team, rows, 1 << 22);
    assert_true(placed[0].start == rows && placed[0].bytes == 1 << 20 && placed[1].bytes == 0);
    assert_true(placed[2].start == rows + (1 << 20) && placed[2].bytes == 3 << 20);
    free(rows);
    mor_buffer_free(&team.shares);
    mor_buffer_free(&team.stage_states);
}

static void note_affinity(void *masks, size_t begin, size_t end, int thread)
{
    sched_getaffinity(0, sizeof(cpu_set_t), (cpu_set_t *)masks + thread);
#pragma omp barrier
}

static void threads_are_bound_to_their_nodes_and_then_let_go(void **state)
{
    cpu_set_t allowed, after, masks[4];
    assert_int_equal(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    if (CPU_COUNT(&allowed) < 2) {
        print_message("skipped: two nodes need two cores\n");
        skip();
    }
    mor_topology topology = {.count = 2};
    for (size_t core = 0, seen = 0; core < CPU_SETSIZE; core++)
        if (CPU_ISSET(core, &allowed))
            CPU_SET(core, &topology.nodes[seen++ % 2].cores);
    static mor_team team;
    static mor_error error;
    assert_int_equal(mor_team_init(&team, 4, &topology, &error), MOR_OK);
    mor_team_for(&team, 4, 1, note_affinity, masks);
    for (int thread = 0; thread < 4; thread++)
        assert_true(
            CPU_EQUAL(&masks[thread], &topology.nodes[mor_team_node_of(&team, thread)].cores));
    mor_team_free(&team);
    sched_getaffinity(0, sizeof after, &after);
    assert_true(CPU_EQUAL(&after, &allowed));
}

static void buffers_are_aligned_and_keep_their_contents(void **state)
{
    static mor_error error;
    mor_buffer buffer = {0};
    for (size_t bytes = 3; bytes < 40000000; bytes *= 5) {
        assert_int_equal(mor_buffer_reserve(&buffer, bytes, 1, &error), MOR_OK);
        char *data = buffer.data;
        assert_int_equal((uintptr_t)data % MOR_CACHE_LINE, 0);
        assert_true(data[bytes - 1] == 0 && (bytes == 3 || data[bytes / 5 - 1] == 7));
        data[bytes - 1] = 7;
    }
    mor_buffer_free(&buffer);
}

static void define(mor_sim *sim, void *state)
{
    static const mor_migration migration = {.who = {MOR_EVERY_TYPE, 0}, .speed = 10};
    static const mor_growth growth = {.who = {MOR_EVERY_TYPE, 0}, .rate = 1};
    mor_exchange *secretion = state;
    *secretion = (mor_exchange){
        .who = {MOR_EVERY_TYPE, 0},
        .field = mor_field_add(
            sim, &(mor_field_def){.name = "c", .diffusion = 1e4, .spacing = 8, .substeps = 1}),
        .rate = 1};
    mor_type_add(mor_sim_cells(sim), "cell");
    mor_neighbourhood_add(mor_sim_cells(sim), 10);
    mor_behaviour_add(mor_sim_cells(sim), mor_migrate, &migration);
    mor_behaviour_add(mor_sim_cells(sim), mor_grow, &growth);
    mor_behaviour_add(mor_sim_cells(sim), mor_secrete, secretion);
}

/* On one thread, since with more it is chance which one first meets the largest tile. */
static void a_steady_step_allocates_nothing(void **state)
{
    mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(mor_exchange), .define = define},
                           "space.min=0,0,0 space.max=256,256,256 space.boundary=periodic "
                           "type.cell.count=30000 sort.every=4 run.threads=1");
    assert_ok(sim, mor_sim_advance(sim, 20));
    assert_true(allocations.calls > 20);
    allocations.calls = 0;
    assert_ok(sim, mor_sim_advance(sim, 20));
    assert_int_equal(allocations.calls, 0);
    mor_sim_destroy(sim);
}

static void define_turnover(mor_sim *sim, void *state)
{
    mor_field_add(sim,
                  &(mor_field_def){
                      .name = "food", .diffusion = 50, .decay = 0.1, .spacing = 20, .substeps = 1});
    mor_phenotypes_add(sim);
    mor_series_add(sim, "births", mor_measure_births, mor_sim_cells(sim));
}

/* Each step brings and takes a cell or two, so whatever was kept for a step or for a cell would
 * show. */
static void a_long_run_with_births_and_deaths_keeps_level_memory(void **state)
{
    mor_sim *sim = new_sim(
        &(mor_model){.define = define_turnover},
        "space.min=0,0,0 space.max=80,80,80 space.boundary=periodic time.step=1 run.threads=1 "
        "type.a.count=60 type.a.division=0.06 type.a.death=0.02 type.a.dead_duration=3 "
        "type.a.growth=50 "
        "type.a.division_diameter=12 type.a.speed=1 type.a.secrete.food=2000");
    assert_ok(sim, mor_sim_set(sim, "rules.file",
                               mor_key_name(sim, "%s/crowding.csv", test_data_folder())));
    assert_ok(sim, mor_sim_advance(sim, 20000));
    const long before = allocations.bytes;
    const uint64_t first_id = mor_sim_next_id(sim);
    assert_ok(sim, mor_sim_advance(sim, 80000));
    assert_true(mor_sim_next_id(sim) - first_id > 80000);
    assert_in_range(mor_population_count(mor_sim_cells(sim)), 20, 400);
    assert_in_range(allocations.bytes - before, 0, 40000);
    mor_sim_destroy(sim);
}

/* More than a tile can number, so it is split, as a tile of unsorted rows also is. */
static void a_crowd_gives_the_bits_of_any_other_tiling(void **state)
{
    uint64_t hashes[2];
    for (int run = 0; run < 2; run++) {
        mor_sim *sim = new_sim(&(mor_model){.state_size = sizeof(mor_exchange), .define = define},
                               "space.min=0,0,0 space.max=120,120,120 type.cell.count=90000 %s",
                               run ? "sort.every=0" : "run.threads=3");
        /* A far cell makes space look empty, so the first tiles are as large as can be. */
        add_cells(sim, &(cell){0, {run ? 1e8 : 500, 0, 0}, 10}, 1);
        assert_ok(sim, mor_sim_advance(sim, 1));
        for (size_t row = 0; row < mor_population_count(mor_sim_cells(sim)); row++)
            if (mor_column_u64(mor_sim_cells(sim), MOR_ID)[row] == 90000)
                mor_column_edit_real(mor_sim_cells(sim), MOR_X)[row] = 0;
        hashes[run] = state_hash(sim);
        mor_sim_destroy(sim);
    }
    assert_int_equal(hashes[0], hashes[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_rows_and_stealing_follow_the_allowed_cores),
        cmocka_unit_test(threads_are_bound_to_their_nodes_and_then_let_go),
        cmocka_unit_test(buffers_are_aligned_and_keep_their_contents),
        cmocka_unit_test(a_steady_step_allocates_nothing),
        cmocka_unit_test(a_long_run_with_births_and_deaths_keeps_level_memory),
        cmocka_unit_test(a_crowd_gives_the_bits_of_any_other_tiling)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
