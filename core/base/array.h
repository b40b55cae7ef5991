/* The owner of an array of values, such as a column, its second copy, the pending moves or a field.
 * Everything else borrows them, and names a place and a mode. The calls here borrow on the host,
 * and those of device/copies.h on a device. Values cross the bus only when a borrow needs them to.
 *
 * A borrow for writing counts as a change, so whatever is derived from the values (a neighbour
 * grid, a device's copy, the ghosts on other ranks) can tell from the version that it is stale. A
 * borrow may be used until the version is next read, which happens only between passes. */
#ifndef MOR_CORE_BASE_ARRAY_H
#define MOR_CORE_BASE_ARRAY_H

#include "core/base/memory.h"
#include <assert.h>

typedef enum mor_access {
    MOR_TO_READ,
    MOR_TO_WRITE,    /* The borrower changes some values, and may read all. */
    MOR_TO_OVERWRITE /* The borrower sets all values, so the old ones need not be brought. */
} mor_access;

/* Copies the device's values into `data`. A failure goes to the simulation's error. */
typedef void (*mor_array_fetcher)(void *context, void *data);

/* Its members are private to this file, array.c and device/copies.c. All zero is an empty array. */
typedef struct mor_array {
    void *data; /* in `storage`, or in memory that a device has pinned */
    mor_buffer storage;
    atomic_bool written; /* since the version was last read */
    uint64_t version;
    struct mor_device_copy *copies; /* the first of a list, or NULL */
    mor_array_fetcher fetch;        /* set while the host's values may be the older ones */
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

/* Only one thread may borrow an array in this way at a time. */
static inline void *mor_array_overwrite(mor_array *array)
{
    array->fetch = NULL;
    return mor_array_write(array);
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

/* Lets the system have the pages of an array that is all zeros, as mor_buffer_discard() does. */
void mor_array_discard(mor_array *array);

/* Records that a device has the newer values, which `fetch` brings down once the host needs them.
 */
void mor_array_changed_on_device(mor_array *array, mor_array_fetcher fetch, void *context);

/* Records that the copy which was to be fetched with this context is gone, if there was one. */
static inline void mor_array_forget_device(mor_array *array, const void *context)
{
    if (array->fetch_context == context)
        array->fetch = NULL;
}

#endif
