/* Keeps the first failure and its reason. Every part of the engine reports through it, from any
 * thread. */
#ifndef MOR_CORE_BASE_ERROR_H
#define MOR_CORE_BASE_ERROR_H

#include <morula/base.h>

#include <stdarg.h>
#include <stdatomic.h>

enum { MOR_MESSAGE_SIZE = 4096 };

typedef struct mor_error {
    atomic_int status;
    char message[MOR_MESSAGE_SIZE];
} mor_error;

/* Records the failure unless one is on record already. */
void mor_report(mor_error *error, mor_status status, const char *format, ...) MOR_PRINTF(3, 4);
void mor_vreport(mor_error *error, mor_status status, const char *format, va_list arguments)
    MOR_PRINTF(3, 0);
void mor_error_clear(mor_error *error);

/* A macro, so that analysers see which status comes back. */
#define MOR_FAIL(error, status, ...) (mor_report(error, status, __VA_ARGS__), status)

static inline mor_status mor_error_status(const mor_error *error)
{
    return (mor_status)atomic_load_explicit(&error->status, memory_order_relaxed);
}

#define MOR_TRY(call)                     \
    do {                                  \
        const mor_status tried_ = (call); \
        if (tried_ != MOR_OK)             \
            return tried_;                \
    } while (0)

#endif
