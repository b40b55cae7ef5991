#include "features/physicell/resident/mechanics.h"

#include "device/store/commit.h"
#include "host/run/residence.h"

/* The lists reach this far beyond each pair's range, in um. They are made again once a cell has
 * moved by the slack, which is half of the skin less a margin for rounding. */
#define SKIN 4.0
#define SLACK (0.45 * SKIN)

/* A mor_particle has so many reals. */
enum { PARTICLE_REALS = 8 };

/* The words of the report. */
enum { OF_SPRINGS = 0, OF_ENCOUNTERS = MOR_ROUND_WORDS, OUTRUN = 2 * MOR_ROUND_WORDS, WORDS };

uint64_t mor_pc_outside_changes(const mor_pc_resident *own)
{
    const mor_store *store = own->tables.store;
    return store->sendings + store->rewritings + own->tables.sendings;
}

/* The host has that column at hand, unless a behaviour has run on the device. */
static double longest_reach(const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    const size_t channel = project->first_channel[PC_REACH];
    double reach = 1;
    if (all->channels[channel]) {
        const double *reaches = mor_column_read(all->population, all->channels[channel]);
        for (size_t row = 0; row < all->population->count; row++)
            reach = MOR_MAX(reach, reaches[row]);
        return reach;
    }
    for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
        reach = MOR_MAX(reach, project->definitions[type].values[channel]);
    return reach;
}

static mor_pc_abilities abilities_of(const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    return (mor_pc_abilities){
        .joins = project->has_springs && mor_pc_can_differ(project, PC_ATTACHMENT, 0),
        .parts = project->has_springs && mor_pc_can_differ(project, PC_DETACHMENT, 0),
        .attacks = all->target != 0,
        .consumes = mor_pc_can_differ(project, PC_EAT_APOPTOTIC, 0) ||
                    mor_pc_can_differ(project, PC_EAT_NECROTIC, 0) ||
                    mor_pc_can_differ(project, PC_EAT, 0) || mor_pc_can_differ(project, PC_FUSE, 0),
        .has_affinities = mor_pc_can_differ(project, PC_AFFINITY, 1),
        .reach = longest_reach(all)};
}

static mor_status reserve(mor_pc_resident *own)
{
    mor_store *store = own->tables.store;
    mor_device *device = store->device;
    const size_t rows = store->shape.capacity;
    const size_t particle_bytes = PARTICLE_REALS * mor_real_size(device->precision);
    MOR_TRY(mor_device_reserve(device, &own->particles, rows * particle_bytes, false));
    MOR_TRY(mor_device_reserve(device, &own->anchors, 3 * rows * sizeof(double), false));
    if (own->heads.bytes < rows * sizeof(uint32_t)) {
        MOR_TRY(mor_device_reserve(device, &own->heads, rows * sizeof(uint32_t), false));
        mor_device_zero(device, &own->heads, own->heads.bytes);
    }
    own->event_room = MOR_MAX(own->event_room, store->shape.count);
    own->word = mor_store_claim(store, own, WORDS);
    return mor_device_reserve(device, &own->events,
                              (own->event_room + (size_t)1) * sizeof(mor_listed_event), false);
}

/* Two cells adhere while their surfaces are within (reach - 1) times their mean diameter. */
static mor_status list_neighbours(mor_pc_resident *own)
{
    const mor_pc_cells *all = own->motion->near.all;
    const double largest = all->population->statistics.largest;
    const mor_list_request request = {
        .radius = fmin(own->abilities.reach * largest, mor_pc_longest_reach(all)) + SKIN,
        .only_contacts = true,
        .gap = (own->abilities.reach - 1) * largest + SKIN};
    return mor_device_lists_make(&own->lists, own->tables.store, &request);
}

static mor_event_round round_of(const mor_pc_resident *own, uint32_t word, double dt)
{
    return (mor_event_round){dt, own->event_room, own->word + word, own->abilities.joins,
                             own->abilities.parts};
}

/* These are a kernel's MOR_ROUND_PARAMETERS. */
#define ROUND_ARGUMENTS(own, table, round)                                     \
    MOR_MEMORY((own)->events), MOR_MEMORY((own)->heads), MOR_MEMORY(*(table)), \
        MOR_PC_ARGUMENTS(&(own)->tables), MOR_VALUE((own)->springs.shape), MOR_VALUE(round)

/* Carries out the events of a round, and gives the table that then has the springs. */
static const mor_device_memory *settle(const mor_pc_resident *own, const mor_device_memory *table,
                                       mor_event_round round, bool has_contests)
{
    const mor_store *store = own->tables.store;
    if (has_contests) {
        MOR_LAUNCH(store->device, MOR_KERNEL_judge_contests, store->shape.count,
                   ROUND_ARGUMENTS(own, table, round));
        MOR_LAUNCH(store->device, MOR_KERNEL_settle_contests, MOR_GROUP_SIZE,
                   ROUND_ARGUMENTS(own, table, round));
    }
    const uint32_t is_copied = table == &own->springs.spare;
    MOR_LAUNCH(store->device, MOR_KERNEL_apply_events, store->shape.count,
               MOR_MEMORY(own->springs.spare), ROUND_ARGUMENTS(own, table, round),
               MOR_VALUE(is_copied));
    return &own->springs.spare;
}

static void launch(const mor_pc_resident *own, const mor_pc_resident_step *step)
{
    const mor_pc_abilities *can = &own->abilities;
    mor_device *device = own->tables.store->device;
    const size_t count = own->tables.store->shape.count;
    const uint32_t is_listed = !own->has_lists;
    MOR_LAUNCH(device, MOR_KERNEL_describe_particles, count, MOR_MEMORY(own->particles),
               MOR_MEMORY(own->anchors), MOR_PC_ARGUMENTS(&own->tables), MOR_VALUE(is_listed));

    const mor_device_memory *table = &own->springs.table;
    if (can->joins || (can->parts && own->springs.may_have_any)) {
        const mor_event_round round = round_of(own, OF_SPRINGS, step->dt);
        MOR_LAUNCH(device, MOR_KERNEL_draw_springs, count, MOR_MEMORY(own->particles),
                   MOR_MEMORY(own->lists.memory.on), ROUND_ARGUMENTS(own, table, round));
        table = settle(own, table, round, can->joins);
    }

    const mor_particle_step moving = {step->dt, can->has_affinities, step->counts_contacts};
    MOR_LAUNCH(device, MOR_KERNEL_move_particles, count, MOR_MEMORY(own->particles),
               MOR_MEMORY(own->lists.memory.on), MOR_MEMORY(*table), step->fields,
               MOR_PC_ARGUMENTS(&own->tables), MOR_VALUE(own->springs.shape), MOR_VALUE(moving));

    if (can->attacks || can->consumes) {
        const mor_event_round round = round_of(own, OF_ENCOUNTERS, step->dt);
        MOR_LAUNCH(device, MOR_KERNEL_draw_encounters, count, MOR_MEMORY(own->particles),
                   MOR_MEMORY(own->lists.memory.on), MOR_MEMORY(own->springs.index),
                   ROUND_ARGUMENTS(own, table, round));
        settle(own, table, round, can->consumes);
    }
}

static uint64_t reported(const mor_pc_resident *own, uint32_t word)
{
    return mor_store_word(own->tables.store, own->word + word);
}

/* Makes up for the room that an attempt has lacked, and sets `*again` if it has lacked any. */
static mor_status learn_from_attempt(mor_pc_resident *own, bool *again)
{
    mor_device *device = own->tables.store->device;
    const uint64_t events = MOR_MAX(reported(own, OF_SPRINGS + MOR_ROUND_EVENTS),
                                    reported(own, OF_ENCOUNTERS + MOR_ROUND_EVENTS));
    if (events > INT32_MAX) {
        device->was_refused = true;
        return MOR_FAIL(device->error, MOR_ERR_MEMORY, "a step has more than 2^31 events");
    }
    *again |= events > own->event_room;
    /* The room grows before it is full, so that a step is seldom repeated. */
    if (events + events / 4 > own->event_room)
        own->event_room = (uint32_t)(2 * events);
    if (reported(own, OF_SPRINGS + MOR_ROUND_FULL_SPRINGS) ||
        reported(own, OF_ENCOUNTERS + MOR_ROUND_FULL_SPRINGS)) {
        mor_pc_device_springs_widen(&own->springs);
        *again = true;
    }
    return mor_device_lists_check(&own->lists, &own->has_lists);
}

/* The hooks of an attempt bring the springs up to the rows. */
static mor_status take_attempts(mor_pc_resident *own, const mor_pc_resident_step *step)
{
    mor_store *store = own->tables.store;
    bool again = true;
    for (int attempt = 0; again; attempt++) {
        MOR_TRY(mor_resident_attempt(mor_sim_of(store->cells->world), attempt));
        MOR_TRY(reserve(own));
        if (store->shape.count > 0 && !own->has_lists)
            MOR_TRY(list_neighbours(own));
        if (store->shape.count > 0)
            launch(own, step);
        MOR_TRY(mor_store_count_requests(store, &again));
        MOR_TRY(learn_from_attempt(own, &again));
    }
    return MOR_OK;
}

mor_status mor_pc_resident_move(mor_pc_resident *own, const mor_pc_resident_step *step)
{
    const mor_pc_cells *all = own->motion->near.all;
    mor_population *cells = all->population;
    mor_store *store = own->tables.store;
    if (own->listed_changes != mor_pc_outside_changes(own)) {
        own->abilities = abilities_of(all);
        own->has_lists = false;
    }
    own->has_lists &= own->listed_rows == cells->rows.version;
    own->listed_changes = mor_pc_outside_changes(own);
    own->listed_rows = cells->rows.version;
    MOR_TRY(take_attempts(own, step));

    const bool has_met = reported(own, OF_ENCOUNTERS + MOR_ROUND_EVENTS) > 0;
    if (has_met || reported(own, OF_SPRINGS + MOR_ROUND_EVENTS) > 0)
        mor_pc_device_springs_accept(&own->springs);
    /* A meal or a fusion writes further columns. It also removes a cell, which changes them all. */
    mor_column_set written = mor_pc_motion_pass(all).writes_in_place;
    mor_column_set_add(&written, all->first + PC_DAMAGE, 1);
    mor_column_set_add(&written, all->first + PC_ATTACK_TIME, 1);
    cells->pending.pushed = true;
    MOR_TRY(mor_resident_begin_commit(mor_sim_of(cells->world), &written));

    const double slack = SLACK;
    const uint32_t word = own->word + OUTRUN;
    if (own->listed_rows == cells->rows.version)
        MOR_LAUNCH(store->device, MOR_KERNEL_find_outrun, cells->count, MOR_MEMORY(own->anchors),
                   MOR_STORE_ARGUMENTS(store), MOR_VALUE(slack), MOR_VALUE(word));
    store->device->has_done[MOR_JOB_FORCES] = true;
    return mor_error_status(&cells->world->error);
}

mor_status mor_pc_resident_conclude(mor_pc_resident *own)
{
    MOR_TRY(mor_resident_end_commit(mor_sim_of(own->tables.store->cells->world)));
    own->has_lists &= reported(own, OUTRUN) == 0;
    return MOR_OK;
}

void mor_pc_resident_free(mor_pc_resident *own)
{
    mor_pc_device_springs_free(&own->springs);
    mor_device_lists_release(&own->lists);
    mor_pc_tables_release(&own->tables);
    mor_device_memory *all[] = {&own->particles, &own->anchors, &own->events, &own->heads};
    for (size_t i = 0; own->tables.store && i < MOR_COUNT_OF(all); i++)
        mor_device_release(own->tables.store->device, all[i]);
}
