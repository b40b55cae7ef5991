/* The calls of os.h on Linux. */
#include "core/os/os.h"

#include <dlfcn.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

/* The number after `label` in a file of the kernel's, or infinity. */
static double system_figure(const char *path, const char *label)
{
    double figure = INFINITY;
    FILE *file = fopen(path, "re");
    if (!file)
        return figure;
    char line[256];
    const size_t length = strlen(label);
    while (isinf(figure) && fgets(line, sizeof line, file)) {
        char *end = line + length;
        const double value = strncmp(line, label, length) ? 0 : (double)strtoull(end, &end, 10);
        if (end != line + length)
            figure = value;
    }
    fclose(file);
    return figure;
}

/* The tightest limit of this process's cgroup and those above it. */
static double cgroup_limit(void)
{
    double limit = system_figure("/sys/fs/cgroup/memory/memory.limit_in_bytes", "");
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file)
        return limit;
    char line[1024];
    while (fgets(line, sizeof line, file)) {
        char *end = strncmp(line, "0::", 3) ? NULL : strchr(line, '\n');
        for (; end; end = strrchr(line, '/')) {
            char path[sizeof line + 32];
            *end = '\0';
            snprintf(path, sizeof path, "/sys/fs/cgroup%s/memory.max", line + 3);
            limit = fmin(limit, system_figure(path, ""));
        }
    }
    fclose(file);
    return limit;
}

/* getrusage() would count what the parent held before it started this program. */
uint64_t mor_os_memory_peak(void)
{
    const double kilobytes = system_figure("/proc/self/status", "VmHWM:");
    return isinf(kilobytes) ? 0 : (uint64_t)kilobytes * 1024;
}

double mor_os_memory_left(void)
{
    const double resident = system_figure("/proc/self/status", "VmRSS:") * 1024;
    return fmin(system_figure("/proc/meminfo", "MemAvailable:") * 1024,
                cgroup_limit() - (isinf(resident) ? 0 : resident));
}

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
