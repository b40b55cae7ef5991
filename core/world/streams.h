/* A random stream keeps one purpose's draws apart from all others. This file shares the streams out
 * among the engine, behaviours and features. Results depend on every number here. */
#ifndef MOR_CORE_WORLD_STREAMS_H
#define MOR_CORE_WORLD_STREAMS_H

#include "core/world/world.h"

/* A feature states each of its streams in a static constant, whose address tells one claimant from
 * another. A new stream needs only a name. Older ones have a number, on which results depend. */
typedef struct mor_stream_def {
    const char *name; /* such as "lattice.claims" */
    uint32_t number;  /* 0, or from MOR_STREAM_FEATURES up to but not including MOR_STREAM_NAMED */
} mor_stream_def;

/* The streams that have only a name share the number MOR_STREAM_NAMED, and differ in the
 * generator's key: a hash of the name is mixed into the seed. Their draws therefore do not depend
 * on which other features or behaviours there are, or on the order in which those were added. */
typedef struct mor_stream {
    uint64_t salt;
    uint32_t number;
} mor_stream;

/* Claims a stream, and fails if another definition has its number, or the hash of its name. A
 * definition may be claimed again. One with a number may be claimed on any thread at any time, and
 * one without only while the model is defined. `out` may be NULL if there is a number. */
mor_status mor_stream_claim(mor_world *world, const mor_stream_def *def, mor_stream *out);

static inline mor_random mor_stream_random(const mor_world *world, uint64_t subject,
                                           mor_stream stream)
{
    mor_random random = mor_world_random(world, subject, stream.number);
    random.seed ^= stream.salt;
    return random;
}

#endif
