/* Makes what was written last through a power cut. Folders and checkpoints call it. A file system
 * that cannot sync counts as having done so. Each call gives false, with errno set, on failure. */
#ifndef MOR_HOST_FILES_DISK_H
#define MOR_HOST_FILES_DISK_H

#include <stdbool.h>
#include <stdio.h>

bool mor_disk_sync(int file);
bool mor_disk_sync_stream(FILE *file);

/* The names in a folder, if there is such a folder and it may be read. */
bool mor_disk_sync_folder(const char *path);

/* The same for the folder that holds a file. */
bool mor_disk_sync_name(const char *path);

#endif
