#include "features/physicell/motion/springs.h"

#include "core/agents/id_index.h"
#include "core/agents/requests.h"
#include "core/domains/ghosts.h"
#include "host/formats/binary/archive.h"

#include <stdlib.h>

#define NO_ROW UINT32_MAX

typedef struct change {
    mor_pc_spring spring;
    size_t order;
    bool joins;
} change;

static mor_population *population_of(const mor_pc_springs *springs)
{
    return springs->near->all->population;
}

void mor_pc_springs_open(mor_pc_springs *springs, const mor_pc_surroundings *near,
                         mor_pc_events *events)
{
    const mor_pc_project *project = near->all->project;
    springs->near = near;
    springs->events = events;
    springs->may_join = project->has_springs && mor_pc_can_differ(project, PC_ATTACHMENT, 0);
    springs->may_part = project->has_springs && mor_pc_can_differ(project, PC_DETACHMENT, 0);
    springs->version = UINT64_MAX;
}

void mor_pc_springs_free(mor_pc_springs *springs)
{
    mor_buffer *buffers[] = {&springs->list.items, &springs->spare.items, &springs->changes.items,
                             &springs->runs, &springs->rows};
    for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
        mor_buffer_free(buffers[i]);
    mor_sorter_free(&springs->wanted);
}

mor_status mor_pc_springs_locate(mor_pc_springs *springs)
{
    mor_population *population = population_of(springs);
    mor_error *error = &population->world->error;
    const mor_pc_spring *list = springs->list.items.data;
    const size_t count = springs->list.count, seen = mor_rows_seen(population);
    if (count == 0 || springs->version == population->rows.version)
        return MOR_OK;
    MOR_TRY(mor_id_index_update(population));
    MOR_TRY(mor_buffer_reserve(&springs->runs, seen + 1, sizeof(mor_pc_run), error));
    MOR_TRY(mor_buffer_reserve(&springs->rows, count, sizeof(uint32_t), error));
    mor_pc_run *runs = memset(springs->runs.data, 0, seen * sizeof *runs);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        const uint32_t row = mor_id_index_find(population, list[first].from) - 1;
        for (; end < count && list[end].from == list[first].from; end++)
            ((uint32_t *)springs->rows.data)[end] =
                row < population->count ? mor_id_index_find(population, list[end].to) - 1 : NO_ROW;
        if (row != NO_ROW)
            runs[row] = (mor_pc_run){first, end};
    }
    springs->version = population->rows.version;
    return MOR_OK;
}

mor_vec3 mor_pc_springs_pull(const mor_pc_springs *springs, size_t row)
{
    const mor_pc_cell cell = {springs->near->all, row};
    const mor_pc_run run = mor_pc_springs_of(springs, row);
    mor_vec3 pull = {0};
    for (uint32_t i = run.first; i < run.end; i++) {
        const mor_pc_cell other = {cell.all, ((const uint32_t *)springs->rows.data)[i]};
        if (other.row == NO_ROW)
            continue;
        pull = mor_vec3_add(pull, mor_pc_spring_pull(mor_pc_place(cell), mor_pc_place(other),
                                                     mor_pc_spring_stiffness(cell, other)));
    }
    return pull;
}

static int compare_springs(const mor_pc_spring *a, const mor_pc_spring *b)
{
    return a->from != b->from ? (a->from > b->from) - (a->from < b->from)
                              : (a->to > b->to) - (a->to < b->to);
}

static int compare_changes(const void *first, const void *second)
{
    const change *a = first, *b = second;
    const int by_spring = compare_springs(&a->spring, &b->spring);
    return by_spring ? by_spring : (a->order > b->order) - (a->order < b->order);
}

/* Of several changes to one spring, the last counts. */
static mor_status merge_changes(mor_pc_springs *springs)
{
    mor_error *error = &population_of(springs)->world->error;
    const size_t count = springs->list.count, changes = springs->changes.count;
    if (count + changes >= NO_ROW)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "there can be 2^31 springs");
    MOR_TRY(
        mor_buffer_reserve(&springs->spare.items, count + changes, sizeof(mor_pc_spring), error));
    qsort(springs->changes.items.data, changes, sizeof(change), compare_changes);
    const change *made = springs->changes.items.data;
    const mor_pc_spring *old = springs->list.items.data;
    mor_pc_spring *merged = springs->spare.items.data;
    size_t next = 0, kept = 0;
    for (size_t i = 0; i < changes; i++) {
        if (i + 1 < changes && compare_springs(&made[i].spring, &made[i + 1].spring) == 0)
            continue;
        while (next < count && compare_springs(&old[next], &made[i].spring) < 0)
            merged[kept++] = old[next++];
        next += next < count && compare_springs(&old[next], &made[i].spring) == 0;
        if (made[i].joins)
            merged[kept++] = made[i].spring;
    }
    while (next < count)
        merged[kept++] = old[next++];
    mor_buffer_swap(&springs->list.items, &springs->spare.items);
    springs->list.count = kept;
    springs->changes.count = 0;
    springs->version = UINT64_MAX;
    return MOR_OK;
}

static bool takes_place(mor_pc_events *round, const mor_pc_event *event)
{
    return mor_pc_spring_changes(event->kind, mor_pc_events_counter(round, event->actor),
                                 event->room[0], mor_pc_events_counter(round, event->other),
                                 event->room[1]);
}

mor_status mor_pc_springs_follow(mor_pc_springs *springs, const mor_pc_event *events, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const mor_pc_event *event = &events[i];
        if (event->kind > PC_ATTACHES || !takes_place(springs->events, event))
            continue;
        const change both[] = {{{event->actor, event->other}, i, event->kind != PC_DETACHES},
                               {{event->other, event->actor}, i, event->kind != PC_DETACHES}};
        MOR_TRY(mor_list_append(&springs->changes, both, 2, sizeof *both,
                                &population_of(springs)->world->error));
    }
    return springs->changes.count ? merge_changes(springs) : MOR_OK;
}

static mor_status apply_events(mor_pc_springs *springs)
{
    const mor_pc_event *events;
    size_t count;
    MOR_TRY(mor_pc_events_gather(springs->events, &events, &count));
    return mor_pc_springs_follow(springs, events, count);
}

typedef struct renewal {
    mor_pc_springs *springs;
    double dt;
} renewal;

static bool is_inside(mor_pc_cell cell)
{
    return mor_pc_is_inside(cell.all->project, mor_pc_place(cell));
}

static double parting_rate(mor_pc_cell cell)
{
    return is_inside(cell) ? mor_pc_value(cell, PC_DETACHMENT, 0) : 0;
}

static double joining_rate(const mor_pc_springs *springs, mor_pc_cell cell, mor_pc_cell other)
{
    return mor_pc_role(springs->near, cell.row) & PC_SENSES && is_inside(cell)
               ? mor_pc_joining_rate(cell, other)
               : 0;
}

static int32_t room_of(const mor_pc_springs *springs, mor_pc_cell cell)
{
    const mor_pc_run run = mor_pc_springs_of(springs, cell.row);
    return mor_pc_room_for_springs(mor_pc_value(cell, PC_MOST_SPRINGS, 0), run.end - run.first);
}

static bool are_joined(const mor_pc_springs *springs, mor_pc_run run, size_t other)
{
    while (run.first < run.end && ((const uint32_t *)springs->rows.data)[run.first] != other)
        run.first++;
    return run.first < run.end;
}

static void draw_for(const renewal *job, mor_pc_cell cell, int thread)
{
    mor_pc_springs *springs = job->springs;
    const uint64_t *ids = mor_ids(cell.all->population), id = ids[cell.row];
    const mor_pc_run run = mor_pc_springs_of(springs, cell.row);
    mor_random random = mor_world_random(cell.all->population->world, id, PC_SPRING_STREAM);
    const mor_four_draws draws = mor_draw_four(&random, id);
    mor_pc_trials partings = mor_pc_trials_of(draws.at[PC_DRAW_PARTINGS]),
                  joinings = mor_pc_trials_of(draws.at[PC_DRAW_JOININGS]);
    uint32_t turn = 0;
    for (uint32_t i = run.first; springs->may_part && i < run.end; i++) {
        const mor_pc_cell other = {cell.all, ((const uint32_t *)springs->rows.data)[i]};
        if (other.row != NO_ROW && ids[other.row] > id &&
            mor_pc_try(&partings, &random,
                       mor_pc_either_chance(parting_rate(cell), parting_rate(other), job->dt)))
            mor_pc_event_add(springs->events, thread,
                             (mor_pc_event){id, ids[other.row], PC_DETACHES, .turn = turn++});
    }
    if (!springs->may_join)
        return;
    MOR_FOR_LISTED (row, &springs->near->list, cell.row) {
        const mor_pc_cell other = {cell.all, row};
        if (ids[row] > id && !are_joined(springs, run, row) &&
            mor_pc_are_neighbours(springs->near, cell.row, row) &&
            mor_pc_try(&joinings, &random,
                       mor_pc_either_chance(joining_rate(springs, cell, other),
                                            joining_rate(springs, other, cell), job->dt)))
            mor_pc_event_add(
                springs->events, thread,
                (mor_pc_event){id, ids[row], PC_JOINS, turn++,
                               .room = {room_of(springs, cell), room_of(springs, other)}});
    }
}

static void draw_rows(void *context, size_t begin, size_t end, int thread)
{
    const renewal *job = context;
    for (size_t row = begin; row < end; row++)
        draw_for(job, (mor_pc_cell){job->springs->near->all, row}, thread);
}

mor_status mor_pc_springs_renew(mor_pc_springs *springs, double dt)
{
    mor_population *population = population_of(springs);
    MOR_TRY(mor_pc_springs_locate(springs));
    if (!springs->may_join && !(springs->may_part && springs->list.count))
        return MOR_OK;
    mor_team_for(&population->world->team, population->count, PC_SPAN, draw_rows,
                 &(renewal){springs, dt});
    MOR_TRY(apply_events(springs));
    return mor_pc_springs_locate(springs);
}

static void release(mor_pc_springs *springs, size_t row)
{
    const mor_pc_spring *list = springs->list.items.data;
    const mor_pc_run run = mor_pc_springs_of(springs, row);
    for (uint32_t i = run.first; i < run.end; i++)
        mor_pc_event_add(springs->events, 0,
                         (mor_pc_event){list[i].from, list[i].to, .kind = PC_DETACHES});
}

mor_status mor_pc_springs_release(mor_pc_springs *springs)
{
    const mor_population *population = population_of(springs);
    if (springs->list.count == 0)
        return MOR_OK;
    for (size_t first = 0; first < population->count; first += MOR_BATCH_ROWS) {
        const mor_requests *requests = mor_requests_of(population, first);
        if (requests->births + requests->deaths)
            MOR_TRY(mor_pc_springs_locate(springs));
        for (size_t i = 0; i < requests->births; i++)
            release(springs, mor_births_asked(population, requests)[i].mother);
        for (size_t row = first;
             requests->deaths && row < MOR_MIN(first + MOR_BATCH_ROWS, population->count); row++)
            if (mor_row_is_removed(population, row))
                release(springs, row);
    }
    return apply_events(springs);
}

mor_status mor_pc_springs_fetch(mor_pc_springs *springs)
{
    mor_population *population = population_of(springs);
    const mor_pc_spring *list = springs->list.items.data;
    if (springs->list.count == 0)
        return MOR_OK;
    MOR_TRY(mor_pc_springs_locate(springs));
    uint64_t *ids =
        mor_sorter_keys(&springs->wanted, springs->list.count, &population->world->error);
    size_t count = 0;
    for (size_t row = 0; ids && row < population->count; row++)
        for (mor_pc_run run = mor_pc_springs_of(springs, row); run.first < run.end; run.first++)
            if (((const uint32_t *)springs->rows.data)[run.first] == NO_ROW)
                ids[count++] = list[run.first].to;
    bool any;
    return mor_ghosts_fetch(population, &springs->wanted, count, &any);
}

void mor_pc_springs_transfer(mor_pc_springs *springs, mor_archive *archive)
{
    size_t words = 2 * springs->list.count;
    mor_archive_enter(archive, "physicell");
    mor_archive_buffer(archive, "springs", MOR_WORDS64, &springs->list.items, &words);
    springs->list.count = words / 2;
}
