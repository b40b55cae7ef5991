/* The named types of a population. */
#include "core/agents/population.h"
#include "core/base/numbers.h"

enum { TABLE_SIZE = 2 * MOR_MAX_TYPES };

static int32_t *slot_of(const mor_population *population, const char *name)
{
    uint64_t hash = 0;
    for (const char *letter = name; *letter; letter++)
        hash = mor_hash3((int64_t)hash, *letter, 1);
    int32_t *table = population->type_table.data;
    size_t slot = (hash >> 32) % TABLE_SIZE;
    while (table[slot] && strcmp(mor_type_at(population, table[slot] - 1)->name, name) != 0)
        slot = (slot + 1) % TABLE_SIZE;
    return &table[slot];
}

int32_t mor_type_find(const mor_population *population, const char *name)
{
    return population->types.count ? *slot_of(population, name) - 1 : -1;
}

int32_t mor_type_add(mor_population *population, const char *name)
{
    if (!population)
        return -1;
    mor_world *world = population->world;
    if ((world->stage != MOR_DEFINING &&
         mor_world_expect(world, MOR_BETWEEN_STEPS, __func__) != MOR_OK) ||
        mor_buffer_reserve(&population->type_table, TABLE_SIZE, sizeof(int32_t), &world->error) !=
            MOR_OK)
        return -1;
    name = name ? name : "";
    int32_t *slot = slot_of(population, name);
    if (*slot)
        return *slot - 1;
    if (!*name || strlen(name) > MOR_MAX_TYPE_NAME || population->types.count == MOR_MAX_TYPES) {
        mor_report(&world->error, MOR_ERR_ARGUMENT,
                   "type '%.60s': there can be %d types, with names of 1 to %d bytes", name,
                   MOR_MAX_TYPES, MOR_MAX_TYPE_NAME);
        return -1;
    }
    const char *copy = mor_arena_copy(&world->arena, name, &world->error);
    mor_type_data *type =
        copy ? mor_list_push(&population->types, sizeof *type, &world->error) : NULL;
    if (!type)
        return -1;
    *type = (mor_type_data){.name = copy, .diameter = MOR_DEFAULT_DIAMETER};
    *slot = (int32_t)population->types.count;
    if (world->stage == MOR_DEFINING && population->on_type)
        population->on_type(population, *slot - 1);
    return *slot - 1;
}

const char *mor_type_name(const mor_population *population, int32_t type)
{
    const bool known = population && type >= 0 && (size_t)type < population->types.count;
    return known ? mor_type_at(population, type)->name : NULL;
}

double mor_type_diameter(const mor_population *population, int32_t type)
{
    return mor_type_name(population, type) ? mor_type_at(population, type)->diameter : 0;
}
