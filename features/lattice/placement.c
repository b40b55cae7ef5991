/* Places new residents on random free patches. */
#include "features/lattice/lattice.h"

#include "core/agents/additions.h"
#include "core/agents/rows.h"
#include "core/base/numbers.h"
#include "core/cluster/numbering.h"
#include "core/step/batch.h"
#include "core/step/prepare.h"

enum { ROUNDS = 6, FIRST_TURNS = 256 };

typedef struct choice {
    uint64_t turn;
    size_t patch;
} choice;

/* A random permutation of the numbers of 2 * `half` bits: a Feistel network. It visits each patch
 * once, needs no table, and so costs only as many tries as it takes. */
static uint64_t shuffle(uint64_t number, int half, uint64_t key)
{
    const uint64_t mask = (UINT64_C(1) << half) - 1;
    uint64_t left = number >> half, right = number & mask;
    for (uint64_t round = 0; round < ROUNDS; round++) {
        const uint64_t mixed = left ^ (mor_scramble(key + (right << 8 | round)) & mask);
        left = right;
        right = mixed;
    }
    return left << half | right;
}

/* Lists the free patches of this rank that come up in some turns. Returns the number of all turns.
 */
static uint64_t choose_patches(mor_lattice *lattice, const mor_placement *placement,
                               mor_range turns, mor_list *chosen)
{
    mor_world *world = lattice->world;
    const int32_t min[3] = {placement->min.x, placement->min.y, placement->min.z};
    const int32_t end[3] = {placement->end.x, placement->end.y, placement->end.z};
    size_t first[3], width[3], sites = 1;
    for (int axis = 0; axis < 3; axis++) {
        const size_t last = end[axis]
                                ? MOR_MIN((size_t)MOR_MAX(end[axis], 0), lattice->grid.size[axis])
                                : lattice->grid.size[axis];
        first[axis] = MOR_MIN((size_t)MOR_MAX(min[axis], 0), last);
        width[axis] = last - first[axis];
        sites *= width[axis];
    }
    mor_random random = mor_world_random(world, world->next_id, MOR_LATTICE_PLACE_STREAM);
    const uint64_t key = mor_random_bits(&random);
    const int half = MOR_MAX((mor_bit_width(sites) + 1) / 2, 4);
    for (uint64_t turn = turns.first;
         turn < turns.end && turn >> 2 * half == 0 && chosen->count < placement->count; turn++) {
        const uint64_t site = shuffle(turn, half, key);
        if (site >= sites)
            continue;
        const size_t patch = ((first[2] + site / width[0] / width[1]) * lattice->grid.size[1] +
                              first[1] + site / width[0] % width[1]) *
                                 lattice->grid.size[0] +
                             first[0] + site % width[0];
        if (!mor_patch_is_own(lattice, patch) ||
            (placement->allows && !placement->allows(patch, placement->context)) ||
            mor_lattice_resident(lattice, patch) != MOR_NONE)
            continue;
        choice *slot = mor_list_push(chosen, sizeof *slot, &world->error);
        if (!slot)
            break;
        *slot = (choice){turn, patch};
    }
    return UINT64_C(1) << 2 * half;
}

typedef struct choosing {
    mor_lattice *lattice;
    const mor_placement *placement;
    mor_list *chosen;
    mor_range turns;
    uint64_t all_turns;
} choosing;

/* The turns are taken in order, so this pass has a single span. */
static void choose_in_order(void *context, size_t begin, size_t end, int thread)
{
    choosing *job = context;
    job->all_turns = choose_patches(job->lattice, job->placement, job->turns, job->chosen);
}

/* Ranks take ever more turns, until together they have enough. */
static mor_status choose_enough(mor_lattice *lattice, const mor_placement *placement,
                                mor_list *chosen, size_t *found)
{
    mor_world *world = lattice->world;
    choosing job = {lattice, placement, chosen, .all_turns = 1};
    for (mor_range turns = {0, FIRST_TURNS};
         turns.first < job.all_turns && *found < placement->count;
         turns = (mor_range){turns.end, 2 * turns.end}) {
        job.turns = turns;
        mor_pass_run(world, &(mor_pass){.name = "choose patches"}, 1, 1, choose_in_order, &job);
        *found = chosen->count;
        MOR_TRY(mor_allreduce_sum(world, found, "mor_lattice_place"));
    }
    *found = MOR_MIN(*found, placement->count);
    return mor_error_status(&world->error);
}

/* The first `count` of all ranks' choices get residents, with ids in the order of their turns. */
static mor_status place_on(mor_lattice *lattice, int32_t type, const mor_list *chosen, size_t count)
{
    mor_world *world = lattice->world;
    mor_population *residents = lattice->residents;
    const choice *choices = chosen->items.data;
    const size_t first = residents->count;
    uint64_t first_id,
        *turns = mor_sorter_keys(&lattice->placing_order, chosen->count, &world->error);
    if (!turns)
        return MOR_ERR_MEMORY;
    MOR_TRY(mor_rows_add(residents, type, chosen->count, 0));
    MOR_TRY(mor_population_take_ids(residents, count, &first_id));
    for (size_t i = 0; i < chosen->count; i++) {
        const mor_vec3 centre = mor_lattice_centre(lattice, choices[i].patch);
        MOR_WRITE_AS(double, residents, MOR_X + 0)[first + i] = centre.x;
        MOR_WRITE_AS(double, residents, MOR_X + 1)[first + i] = centre.y;
        MOR_WRITE_AS(double, residents, MOR_X + 2)[first + i] = centre.z;
        turns[i] = choices[i].turn;
    }
    MOR_TRY(mor_number_keys(world, &lattice->placing_order, chosen->count, first_id,
                            MOR_WRITE_AS(uint64_t, residents, MOR_ID) + first));
    mor_rows_found_clones(residents, first, residents->count);
    while (residents->count > first && mor_ids(residents)[residents->count - 1] >= first_id + count)
        mor_rows_resize(residents, residents->count - 1, 0);
    return MOR_OK;
}

size_t mor_lattice_place(mor_lattice *lattice, const mor_placement *placement)
{
    if (!lattice || mor_world_expect(lattice->world, MOR_BETWEEN_STEPS, __func__) != MOR_OK)
        return 0;
    mor_population *residents = lattice->residents;
    if (!residents)
        mor_report(&lattice->world->error, MOR_ERR_ARGUMENT, "%s: '%s' has no residents", __func__,
                   lattice->patches->name);
    if (!residents || mor_pass_prepare(lattice->world) != MOR_OK)
        return 0;
    mor_list chosen = {0};
    size_t count = 0;
    if (choose_enough(lattice, placement, &chosen, &count) != MOR_OK ||
        place_on(lattice, placement->type, &chosen, count) != MOR_OK)
        count = 0;
    mor_buffer_free(&chosen.items);
    return count;
}
