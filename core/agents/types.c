/* The named types of a population. A type's number is its place in the list of types. */
#include "core/agents/population.h"

int32_t mor_type_find(const mor_population *population, const char *name)
{
    const int32_t *number = mor_dictionary_get(&population->type_numbers, name);
    return number ? *number : -1;
}

/* Returns the new type's number, or -1. The list of types moves as it grows, so the dictionary
 * points to a number in the arena. */
static int32_t append_type(mor_population *population, const char *name)
{
    mor_world *world = population->world;
    mor_error *error = &world->error;
    const mor_type_data type = {.name = mor_arena_copy(&world->arena, name, error),
                                .diameter = MOR_DEFAULT_DIAMETER,
                                .rank = (int32_t)population->types.count};
    int32_t *number = type.name ? mor_arena_alloc(&world->arena, sizeof *number, error) : NULL;
    if (!number || mor_list_append(&population->types, &type, 1, sizeof type, error) != MOR_OK)
        return -1;
    *number = (int32_t)population->types.count - 1;
    if (mor_dictionary_put(&population->type_numbers, type.name, number, error) == MOR_OK)
        return *number;
    population->types.count--;
    return -1;
}

int32_t mor_type_add(mor_population *population, const char *name)
{
    if (!population)
        return -1;
    mor_world *world = population->world;
    if (world->stage != MOR_DEFINING &&
        mor_world_expect(world, MOR_BETWEEN_STEPS, __func__) != MOR_OK)
        return -1;
    name = name ? name : "";
    const int32_t known = mor_type_find(population, name);
    if (known >= 0)
        return known;
    if (!*name || strlen(name) > MOR_MAX_TYPE_NAME || population->types.count == MOR_MAX_TYPES) {
        mor_report(&world->error, MOR_ERR_ARGUMENT,
                   "type '%.60s': there can be %d types, with names of 1 to %d bytes", name,
                   MOR_MAX_TYPES, MOR_MAX_TYPE_NAME);
        return -1;
    }
    const int32_t type = append_type(population, name);
    if (type >= 0 && world->stage == MOR_DEFINING && population->on_type)
        population->on_type(population, type);
    return type;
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
