#include "host/io/output/progress.h"

#include <math.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { BAR = 16 };
#define REDRAW_SECONDS 0.1
#define LOG_SECONDS 10.0

mor_progress mor_progress_begin(const mor_sim *sim, bool quiet)
{
    const bool is_terminal = isatty(STDERR_FILENO);
    return (mor_progress){.enabled = !quiet && mor_rank(&sim->world) == 0 &&
                                     (is_terminal || sim->logs_progress),
                          .is_terminal = is_terminal,
                          .time = mor_seconds(),
                          .step = sim->world.step};
}

static void draw(const mor_progress *progress, const mor_sim *sim)
{
    const int filled = (int)(sim->world.step * BAR / (uint64_t)sim->last_step);
    const long left = lround(
        fmin((double)((uint64_t)sim->last_step - sim->world.step) / progress->step_rate, 1e9));
    char line[160];
    snprintf(line, sizeof line,
             "[%.*s%*s] %llu/%lld  %ld:%02ld:%02ld left  %.*f steps/s  %zu agents", filled,
             "################", BAR - filled, "", (unsigned long long)sim->world.step,
             (long long)sim->last_step, left / 3600, left / 60 % 60, left % 60,
             progress->step_rate < 10 ? 2 : 0, progress->step_rate, mor_sim_agent_count(sim));
    if (!progress->is_terminal) {
        fprintf(stderr, "%s\n", line);
        return;
    }
    /* A line that wrapped could not be drawn over. */
    struct winsize size;
    const int width =
        ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
    fprintf(stderr, "\r%.*s\033[K", width - 1, line);
}

void mor_progress_update(mor_progress *progress, const mor_sim *sim)
{
    const double now = progress->enabled ? mor_seconds() : 0;
    const double pause = progress->drawn ? REDRAW_SECONDS : 0;
    if (!progress->enabled || now - progress->time < (progress->is_terminal ? pause : LOG_SECONDS))
        return;
    /* Recent steps count most, since a growing tissue slows down. */
    const double weight = progress->drawn ? 0.2 : 1;
    const double rate = (double)(sim->world.step - progress->step) / (now - progress->time);
    progress->step_rate += weight * (rate - progress->step_rate);
    progress->time = now;
    progress->step = sim->world.step;
    progress->drawn = true;
    draw(progress, sim);
}

void mor_progress_end(mor_progress *progress)
{
    if (progress->drawn && progress->is_terminal)
        fputs("\r\033[K", stderr);
    progress->drawn = false;
}
