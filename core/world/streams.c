#include "core/world/streams.h"

#include "core/base/numbers.h"

#include <assert.h>

typedef struct mor_named_stream {
    const mor_stream_def *def;
    uint64_t salt;
    const struct mor_named_stream *next;
} mor_named_stream;

static mor_status check_owner(mor_world *world, const mor_stream_def *def,
                              const mor_stream_def *owner)
{
    if (owner == def)
        return MOR_OK;
    return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                    "random stream '%s' would repeat the draws of '%s'; give it a name of its own, "
                    "and no number",
                    def->name, owner->name);
}

static mor_status claim_number(mor_world *world, const mor_stream_def *def)
{
    if (def->number < MOR_STREAM_FEATURES || def->number >= MOR_STREAM_NAMED)
        return MOR_FAIL(&world->error, MOR_ERR_ARGUMENT,
                        "random stream '%s': the number %u is not one of the features', %d to %d",
                        def->name, def->number, MOR_STREAM_FEATURES, MOR_STREAM_NAMED - 1);
    const mor_stream_def *owner = NULL;
    if (atomic_compare_exchange_strong(&world->stream_owners[def->number], &owner, def))
        return MOR_OK;
    return check_owner(world, def, owner);
}

static mor_status claim_name(mor_world *world, const mor_stream_def *def, uint64_t salt)
{
    MOR_TRY(mor_world_expect(world, MOR_DEFINING, "mor_stream_claim"));
    for (const mor_named_stream *taken = world->named_streams; taken; taken = taken->next)
        if (taken->salt == salt)
            return check_owner(world, def, taken->def);
    mor_named_stream *added = mor_arena_alloc(&world->arena, sizeof *added, &world->error);
    if (!added)
        return MOR_ERR_MEMORY;
    *added = (mor_named_stream){def, salt, world->named_streams};
    world->named_streams = added;
    return MOR_OK;
}

mor_status mor_stream_claim(mor_world *world, const mor_stream_def *def, mor_stream *out)
{
    assert(def->name && (def->number || out));
    const mor_stream stream = def->number
                                  ? (mor_stream){0, def->number}
                                  : (mor_stream){mor_hash_text(0, def->name), MOR_STREAM_NAMED};
    if (out)
        *out = stream;
    return def->number ? claim_number(world, def) : claim_name(world, def, stream.salt);
}
