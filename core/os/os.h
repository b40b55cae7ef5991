/* What morula asks of the operating system beyond POSIX. Buffers, the loader of modules and the
 * tools call it. This folder is the only one that a port to another system has to change. */
#ifndef MOR_CORE_OS_OS_H
#define MOR_CORE_OS_OS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The bytes that the machine and this process's cgroup have left; infinity if nothing says. */
double mor_os_memory_left(void);

/* The bytes of this process's own pages that it has written to; 0 if the system does not say. */
double mor_os_memory_touched(void);

/* How many cores' worth of time this process's cgroup may use; infinity if there is no quota. */
double mor_os_core_quota(void);

/* How many cores this thread could be moved to, were it not bound: those of its cgroup's cpuset. */
int mor_os_cores_unbound(void);

/* The most memory that this process has held, in bytes; 0 if the system does not say. */
uint64_t mor_os_memory_peak(void);

/* Maps zeroed pages, in huge pages where it can, or gives NULL. A `sparse` mapping will be touched
 * only in part, and may be larger than memory. */
void *mor_os_map(size_t bytes, bool sparse);

/* Grows a mapping without a copy. Gives its new place, or NULL if it stays as it was. */
void *mor_os_remap(void *start, size_t bytes, size_t new_bytes);
void mor_os_unmap(void *start, size_t bytes);

/* Gives a mapping's pages back to the system. They read as zero from then on. */
void mor_os_discard(void *start, size_t bytes);

/* The file of the running program, and the file that holds this library. False if unknown. */
bool mor_os_program_path(char path[PATH_MAX]);
bool mor_os_library_path(char path[PATH_MAX]);

/* Asks the system to start taking a file to the disk, and does not wait. A sync reports any fault.
 */
void mor_os_start_writing(int handle);

/* A path that leads to an open file or folder wherever that is moved. False if there is none. */
bool mor_os_handle_path(int handle, char *path, size_t size);

/* When a process started, which tells it from a later one of the same number; 0 if it has ended. */
uint64_t mor_os_process_start(long process);

/* Has the system send this process SIGTERM when its parent ends. */
void mor_os_end_with_parent(void);

/* The size in bytes of the data cache at level 1, 2 or 3; 0 or less if unknown. */
long mor_os_cache_size(int level);

#endif
