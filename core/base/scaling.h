/* Estimates what more cores would gain, for the profile. Each span of each loop is timed, and the
 * spans are then dealt to imagined threads by the team's own rule. Whatever is not a span of a
 * parallel loop is serial, and so are critical sections.
 *
 * This is arithmetic on CPU times. It knows nothing of the memory's bandwidth or of the time that
 * threads take to wake, so it gives an upper bound. */
#ifndef MOR_CORE_BASE_SCALING_H
#define MOR_CORE_BASE_SCALING_H

#include "core/base/error.h"
#include "core/base/loop.h"

/* The functions below take NULL for an estimate that is off, and then do nothing. */
typedef struct mor_scaling mor_scaling;

/* The spans are dealt to the team's own number of threads, and to 4, 8 and so on up to 128. */
enum { MOR_OWN_TEAM = 0, MOR_TEAM_SIZES = 7 };

/* The CPU time of one pass, or of all. */
typedef struct mor_account {
    const char *name;
    double seconds, serial_seconds;
    double seconds_on[MOR_TEAM_SIZES]; /* from its start to its end, for each size of team */
    uint64_t regions,
        stages; /* Threads are woken once for a region, which has one stage or more. */
} mor_account;

typedef struct mor_estimate {
    const mor_account *passes;
    size_t pass_count;
    mor_account total;
    int threads[MOR_TEAM_SIZES];
    bool took_turns;
} mor_estimate;

/* Turns the estimate on for a team, unless it is. One with more threads than cores then takes turns
 * on the calling thread, in the order in which its threads would come to the spans if each had a
 * core. So each thread's lists and scratch hold what they would on a larger machine. */
mor_status mor_scaling_begin(mor_scaling **scaling, int threads, mor_error *error);
void mor_scaling_free(mor_scaling *scaling);

/* Books the time from now on to the pass of this name, or to none if it is NULL. The name must
 * outlast the team. Returns the name that it replaces. */
const char *mor_scaling_book(mor_scaling *scaling, const char *name);

/* Deals the spans that have been timed since the last call. Call it where no clock is running. */
void mor_scaling_settle(mor_scaling *scaling);

/* Returns false if the estimate is off, has timed nothing, or has run out of memory. */
bool mor_scaling_estimate(const mor_scaling *scaling, mor_estimate *estimate);

/* Runs the stages of a loop through `run`, or in turns, and times them. Returns false, without
 * having run them, if no pass is being booked. Stages are dealt as if barriers parted them. */
bool mor_scaling_time_loops(mor_scaling *scaling, const mor_loop *stages, size_t count,
                            void (*run)(void *team, const mor_loop *stages, size_t count),
                            void *team);

/* Runs a statement on one thread at a time, under the lock of this name. Its time counts as
 * serial, and the wait for the lock does not count. */
#define MOR_CRITICAL(name, statement)  \
    do {                               \
        mor_critical_approach();       \
        MOR_PRAGMA(omp critical(name)) \
        {                              \
            mor_critical_enter();      \
            statement;                 \
            mor_critical_leave();      \
        }                              \
    } while (0)
#define MOR_PRAGMA(text) _Pragma(#text)

void mor_critical_approach(void);
void mor_critical_enter(void);
void mor_critical_leave(void);

#endif
