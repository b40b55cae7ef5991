/* The changes of the last step are filed in a spatial hash: a table of boxes, with open addressing
 * and linear probing. A change is filed in every box that it can affect, so an agent need only
 * measure its distance to the changes of its own box.
 *
 * An agent within a change's reach wakes. An agent within one range more is needed, since one that
 * woke may feel it. A box with too many changes is crowded, and all of its agents count as woken or
 * needed. That is always safe, since it only costs time. */
#include "core/mechanics/sleeping.h"

#include "core/agents/changes.h"
#include "core/base/numbers.h"

enum {
    CHANGE_GRAIN = 1024,
    MOST_BOXES_A_CHANGE = 1 << 12, /* Beyond this, all agents wake. */
    MOST_BOXES_A_BATCH = 512,      /* Beyond this, the rows are looked up in smaller sets. */
    ROOM = 13, /* With room for this many changes, a slot fills one cache line. */
    MOST_PROBES = 32,
    MOST_NEARBY = 96,
    LONGEST_PAUSE = 64,                /* In steps. */
    SAMPLE_EVERY = 16 * MOR_BATCH_ROWS /* The sample is one batch in 16. */
};

/* A change's position, and the distance within which it wakes agents. */
typedef struct disturbance {
    double at[3], reach;
} disturbance;

typedef struct slot {
    /* The tag is the low bits of the box's hash, made odd, since 0 marks an empty slot. Two boxes
     * with the same tag may share a slot, which only makes more work. */
    atomic_uint tag;
    atomic_uint count;   /* Above ROOM, the slot is crowded. */
    atomic_bool reached; /* A change can wake agents in this box, and not only make them needed. */
    uint32_t filed[ROOM];
} slot;

typedef struct wake_job {
    const mor_force_plan *plan;
    const mor_change *changes;
    double per_edge;
    int hash_shift;
    slot *slots;
    disturbance *disturbances;
    size_t room;
    uint8_t *awake;
    atomic_size_t filed, woken, needed;
    atomic_bool too_many, any_crowd;
} wake_job;

#define FOR_BOXES(range, x, y, z)                                       \
    for (int64_t z = (range).low[2]; (z) <= (range).high[2]; (z)++)     \
        for (int64_t y = (range).low[1]; (y) <= (range).high[1]; (y)++) \
            for (int64_t x = (range).low[0]; (x) <= (range).high[0]; (x)++)

static const slot *slot_at(const wake_job *job, int64_t x, int64_t y, int64_t z)
{
    static const slot empty;
    const uint64_t hash = mor_hash3(x, y, z);
    const slot *box = &job->slots[hash >> job->hash_shift];
    for (unsigned tag; (tag = atomic_load_explicit(&box->tag, memory_order_relaxed)); box++)
        if (tag == ((unsigned)hash | 1))
            return box;
    return &empty;
}

/* Finds a box's slot, or claims an empty one by compare-and-swap. Probing does not wrap round: the
 * table has MOST_PROBES more slots at its end. The last of them stays empty, which ends every
 * search of slot_at(). */
static slot *take_slot(wake_job *job, int64_t x, int64_t y, int64_t z)
{
    const uint64_t hash = mor_hash3(x, y, z);
    slot *box = &job->slots[hash >> job->hash_shift];
    for (int probe = 1; probe < MOST_PROBES; probe++, box++) {
        unsigned tag = atomic_load_explicit(&box->tag, memory_order_relaxed);
        if ((tag == 0 && atomic_compare_exchange_strong(&box->tag, &tag, (unsigned)hash | 1)) ||
            tag == ((unsigned)hash | 1))
            return box;
    }
    job->too_many = true;
    return box;
}

static unsigned count_in(const slot *box)
{
    return atomic_load_explicit(&box->count, memory_order_relaxed);
}

static bool wakes_all(const slot *box)
{
    return count_in(box) > ROOM && atomic_load_explicit(&box->reached, memory_order_relaxed);
}

static mor_box_range boxes_of(const wake_job *job, const mor_box *region, double margin)
{
    mor_box_range range = {0};
    for (int axis = 0; axis < job->plan->cells->world->space.dimensions; axis++) {
        range.low[axis] = mor_floor((region->min[axis] - margin) * job->per_edge);
        range.high[axis] = mor_floor((region->max[axis] + margin) * job->per_edge);
    }
    return range;
}

/* Files a change in the boxes of ranges[1], where agents may be needed, and marks as reached those
 * of ranges[0], where agents may wake. Returns whether all of these boxes were crowded already. */
static bool file_in(wake_job *job, const mor_box_range ranges[2], disturbance one)
{
    size_t index = SIZE_MAX;
    bool crowded = true;
    FOR_BOXES (ranges[1], x, y, z) {
        slot *box = take_slot(job, x, y, z);
        const int64_t *low = ranges[0].low, *high = ranges[0].high;
        if (!atomic_load_explicit(&box->reached, memory_order_relaxed) && x >= low[0] &&
            x <= high[0] && y >= low[1] && y <= high[1] && z >= low[2] && z <= high[2])
            atomic_store_explicit(&box->reached, true, memory_order_relaxed);
        if (count_in(box) > ROOM)
            continue;
        crowded = false;
        /* The change is stored when its first box takes it. If the store is full, its boxes become
         * crowded instead. */
        if (index == SIZE_MAX && (index = job->filed++) < job->room)
            job->disturbances[index] = one;
        const unsigned place = atomic_fetch_add_explicit(
            &box->count, index < job->room ? 1 : ROOM + 1, memory_order_relaxed);
        if (place < ROOM)
            box->filed[place] = (uint32_t)index;
        if (place >= ROOM || index >= job->room)
            job->any_crowd = true;
    }
    return crowded;
}

/* Files each periodic image of a change. `done` holds the ranges of the last change that found all
 * of its boxes crowded. Another change with the same ranges can add nothing, and is skipped. */
static void file_change(wake_job *job, const mor_change *change, mor_box_range done[2])
{
    const mor_population *cells = job->plan->cells;
    const mor_space *space = &cells->world->space;
    const double reach = mor_force_reach(job->plan, change->diameter, job->plan->common_diameter);
    const double outer = reach + job->plan->common_range;
    const mor_box point = mor_box_around(change->at, 0);
    int8_t images[MOR_MAX_IMAGES][3];
    const int count = mor_space_images(space, &point, outer, images);
    for (int image = 0; image < count; image++) {
        const mor_box at = mor_box_image(space, &point, images[image], 0);
        const mor_box region = mor_box_around(at.min, outer);
        if (!mor_boxes_meet(&region, &cells->statistics.bounds))
            continue;
        const mor_box_range ranges[2] = {boxes_of(job, &at, reach), boxes_of(job, &at, outer)};
        if (mor_box_range_size(&ranges[1]) > MOST_BOXES_A_CHANGE)
            job->too_many = true;
        else if (memcmp(ranges, done, sizeof ranges) != 0 &&
                 file_in(job, ranges, (disturbance){{at.min[0], at.min[1], at.min[2]}, reach}))
            memcpy(done, ranges, sizeof ranges);
    }
}

/* Files the listed changes, or the outliers if there is no list. The force on an outlier is summed
 * by the tiles of the agents around it, so it must keep them awake as a change does. */
static void file_changes(void *context, size_t begin, size_t end, int thread)
{
    wake_job *job = context;
    /* This first range is empty, so it matches no change. */
    mor_box_range done[2] = {{.low = {1}}};
    for (size_t i = begin; i < end && !job->too_many; i++) {
        const mor_change change = job->changes
                                      ? job->changes[i]
                                      : mor_change_at(job->plan->cells, job->plan->outliers[i]);
        file_change(job, &change, done);
    }
}

/* The distinct changes that are filed in the boxes around some rows. */
typedef struct nearby {
    size_t count;
    uint32_t at[MOST_NEARBY];
    bool complete;     /* No change is missing from the list. */
    bool beside_crowd; /* A box in which all agents wake may be in range. */
} nearby;

/* Adds the changes of a box that the list does not have yet. A crowded box, or a list that may
 * overflow, makes the list incomplete. */
static void collect_box(nearby *found, const slot *box)
{
    found->beside_crowd |= wakes_all(box);
    found->complete &= count_in(box) <= ROOM && found->count + ROOM <= MOST_NEARBY;
    for (unsigned k = 0; found->complete && k < count_in(box); k++) {
        bool known = false;
        for (size_t i = 0; i < found->count; i++)
            known |= found->at[i] == box->filed[k];
        found->at[found->count] = box->filed[k];
        found->count += !known;
    }
}

/* Collects the changes that are filed in a region's boxes. If any box is crowded, it looks one
 * range farther, since agents that wake there need their neighbours. */
static void collect(const wake_job *job, const mor_box *region, nearby *found)
{
    const mor_space *space = &job->plan->cells->world->space;
    int8_t images[MOR_MAX_IMAGES][3] = {{0}};
    const double margin = job->any_crowd ? job->plan->common_range : 0;
    const int count = job->any_crowd ? mor_space_images(space, region, margin, images) : 1;
    *found = (nearby){.complete = true};
    for (int image = 0; image < count && !found->beside_crowd; image++) {
        const mor_box shifted = mor_box_image(space, region, images[image], 0);
        const mor_box_range range = boxes_of(job, &shifted, margin);
        if (mor_box_range_size(&range) > MOST_BOXES_A_BATCH)
            *found = (nearby){.beside_crowd = true};
        else
            FOR_BOXES (range, x, y, z)
                collect_box(found, slot_at(job, x, y, z));
    }
}

/* Marks the rows within a change's reach as awake, and those within one range more as needed. */
MOR_WIDE static void wake_near(const wake_job *job, disturbance one, size_t begin, size_t end)
{
    const double *x = mor_positions(job->plan->cells, 0), *y = mor_positions(job->plan->cells, 1);
    const double *z = mor_positions(job->plan->cells, 2);
    const double outer = one.reach + job->plan->common_range;
    uint8_t *restrict states = job->awake;
    for (size_t row = begin; row < end; row++) {
        const double dx = x[row] - one.at[0], dy = y[row] - one.at[1], dz = z[row] - one.at[2];
        const double squared = dx * dx + dy * dy + dz * dz;
        states[row] |= (uint8_t)((squared <= one.reach * one.reach ? MOR_AWAKE : 0) |
                                 (squared <= outer * outer ? MOR_NEEDED : 0));
    }
}

static void wake_row(const wake_job *job, size_t row)
{
    const mor_change agent = mor_change_at(job->plan->cells, row);
    const double *at = agent.at;
    const slot *box = slot_at(job, mor_floor(at[0] * job->per_edge),
                              mor_floor(at[1] * job->per_edge), mor_floor(at[2] * job->per_edge));
    if (count_in(box) > ROOM)
        job->awake[row] = wakes_all(box) ? MOR_AWAKE | MOR_NEEDED : MOR_NEEDED;
    else
        for (unsigned k = 0; k < count_in(box); k++)
            wake_near(job, job->disturbances[box->filed[k]], row, row + 1);
}

/* Finds the states of a run of rows. It tries the batch's list of changes, then a list for the run
 * alone, and if that too is incomplete it looks up each row's box. */
static void wake_run(const wake_job *job, const nearby *around_batch, size_t begin, size_t end)
{
    const mor_box bounds = mor_rows_bounds(job->plan->cells, begin, end - begin);
    nearby own;
    const nearby *found = around_batch->complete ? around_batch : &own;
    if (found == &own)
        collect(job, &bounds, &own);
    for (size_t k = 0; found->complete && k < found->count; k++) {
        const disturbance one = job->disturbances[found->at[k]];
        const mor_box affects_forces = mor_box_around(one.at, one.reach + job->plan->common_range);
        if (mor_boxes_meet(&affects_forces, &bounds))
            wake_near(job, one, begin, end);
    }
    for (size_t row = begin; !found->complete && row < end; row++) {
        job->awake[row] = found->beside_crowd ? MOR_NEEDED : 0;
        wake_row(job, row);
    }
}

static void wake_batch(void *context, size_t begin, size_t end, int thread)
{
    wake_job *job = context;
    nearby found;
    collect(job, &mor_batch_statistics(job->plan->cells, begin)->bounds, &found);
    memset(job->awake + begin, 0, end - begin);
    if (found.complete && found.count == 0)
        return;
    for (size_t first = begin; first < end; first += MOR_RUN_ROWS)
        wake_run(job, &found, first, MOR_MIN(end, first + MOR_RUN_ROWS));
    size_t woken = 0, needed = 0;
    for (size_t row = begin; row < end; row++) {
        woken += job->awake[row] & MOR_AWAKE;
        needed += job->awake[row] != 0;
    }
    job->woken += woken;
    job->needed += needed;
}

static void wake_sample(void *context, size_t begin, size_t end, int thread)
{
    wake_batch(context, begin, MOR_MIN(end, begin + MOR_BATCH_ROWS), thread);
}

/* Tells whether so many agents are awake or needed that skipping the rest would not pay. Gathering
 * the needed ones is most of the work. */
static bool saves_little(const wake_job *job, size_t rows)
{
    return job->woken > rows / 4 * 3 || (job->woken > rows / 8 && job->needed > rows / 8 * 7);
}

/* Finds every agent's state. Returns false if that saves little, which a large population finds out
 * from a sample first. */
static bool wake_all(wake_job *job)
{
    const size_t count = job->plan->cells->count, samples = count / SAMPLE_EVERY;
    mor_team *team = &job->plan->cells->world->team;
    if (job->filed == 0 || job->too_many)
        return !job->too_many;
    if (samples >= 4) {
        mor_team_for(team, samples * SAMPLE_EVERY, SAMPLE_EVERY, wake_sample, job);
        if (saves_little(job, samples * MOR_BATCH_ROWS))
            return false;
        job->woken = job->needed = 0;
    }
    mor_team_for(team, count, MOR_BATCH_ROWS, wake_batch, job);
    return !saves_little(job, count);
}

mor_status mor_sleeping_wake(mor_sleeping *sleeping, mor_force_plan *plan)
{
    mor_population *cells = plan->cells;
    mor_world *world = cells->world;
    const int bits = mor_bit_width(cells->count / 16 + 1024);
    const size_t slots = ((size_t)1 << bits) + MOST_PROBES;
    const size_t room = cells->count / 64 + 1024;
    MOR_TRY(mor_buffer_reserve(&sleeping->slots, slots, sizeof(slot), &world->error));
    MOR_TRY(mor_buffer_reserve(&sleeping->disturbances, room, sizeof(disturbance), &world->error));
    MOR_TRY(mor_array_reserve(&sleeping->awake, cells->count, 1, false, &world->error));
    mor_team_zero(&world->team, sleeping->slots.data, slots * sizeof(slot));
    wake_job job = {.plan = plan,
                    /* A box is two ranges wide. */
                    .per_edge = 0.5 / plan->common_range,
                    .hash_shift = 64 - bits,
                    .slots = sleeping->slots.data,
                    .disturbances = sleeping->disturbances.data,
                    .room = room,
                    .awake = mor_array_overwrite(&sleeping->awake)};
    mor_team_for(&world->team, plan->outlier_count, 16, file_changes, &job);
    for (int thread = 0; thread < world->team.threads; thread++) {
        job.changes = cells->changes.lists[thread].items.data;
        mor_team_for(&world->team, cells->changes.lists[thread].count, CHANGE_GRAIN, file_changes,
                     &job);
    }
    /* Where the look saves little, the pause before the next one grows, as an exponential
     * back-off. */
    const bool in_vain = !wake_all(&job);
    sleeping->pause = in_vain ? MOR_MIN(4 * sleeping->pause + 1, LONGEST_PAUSE) : 0;
    sleeping->next_look = world->step + sleeping->pause;
    if (in_vain)
        return MOR_OK;
    cells->sleeping_steps += cells->count - job.woken;
    plan->awake = job.awake;
    plan->awake_array = &sleeping->awake;
    plan->idle = job.woken == 0;
    return MOR_OK;
}

void mor_sleeping_listen(const mor_sleeping *sleeping, mor_population *cells, bool wanted)
{
    for (int thread = 0; thread < cells->world->team.threads; thread++)
        cells->changes.lists[thread].count = 0;
    cells->changes.count = 0;
    cells->changes.listed = wanted && cells->world->step >= sleeping->next_look;
}

void mor_sleeping_free(mor_sleeping *sleeping)
{
    mor_buffer_free(&sleeping->slots);
    mor_buffer_free(&sleeping->disturbances);
    mor_array_free(&sleeping->awake);
}
