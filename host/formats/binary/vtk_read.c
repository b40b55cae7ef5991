#include "host/formats/binary/vtk_read.h"

#include "core/base/numbers.h"

#include <errno.h>
#include <lz4.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

/* These bound the memory that a damaged file can ask for. LZ4 cannot shrink data by more than
 * MOST_RATIO times. */
enum { MOST_BLOCK = 1 << 24, MOST_RATIO = 256 };

mor_status mor_vtk_refuse(const mor_vtk_file *file)
{
    return MOR_FAIL(file->error, MOR_ERR_ARGUMENT,
                    "%s is damaged, or is not a snapshot of this run", file->path);
}

/* The XML ends at <AppendedData>, and the arrays start after the underscore that follows it. */
static mor_status parse(mor_vtk_file *file)
{
    const char *contents = file->contents.data;
    size_t end = file->bytes;
    mor_error fault = {0};
    file->root =
        mor_xml_parse_until(contents, &end, "AppendedData", file->path, &file->arena, &fault);
    if (mor_error_status(&fault) == MOR_ERR_MEMORY)
        return MOR_FAIL(file->error, MOR_ERR_MEMORY, "%s", fault.message);
    if (!file->root)
        return mor_vtk_refuse(file);
    const char *underscore = memchr(contents + end, '_', file->bytes - end);
    file->data = underscore ? (size_t)(underscore + 1 - contents) : file->bytes;
    return MOR_OK;
}

mor_status mor_vtk_load(mor_vtk_file *file, const char *folder, const char *name)
{
    struct stat about;
    mor_arena_free(&file->arena);
    file->root = NULL;
    if (snprintf(file->path, sizeof file->path, "%s/%s", folder, name) >= PATH_MAX ||
        strstr(name, "../"))
        return mor_vtk_refuse(file);
    const bool found = stat(file->path, &about) == 0;
    if (found && !S_ISREG(about.st_mode))
        return mor_vtk_refuse(file);
    FILE *stream = found ? fopen(file->path, "re") : NULL;
    if (!stream)
        return MOR_FAIL(file->error, MOR_ERR_ARGUMENT, "cannot read '%s': %s", file->path,
                        strerror(errno));
    const size_t size = (size_t)about.st_size;
    const mor_status status = mor_buffer_reserve(&file->contents, size + 1, 1, file->error);
    file->bytes = status == MOR_OK ? fread(file->contents.data, 1, size, stream) : 0;
    fclose(stream);
    MOR_TRY(status);
    return parse(file);
}

void mor_vtk_free(mor_vtk_file *file)
{
    mor_buffer_free(&file->contents);
    mor_arena_free(&file->arena);
    file->root = NULL;
}

const mor_xml *mor_vtk_find(const mor_vtk_file *file, const char *tag, const mor_xml *last)
{
    const mor_xml *element = last ? mor_xml_following(last, false) : file->root;
    while (element && strcmp(element->tag, tag) != 0)
        element = mor_xml_following(element, false);
    return element;
}

const char *mor_vtk_attribute(const mor_xml *element, const char *name)
{
    const char *value = mor_xml_attribute(element, name);
    return value ? value : "";
}

/* An array is stored as 64-bit numbers, and then its LZ4 blocks. The numbers are the count of
 * blocks, their unpacked size, that of the last if it is short, and each block's packed size. */
mor_status mor_vtk_unpack(const mor_vtk_file *file, const mor_xml *array, mor_buffer *values,
                          size_t *bytes)
{
    const char *offset = mor_vtk_attribute(array, "offset");
    const char *data = (const char *)file->contents.data + file->data;
    const uint64_t room = file->bytes - file->data;
    uint64_t head[3], at = strtoull(offset, NULL, 10);
    if (!*offset || at > room || room - at < sizeof head)
        return mor_vtk_refuse(file);
    memcpy(head, data + at, sizeof head);
    const uint64_t blocks = head[0], block = head[1], sizes = at + sizeof head;
    if (blocks > (room - sizes) / sizeof *head || block > MOST_BLOCK || head[2] > block)
        return mor_vtk_refuse(file);
    *bytes = blocks * block - (blocks && head[2] ? block - head[2] : 0);
    if (*bytes > MOST_RATIO * room)
        return mor_vtk_refuse(file);
    MOR_TRY(mor_buffer_reserve(values, *bytes + 1, 1, file->error));
    at = sizes + blocks * sizeof *head;
    for (uint64_t i = 0, packed; i < blocks; i++, at += packed) {
        const int length = (int)MOR_MIN(block, *bytes - i * block);
        memcpy(&packed, data + sizes + i * sizeof packed, sizeof packed);
        if (packed > room - at || packed > INT_MAX ||
            LZ4_decompress_safe(data + at, (char *)values->data + i * block, (int)packed, length) !=
                length)
            return mor_vtk_refuse(file);
    }
    ((char *)values->data)[*bytes] = '\0';
    return MOR_OK;
}
