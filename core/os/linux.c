/* The calls of os.h on Linux, but for the limits, which are in limits.c. */
#include "core/os/os.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

static void *in_huge_pages(void *start, size_t bytes)
{
    if (start == MAP_FAILED)
        return NULL;
    madvise(start, bytes, MADV_HUGEPAGE);
    return start;
}

void *mor_os_map(size_t bytes, bool sparse)
{
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (sparse ? MAP_NORESERVE : 0);
    return in_huge_pages(mmap(NULL, bytes, PROT_READ | PROT_WRITE, flags, -1, 0), bytes);
}

void *mor_os_remap(void *start, size_t bytes, size_t new_bytes)
{
    return in_huge_pages(mremap(start, bytes, new_bytes, MREMAP_MAYMOVE), new_bytes);
}

void mor_os_unmap(void *start, size_t bytes)
{
    munmap(start, bytes);
}

void mor_os_discard(void *start, size_t bytes)
{
    if (madvise(start, bytes, MADV_DONTNEED) != 0) /* as it fails for locked pages */
        memset(start, 0, bytes);
}

bool mor_os_program_path(char path[PATH_MAX])
{
    return realpath("/proc/self/exe", path) != NULL;
}

bool mor_os_library_path(char path[PATH_MAX])
{
    static const char anchor = 0;
    Dl_info info;
    return dladdr(&anchor, &info) && realpath(info.dli_fname, path);
}

void mor_os_end_with_parent(void)
{
    prctl(PR_SET_PDEATHSIG, SIGTERM);
}

long mor_os_cache_size(int level)
{
    return sysconf(level == 1   ? _SC_LEVEL1_DCACHE_SIZE
                   : level == 2 ? _SC_LEVEL2_CACHE_SIZE
                                : _SC_LEVEL3_CACHE_SIZE);
}

void mor_os_start_writing(int handle)
{
    sync_file_range(handle, 0, 0, SYNC_FILE_RANGE_WRITE);
}

bool mor_os_handle_path(int handle, char *path, size_t size)
{
    snprintf(path, size, "/proc/self/fd/%d", handle);
    return access(path, F_OK) == 0;
}

uint64_t mor_os_process_start(long process)
{
    enum { START_FIELD = 22 }; /* as proc(5) counts them */
    char path[64], line[1024] = "";
    snprintf(path, sizeof path, "/proc/%ld/stat", process);
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    /* The second field is the program's name in brackets, and may hold anything. */
    const char *field = fread(line, 1, sizeof line - 1, file) ? strrchr(line, ')') : NULL;
    fclose(file);
    if (!field || strncmp(field, ") Z", 3) == 0)
        return 0;
    for (int number = 2; field && number < START_FIELD; number++)
        field = strchr(field + 1, ' ');
    return field ? strtoull(field, NULL, 10) : 0;
}

/* The kernel cuts a mask down to the cpuset, so this asks for every core and sees what it gets. */
int mor_os_cores_unbound(void)
{
    cpu_set_t bound, widest;
    if (sched_getaffinity(0, sizeof bound, &bound) != 0)
        return 0;
    memset(&widest, 0xff, sizeof widest);
    if (sched_setaffinity(0, sizeof widest, &widest) != 0)
        return CPU_COUNT(&bound);
    sched_getaffinity(0, sizeof widest, &widest);
    sched_setaffinity(0, sizeof bound, &bound);
    return CPU_COUNT(&widest);
}
