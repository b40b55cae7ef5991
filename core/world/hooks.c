#include "core/world/hooks.h"

mor_status mor_feature_add(mor_world *world, const mor_hooks *hooks, void *state)
{
    return mor_list_append(&world->features, &(mor_feature){hooks, state}, 1, sizeof(mor_feature),
                           &world->error);
}

void *mor_feature_new(mor_world *world, const mor_hooks *hooks, size_t bytes)
{
    void *state = mor_arena_alloc(&world->arena, bytes, &world->error);
    return state && mor_feature_add(world, hooks, state) == MOR_OK ? state : NULL;
}

void *mor_feature_find(const mor_world *world, const mor_hooks *hooks)
{
    for (size_t i = 0; i < world->features.count; i++)
        if (mor_feature_at(world, i).hooks == hooks)
            return mor_feature_at(world, i).state;
    return NULL;
}

mor_status mor_hooks_run(mor_world *world, mor_event event)
{
    for (size_t i = 0; i < world->features.count; i++) {
        const mor_feature feature = mor_feature_at(world, i);
        if (feature.hooks->on[event])
            MOR_TRY(feature.hooks->on[event](feature.state));
    }
    return MOR_OK;
}

void mor_features_free(mor_world *world)
{
    while (world->features.count) {
        const mor_feature feature = mor_feature_at(world, --world->features.count);
        if (feature.hooks->free)
            feature.hooks->free(feature.state);
    }
    mor_buffer_free(&world->features.items);
}
