#include "core/base/memory.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "core/os/os.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

/* A mapping needs neither clearing nor copying, which one thread would have to do. Its pages come
 * when the threads of a loop first touch them. */
enum { PAGE = 4096, HUGE_PAGE = 2 << 20, MAPPED_FROM = 1 << 17, HUGE_FROM = 1 << 20 };

/* The system is asked after each CHECKED_EVERY bytes. KEPT_FREE is for what libraries allocate. */
enum { CHECKED_EVERY = 4 << 20, KEPT_FREE = 16 << 20 };

/* Below this, a buffer's pages are not worth the faults that bring them back. */
enum { DISCARDED_FROM = 16 << 20 };

/* These are of the whole process, as the limits are. */
static atomic_size_t counted_bytes, unchecked_bytes;
static atomic_bool is_tight;

mor_status mor_memory_check(double bytes, const char *purpose, mor_error *error)
{
    if (bytes < CHECKED_EVERY &&
        atomic_fetch_add(&unchecked_bytes, (size_t)bytes) + (size_t)bytes < CHECKED_EVERY)
        return MOR_OK;
    unchecked_bytes = 0;
    /* The system does not count a page until it is touched, and by then it is too late. */
    const double counted = (double)counted_bytes;
    const double left =
        mor_os_memory_left() - fmax(counted - mor_os_memory_touched(), 0) - KEPT_FREE;
    is_tight = left < 4 * (counted + bytes);
    if (bytes > left)
        return MOR_FAIL(error, MOR_ERR_MEMORY,
                        "not enough memory for %s: it takes %.3g GB more, and %.3g GB is free",
                        purpose, bytes / 1e9, fmax(left, 0) / 1e9);
    return MOR_OK;
}

static void count_as(mor_buffer *buffer, size_t bytes)
{
    counted_bytes += bytes - buffer->counted;
    buffer->counted = bytes;
}

static char *mapping_of(const mor_buffer *buffer)
{
    return (char *)buffer->data - (uintptr_t)buffer->data % PAGE;
}

static size_t mapping_size(size_t bytes)
{
    const size_t page = bytes < HUGE_FROM ? PAGE : HUGE_PAGE;
    return mor_divide_up(bytes + PAGE + MOR_BUFFER_SLACK, page) * page;
}

/* A mapping grows without a copy, so a growing column never needs twice its size. */
static char *map(const mor_buffer *old, size_t bytes, bool sparse)
{
    const bool grows = old->bytes >= MAPPED_FROM;
    const size_t size = mapping_size(bytes);
    char *start = grows ? mor_os_remap(mapping_of(old), mapping_size(old->bytes), size)
                        : mor_os_map(size, sparse);
    if (!start)
        return NULL;
    if (grows)
        return start + (uintptr_t)old->data % PAGE;
    /* Columns that began at the same offset in a page would compete for the same cache sets. */
    return start + (mor_hash3((int64_t)(uintptr_t)start, 0, 0) >> 58) * MOR_CACHE_LINE;
}

static mor_status reserve(mor_buffer *buffer, size_t count, size_t size, bool sparse,
                          mor_error *error)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "not enough memory for %zu items of %zu bytes",
                        count, size);
    if (buffer->data && bytes <= buffer->bytes)
        return MOR_OK;
    bytes = MOR_MAX(bytes, buffer->bytes + buffer->bytes / (is_tight ? 16 : 2));
    bytes = (bytes / MOR_CACHE_LINE + 1) * MOR_CACHE_LINE;
    MOR_TRY(mor_memory_check(sparse ? 0 : (double)(bytes - buffer->bytes), "an array", error));

    char *data = bytes >= MAPPED_FROM ? map(buffer, bytes, sparse)
                                      : aligned_alloc(MOR_CACHE_LINE, bytes + MOR_BUFFER_SLACK);
    if (!data)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "not enough memory: the system refused %.3g MB",
                        (double)bytes / 1e6);
    if (bytes < MAPPED_FROM)
        memset(data, 0, bytes + MOR_BUFFER_SLACK);
    if (buffer->data && buffer->bytes < MAPPED_FROM) {
        memcpy(data, buffer->data, buffer->bytes);
        free(buffer->data);
    }
    buffer->data = data;
    buffer->bytes = bytes;
    count_as(buffer, sparse ? 0 : bytes);
    return MOR_OK;
}

mor_status mor_buffer_reserve(mor_buffer *buffer, size_t count, size_t size, mor_error *error)
{
    return reserve(buffer, count, size, false, error);
}

mor_status mor_buffer_reserve_sparse(mor_buffer *buffer, size_t count, size_t size,
                                     mor_error *error)
{
    return reserve(buffer, count, size, true, error);
}

void mor_buffer_free(mor_buffer *buffer)
{
    count_as(buffer, 0);
    if (buffer->bytes >= MAPPED_FROM)
        mor_os_unmap(mapping_of(buffer), mapping_size(buffer->bytes));
    else
        free(buffer->data);
    *buffer = (mor_buffer){0};
}

void mor_buffer_discard(mor_buffer *buffer)
{
    if (buffer->bytes < DISCARDED_FROM)
        return;
    mor_os_discard(mapping_of(buffer), mapping_size(buffer->bytes));
    count_as(buffer, 0); /* such buffers take turns with their pages */
}

mor_status mor_buffer_append(mor_buffer *buffer, size_t *used, const void *items, size_t count,
                             size_t size, mor_error *error)
{
    if (!count)
        return MOR_OK;
    MOR_TRY(mor_buffer_reserve(buffer, *used + count, size, error));
    memcpy((char *)buffer->data + *used * size, items, count * size);
    *used += count;
    return MOR_OK;
}

void mor_lists_free(mor_list *lists, int threads)
{
    for (int thread = 0; lists && thread < threads; thread++)
        mor_buffer_free(&lists[thread].items);
}

void *mor_arena_alloc(mor_arena *arena, size_t bytes, mor_error *error)
{
    void **slot = mor_list_push(&arena->blocks, sizeof *slot, error);
    if (!slot)
        return NULL;
    *slot = calloc(1, MOR_MAX(bytes, 1));
    if (!*slot)
        mor_report(error, MOR_ERR_MEMORY, "not enough memory: the system refused %zu bytes", bytes);
    return *slot;
}

const char *mor_arena_copy(mor_arena *arena, const char *text, mor_error *error)
{
    const size_t bytes = strlen(text) + 1;
    char *copy = mor_arena_alloc(arena, bytes, error);
    return copy ? memcpy(copy, text, bytes) : NULL;
}

const char *mor_arena_vprint(mor_arena *arena, mor_error *error, const char *format,
                             va_list arguments)
{
    char *text = NULL;
    const locale_t before = uselocale(mor_plain_locale());
    const int length = vasprintf(&text, format, arguments);
    uselocale(before);
    if (length < 0) {
        mor_report(error, MOR_ERR_MEMORY, "not enough memory for a line of text");
        return NULL;
    }
    const char *copy = mor_arena_copy(arena, text, error);
    free(text);
    return copy;
}

void mor_arena_free(mor_arena *arena)
{
    void **blocks = arena->blocks.items.data;
    for (size_t i = 0; i < arena->blocks.count; i++)
        free(blocks[i]);
    mor_buffer_free(&arena->blocks.items);
    arena->blocks.count = 0;
}
