/* A log is an array that only grows, such as the series or the lineage. If each checkpoint held a
 * long one anew, the bytes written would grow with the square of the steps. So a checkpoint in
 * mid-run appends what is new to a copy beside it, and holds only the length and the checksum. */
#ifndef MOR_HOST_FORMATS_BINARY_LOGS_H
#define MOR_HOST_FORMATS_BINARY_LOGS_H

#include "host/formats/binary/archive.h"

/* How much of a log is in its copy. Checkpoints hold these two words. */
typedef struct mor_log_copy {
    uint64_t bytes, checksum;
} mor_log_copy;

/* The copies that a run has begun in its folder. */
typedef struct mor_log_copies {
    mor_folder *folder;
    mor_list begun;
} mor_log_copies;

/* Appends to the file `name` of the folder what it lacks of the log, and waits for the disk. */
mor_status mor_log_copy_extend(mor_log_copy *copy, mor_folder *folder, const char *name,
                               const void *log, size_t bytes);

/* Reads the log from the start of a file. Gives false if the file does not begin with it. */
bool mor_log_copy_read(const mor_log_copy *copy, FILE *file, void *log);

/* Transfers a log as mor_archive_buffer() does, but through a copy if it is long and the archive
 * has `copies`. `name` is a literal, and differs from that of every other log. */
void mor_archive_log(mor_archive *archive, const char *name, mor_element element,
                     mor_buffer *buffer, size_t *count);

#endif
