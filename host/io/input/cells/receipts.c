#include "host/io/input/cells/receipts.h"

#include "core/world/hooks.h"

typedef struct receipt {
    mor_list ids;     /* uint64_t */
    mor_list sources; /* mor_table_source */
} receipt;

static void free_receipt(void *state)
{
    receipt *own = state;
    mor_buffer_free(&own->ids.items);
    mor_buffer_free(&own->sources.items);
}

static const mor_hooks hooks = {.free = free_receipt};

mor_status mor_receipts_keep(mor_world *world)
{
    if (!mor_feature_find(world, &hooks))
        mor_feature_new(world, &hooks, sizeof(receipt));
    return mor_error_status(&world->error);
}

void mor_receipt_begin(mor_world *world)
{
    receipt *own = mor_feature_find(world, &hooks);
    if (own)
        own->ids.count = own->sources.count = 0;
}

mor_status mor_receipt_add_row(mor_world *world, uint64_t earlier_next_id)
{
    receipt *own = mor_feature_find(world, &hooks);
    const uint64_t id = world->next_id == earlier_next_id ? MOR_NOBODY : earlier_next_id;
    return own ? mor_list_append(&own->ids, &id, 1, sizeof id, &world->error) : MOR_OK;
}

mor_status mor_receipt_add_source(mor_world *world, mor_table_source source)
{
    receipt *own = mor_feature_find(world, &hooks);
    if (!own)
        return MOR_OK;
    source.heading = mor_arena_copy(&world->arena, source.heading, &world->error);
    source.target = mor_arena_copy(&world->arena, source.target, &world->error);
    MOR_TRY(mor_error_status(&world->error));
    return mor_list_append(&own->sources, &source, 1, sizeof source, &world->error);
}

mor_table_receipt mor_table_last_receipt(const mor_sim *sim)
{
    const receipt *own = sim ? mor_feature_find(&sim->world, &hooks) : NULL;
    if (!own)
        return (mor_table_receipt){0};
    return (mor_table_receipt){own->ids.items.data, own->ids.count, own->sources.items.data,
                               own->sources.count};
}
