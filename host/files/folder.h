/* The folder that holds one run's results: its lock, and files that appear whole or not at all.
 * Runs, sweeps and the tools write through it. */
#ifndef MOR_HOST_FILES_FOLDER_H
#define MOR_HOST_FILES_FOLDER_H

#include "core/base/error.h"

#include <limits.h>
#include <stdio.h>

#define MOR_SNAPSHOT_FOLDER "snapshots"
#define MOR_FRAME_FOLDER "frames"
#define MOR_PART_FOLDER "checkpoint" /* holds each rank's part of one */
#define MOR_PART_PATTERN "step_[0-9]*_rank_[0-9]*.h5*"

/* What to do with a run that a folder holds. To go on with it keeps its checkpoint and snapshots.
 */
typedef enum mor_takeover { MOR_REFUSE_RUN, MOR_REPLACE_RUN, MOR_CONTINUE_RUN } mor_takeover;

typedef struct mor_folder {
    char path[PATH_MAX];
    mor_error *error;
    FILE *series; /* whose lock keeps a second run out of the folder */
} mor_folder;

/* Makes a folder if need be, for mor_folder_write() alone. */
mor_status mor_folder_make(mor_folder *folder, const char *path, mor_error *error);

/* A failure shows when a file is written there. */
void mor_folder_make_within(const mor_folder *folder, const char *name);

/* Removes the files of a folder within that match, unless they start with `kept`, and then that
 * folder if it is empty. */
void mor_folder_sweep(const mor_folder *folder, const char *name, const char *pattern,
                      const char *kept);

/* Makes the folder if need be and opens series.csv in it. With no `path` it is a new one under
 * runs/, named after the model.  */
mor_status mor_folder_open(mor_folder *folder, const char *path, const char *model,
                           mor_takeover takeover, mor_error *error);
mor_status mor_folder_close(mor_folder *folder);

/* Opens a file to add to its end, or fails and gives NULL. */
FILE *mor_folder_append(mor_folder *folder, const char *name);

/* Fails if a stream has, naming the file. */
mor_status mor_folder_check(mor_folder *folder, FILE *file, const char *name);

/* Writes a file whole or not at all. */
typedef mor_status (*mor_file_writer)(void *context, FILE *file);
mor_status mor_folder_write(mor_folder *folder, const char *name, mor_file_writer write,
                            void *context);

#endif
