/* The memory and the cores that Linux leaves to this process, in a container or a batch job too. */
#include "core/os/os.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The number at place `index` after `label` in a file of the kernel's, or NaN. */
static double figure_at(const char *folder, const char *name, const char *label, int index)
{
    char path[PATH_MAX + 64], line[256];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    double figure = NAN;
    if (!file)
        return figure;
    const size_t length = strlen(label);
    while (isnan(figure) && fgets(line, sizeof line, file)) {
        char *start = line + length, *end = start;
        double value = 0;
        for (int i = 0; i <= index && strncmp(line, label, length) == 0; i++)
            value = (double)strtoll(start = end, &end, 10);
        if (end != start && value >= 0)
            figure = value;
    }
    fclose(file);
    return figure;
}

static double figure_of(const char *folder, const char *name, const char *label)
{
    return figure_at(folder, name, label, 0);
}

static double own_bytes(const char *label)
{
    return fmax(figure_of("/proc/self", "status", label), 0) * 1024;
}

static bool lists(const char *controllers, const char *wanted)
{
    const size_t length = strlen(wanted);
    for (const char *at = controllers; (at = strstr(at, wanted)); at += length)
        if ((at == controllers || at[-1] == ',') && (at[length] == ',' || !at[length]))
            return true;
    return false;
}

/* What a cgroup's folder allows, or NaN. */
typedef double (*cgroup_reader)(const char *folder, bool version_2);

/* The least of a reading over this process's cgroup and all above it. A container may see its own
 * cgroup as the root, so folders that are missing are passed over. */
static double tightest(const char *controller, cgroup_reader read)
{
    double least = INFINITY;
    char line[PATH_MAX / 2], folder[PATH_MAX];
    snprintf(folder, sizeof folder, "/sys/fs/cgroup/%s", controller);
    least = fmin(least, read(folder, false));
    FILE *file = fopen("/proc/self/cgroup", "re");
    while (file && fgets(line, sizeof line, file)) {
        char *controllers = strchr(line, ':');
        char *path = controllers ? strchr(++controllers, ':') : NULL;
        if (!path)
            continue;
        *path++ = '\0';
        const bool version_2 = !*controllers;
        if (!version_2 && !lists(controllers, controller))
            continue;
        for (char *end = strchr(path, '\n'); end; end = strrchr(path, '/')) {
            *end = '\0';
            snprintf(folder, sizeof folder, "/sys/fs/cgroup/%s%s", version_2 ? "" : controller,
                     path);
            least = fmin(least, read(folder, version_2));
        }
    }
    if (file)
        fclose(file);
    return least;
}

/* Other processes share the limit. Cached files do not count, since the kernel drops them first. */
static double memory_left_in(const char *folder, bool version_2)
{
    const double limit = figure_of(folder, version_2 ? "memory.max" : "memory.limit_in_bytes", "");
    if (!(limit < 0x1p60))
        return NAN;
    const double used =
        figure_of(folder, version_2 ? "memory.current" : "memory.usage_in_bytes", "");
    const double cached =
        fmax(figure_of(folder, "memory.stat", version_2 ? "active_file " : "total_active_file "),
             0) +
        fmax(
            figure_of(folder, "memory.stat", version_2 ? "inactive_file " : "total_inactive_file "),
            0);
    return limit - fmax(used - cached, own_bytes("VmRSS:"));
}

static double cores_in(const char *folder, bool version_2)
{
    return version_2 ? figure_at(folder, "cpu.max", "", 0) / figure_at(folder, "cpu.max", "", 1)
                     : figure_of(folder, "cpu.cfs_quota_us", "") /
                           figure_of(folder, "cpu.cfs_period_us", "");
}

double mor_os_memory_left(void)
{
    return fmin(figure_of("/proc/", "meminfo", "MemAvailable:") * 1024,
                tightest("memory", memory_left_in));
}

double mor_os_memory_touched(void)
{
    return own_bytes("RssAnon:") + own_bytes("VmSwap:");
}

/* getrusage() would count what the parent held before it started this program. */
uint64_t mor_os_memory_peak(void)
{
    return (uint64_t)own_bytes("VmHWM:");
}

double mor_os_core_quota(void)
{
    return tightest("cpu", cores_in);
}
