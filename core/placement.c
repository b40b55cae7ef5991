/* Places new residents on random free patches. */
#include "core/lattice.h"

#include "core/batch.h"
#include "core/numbers.h"

enum { ROUNDS = 6 };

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

static void choose_patches(mor_lattice *lattice, const mor_placement *placement, mor_list *chosen)
{
    mor_world *world = lattice->world;
    const int32_t min[3] = {placement->min.x, placement->min.y, placement->min.z};
    const int32_t end[3] = {placement->end.x, placement->end.y, placement->end.z};
    size_t first[3], width[3], sites = 1;
    for (int axis = 0; axis < 3; axis++) {
        const size_t last = end[axis] ? MOR_MIN((size_t)MOR_MAX(end[axis], 0), lattice->size[axis])
                                      : lattice->size[axis];
        first[axis] = MOR_MIN((size_t)MOR_MAX(min[axis], 0), last);
        width[axis] = last - first[axis];
        sites *= width[axis];
    }
    mor_random random = mor_world_random(world, world->next_id, MOR_STREAM_PLACE);
    const uint64_t key = mor_random_bits(&random);
    const int half = MOR_MAX((mor_bit_width(sites) + 1) / 2, 4);
    for (uint64_t turn = 0; turn >> 2 * half == 0 && chosen->count < placement->count; turn++) {
        const uint64_t site = shuffle(turn, half, key);
        if (site >= sites)
            continue;
        const size_t patch = ((first[2] + site / width[0] / width[1]) * lattice->size[1] +
                              first[1] + site / width[0] % width[1]) *
                                 lattice->size[0] +
                             first[0] + site % width[0];
        if ((placement->allows && !placement->allows(patch, placement->context)) ||
            mor_lattice_resident(lattice, patch) != MOR_NONE)
            continue;
        size_t *slot = mor_list_push(chosen, sizeof *slot, &world->error);
        if (!slot)
            return;
        *slot = patch;
    }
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
    choose_patches(lattice, placement, &chosen);
    const size_t first = residents->count;
    const size_t count =
        mor_agents_add(residents, placement->type, chosen.count) == MOR_OK ? chosen.count : 0;
    for (size_t i = 0; i < count; i++) {
        const mor_vec3 centre = mor_lattice_centre(lattice, ((const size_t *)chosen.items.data)[i]);
        mor_positions(residents, 0)[first + i] = centre.x;
        mor_positions(residents, 1)[first + i] = centre.y;
        mor_positions(residents, 2)[first + i] = centre.z;
    }
    mor_buffer_free(&chosen.items);
    return count;
}
