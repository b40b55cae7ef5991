/** Models, and the life of a simulation: create, set keys, start, step or run, destroy. */
#ifndef MORULA_SIM_H
#define MORULA_SIM_H

#include <morula/base.h>
#include <signal.h>

/** A callback that runs alone, between steps, and may use the whole simulation. */
typedef void (*mor_operation)(mor_sim *sim, void *context);

/** A model: its name and its callbacks. Members left out are zero, which is always allowed. */
typedef struct mor_model {
    const char *name;  /**< for --help and run.json */
    const char *about; /**< one line for --help */
    /** The simulation keeps this many zeroed bytes and hands them to each callback. */
    size_t state_size;
    /** Declares keys, columns, types, behaviours, operations and series. It adds no agents. */
    mor_operation define;
    /** Sets up what is not an agent, such as patches. Any cells from `--agents` are there by then.
     */
    mor_operation prepare;
    /** Adds the starting agents. It is not called when `--agents` gives them. */
    mor_operation populate;
} mor_model;

/** Runs a model as a program with every standard flag, and returns its exit status. */
MOR_API int mor_main(int argc, char **argv, const mor_model *model);

/** The same for a program that may be given a file without a flag, which then sets `key`. */
MOR_API int mor_main_with_file(int argc, char **argv, const mor_model *model, const char *key);

/** Defines main() as mor_main(), from the members of a mor_model: MOR_MAIN(.name = "x", .define =
 * f) */
#define MOR_MAIN(...)                                   \
    int main(int argc, char **argv)                     \
    {                                                   \
        const mor_model mor_main_model = {__VA_ARGS__}; \
        return mor_main(argc, argv, &mor_main_model);   \
    }

/** Makes a simulation of a model, and frees one with all that it holds.
 *  Simulations share nothing, so several can live in one process, on one thread or on many.
 *  The model's strings must outlive the simulation. Returns NULL if memory is short. */
MOR_API mor_sim *mor_sim_create(const mor_model *model);
MOR_API void mor_sim_destroy(mor_sim *sim);

/** Sets a key, as `--set` does. Before the start any key can be set, and is checked at the start.
 *  After it only a live key can, and a refused value changes nothing. */
MOR_API mor_status mor_sim_set(mor_sim *sim, const char *key, const char *value);

/** Reads keys from an INI file, before the start. mor_sim_set() wins over it in either order. */
MOR_API mor_status mor_sim_read_config(mor_sim *sim, const char *path);

/** Makes the start go on from the checkpoint in a run's folder, with that run's keys. Call it
 * before the start, after setting any keys that are to differ. mor_sim_run() then goes on in that
 * folder unless it is given another. `prepare` and `populate` are not called again. */
MOR_API mor_status mor_sim_resume(mor_sim *sim, const char *folder);

/** Defines the model, checks the keys, opens the backend and adds the agents.
 *  After a failed start or step the simulation can only be read and destroyed. */
MOR_API mor_status mor_sim_start(mor_sim *sim);

/** Takes `steps` steps and writes nothing. Starts the simulation if need be. */
MOR_API mor_status mor_sim_advance(mor_sim *sim, uint64_t steps);

/** How mor_sim_run() runs. Zero is the default of every member. */
typedef struct mor_run_def {
    const char *folder; /**< for the results; NULL makes a new one under runs/ */
    bool force;         /**< replace a run that the folder holds */
    bool quiet;         /**< no progress bar and no closing line */
    bool profile;       /**< print the time of each phase, and write trace.json */
    /** The run ends cleanly after the step in which this turns non-zero. */
    const volatile sig_atomic_t *stop;
    bool serve;       /**< run the viewer, and print its URL on standard error */
    bool paused;      /**< wait for the viewer before the first step */
    uint16_t port;    /**< of the viewer; 0 takes a free one */
    const char *host; /**< the address that it listens on; NULL is 127.0.0.1 */
} mor_run_def;

/** Steps until `run.steps` and writes the results. Starts the simulation if need be. */
MOR_API mor_status mor_sim_run(mor_sim *sim, const mor_run_def *def);

/** The reason for the last failure, or "". */
MOR_API const char *mor_sim_error(const mor_sim *sim);

/** Lets a model's callback, on any thread, stop the run with a reason of its own. */
MOR_API void mor_sim_fail(mor_sim *sim, mor_status status, const char *format, ...)
    MOR_PRINTF(3, 4);

/** Notices go to standard error unless they are given a handler. NULL drops them. */
MOR_API void mor_sim_on_notice(mor_sim *sim, void (*handler)(const char *text, void *context),
                               void *context);

/** Zeroed memory that lasts as long as the simulation, or NULL. Not for behaviours to call. */
MOR_API void *mor_sim_alloc(mor_sim *sim, size_t bytes);

/** The model's state (see mor_model). */
MOR_API void *mor_sim_state(const mor_sim *sim);

/** Declares numbers of the model's own that change during a run, so that checkpoints hold them.
 *  Columns, fields and keys need no such call. `values` must outlive the simulation. Call this in
 *  `define`. */
MOR_API mor_status mor_sim_keep(mor_sim *sim, const char *name, double *values, size_t count);

/** The number of finished steps, and that times `time.step`. */
MOR_API uint64_t mor_sim_step(const mor_sim *sim);
MOR_API double mor_sim_time(const mor_sim *sim);

/** The number of MPI ranks; 1 unless mor_main() runs under mpirun. */
MOR_API int mor_sim_ranks(const mor_sim *sim);

/** `space.dimensions`, `space.min` and `space.max`, which are known once `define` has returned.
 *  mor_sim_bounds() returns false if the space has none. */
MOR_API int mor_sim_dimensions(const mor_sim *sim);
MOR_API bool mor_sim_bounds(const mor_sim *sim, mor_vec3 *min, mor_vec3 *max);

/** Whether `space.boundary` is periodic along any axis. */
MOR_API bool mor_sim_is_periodic(const mor_sim *sim);

/** Whether `run.maths` is portable, as a device needs it to be to keep the cells (see cell.h). It
 * is known in `define`, once the model has given any default for `edition`. */
MOR_API bool mor_sim_has_portable_maths(const mor_sim *sim);

/** When an operation runs. */
typedef enum mor_when {
    MOR_BEFORE_STEP, /**< before the step's behaviours */
    MOR_AFTER_STEP   /**< after its moves, births and deaths */
} mor_when;

/** Calls `operation` before or after steps `every`, 2 * `every` and so on; the first step is 1.
 *  Operations run in the order added, and before the step's row of the series is taken.
 *  Call this in `define`. `context` must outlive the simulation. */
MOR_API mor_status mor_operation_add(mor_sim *sim, mor_when when, uint64_t every,
                                     mor_operation operation, void *context);

/** Adds something that a user can have done between steps, from the viewer or a replayed log, such
 * as a dose of a drug. Call this in `define`. `context` must outlive the simulation. */
MOR_API mor_status mor_action_add(mor_sim *sim, const char *name, const char *help,
                                  mor_operation action, void *context);

/** A row of a schedule, as in the file of `--replay`. Times are in minutes. */
typedef struct mor_schedule_def {
    const char *name;  /**< a key, an action, field.NAME.fill or .add, or type.NAME.add or .kill */
    const char *value; /**< NULL for an action */
    double time;       /**< at which the change is first made */
    double every;      /**< between repeats; 0 for once */
    double until;      /**< the last time at which it may repeat; 0 for no end */
} mor_schedule_def;

/** Plans a change. One that is planned before the start is checked at the start, and may name any
 * key that `--print-config` marks; after it, only a live key. Checkpoints hold the plan. */
MOR_API mor_status mor_sim_schedule(mor_sim *sim, const mor_schedule_def *def);

/** Takes an action now. Starts the simulation if need be. */
MOR_API mor_status mor_sim_act(mor_sim *sim, const char *action);

#endif
