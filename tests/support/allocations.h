/* Counts the allocations of a test program that is linked with this, and can make one fail. */
#ifndef MOR_TESTS_SUPPORT_ALLOCATIONS_H
#define MOR_TESTS_SUPPORT_ALLOCATIONS_H

#include <stdatomic.h>

typedef struct allocation_log {
    atomic_long calls, bytes; /* asked for so far */
    atomic_long mappings;     /* that are held, which LeakSanitizer does not see */
    long failing_call;        /* counted from 1; or 0 */
} allocation_log;

extern allocation_log allocations;

#endif
