#include "core/base/throttle.h"

#include "core/base/numbers.h"

/* One or two late loops may be a passing hitch, such as the start of the threads. */
enum { LEAST_LATE_LOOPS = 3 };

/* Threads are left out if waiting for them takes this share of a window. */
#define MOST_LOST_SHARE 0.25
#define WINDOW_SECONDS 0.05

/* A try that fails costs some tens of milliseconds, so the longest pause holds that to about 1%. */
#define FIRST_PAUSE 0.2
#define LONGEST_PAUSE 3.2

static void open_window(mor_throttle *throttle, double now)
{
    throttle->window_start = now;
    throttle->lost = 0;
    throttle->late_loops = throttle->most_late_threads = 0;
}

int mor_throttle_threads(mor_throttle *throttle, double now)
{
    if (throttle->active < throttle->threads && now >= throttle->retry_time) {
        throttle->active = throttle->threads;
        open_window(throttle, now);
    }
    return throttle->active;
}

void mor_throttle_record(mor_throttle *throttle, double now, int late_threads, double lateness)
{
    if (late_threads > 0) {
        throttle->lost += lateness;
        throttle->late_loops++;
        throttle->most_late_threads = MOR_MAX(throttle->most_late_threads, late_threads);
    }
    const double elapsed = now - throttle->window_start;
    const bool is_crowded = throttle->lost > MOST_LOST_SHARE * elapsed;
    if (is_crowded && throttle->late_loops >= LEAST_LATE_LOOPS) {
        if (throttle->active == throttle->threads)
            throttle->pause = fmin(fmax(2 * throttle->pause, FIRST_PAUSE), LONGEST_PAUSE);
        throttle->active = MOR_MAX(throttle->active - throttle->most_late_threads, 1);
        throttle->retry_time = now + throttle->pause;
        open_window(throttle, now);
    } else if (!is_crowded && elapsed > WINDOW_SECONDS) {
        /* A calm window with all threads shows that the machine is free again. */
        if (throttle->active == throttle->threads)
            throttle->pause /= 2;
        open_window(throttle, now);
    }
}

int mor_demand_threads(mor_demand *demand, int tasks)
{
    demand->most_tasks = MOR_MAX(demand->most_tasks, tasks);
    if (tasks >= demand->threads || ++demand->small_loops == MOR_LOOPS_BEFORE_SHRINKING)
        *demand = (mor_demand){.threads = demand->most_tasks};
    return demand->threads;
}
