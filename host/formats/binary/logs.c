#include "host/formats/binary/logs.h"

#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <zlib.h>

enum { LONGEST_HELD = 1 << 16 }; /* bytes of a log that any checkpoint holds itself */

typedef struct named_copy {
    const char *name;
    mor_log_copy copy;
} named_copy;

mor_status mor_log_copy_extend(mor_log_copy *copy, mor_folder *folder, const char *name,
                               const void *log, size_t bytes)
{
    const size_t first = copy->bytes, count = bytes - first;
    if (count == 0)
        return MOR_OK;
    const unsigned char *added = (const unsigned char *)log + first;
    mor_folder_make_within(folder, MOR_PART_FOLDER);
    MOR_TRY(mor_folder_write_at(folder, name, first, added, count));
    copy->bytes += count;
    copy->checksum = crc32_z(copy->checksum, added, count);
    return MOR_OK;
}

bool mor_log_copy_read(const mor_log_copy *copy, FILE *file, void *log)
{
    return fread(log, 1, copy->bytes, file) == copy->bytes &&
           crc32_z(0, log, copy->bytes) == copy->checksum;
}

static mor_log_copy *find_or_begin(mor_log_copies *copies, const char *name, mor_error *error)
{
    named_copy *begun = copies->begun.items.data;
    for (size_t i = 0; i < copies->begun.count; i++)
        if (strcmp(begun[i].name, name) == 0)
            return &begun[i].copy;
    if (mor_list_append(&copies->begun, &(named_copy){.name = name}, 1, sizeof *begun, error))
        return NULL;
    begun = copies->begun.items.data;
    return &begun[copies->begun.count - 1].copy;
}

/* The copy is extended while the archive is measured, so it is safe before the archive names it. */
static void write_through_copy(mor_archive *archive, const char *name, const char *entry,
                               const void *log, size_t bytes)
{
    mor_folder *folder = archive->copies->folder;
    mor_log_copy *copy = find_or_begin(archive->copies, name, archive->error);
    if (!copy)
        return;
    char file[NAME_MAX];
    snprintf(file, sizeof file, MOR_PART_FOLDER "/%s" MOR_COPY_SUFFIX, name);
    const bool is_new = copy->bytes == 0;
    if (mor_log_copy_extend(copy, folder, file, log, bytes) == MOR_OK && is_new)
        mor_folder_sync(folder);
    archive->version = MOR_ARCHIVE_WITH_LOG_COPIES;
    mor_archive_array(archive, entry, MOR_WORDS64, copy, 2, NULL);
}

static void read_through_copy(mor_archive *archive, const char *name, const char *entry,
                              size_t width, mor_buffer *buffer, size_t *count)
{
    mor_log_copy copy = {0};
    mor_archive_array(archive, entry, MOR_WORDS64, &copy, 2, NULL);
    if (mor_error_status(archive->error) != MOR_OK ||
        mor_buffer_reserve(buffer, copy.bytes / width + 1, width, archive->error) != MOR_OK)
        return;
    char folder[MOR_FILE_PATH_SIZE], path[MOR_FILE_PATH_SIZE];
    snprintf(folder, sizeof folder, "%s", archive->path);
    snprintf(path, sizeof path, "%s/" MOR_PART_FOLDER "/%s" MOR_COPY_SUFFIX, dirname(folder), name);
    FILE *file = fopen(path, "re");
    if (!file) {
        mor_report(archive->error, MOR_ERR_ARGUMENT,
                   "cannot read '%s': %s; a checkpoint from mid-run needs it, so move the run's "
                   "whole folder",
                   path, strerror(errno));
        return;
    }
    if (mor_log_copy_read(&copy, file, buffer->data))
        *count = copy.bytes / width;
    else
        mor_report(archive->error, MOR_ERR_ARGUMENT,
                   "%s is damaged: it does not begin with what the checkpoint was written with",
                   path);
    fclose(file);
}

void mor_archive_log(mor_archive *archive, const char *name, mor_element element,
                     mor_buffer *buffer, size_t *count)
{
    const size_t width = mor_element_width(element);
    char entry[NAME_MAX];
    snprintf(entry, sizeof entry, "%s_copy", name);
    if (archive->mode == MOR_READ && mor_archive_has(archive, entry))
        read_through_copy(archive, name, entry, width, buffer, count);
    else if (archive->copies && *count * width > LONGEST_HELD)
        write_through_copy(archive, name, entry, buffer->data, *count * width);
    else
        mor_archive_buffer(archive, name, element, buffer, count);
}
