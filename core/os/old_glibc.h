/* The viewer's server waits with pthread_cond_clockwait, which came with glibc 2.30.
 * The build includes this file there, so that morula runs on glibc 2.28. */
#ifndef MOR_CORE_OS_OLD_GLIBC_H
#define MOR_CORE_OS_OLD_GLIBC_H

#include <pthread.h>
#include <time.h>

#if defined(__GLIBC__) && __GLIBC__ == 2 && __GLIBC_MINOR__ < 30
/* Waits until the same moment by the wall clock, which is the only one that the older call knows.
 */
static inline int pthread_cond_clockwait(pthread_cond_t *condition, pthread_mutex_t *lock,
                                         clockid_t clock, const struct timespec *end)
{
    const long long second = 1000000000;
    struct timespec now, wall;
    clock_gettime(clock, &now);
    clock_gettime(CLOCK_REALTIME, &wall);
    const long long moment = (wall.tv_sec + end->tv_sec - now.tv_sec) * second + wall.tv_nsec +
                             end->tv_nsec - now.tv_nsec;
    return pthread_cond_timedwait(condition, lock,
                                  &(struct timespec){moment / second, moment % second});
}
#endif

#endif
