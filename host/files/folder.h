/* A folder of results, in which files appear whole or not at all. Runs, sweeps and the tools write
 * through it. */
#ifndef MOR_HOST_FILES_FOLDER_H
#define MOR_HOST_FILES_FOLDER_H

#include "core/base/error.h"

#include <limits.h>
#include <stdio.h>

#define MOR_SNAPSHOT_FOLDER "snapshots"
#define MOR_FRAME_FOLDER "frames"
#define MOR_PART_FOLDER "checkpoint" /* holds each rank's part of one, and copies of its logs */
#define MOR_PART_PATTERN "step_[0-9]*_rank_[0-9]*.h5*"
#define MOR_COPY_SUFFIX ".copy"

enum { MOR_FILE_PATH_SIZE = PATH_MAX + NAME_MAX + 16 };

typedef struct mor_folder {
    char path[PATH_MAX]; /* as messages name it */
    mor_error *error;
    bool pinned;
    int handle;     /* while it is pinned */
    char route[32]; /* a path through that handle, if the system has such */
    FILE *series;   /* of a run, whose lock keeps a second run out of the folder */
} mor_folder;

/* Makes a folder if need be. */
mor_status mor_folder_make(mor_folder *folder, const char *path, mor_error *error);

/* Makes a new one under runs/, named after a model and the time. */
mor_status mor_folder_make_new(mor_folder *folder, const char *model, mor_error *error);

/* From now on its files go to this very folder, even if it is moved and another takes its name. */
void mor_folder_pin(mor_folder *folder);
void mor_folder_unpin(mor_folder *folder);

/* Whether its path still leads to a pinned folder. */
bool mor_folder_is_in_place(const mor_folder *folder);

/* Fails if a pinned folder was removed, since nothing that is written there could be found. */
mor_status mor_folder_expect_kept(const mor_folder *folder);

/* Has `path` say where a folder that was moved is now. */
void mor_folder_follow(mor_folder *folder);

/* The path by which to open a file in it. */
const char *mor_folder_reach(const mor_folder *folder, const char *name,
                             char path[MOR_FILE_PATH_SIZE]);

/* A failure shows when a file is written there. */
void mor_folder_make_within(const mor_folder *folder, const char *name);

/* Removes the files of a folder within that match, unless they start with `kept`, and then that
 * folder if it is empty. */
void mor_folder_sweep(const mor_folder *folder, const char *name, const char *pattern,
                      const char *kept);

/* Reports that a file could not be written, for the cause in errno. */
mor_status mor_folder_fail(const mor_folder *folder, const char *name);

/* Fails if a stream has, naming the file. */
mor_status mor_folder_check(mor_folder *folder, FILE *file, const char *name);

/* Opens a file to add to its end, or fails and gives NULL. */
FILE *mor_folder_append(mor_folder *folder, const char *name);

/* Writes a file whole or not at all, and waits until its contents are on the disk. */
typedef mor_status (*mor_file_writer)(void *context, FILE *file);
mor_status mor_folder_write(mor_folder *folder, const char *name, mor_file_writer write,
                            void *context);

/* Does the same for up to MOR_MOST_GROUPED files, and calls `write` for each in turn. The disk
 * takes them together, which is far quicker. They get their names in order, once all are on it. */
enum { MOR_MOST_GROUPED = 8 };
mor_status mor_folder_write_group(mor_folder *folder, const char *const *names, size_t count,
                                  mor_file_writer write, void *context);

/* Writes bytes from `offset` on, leaves the rest of the file as it is, and waits for the disk. */
mor_status mor_folder_write_at(mor_folder *folder, const char *name, size_t offset,
                               const void *data, size_t bytes);

/* Waits until the series, and the names of all files, are on the disk. */
mor_status mor_folder_sync(mor_folder *folder);

#endif
