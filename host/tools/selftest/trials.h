/* The trials of `morula selftest`: short runs, which between them use every kernel of a device. */
#ifndef MOR_HOST_TOOLS_SELFTEST_TRIALS_H
#define MOR_HOST_TOOLS_SELFTEST_TRIALS_H

#include "device/queue.h"

typedef enum mor_trial_scene {
    MOR_SPHERES_ALONE,
    MOR_WITH_OUTLIER,
    MOR_WITH_WALL,
    MOR_WITH_LAW,
    MOR_WITH_INEXACT_LAW,
    MOR_WITH_FIELD,
    MOR_WITH_UPTAKE,
    MOR_WITH_SATURATION,
    MOR_WITH_QUERIES,
    MOR_WITH_PAIRS,
    MOR_WITH_NEURITES,
    MOR_WITH_LIFE,
    MOR_WITH_HUNTERS,
    MOR_WITH_BEHAVIOURS,
    MOR_WITH_PROJECT
} mor_trial_scene;

typedef struct mor_trial {
    const char *name;
    mor_trial_scene scene;
    mor_device_job job;
    bool exact; /* The result must have the CPU's bits. */
    /* This is the size of the trial's field, with 1 along z in 2D. If it is all 0, the field is a
     * cube that fits the cells. */
    int voxels[3];
    const char *key, *value; /* The trial sets this key, unless it is NULL. */
} mor_trial;

enum { MOR_TRIALS = 22, MOR_FORCE_KERNEL_TRIALS = 3 };
extern const mor_trial mor_trials[MOR_TRIALS];

static inline bool mor_trial_needs_doubles(const mor_trial *trial)
{
    return trial->job == MOR_JOB_NEIGHBOURS || trial->job == MOR_JOB_UPTAKE ||
           trial->job == MOR_JOB_CELLS || trial->scene == MOR_WITH_WALL;
}

typedef struct mor_candidate {
    const char *backend; /* NULL stands for the portable CPU code, which is the reference. */
    int device;
    mor_precision precision;
    bool rounds_loosely; /* Its quotients and roots are not correctly rounded in this precision. */
} mor_candidate;

typedef struct mor_outcome {
    mor_list numbers; /* These doubles are the positions, velocities or values at the end. */
    double seconds;   /* One step took this long. */
    mor_error error;
} mor_outcome;

void mor_trial_run(const mor_trial *trial, mor_candidate candidate, size_t cells,
                   mor_outcome *outcome);

#endif
