/* A feature plugs into the engine by hooks. It registers a table of hooks together with its state,
 * and the step, the commit, the exchange between ranks, checkpoints and output call those without
 * knowing whose they are. Hooks run on the calling thread, on every rank, in the order registered.
 */
#ifndef MOR_CORE_WORLD_HOOKS_H
#define MOR_CORE_WORLD_HOOKS_H

#include "core/world/world.h"

typedef enum mor_event {
    /* At the start: */
    MOR_ON_KEYS_KNOWN,   /* all keys are declared, and the space is known */
    MOR_ON_CELLS_LOADED, /* the cells of a table or a checkpoint are there, but no backend yet */
    MOR_ON_OPEN,         /* the backend is open, and the model is about to add its agents */
    MOR_ON_STARTED, /* all starting agents are there, and it is known which types can have any */
    /* After the start, and now and then between steps: */
    MOR_ON_ADVICE, /* a feature may give notices about settings that spoil its results */
    /* In a step, to which a feature can also add passes; see host/sim/step_list.h: */
    MOR_ON_BEFORE_BEHAVIOURS, /* the number of substeps is known */
    MOR_ON_BEFORE_PASS,       /* behaviours or terms are about to read the state */
    MOR_ON_PASS,              /* `world->pass` begins, and a searcher may be asked for its needs */
    MOR_ON_AFTER_BEHAVIOURS,  /* the cells' forces are added to their moves too */
    /* In a commit: */
    MOR_ON_REQUESTS,  /* requests are made, and none is met yet */
    MOR_ON_VALUES,    /* new values and moves are applied, but no birth or death */
    MOR_ON_COMMITTED, /* all requests are met */
    /* When resident cells go back to the host; only `on_store` has this one: */
    MOR_ON_STORE_CLOSED, /* a feature can free the device's memory that it kept for them */
    /* When a lone process synchronises: */
    MOR_ON_SYNCHRONISE, /* columns may have changed, so what is derived from them may be stale */
    /* When ranks synchronise, in its place: */
    MOR_ON_GHOSTS_FETCH,   /* the ghosts nearby have come, and a feature may fetch others */
    MOR_ON_GHOSTS_ARRIVED, /* all ghosts have come */
    MOR_ON_GHOSTS_DERIVE,  /* own rows may be derived from ghosts; see mor_ghosts_resend() */
    MOR_ON_EXCHANGED,      /* ghosts are final, and halos may be fetched */
    MOR_EVENTS
} mor_event;

/* This says what the features of a rank must see of the other ranks' agents of one population. */
typedef struct mor_ghost_needs {
    double depth;  /* um beyond the rank's box; below 0 if nothing looks around */
    double margin; /* um, added to the greatest depth */
    bool by_id;    /* single agents are fetched from anywhere */
    bool homes;    /* a ghost must know the rank and the row of its agent */
} mor_ghost_needs;

/* Any member may be NULL. */
typedef struct mor_hooks {
    mor_status (*on[MOR_EVENTS])(void *state);
    /* A step with resident cells calls these in place of `on`. Passes that the host runs between
     * steps still call `on`. */
    mor_status (*on_store[MOR_EVENTS])(void *state);
    /* Says why the cells must stay on the host in the coming step, and what would mend that, or
     * gives NULL. A feature that lacks this keeps them there if it has a hook of the step in `on`
     * and not in `on_store`, and the notice then gives its name. */
    const char *(*why_on_host)(void *state);
    const char *name;
    /* Raises `needs` to what the feature needs of the population. */
    void (*ghost_needs)(const void *state, const mor_population *population,
                        mor_ghost_needs *needs);
    /* Returns the steps for which a cell of this type stays once it is dead, and sets the minutes
     * by which its true stay is shorter. */
    int32_t (*body_steps)(void *state, int32_t type, double *early);
    /* Says whether cells can come to have this type, even if none starts with it. A feature that
     * has this hook knows every way in which they can. */
    bool (*makes_type)(void *state, int32_t type);
    /* Returns the minutes after which the step should be cut, the same on every rank. It is called
     * once before each step or part of one. */
    double (*longest_part)(void *state);
    /* Frees what the arena does not hold. The last feature to be registered is freed first. */
    void (*free)(void *state);
    const struct mor_file_hooks *files; /* see host/sim/file_hooks.h */
} mor_hooks;

typedef struct mor_feature {
    const mor_hooks *hooks;
    void *state;
} mor_feature;

/* Registers a feature. Its hooks and its state must outlive the simulation. */
mor_status mor_feature_add(mor_world *world, const mor_hooks *hooks, void *state);

/* Registers a feature whose state is `bytes` of zeroed memory, and gives that; or NULL. The state
 * must be made fit for the `free` hook before anything else can fail. */
void *mor_feature_new(mor_world *world, const mor_hooks *hooks, size_t bytes);

/* Returns the state of the first feature with these hooks, or NULL. */
void *mor_feature_find(const mor_world *world, const mor_hooks *hooks);

static inline mor_feature mor_feature_at(const mor_world *world, size_t index)
{
    return ((const mor_feature *)world->features.items.data)[index];
}

/* Loops over the features that have one of the members of mor_hooks. */
#define MOR_FOR_HOOKS(feature, world, hook)                                 \
    for (mor_feature(feature) = {0}, *next_ = (world)->features.items.data, \
        *end_ = next_ ? next_ + (world)->features.count : NULL;             \
         next_ != end_; next_++)                                            \
        if (((feature) = *next_).hooks->hook)

/* Stops at the first hook that fails. A hook may register further features. */
mor_status mor_hooks_run(mor_world *world, mor_event event);
void mor_features_free(mor_world *world);

#endif
