/* Decides how many of a team's threads work, so that they give way on a busy machine.
 *
 * OpenMP's threads spin while they wait, which is fastest when each has a core. When other
 * processes want the cores too, every loop waits for a thread that is not running, while the rest
 * spin. The sign of that is a thread that joins a loop late by a good part of the scheduler's time
 * slice. If much time goes that way, the late threads are left out, and are tried again after a
 * pause that doubles each time. No result depends on the number of threads. */
#ifndef MOR_CORE_BASE_THROTTLE_H
#define MOR_CORE_BASE_THROTTLE_H

/* A thread that has a core wakes from sleep in a tenth of this many seconds. */
#define MOR_LATE_SECONDS 5e-4

/* Times are in seconds. */
typedef struct mor_throttle {
    int threads, active;
    /* These describe the window of time that is being judged. */
    double window_start, lost;
    int late_loops, most_late_threads;
    /* All threads are tried again at `retry_time`, which was set `pause` ahead. */
    double pause, retry_time;
} mor_throttle;

/* Returns the number of threads for a loop that starts now. */
int mor_throttle_threads(mor_throttle *throttle, double now);

/* Records a loop that has ended now. The last of its `late_threads` joined `lateness` after its
 * start. */
void mor_throttle_record(mor_throttle *throttle, double now, int late_threads, double lateness);

/* Follows how many threads the loops have work for. GCC's OpenMP ends the threads that a smaller
 * team leaves out, and starts new ones for a larger team. Starting a thread takes as long as waking
 * it some hundred times, so the team grows at once, but shrinks only after that many loops. */
typedef struct mor_demand {
    int threads;     /* that the last loop was given */
    int small_loops; /* in a row that had work for fewer */
    int most_tasks;  /* of any of those */
} mor_demand;

enum { MOR_LOOPS_BEFORE_SHRINKING = 256 };

/* Returns the number of threads for a loop that has work for `tasks` of them. */
int mor_demand_threads(mor_demand *demand, int tasks);

#endif
