#include "tests/support/allocations.h"

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/mman.h>

allocation_log allocations;

static bool fails(size_t bytes)
{
    allocations.bytes += (long)bytes;
    if (++allocations.calls != allocations.failing_call)
        return false;
    errno = ENOMEM;
    return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier, bugprone-macro-parentheses): the linker's names */
#define WRAP(type, name, parameters) \
    type __real_##name parameters;   \
    type __wrap_##name parameters;   \
    type __wrap_##name parameters

WRAP(void *, malloc, (size_t bytes))
{
    return fails(bytes) ? NULL : __real_malloc(bytes);
}

WRAP(void *, calloc, (size_t count, size_t size))
{
    return fails(count * size) ? NULL : __real_calloc(count, size);
}

WRAP(void *, aligned_alloc, (size_t alignment, size_t bytes))
{
    return fails(bytes) ? NULL : __real_aligned_alloc(alignment, bytes);
}

WRAP(char *, strdup, (const char *text))
{
    return fails(0) ? NULL : __real_strdup(text);
}

WRAP(int, vasprintf, (char **text, const char *format, va_list arguments))
{
    return fails(0) ? -1 : __real_vasprintf(text, format, arguments);
}

WRAP(FILE *, open_memstream, (char **text, size_t *bytes))
{
    return fails(0) ? NULL : __real_open_memstream(text, bytes);
}

WRAP(void *, mmap, (void *at, size_t bytes, int access, int flags, int file, off_t offset))
{
    void *start = fails(bytes) ? MAP_FAILED : __real_mmap(at, bytes, access, flags, file, offset);
    allocations.mappings += start != MAP_FAILED;
    return start;
}

WRAP(void *, mremap, (void *at, size_t before, size_t after, int flags))
{
    return fails(after - before) ? MAP_FAILED : __real_mremap(at, before, after, flags);
}

WRAP(int, munmap, (void *at, size_t bytes))
{
    allocations.mappings--;
    return __real_munmap(at, bytes);
}
/* NOLINTEND(bugprone-reserved-identifier, bugprone-macro-parentheses) */
