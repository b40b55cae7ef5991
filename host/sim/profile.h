/* Where the time goes: totals for each phase, a trace for Perfetto, and ranges for Nsight. The
 * step and the run time their phases with it. */
#ifndef MOR_HOST_SIM_PROFILE_H
#define MOR_HOST_SIM_PROFILE_H

#include "core/base/clock.h"
#include "core/base/team.h"

#include <stdio.h>

typedef enum mor_phase {
    MOR_PHASE_START,
    MOR_PHASE_OPERATIONS,
    MOR_PHASE_NEIGHBOURS,
    MOR_PHASE_PLAN,
    MOR_PHASE_BEHAVIOURS,
    MOR_PHASE_DEVICE,
    MOR_PHASE_FORCES,
    MOR_PHASE_DIFFUSION,
    MOR_PHASE_COMMIT,
    MOR_PHASE_SORT,
    MOR_PHASE_STEPS, /* all of the above but the start, less what overlapped */
    MOR_PHASE_SERIES,
    MOR_PHASE_OUTPUT,
    MOR_PHASE_VIEWER, /* with its pauses */
    MOR_PHASE_COUNT
} mor_phase;

enum { MOR_MOST_EVENTS = 500000 };

typedef struct mor_profile {
    double seconds[MOR_PHASE_COUNT];
    double hidden;  /* of the device's time, during which behaviours ran */
    uint64_t steps; /* that this process has taken */
    bool tracing;
    mor_list events; /* the first MOR_MOST_EVENTS */
} mor_profile;

const char *mor_phase_name(mor_phase phase);

/* These open and close an NVTX range on the calling thread, and give the time. */
double mor_phase_enter(mor_phase phase);
double mor_phase_leave(void);

void mor_profile_add(mor_profile *profile, mor_phase phase, mor_interval interval);

/* Runs `call`, which gives a status, as a phase, and returns from the caller if it fails. */
#define MOR_TIMED(profile, phase, call)                                               \
    do {                                                                              \
        const double entered_ = mor_phase_enter(phase);                               \
        const mor_status timed_ = (call);                                             \
        mor_profile_add(profile, phase, (mor_interval){entered_, mor_phase_leave()}); \
        if (timed_ != MOR_OK)                                                         \
            return timed_;                                                            \
    } while (0)

void mor_profile_print(const mor_profile *profile, uint64_t steps, FILE *file);

/* Prints the estimate of core/base/scaling.h, if the team has made one. */
void mor_profile_print_scaling(const mor_profile *profile, const mor_team *team, FILE *file);

/* A mor_file_writer, in the Trace Event format. */
mor_status mor_profile_write_trace(void *context, FILE *file);

#endif
