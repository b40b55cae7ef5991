#include "core/base/map.h"

#include "core/base/numbers.h"

#include <assert.h>
#include <string.h>

typedef struct slot {
    uint64_t key;
    int32_t number;
    bool taken;
} slot;

/* Returns the slot that has the key, or else the empty one where it belongs. */
static slot *slot_of(const mor_map *map, uint64_t key)
{
    slot *slots = map->slots.data;
    size_t at = mor_scramble(key) & (map->room - 1);
    while (slots[at].taken && slots[at].key != key)
        at = (at + 1) & (map->room - 1);
    return &slots[at];
}

mor_status mor_map_reserve(mor_map *map, size_t count, mor_error *error)
{
    if (2 * count <= map->room)
        return MOR_OK;
    const size_t room = (size_t)1 << mor_bit_width(2 * count - 1);
    if (map->count == 0) { /* There are no keys to move, so the memory can be used again. */
        MOR_TRY(mor_buffer_reserve(&map->slots, room, sizeof(slot), error));
        map->room = room;
        return MOR_OK;
    }
    mor_map larger = {.count = map->count, .room = room};
    MOR_TRY(mor_buffer_reserve(&larger.slots, room, sizeof(slot), error));
    const slot *slots = map->slots.data;
    for (size_t i = 0; i < map->room; i++)
        if (slots[i].taken)
            *slot_of(&larger, slots[i].key) = slots[i];
    mor_map_free(map);
    *map = larger;
    return MOR_OK;
}

int32_t *mor_map_at(mor_map *map, uint64_t key)
{
    assert(map->room > 0);
    slot *found = slot_of(map, key);
    if (!found->taken) {
        *found = (slot){.key = key, .taken = true};
        map->count++;
    }
    assert(2 * map->count <= map->room);
    return &found->number;
}

bool mor_map_has(const mor_map *map, uint64_t key)
{
    return map->count > 0 && slot_of(map, key)->taken;
}

void mor_map_clear(mor_map *map)
{
    if (map->count > 0)
        memset(map->slots.data, 0, map->room * sizeof(slot));
    map->count = map->room = 0;
}

void mor_map_free(mor_map *map)
{
    mor_buffer_free(&map->slots);
    *map = (mor_map){0};
}
