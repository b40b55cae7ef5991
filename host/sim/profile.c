#include "host/sim/profile.h"

#include "core/base/scaling.h"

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

static void print_account(const mor_account *account, double steps, FILE *file)
{
    const double seconds_on_team = account->seconds_on[MOR_OWN_TEAM];
    fprintf(file, "%-20s %10.4f %10.4f %8.1f %7.1f %12.4f %6.1f\n", account->name,
            account->seconds / steps * 1e3, account->serial_seconds / steps * 1e3,
            (double)account->regions / steps, (double)account->stages / steps,
            seconds_on_team / steps * 1e3, account->seconds / seconds_on_team);
}

void mor_profile_print_scaling(const mor_profile *profile, const mor_team *team, FILE *file)
{
    /* Passes with a smaller share of the estimated time are left to run.json. */
    const double least_share = 1e-3;
    mor_estimate estimate;
    if (profile->steps == 0 || !mor_scaling_estimate(team->scaling, &estimate))
        return;
    const mor_account *total = &estimate.total;
    fprintf(file,
            "\nAn estimate of scaling, by arithmetic: the CPU time of each span of each loop is "
            "dealt to\nthreads. Memory and the waking of threads are ignored. Times are ms a "
            "step, without output.\n");
    if (estimate.took_turns)
        fprintf(file, "There are more threads than cores, so they took turns on one.\n");
    fprintf(file, "%-20s %10s %10s %8s %7s %7s %4d %6s\n", "pass", "CPU", "serial", "regions",
            "stages", "on", team->threads, "gain");
    for (const mor_account *pass = estimate.passes; pass < estimate.passes + estimate.pass_count;
         pass++)
        if (pass->seconds_on[MOR_OWN_TEAM] > least_share * total->seconds_on[MOR_OWN_TEAM])
            print_account(pass, (double)profile->steps, file);
    print_account(total, (double)profile->steps, file);
    fprintf(file, "serial share: %.2f%%\ngain from the same spans:",
            total->serial_seconds / total->seconds * 100);
    for (int size = MOR_OWN_TEAM + 1; size < MOR_TEAM_SIZES; size++)
        fprintf(file, " %.1f on %d%s", total->seconds / total->seconds_on[size],
                estimate.threads[size], size + 1 < MOR_TEAM_SIZES ? "," : " threads\n");
    fprintf(file, "Some loops cut their spans for the team. --threads N gives those of N threads, "
                  "on any machine.\n");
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
