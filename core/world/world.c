#include "core/world/world.h"

#include <string.h>

enum { LONGEST_NAME = 100 };

mor_status mor_world_expect(mor_world *world, mor_stage stage, const char *call)
{
    static const char *const places[] = {[MOR_CREATED] = "before the simulation starts",
                                         [MOR_DEFINING] = "in the model's define",
                                         [MOR_BETWEEN_STEPS] =
                                             "in populate, in an operation or between steps",
                                         [MOR_IN_PASS] = "in a behaviour"};
    MOR_TRY(mor_error_status(&world->error));
    if (world->stage != stage)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "call %s %s, not %s", call, places[stage],
                        places[world->stage]);
    return MOR_OK;
}

mor_status mor_world_check_name(mor_world *world, const char *what, const char *name)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    const size_t length = name ? strlen(name) : 0;
    if (length == 0 || length > LONGEST_NAME || strspn(name, allowed) != length)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "%s '%.80s': a name has 1 to %d letters, digits and _", what,
                        name ? name : "", LONGEST_NAME);
    return MOR_OK;
}

void *mor_world_new(mor_world *world, mor_list *pointers, size_t bytes)
{
    void *made = mor_arena_alloc(&world->arena, bytes, &world->error);
    void **slot = made ? mor_list_push(pointers, sizeof *slot, &world->error) : NULL;
    if (!slot)
        return NULL;
    *slot = made;
    return made;
}

mor_list *mor_world_lists(mor_world *world)
{
    return mor_arena_alloc(&world->arena, (size_t)world->team.threads * sizeof(mor_list),
                           &world->error);
}
