#include "host/formats/binary/vtk_read.h"

#include "core/base/numbers.h"

#include <errno.h>
#include <lz4.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#define DATA_MARK "<AppendedData encoding=\"raw\">\n_"

enum { MOST_BLOCK = 1 << 24, MOST_RATIO = 256 }; /* LZ4 cannot pack more tightly */

mor_status mor_vtk_refuse(const mor_vtk_file *file)
{
    return MOR_FAIL(file->error, MOR_ERR_ARGUMENT,
                    "%s is damaged, or is not a snapshot of this run", file->path);
}

mor_status mor_vtk_load(mor_vtk_file *file, const char *folder, const char *name)
{
    struct stat about;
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
    const mor_status status =
        mor_buffer_reserve(&file->text, (size_t)about.st_size + 1, 1, file->error);
    file->bytes = status == MOR_OK ? fread(file->text.data, 1, (size_t)about.st_size, stream) : 0;
    fclose(stream);
    MOR_TRY(status);
    char *text = file->text.data;
    text[file->bytes] = '\0';
    char *mark = strstr(text, DATA_MARK);
    file->data = mark ? (size_t)(mark - text) + strlen(DATA_MARK) : file->bytes;
    if (mark)
        *mark = '\0';
    return MOR_OK;
}

const char *mor_vtk_tag(const mor_vtk_file *file, const char *start, const char *last)
{
    return strstr(last ? last + 1 : file->text.data, start);
}

const char *mor_vtk_attribute(const char *tag, const char *name, char value[MOR_ATTRIBUTE_SIZE])
{
    char start[64];
    snprintf(start, sizeof start, " %s=\"", name);
    const char *at = tag ? memmem(tag, strcspn(tag, ">"), start, strlen(start)) : NULL;
    size_t length = 0;
    for (at = at ? at + strlen(start) : ""; *at && *at != '"' && length + 1 < MOR_ATTRIBUTE_SIZE;
         at++) {
        char *end = NULL;
        const long code = strncmp(at, "&#", 2) == 0 ? strtol(at + 2, &end, 10) : 0;
        const bool escaped = code > 0 && code < 128 && *end == ';';
        value[length++] = (char)(escaped ? code : *at);
        at = escaped ? end : at;
    }
    value[length] = '\0';
    return value;
}

mor_status mor_vtk_unpack(const mor_vtk_file *file, const char *tag, mor_buffer *values,
                          size_t *bytes)
{
    char text[MOR_ATTRIBUTE_SIZE];
    const char *data = (const char *)file->text.data + file->data;
    const uint64_t room = file->bytes - file->data;
    uint64_t head[3], at = strtoull(mor_vtk_attribute(tag, "offset", text), NULL, 10);
    if (!*text || at > room || room - at < sizeof head)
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
