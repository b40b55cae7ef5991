/** For programs that run a model many times: how they share a machine, and the rules by which
 *  `morula converge` and Python's `morula.converge` halve a model's step and judge its series. */
#ifndef MORULA_MANY_RUNS_H
#define MORULA_MANY_RUNS_H

#include <morula/sim.h>

/** The cores that this process may use, within a container's quota. */
MOR_API int mor_cores(void);

/** Sets the threads of the simulations that the calling thread starts with `run.threads = auto`.
 *  `threads` is 1 or more. Returns the number that held before. */
MOR_API int mor_threads_set_default(int threads);

/** Whether a launcher such as mpirun has started this process as one of several ranks. */
MOR_API bool mor_is_launched(void);

/** From now on, `watcher` is called with the path of each input file that the calling thread's
 *  simulations read, other than a checkpoint. It may get a path many times. NULL ends that. */
MOR_API void mor_files_watch(void (*watcher)(const char *path));

/** Replaces each figure in a notice by a `#`, in place, so that the notices of runs that differ
 *  only in their figures become equal. Digits that are part of a name stay. */
MOR_API void mor_notice_drop_figures(char *notice);

/** Whether a column of the series, as mor_series_heading() numbers them, counts what happened in
 *  the last step, and so grows with the step. */
MOR_API bool mor_series_is_per_step(const mor_sim *sim, size_t index);

/** One of the ways in which a model is run to check it. */
typedef enum mor_arm {
    MOR_AS_GIVEN,     /**< the model as it is */
    MOR_HALF_STEP,    /**< with half the time step, and twice the steps */
    MOR_HALF_SPACING, /**< with voxels of half the width */
    MOR_HALF_SUBSTEP, /**< with twice the substeps of mechanics */
    MOR_ARMS          /**< the number of these */
} mor_arm;

/** What an arm halves: "step", "spacing" or "substep"; or "" for MOR_AS_GIVEN. */
MOR_API const char *mor_arm_halves(mor_arm arm);

/** The plan of a check. The caller fills in the first five members, and mor_halving_plan() the
 *  others. */
typedef struct mor_halving {
    const char *model;       /**< its name, for messages */
    const char *const *keys; /**< all its keys: each name followed by its value, and then NULL */
    /** Is called for each key that the runs must be given, with a value for each of the `arms`.
     *  NAN leaves the key as it is. A status other than MOR_OK ends the planning. */
    mor_status (*vary)(void *context, const char *key, const double *values, size_t arms);
    void *context;        /**< is handed to `vary` */
    bool spacing;         /**< whether to halve the spacing of the fields too */
    size_t arms;          /**< 2 or more */
    mor_arm at[MOR_ARMS]; /**< the arms; the first two are MOR_AS_GIVEN and MOR_HALF_STEP */
    char refusal[512];    /**< why the model cannot be checked, or "" */
} mor_halving;

/** Chooses the arms, and the keys that make them. Returns MOR_OK, the status of `vary`, or
 *  MOR_ERR_ARGUMENT with a `refusal`. */
MOR_API mor_status mor_halving_plan(mor_halving *plan);

/** Gathers the series of the runs of a check, and tests whether they differ between its arms. */
typedef struct mor_comparison mor_comparison;

/** What is to be compared. */
typedef struct mor_comparison_def {
    size_t series;        /**< the number of series, without the step and the time */
    const bool *per_step; /**< for each, whether it is a count for each step; this is copied */
    size_t arms;          /**< as mor_halving_plan() gave them */
    uint64_t steps;       /**< of a run as given, 1 or more */
    double tolerance;     /**< the share of a series' size by which it may change */
    /** For each series, the least size that it counts as having; this is copied. It is for a series
     *  that may lie near 0, such as a drift. NULL stands for zeros. */
    const double *least_sizes;
    /** For each series, whether it is an outcome of the study; this is copied. Less evidence makes
     *  an outcome suspect than another series. NULL stands for none. */
    const bool *is_outcome;
} mor_comparison_def;

/** Whether the series of this name counts cells. Such a series is an outcome of any study. */
MOR_API bool mor_is_cell_count(const char *name);

/** Returns NULL if memory is short. */
MOR_API mor_comparison *mor_comparison_create(const mor_comparison_def *def);

/** Frees a comparison, which may be NULL. */
MOR_API void mor_comparison_destroy(mor_comparison *comparison);

/** Adds the row of a run's series that follows its step number `step`. `arm` is the run's place in
 *  the plan's `at`. A value that is not finite counts as not measured. */
MOR_API void mor_comparison_add_row(mor_comparison *comparison, size_t arm, uint64_t step,
                                    const double *values);

/** Ends the run whose rows were added. */
MOR_API void mor_comparison_end_run(mor_comparison *comparison, size_t arm);

/** The comparison of a series that speaks most strongly for a change. */
typedef struct mor_finding {
    double from;   /**< the minute at which the compared span begins */
    double to;     /**< the minute at which it ends */
    double given;  /**< the mean over the seeds as given; a count for each step becomes a rate */
    double halved; /**< the same in the other arm */
    double noise;  /**< the standard error of their difference */
    /** The chance of so large a difference, times the number of tests. It is NAN, as the three
     *  above are, if no span was measured in two or more runs of both arms. */
    double chance;
    /** The largest change that the runs leave possible, as a share of the series' size. It is 0 if
     *  both arms gave the same values, and NAN if `chance` is. */
    double could_miss;
    bool differs; /**< the verdict */
    /** The difference is large and is three standard errors or more, but is not proved. That makes
     *  a check inconclusive. */
    bool is_suspect;
} mor_finding;

/** Once all runs have ended, tests a series in the arm at a place from 1 on. `step` is the time
 *  step as given, in minutes. */
MOR_API mor_finding mor_comparison_test(mor_comparison *comparison, size_t series, size_t arm,
                                        double step);

/** Once all runs have ended, gives the median of `could_miss` over the findings in which it is
 *  above 0, or 0 if there are none. */
MOR_API double mor_comparison_could_miss(mor_comparison *comparison);

/** Whether runs with that median are too few or too noisy for a model to be said to pass. */
MOR_API bool mor_comparison_is_weak(double could_miss);

#endif
