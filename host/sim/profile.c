#include "host/sim/profile.h"

#include <math.h>

#ifdef MOR_HAVE_NVTX
#include <nvtx3/nvToolsExt.h>
#else
#define nvtxRangePushA(name) (void)(name)
#define nvtxRangePop() (void)0
#endif

typedef struct event {
    mor_interval interval;
    mor_phase phase;
} event;

const char *mor_phase_name(mor_phase phase)
{
    static const char *const names[MOR_PHASE_COUNT] = {
        "start",     "operations", "neighbours", "plan",  "behaviours", "device", "forces",
        "diffusion", "commit",     "sort",       "steps", "series",     "output", "viewer"};
    return names[phase];
}

double mor_phase_enter(mor_phase phase)
{
    nvtxRangePushA(mor_phase_name(phase));
    return mor_seconds();
}

double mor_phase_leave(void)
{
    nvtxRangePop();
    return mor_seconds();
}

void mor_profile_add(mor_profile *profile, mor_phase phase, mor_interval interval)
{
    profile->seconds[phase] += interval.end - interval.begin;
    if (!profile->tracing || interval.end == 0 || profile->events.count == MOR_MOST_EVENTS)
        return;
    /* A trace that runs out of memory just ends early. */
    mor_error ignored;
    mor_error_clear(&ignored);
    event *added = mor_list_push(&profile->events, sizeof *added, &ignored);
    if (added)
        *added = (event){interval, phase};
}

void mor_profile_print(const mor_profile *profile, uint64_t steps, FILE *file)
{
    const double *seconds = profile->seconds;
    const double total = seconds[MOR_PHASE_STEPS] + seconds[MOR_PHASE_SERIES];
    fprintf(file, "%-12s %10s %12s %7s\n", "phase", "seconds", "ms a step", "share");
    for (int phase = 0; phase < MOR_PHASE_COUNT; phase++) {
        const bool in_step = phase > MOR_PHASE_START && phase < MOR_PHASE_STEPS;
        fprintf(file, "%s%-*s %10.4f", in_step ? "  " : "", in_step ? 10 : 12,
                mor_phase_name((mor_phase)phase), seconds[phase]);
        if (steps > 0 && phase != MOR_PHASE_START && phase != MOR_PHASE_OUTPUT)
            fprintf(file, " %12.4f %6.1f%%", seconds[phase] / (double)steps * 1e3,
                    seconds[phase] / total * 100);
        fputc('\n', file);
    }
    if (seconds[MOR_PHASE_DEVICE] > 0)
        fprintf(file, "device time hidden behind behaviours: %.4f s (%.1f%%)\n", profile->hidden,
                profile->hidden / seconds[MOR_PHASE_DEVICE] * 100);
}

mor_status mor_profile_write_trace(void *context, FILE *file)
{
    static const char *const tracks[] = {"step", "behaviours", "device"};
    const mor_profile *profile = context;
    const event *events = profile->events.items.data;
    double origin = INFINITY;
    for (size_t i = 0; i < profile->events.count; i++)
        origin = fmin(origin, events[i].interval.begin);
    fputs("{\"displayTimeUnit\": \"ms\", \"traceEvents\": [", file);
    for (int track = 0; track < 3; track++)
        fprintf(file,
                "%s\n{\"ph\": \"M\", \"name\": \"thread_name\", \"pid\": 1, \"tid\": %d, \"args\": "
                "{\"name\": \"%s\"}}",
                track ? "," : "", track + 1, tracks[track]);
    for (size_t i = 0; i < profile->events.count; i++) {
        const mor_phase phase = events[i].phase;
        /* Whole microseconds print alike in every locale, and keep nested events nested. */
        const long long begin = llround((events[i].interval.begin - origin) * 1e6);
        const long long end = llround((events[i].interval.end - origin) * 1e6);
        fprintf(file,
                ",\n{\"ph\": \"X\", \"name\": \"%s\", \"pid\": 1, \"tid\": %d, \"ts\": %lld, "
                "\"dur\": %lld}",
                mor_phase_name(phase),
                phase == MOR_PHASE_DEVICE       ? 3
                : phase == MOR_PHASE_BEHAVIOURS ? 2
                                                : 1,
                begin, end - begin);
    }
    fputs("\n]}\n", file);
    return MOR_OK;
}
