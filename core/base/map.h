/* A hash table from 64-bit keys, such as the ids of agents, to 32-bit numbers. It uses open
 * addressing with linear probing, and is at most half full. */
#ifndef MOR_CORE_BASE_MAP_H
#define MOR_CORE_BASE_MAP_H

#include "core/base/memory.h"

/* A map that is all zero is empty. */
typedef struct mor_map {
    mor_buffer slots;
    size_t count; /* the number of keys */
    size_t room;  /* the number of slots in use, which is 0 or a power of two */
} mor_map;

/* Makes room for `count` keys in all, and keeps those that are there. */
mor_status mor_map_reserve(mor_map *map, size_t count, mor_error *error);

/* Returns the number of a key, and first adds the key with the number 0 if it is new. There must
 * be room for it. The pointer is valid until the next mor_map_reserve(). */
int32_t *mor_map_at(mor_map *map, uint64_t key);

bool mor_map_has(const mor_map *map, uint64_t key);

/* Forgets the keys and the room, but keeps the memory. Filling the map again to the same size then
 * allocates nothing, if mor_map_reserve() is called once, before the first key. */
void mor_map_clear(mor_map *map);
void mor_map_free(mor_map *map);

#endif
