/* The world is what every part of one simulation shares: its error, threads, space, seed, step,
 * populations and features. Nearly every call of the engine is handed it. */
#ifndef MOR_CORE_WORLD_WORLD_H
#define MOR_CORE_WORLD_WORLD_H

#include "core/base/maths.h"
#include "core/base/memory.h"
#include "core/base/team.h"
#include "core/space/space.h"

#include <morula/random.h>

typedef enum mor_precision { MOR_DOUBLE, MOR_FLOAT } mor_precision;

/* Returns the word that the key run.precision takes. */
static inline const char *mor_precision_name(mor_precision precision)
{
    return precision == MOR_FLOAT ? "float" : "double";
}

static inline size_t mor_real_size(mor_precision precision)
{
    return precision == MOR_FLOAT ? sizeof(float) : sizeof(double);
}

static inline void mor_real_store(void *array, mor_precision precision, size_t index, double value)
{
    if (precision == MOR_FLOAT)
        ((float *)array)[index] = (float)value;
    else
        ((double *)array)[index] = value;
}

static inline double mor_real_load(const void *array, mor_precision precision, size_t index)
{
    return precision == MOR_FLOAT ? ((const float *)array)[index] : ((const double *)array)[index];
}

typedef enum mor_stage {
    MOR_CREATED,
    MOR_DEFINING,
    MOR_BETWEEN_STEPS,
    MOR_IN_PASS /* mor_pass_run() is calling behaviours, birth rules or terms */
} mor_stage;

/* Random streams. Behaviours take theirs in the order added, and each mor_population_apply() of a
 * step takes the next. Features claim theirs; see streams.h. */
enum {
    MOR_STREAM_SIM,
    MOR_STREAM_SCATTER,
    MOR_STREAM_BIRTH,
    MOR_STREAM_TERM,
    MOR_STREAM_FEATURES, /* the first of the numbers that features may claim */
    MOR_STREAM_NAMED = 15,
    MOR_STREAM_BEHAVIOURS = 16,
    MOR_STREAM_APPLIED = 1 << 15,
    MOR_STREAM_END = 1 << 16
};

#define MOR_MAX_STEPS UINT32_MAX

/* A step may be cut into parts, each of which runs the step's passes with a shorter `dt`. All
 * members are 0 between steps, and in a step that is not cut. */
typedef struct mor_step_part {
    double whole;         /* the length of the step */
    double before, after; /* its minutes that lie before this part, and after it */
    bool is_counted;      /* the world's step is the one under way */
    uint64_t salt;        /* gives each part after the first its own random numbers */
} mor_step_part;

typedef struct mor_world {
    mor_error error;
    mor_arena arena;
    mor_team team;
    mor_space space;
    mor_stage stage;
    bool broken; /* set by a failure that left the state half changed */
    mor_precision precision;
    mor_maths maths;
    uint64_t seed, next_id;
    uint64_t step; /* the last one finished; during a pass, the one under way */
    double dt;     /* the length of a step, or of the part that is being taken */
    /* With time.substeps above 1, each step is taken as that many shorter ones. Meanwhile the world
     * `is_cut`, and `step` and `dt` are those of the short steps. */
    uint64_t substeps;
    bool is_cut;
    mor_step_part part;            /* Each short step may be cut into parts in turn. */
    uint32_t behaviours, applied;  /* how many of their random streams are taken */
    mor_list populations;          /* of pointers */
    mor_list features;             /* of mor_feature; see hooks.h */
    struct mor_cluster *cluster;   /* NULL in a lone process */
    struct mor_searcher *searcher; /* NULL unless a device takes this step's searches */
    bool searches;                 /* the model has asked for something that a searcher can do */
    const struct mor_pass *pass;   /* the one that is beginning or running, or NULL */
    mor_list queried;              /* the neighbourhoods that this step's behaviours declare */
    mor_buffer digit_places;       /* for mor_order_by() */
    mor_buffer bin_counts;         /* for mor_population_histogram() */
    mor_buffer workers;            /* each thread's scratch for batches */

    /* These record the claims of streams.h. */
    _Atomic(const struct mor_stream_def *) stream_owners[MOR_STREAM_NAMED];
    const struct mor_named_stream *named_streams;
} mor_world;

/* Fails, naming `call`, unless the world is sound and at that stage. */
mor_status mor_world_expect(mor_world *world, mor_stage stage, const char *call);

/* Fails unless `name` can head a column and name a file. */
mor_status mor_world_check_name(mor_world *world, const char *what, const char *name);

/* Returns zeroed memory from the arena, which it also adds to a list of pointers, or NULL. */
void *mor_world_new(mor_world *world, mor_list *pointers, size_t bytes);

/* Returns an empty list for each thread, or NULL. */
mor_list *mor_world_lists(mor_world *world);

static inline bool mor_step_has_parts(const mor_world *world)
{
    return world->part.whole > 0;
}

/* A feature, or one row of a schedule, may ask for up to this many parts in a step. */
enum { MOR_MOST_STEP_PARTS = 1024 };

static inline bool mor_part_is_first(const mor_world *world)
{
    return world->part.before == 0;
}

/* Gives `dt` as it was before the step was cut into parts. */
static inline double mor_whole_step(const mor_world *world)
{
    return mor_step_has_parts(world) ? world->part.whole : world->dt;
}

/* Gives the time at which step number `step` starts, or the part of it that is being taken. */
static inline double mor_start_time(const mor_world *world, uint64_t step)
{
    return (double)(step - 1) * mor_whole_step(world) + world->part.before;
}

/* The number of short steps that `step` and `dt` stand for. */
static inline uint64_t mor_substeps_in_dt(const mor_world *world)
{
    return world->substeps > 1 && !world->is_cut ? world->substeps : 1;
}

/* The length of all the short steps of one step together, whether or not the world is cut. */
static inline double mor_full_step(const mor_world *world)
{
    const uint64_t count = world->substeps > 1 ? world->substeps : 1;
    return mor_whole_step(world) / (double)mor_substeps_in_dt(world) * (double)count;
}

/* These give `dt` and `step` as they are while the world is cut, whether or not it is. */
static inline double mor_substep_length(const mor_world *world)
{
    return mor_whole_step(world) / (double)mor_substeps_in_dt(world);
}

static inline uint64_t mor_substep_number(const mor_world *world)
{
    return world->step * mor_substeps_in_dt(world);
}

static inline mor_random mor_world_random(const mor_world *world, uint64_t subject, uint32_t stream)
{
    return (mor_random){.seed = world->seed ^ world->part.salt,
                        .subject = subject,
                        .step = (uint32_t)mor_substep_number(world),
                        .position = stream << 16,
                        .flat = world->space.dimensions == 2,
                        .portable = world->maths == MOR_PORTABLE_MATHS};
}

#endif
