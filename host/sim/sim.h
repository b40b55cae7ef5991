/* A simulation as the host sees it: the world, with its keys, backend, series and operations.
 * All of host/ above this folder works on it, and so do features. */
#ifndef MOR_HOST_SIM_SIM_H
#define MOR_HOST_SIM_SIM_H

#include "core/cluster/cluster.h"
#include "core/mechanics/backend.h"
#include "core/mechanics/mechanics.h"
#include "diffusion/diffusion.h"
#include "host/sim/settings/settings.h"
#include "host/sim/settings/view.h"

#include "host/formats/text/dialects.h"
#include "host/sim/profile.h"
#include "host/sim/tuning.h"

#include <morula/morula.h>

typedef struct mor_operation_data {
    mor_when when;
    uint64_t every;
    mor_operation run;
    void *context;
    bool is_for_parts; /* It runs before each part of a step that is cut, and not just once. */
} mor_operation_data;

typedef struct mor_series_data {
    const char *name;
    mor_measure measure;
    void *context;
    bool per_step; /* it counts what happened in the last step, and so grows with time.step */
} mor_series_data;

/* The `input` keys. A text that is not set is "". */
typedef struct mor_input {
    double scale[3], offset[3]; /* NAN where not given; one scale may stand for all */
    const char *frame, *object, *keep;
    const char *columns[MOR_MEANINGS];
    bool is_from_image; /* the table that was read shows signs of that, so its y runs down */
} mor_input;

typedef struct mor_kept {
    const char *name;
    double *values;
    size_t count;
} mor_kept;

/* See notices.h. */
typedef struct mor_notices {
    mor_words kept; /* two words for each: its topic, which may be "", and its text */
    size_t count;
    void (*handler)(const char *text, void *context);
    void *context;
} mor_notices;

/* See steering.h. */
typedef struct mor_steering {
    mor_list actions;
    /* Three words for each change: its step, its name, and its value, which is "" for an action. */
    mor_words past, planned;
    uint64_t reached;  /* bytes of the plan that are past */
    uint64_t awaited;  /* no change of the plan is due before this step */
    const char *path;  /* of a log or a schedule, or NULL */
    mor_list drafts;   /* its rows, from when plan_file.c reads them until it checks them */
    mor_words drafted; /* their names and values */
    /* See schedule.h. */
    mor_words timed;    /* five words for each row: its time, period, end, name and value */
    uint64_t next_step; /* the rows have been followed through all steps before this */
    mor_list due;       /* a heap of their next times */
    size_t listed;      /* bytes of the rows that have been put on it */
    bool followed;      /* in this process */
    bool may_cut, cuts; /* The model has the key time.cut_at_changes, and it is set. */
    mor_list made;      /* the last changes that were made, for a notice on their timing */
} mor_steering;

/* See backends.h. Either of the two may be NULL. */
typedef struct mor_backends {
    mor_backend *cpu, *device;
    bool is_automatic, has_looked, was_too_small;
    mor_tuning tuning;
} mor_backends;

/* See host/run/residence.h. */
typedef struct mor_residence {
    bool is_allowed;                  /* by the key run.resident */
    struct mor_store *store;          /* It is made when the cells are first resident, and kept. */
    uint64_t steps;                   /* at whose end they were resident */
    const char *refusal;              /* why the device has failed to keep them, or NULL */
    char reason[2 * MOR_REASON_SIZE]; /* why they last had to stay on the host, or "" */
    bool has_explained;               /* A notice has said why they are on the host. */
    /* These three belong to host/run/beside.h, and are empty between steps. */
    const char *objection; /* why the step under way must be taken on the host after all */
    mor_list marks;        /* the lengths of the fields' lists of requests before the behaviours */
    size_t late;           /* 1 + the place of the first behaviour that runs beside the forces */
} mor_residence;

struct mor_sim {
    mor_world world; /* first, so that the two convert */
    mor_model model;
    void *state;
    mor_settings settings;
    mor_population *cells;
    mor_mechanics mechanics;
    mor_diffusion diffusion;
    struct mor_resumption *resumption; /* NULL unless the run resumes from a checkpoint */
    struct mor_session *session;       /* see host/run/session.c; or NULL */
    const char *resumed_folder;        /* or NULL */
    const char *usual_folder;          /* for a run that is given none; NULL makes a new one */
    /* The cells and fields may be only a copy of a state that is kept elsewhere. This then says why
     * they can be neither checkpointed nor steered, and else it is NULL. */
    const char *why_only_watched;
    mor_backends backends;
    /* This is the one of `backends`, its cpu or its device, that takes this step's forces. */
    mor_backend *backend;
    mor_residence residence;
    struct mor_border *border; /* NULL in a lone process */
    mor_list step_list;        /* of mor_step_entry; see step_list.h */
    mor_list operations, series, kept;
    mor_steering steering;
    mor_profile profile;
    double behaving_seconds; /* the time that this step's behaviours took, with a device's feed */
    uint64_t agent_steps, substeps_taken;
    double substep_factor; /* multiplies the number that `auto` chooses */
    bool started;          /* A start has been tried, whether or not it has succeeded. */
    bool busy;       /* A start, a step or a run is under way, so any call comes from a callback. */
    uint64_t killed; /* the cells that a schedule or steering has killed since the last step */
    bool has_read_agents; /* A feature has read the file of --agents while the model was defined. */
    bool logs_progress;   /* It is shown in a pipe too, such as that of PhysiCell Studio. */
    bool awaits_table;  /* A table of cells may be added after the start, and none has been yet. */
    bool keeps_lineage; /* The program has called mor_lineage_keep(). */
    mor_notices notices;
    mor_words inputs;        /* keys that name a file, and that file's fingerprint, in turn */
    struct mor_watch *watch; /* see host/sim/advice/watch.h */

    /* The rest are the values of keys. A key that is set to `auto` holds -1. */
    int backend_choice, cpu_kernel, device_kernel, boundary_words[3];
    int64_t device_choice, threads, last_step, sort_interval, substeps;
    int64_t series_interval;
    double until;
    double depth; /* 0 for `auto`, and infinity for `voxel` */
    bool overlap, write_agents, write_fields, write_report;
    const char *agents_path;
    mor_input input;
    mor_cluster_rules cluster_rules;
    int64_t checkpoint_interval, snapshot_interval, render_interval;
    mor_view view;
};

static inline mor_sim *mor_sim_of(mor_world *world)
{
    return (mor_sim *)world;
}

/* Returns the first step that ends at a time or after it. */
static inline double mor_step_at(const mor_sim *sim, double time)
{
    const double steps = time / sim->world.dt;
    return fmax(ceil(steps - 1e-6 - 1e-14 * steps), 0);
}

/* Opens a public call: fails if the simulation is broken or busy, else forgets older failures. */
mor_status mor_sim_enter(mor_sim *sim, const char *call);
/* Closes a public call that starts or steps. Its failure leaves the simulation broken. */
mor_status mor_sim_leave(mor_sim *sim, mor_status status);

/* Returns the steps for which a cell of this type stays once it is dead, and sets the minutes by
 * which its true stay is shorter. */
int32_t mor_type_body_steps(const mor_sim *sim, int32_t type, double *early);

/* Counts the agents of all populations, which leaves out patches. */
size_t mor_sim_agent_count(const mor_sim *sim);

#endif
