/* Buffers that grow and are kept, so that a steady step allocates nothing. All of the engine
 * takes its memory here. */
#ifndef MOR_CORE_BASE_MEMORY_H
#define MOR_CORE_BASE_MEMORY_H

#include "core/base/error.h"

enum {
    MOR_CACHE_LINE = 64,
    MOR_BUFFER_SLACK = 512 /* bytes past the end that vector code may touch */
};

/* Aligned to a cache line, and in huge pages when large. All zero is an empty buffer. */
typedef struct mor_buffer {
    void *data;
    size_t bytes;
    size_t counted; /* of them, by the guard against running out of memory */
} mor_buffer;

/* Makes room for `count` items. The contents are kept, and new bytes are zero. */
mor_status mor_buffer_reserve(mor_buffer *buffer, size_t count, size_t size, mor_error *error);
void mor_buffer_free(mor_buffer *buffer);

/* The same for an array that will be touched only in part, and so may be larger than memory. */
mor_status mor_buffer_reserve_sparse(mor_buffer *buffer, size_t count, size_t size,
                                     mor_error *error);

/* Lets the system have a large buffer's pages until it is next used. Its bytes may become zero. */
void mor_buffer_discard(mor_buffer *buffer);

/* Copies `count` items in after the `*used` that are there, and adds them to `*used`. */
mor_status mor_buffer_append(mor_buffer *buffer, size_t *used, const void *items, size_t count,
                             size_t size, mor_error *error);

static inline void mor_buffer_swap(mor_buffer *a, mor_buffer *b)
{
    const mor_buffer kept = *a;
    *a = *b;
    *b = kept;
}

/* Padded to a cache line, since threads fill neighbouring lists. */
typedef struct mor_list {
    mor_buffer items;
    size_t count;
    char padding[MOR_CACHE_LINE - sizeof(mor_buffer) - sizeof(size_t)];
} mor_list;

/* Room for one more item, or NULL. */
static inline void *mor_list_push(mor_list *list, size_t size, mor_error *error)
{
    if ((list->count + 1) * size > list->items.bytes &&
        mor_buffer_reserve(&list->items, list->count + 1, size, error) != MOR_OK)
        return NULL;
    return (char *)list->items.data + list->count++ * size;
}

static inline mor_status mor_list_append(mor_list *list, const void *items, size_t count,
                                         size_t size, mor_error *error)
{
    return mor_buffer_append(&list->items, &list->count, items, count, size, error);
}

/* Frees the lists of all threads. `lists` may be NULL. */
void mor_lists_free(mor_list *lists, int threads);

/* Small things that last as long as their simulation. */
typedef struct mor_arena {
    mor_list blocks;
} mor_arena;

void *mor_arena_alloc(mor_arena *arena, size_t bytes, mor_error *error);
const char *mor_arena_copy(mor_arena *arena, const char *text, mor_error *error);
const char *mor_arena_vprint(mor_arena *arena, mor_error *error, const char *format,
                             va_list arguments) MOR_PRINTF(3, 0);
void mor_arena_free(mor_arena *arena);

/* The kernel grants memory that it does not have, and kills the process that touches it.
 * This refuses beforehand to take `bytes` more than the machine or the cgroup has left. */
mor_status mor_memory_check(double bytes, const char *purpose, mor_error *error);

#endif
