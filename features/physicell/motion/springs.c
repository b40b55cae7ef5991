#include "features/physicell/motion/springs.h"

#include "core/agents/requests.h"
#include "core/domains/ghosts.h"
#include "core/step/batch.h"
#include "host/formats/binary/archive.h"

static mor_population *population_of(const mor_pc_springs *springs)
{
    return springs->near->all->population;
}

mor_status mor_pc_springs_open(mor_pc_springs *springs, mor_pc_surroundings *near,
                               mor_pc_events *events)
{
    springs->near = near;
    springs->events = events;
    return mor_pc_attachments_open(&springs->attachments, near->all);
}

void mor_pc_springs_free(mor_pc_springs *springs)
{
    mor_pc_attachments_free(&springs->attachments);
    mor_buffer_free(&springs->list.items);
    mor_sorter_free(&springs->wanted);
}

mor_status mor_pc_springs_list(mor_pc_springs *springs)
{
    return mor_pc_attachments_export(&springs->attachments, &springs->list);
}

mor_status mor_pc_springs_adopt(mor_pc_springs *springs)
{
    return mor_pc_attachments_import(&springs->attachments, &springs->list);
}

/* Each cell's pulls are summed from 0, and only then added to its velocity. */
MOR_WIDE static void add_pulls(mor_pc_run run, mor_vec3_columns at, size_t begin,
                               double velocities[restrict 3][PC_SPAN])
{
    double sums[3][PC_SPAN] = {0};
    for (const mor_pc_attachment *attachment = run.first; attachment < run.end; attachment++) {
        if (attachment->to_row == PC_NO_ROW)
            continue;
        const mor_vec3 pull =
            mor_pc_spring_pull(mor_vec3_in(at, attachment->from_row),
                               mor_vec3_in(at, attachment->to_row), attachment->stiffness);
        sums[0][attachment->from_row - begin] += pull.x;
        sums[1][attachment->from_row - begin] += pull.y;
        sums[2][attachment->from_row - begin] += pull.z;
    }
    for (int axis = 0; axis < 3; axis++)
        for (size_t i = 0; i < PC_SPAN; i++)
            velocities[axis][i] += sums[axis][i];
}

void mor_pc_springs_pull(const mor_pc_springs *springs, size_t begin, double velocities[][PC_SPAN])
{
    const mor_pc_run run = mor_pc_attachments_of_span(&springs->attachments, begin);
    if (run.first != run.end)
        add_pulls(run, mor_vec3_read(population_of(springs), MOR_X), begin, velocities);
}

typedef struct renewal {
    mor_pc_springs *springs;
    double dt;
} renewal;

/* A cell that draws what becomes of its springs. It has `attachments`, and has drawn `turn` events.
 */
typedef struct drawer {
    const renewal *job;
    mor_pc_cell cell;
    mor_pc_run attachments;
    mor_random random;
    int thread;
    uint32_t turn;
} drawer;

static void draw_partings(drawer *me, mor_pc_trials trials)
{
    const double rate = mor_pc_parting_rate(me->cell);
    for (const mor_pc_attachment *attachment = me->attachments.first;
         attachment != me->attachments.end; attachment++) {
        if (attachment->to_row == PC_NO_ROW || attachment->ids.to < attachment->ids.from)
            continue;
        const double other_rate =
            mor_pc_parting_rate((mor_pc_cell){me->cell.all, attachment->to_row});
        if (mor_pc_try(&trials, &me->random, mor_pc_either_chance(rate, other_rate, me->job->dt)))
            mor_pc_event_add(me->job->springs->events, me->thread,
                             (mor_pc_event){attachment->ids.from, attachment->ids.to, PC_DETACHES,
                                            .turn = me->turn++});
    }
}

static int32_t room_of(mor_pc_cell cell, mor_pc_run attachments)
{
    return mor_pc_room_for_springs(
        mor_pc_value(cell, PC_MOST_SPRINGS, 0),
        attachments.first ? (uint32_t)(attachments.end - attachments.first) : 0);
}

static void draw_joinings(drawer *me, mor_pc_trials trials)
{
    const mor_pc_springs *springs = me->job->springs;
    const mor_pc_cell cell = me->cell;
    const uint64_t *ids = mor_ids(cell.all->population), id = ids[cell.row];
    const mor_pc_attachment *attachment = me->attachments.first;
    PC_FOR_NEIGHBOURS (row, &springs->near->pairs, cell.row) {
        if (ids[row] < id)
            continue;
        /* Both the attachments and the neighbours are in order of id. */
        while (attachment != me->attachments.end && attachment->ids.to < ids[row])
            attachment++;
        if (attachment != me->attachments.end && attachment->ids.to == ids[row])
            continue;
        const mor_pc_cell other = {cell.all, row};
        const double chance = mor_pc_either_chance(
            mor_pc_joining_rate(cell, mor_pc_role(springs->near, cell.row), other),
            mor_pc_joining_rate(other, mor_pc_role(springs->near, row), cell), me->job->dt);
        if (mor_pc_try(&trials, &me->random, chance))
            mor_pc_event_add(
                springs->events, me->thread,
                (mor_pc_event){
                    id, ids[row], PC_JOINS, me->turn++,
                    .room = {room_of(cell, me->attachments),
                             room_of(other, mor_pc_attachments_of(&springs->attachments, row))}});
    }
}

/* The flags of a row say which of its two runs of trials may have a success. */
enum { MAY_PART = 1, MAY_JOIN = 2 };

/* This also finds the attachments of each row. */
static void flag_rows(const renewal *job, size_t begin, size_t count, const mor_draws *draws,
                      uint8_t *flags, mor_pc_run *runs)
{
    const mor_pc_surroundings *near = job->springs->near;
    const mor_pc_greatest *greatest = &near->greatest;
    /* Either end may cause an event. */
    const double parting = 2 * greatest->detachment * job->dt;
    const double joining = 2 * greatest->attachment * greatest->affinity * job->dt;
    uint32_t trials[PC_SPAN] = {0};
    const mor_pc_run all = mor_pc_attachments_of_span(&job->springs->attachments, begin);
    memset(runs, 0, count * sizeof *runs);
    for (const mor_pc_attachment *attachment = all.first; attachment != all.end; attachment++) {
        trials[attachment->from_row - begin] +=
            near->may_part & (attachment->ids.to > attachment->ids.from);
        runs[attachment->from_row - begin].end = attachment + 1;
    }
    for (const mor_pc_attachment *attachment = all.end; attachment != all.first; attachment--)
        runs[attachment[-1].from_row - begin].first = attachment - 1;
    for (size_t i = 0; i < count; i++) {
        const uint32_t neighbours =
            near->may_join ? mor_pc_pairs_neighbours(&near->pairs, begin + i) : 0;
        const bool may_part = (trials[i] > 0) & mor_pc_may_succeed(draws->at[PC_DRAW_PARTINGS][i],
                                                                   trials[i] * parting);
        const bool may_join = (neighbours > 0) & mor_pc_may_succeed(draws->at[PC_DRAW_JOININGS][i],
                                                                    neighbours * joining);
        flags[i] = (uint8_t)(may_part * MAY_PART | may_join * MAY_JOIN);
    }
}

static void draw_rows(void *context, size_t begin, size_t end, int thread)
{
    const renewal *job = context;
    const mor_population *population = population_of(job->springs);
    const uint64_t *ids = mor_ids(population);
    mor_draws draws;
    mor_draws_make(mor_world_random(population->world, 0, PC_SPRING_STREAM), ids + begin,
                   end - begin, &draws);
    uint8_t flags[PC_SPAN], picked[PC_SPAN] = {0};
    mor_pc_run runs[PC_SPAN];
    flag_rows(job, begin, end - begin, &draws, flags, runs);
    size_t count = 0;
    for (size_t i = 0; i < end - begin; i++)
        count = mor_pc_pick(picked, count, i, flags[i]);
    for (size_t k = 0; k < count; k++) {
        const size_t i = picked[k], row = begin + i;
        drawer me = {.job = job,
                     .cell = {job->springs->near->all, row},
                     .attachments = runs[i],
                     .random = mor_world_random(population->world, ids[row], PC_SPRING_STREAM),
                     .thread = thread};
        if (flags[i] & MAY_PART)
            draw_partings(&me, mor_pc_trials_of(draws.at[PC_DRAW_PARTINGS][i]));
        if (flags[i] & MAY_JOIN)
            draw_joinings(&me, mor_pc_trials_of(draws.at[PC_DRAW_JOININGS][i]));
    }
}

/* Leaves in a round only the events that take place. The counters hold the springs that each cell
 * has gained in it. */
static mor_status settle_contests(mor_pc_events *events, mor_pc_round *round)
{
    MOR_TRY(mor_pc_events_order(events, *round, 1U << PC_DETACHES | 1U << PC_JOINS, round));
    size_t kept = 0;
    for (size_t i = 0; i < round->count; i++) {
        const mor_pc_event event = round->events[i];
        if (mor_pc_spring_changes(event.kind, mor_pc_events_counter(events, event.actor),
                                  event.room[0], mor_pc_events_counter(events, event.other),
                                  event.room[1]))
            round->events[kept++] = event;
    }
    round->count = kept;
    return MOR_OK;
}

mor_status mor_pc_springs_renew(mor_pc_springs *springs, double dt)
{
    mor_pc_surroundings *near = springs->near;
    mor_population *population = population_of(springs);
    if (!near->may_join && !(near->may_part && springs->attachments.count))
        return MOR_OK;
    mor_pc_pairs_sum(&near->pairs);
    mor_team_for(&population->world->team, population->count, PC_SPAN, draw_rows,
                 &(renewal){springs, dt});
    mor_pc_round round;
    MOR_TRY(mor_pc_events_gather(springs->events, &round));
    if (near->may_join)
        MOR_TRY(settle_contests(springs->events, &round));
    return mor_pc_attachments_follow(&springs->attachments, round);
}

static void release(mor_pc_springs *springs, size_t row, int thread)
{
    for (mor_pc_run run = mor_pc_attachments_of(&springs->attachments, row); run.first != run.end;
         run.first++)
        mor_pc_event_add(
            springs->events, thread,
            (mor_pc_event){run.first->ids.from, run.first->ids.to, .kind = PC_DETACHES});
}

static void release_batch(void *context, size_t begin, size_t end, int thread)
{
    mor_pc_springs *springs = context;
    const mor_population *population = population_of(springs);
    const mor_requests *requests = mor_requests_of(population, begin);
    for (size_t i = 0; i < requests->births; i++)
        release(springs, mor_births_asked(population, requests)[i].mother, thread);
    for (size_t row = begin; requests->deaths && row < end; row++)
        if (mor_row_is_removed(population, row))
            release(springs, row, thread);
}

mor_status mor_pc_springs_release(mor_pc_springs *springs)
{
    const mor_population *population = population_of(springs);
    if (springs->attachments.count == 0)
        return MOR_OK;
    size_t turnover = 0;
    for (size_t first = 0; first < population->count; first += MOR_BATCH_ROWS)
        turnover +=
            mor_requests_of(population, first)->births + mor_requests_of(population, first)->deaths;
    if (turnover) {
        MOR_TRY(mor_pc_attachments_locate(&springs->attachments));
        mor_team_for(&population->world->team, population->count, MOR_BATCH_ROWS, release_batch,
                     springs);
    }
    mor_pc_round round;
    MOR_TRY(mor_pc_events_gather(springs->events, &round));
    return mor_pc_attachments_follow(&springs->attachments, round);
}

mor_status mor_pc_springs_fetch(mor_pc_springs *springs)
{
    mor_population *population = population_of(springs);
    if (springs->attachments.count == 0)
        return MOR_OK;
    MOR_TRY(mor_pc_attachments_locate(&springs->attachments));
    uint64_t *ids =
        mor_sorter_keys(&springs->wanted, springs->attachments.count, &population->world->error);
    size_t count = 0;
    for (size_t first = 0; ids && first < population->count; first += PC_SPAN)
        for (mor_pc_run run = mor_pc_attachments_of_span(&springs->attachments, first);
             run.first != run.end; run.first++)
            if (run.first->to_row == PC_NO_ROW)
                ids[count++] = run.first->ids.to;
    bool any;
    return mor_ghosts_fetch(population, &springs->wanted, count, &any);
}

/* A failure is left in the world's error, which is the archive's. */
void mor_pc_springs_transfer(mor_pc_springs *springs, mor_archive *archive)
{
    if (archive->mode != MOR_READ && mor_pc_springs_list(springs) != MOR_OK)
        return;
    size_t words = 2 * springs->list.count;
    mor_archive_enter(archive, "physicell");
    mor_archive_buffer(archive, "springs", MOR_WORDS64, &springs->list.items, &words);
    springs->list.count = words / 2;
    if (archive->mode == MOR_READ && mor_error_status(archive->error) == MOR_OK)
        mor_pc_springs_adopt(springs);
}
