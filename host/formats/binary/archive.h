/* An HDF5 file of named arrays, with a checksum so that damage shows before any of it is used.
 * Checkpoints are kept in these.
 *
 * The same calls measure, write and read, so what a checkpoint holds is described once. After a
 * failure they do nothing. */
#ifndef MOR_HOST_FORMATS_BINARY_ARCHIVE_H
#define MOR_HOST_FORMATS_BINARY_ARCHIVE_H

#include "core/base/words.h"
#include "host/files/folder.h"

#include <limits.h>

/* The versions of the checkpoint format (docs/checkpoints.md). A file is marked with the lowest
 * that can hold it, so that an older morula refuses only what it would misread. */
enum { MOR_ARCHIVE_PLAIN = 2, MOR_ARCHIVE_WITH_LOG_COPIES = 3, MOR_ARCHIVE_NEWEST = 3 };

typedef enum mor_archive_mode { MOR_MEASURE, MOR_WRITE, MOR_READ } mor_archive_mode;
typedef enum mor_element { MOR_BYTES, MOR_I32, MOR_U32, MOR_WORDS64, MOR_F32, MOR_F64 } mor_element;

typedef struct mor_archive {
    mor_archive_mode mode;
    mor_error *error;
    char path[MOR_FILE_PATH_SIZE];
    int64_t file;    /* HDF5's, while above 0 */
    uint64_t bytes;  /* that measuring has counted */
    int32_t version; /* that measuring has found to be needed */
    char group[512];
    struct mor_log_copies *copies; /* NULL if the file is to be complete in itself (logs.h) */
} mor_archive;

size_t mor_element_width(mor_element element);

/* Calls `describe` to measure and again to write, and only then replaces the folder's file. */
mor_status mor_archive_write(const mor_folder *folder, const char *name,
                             void (*describe)(mor_archive *archive, void *context), void *context);

/* Checks the whole file, and opens it for reading. mor_archive_close() is due even after a failure.
 */
mor_status mor_archive_open(mor_archive *archive, const char *path, mor_error *error);
void mor_archive_close(mor_archive *archive);

/* Later names are within this group. */
void mor_archive_enter(mor_archive *archive, const char *format, ...) MOR_PRINTF(2, 3);

/* The number of elements that an array has when reading; otherwise `count`. */
size_t mor_archive_count(mor_archive *archive, const char *name, size_t count);

/* Reading fails unless there are `count` elements. `size` is NULL, or its extent in x, y and z. */
void mor_archive_array(mor_archive *archive, const char *name, mor_element element, void *data,
                       size_t count, const size_t *size);

/* Reads `count` elements from `first` on. In an array of three axes they must be whole planes, or
 * whole lines if it has but one plane. */
void mor_archive_slice(mor_archive *archive, const char *name, mor_element element, void *data,
                       size_t first, size_t count);

bool mor_archive_has(mor_archive *archive, const char *name);

/* Transfers words that a checkpoint holds only if there are any, and gives whether there are. */
bool mor_archive_words_if_any(mor_archive *archive, const char *name, mor_words *words);

/* The same as mor_archive_array() for a buffer, which reading makes as long as is needed. */
void mor_archive_buffer(mor_archive *archive, const char *name, mor_element element,
                        mor_buffer *buffer, size_t *count);

static inline void mor_archive_words(mor_archive *archive, const char *name, mor_words *words)
{
    mor_archive_buffer(archive, name, MOR_BYTES, &words->text, &words->bytes);
}

/* Fails, saying that the file does not fit this model. */
void mor_archive_refuse(mor_archive *archive, const char *format, ...) MOR_PRINTF(2, 3);

#endif
