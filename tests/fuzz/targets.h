/* Each of our own parsers, as a function of any bytes. */
#ifndef MOR_TESTS_FUZZ_TARGETS_H
#define MOR_TESTS_FUZZ_TARGETS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct fuzz_target {
    const char *name; /* and of its folder of seeds */
    const char *file; /* that the bytes are saved as */
    bool (*takes)(const char *path);
} fuzz_target;

/* Up to one with no name. */
extern const fuzz_target fuzz_targets[];

/* Whether the bytes were taken. It aborts if they were refused with no message, or not as bad
 * input. Its files go in the working folder. */
bool fuzz_try(const fuzz_target *target, const void *data, size_t bytes);

#endif
