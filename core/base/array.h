/* The owner of the values of one column or one field. Everything else borrows them.
 *
 * A borrow for writing counts as a change, so whatever is derived from the values (a neighbour
 * grid, a device's copy, the ghosts on other ranks) can tell from the version that it is stale. A
 * borrow may be used until the version is next read, which happens only between passes.
 *
 * An array may have a copy on a device. When only that copy is current, the next borrow on the host
 * fetches it first. core/agents/columns.h and diffusion/field/field.h are the only callers. */
#ifndef MOR_CORE_BASE_ARRAY_H
#define MOR_CORE_BASE_ARRAY_H

#include "core/base/memory.h"
#include <assert.h>

/* Copies the device's values into `data`. A failure goes to the simulation's error. */
typedef void (*mor_array_fetcher)(void *context, void *data);

/* Its members are private to this file and array.c. All zero is an empty array. */
typedef struct mor_array {
    void *data; /* in `storage`, or in memory that a device has pinned */
    mor_buffer storage;
    atomic_bool written; /* since the version was last read */
    uint64_t version;
    bool has_copy;           /* a device has had the values */
    uint64_t copy_version;   /* that it had */
    mor_array_fetcher fetch; /* set while the host's values may be the older ones */
    void *fetch_context;
    atomic_bool fetched;
} mor_array;

/* Any thread may call this. The first one does the work, and the others wait for it. */
void mor_array_fetch(mor_array *array);

static inline const void *mor_array_read(const mor_array *array)
{
    if (__builtin_expect(array->fetch != NULL, 0))
        mor_array_fetch((mor_array *)array);
    return array->data;
}

/* The host's values as they are, for a caller that knows which of them are current. */
static inline void *mor_array_peek(const mor_array *array)
{
    return array->data;
}

/* Threads may borrow at once, for different items. Only the first stores to the flag. */
static inline void *mor_array_write(mor_array *array)
{
    if (!atomic_load_explicit(&array->written, memory_order_relaxed))
        atomic_store_explicit(&array->written, true, memory_order_relaxed);
    return (void *)mor_array_read(array);
}

/* Rises when the array has been borrowed for writing since the last call. */
static inline uint64_t mor_array_version(mor_array *array)
{
    if (atomic_load_explicit(&array->written, memory_order_relaxed)) {
        atomic_store_explicit(&array->written, false, memory_order_relaxed);
        array->version++;
    }
    return array->version;
}

/* Makes room as mor_buffer_reserve() does, or with `sparse` as mor_buffer_reserve_sparse(). */
mor_status mor_array_reserve(mor_array *array, size_t count, size_t size, bool sparse,
                             mor_error *error);

/* Takes the values in `buffer` in place of its own, which it leaves there. */
void mor_array_swap(mor_array *array, mor_buffer *buffer);

/* Takes the values in memory that somebody else frees, such as a device's pinned memory. */
void mor_array_point_at(mor_array *array, void *data);

/* Fetches the values, and moves them into storage of its own if they lie in such memory. */
mor_status mor_array_take_back(mor_array *array, size_t bytes, mor_error *error);
void mor_array_free(mor_array *array);

/* Whether a device must be sent the values; and the call that says that both now have the same. */
bool mor_array_copy_is_stale(mor_array *array);
void mor_array_copy_is_current(mor_array *array);

/* Says that a device has changed its copy, which `fetch` brings down once the host needs it. */
void mor_array_copy_changed(mor_array *array, mor_array_fetcher fetch, void *context);

#endif
