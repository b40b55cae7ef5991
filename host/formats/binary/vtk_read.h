/* Reads back the VTK files of morula's own snapshots, as host/formats/binary/vtk.c writes them.
 * `morula view` calls it. */
#ifndef MOR_HOST_FORMATS_BINARY_VTK_READ_H
#define MOR_HOST_FORMATS_BINARY_VTK_READ_H

#include "core/base/memory.h"

#include <limits.h>

enum { MOR_ATTRIBUTE_SIZE = 1024 };

typedef struct mor_vtk_file {
    char path[PATH_MAX];
    mor_error *error;
    mor_buffer text; /* its XML, which ends in a NUL, and then its data */
    size_t bytes, data;
} mor_vtk_file;

/* Reads a file within a folder. `file` keeps its memory from one to the next. */
mor_status mor_vtk_load(mor_vtk_file *file, const char *folder, const char *name);
mor_status mor_vtk_refuse(const mor_vtk_file *file);

/* The next tag that starts so, after `last` or from the beginning; or NULL. */
const char *mor_vtk_tag(const mor_vtk_file *file, const char *start, const char *last);

/* An attribute of a tag, which may be NULL; "" if it has none such. */
const char *mor_vtk_attribute(const char *tag, const char *name, char value[MOR_ATTRIBUTE_SIZE]);

/* Unpacks the array of a tag. A NUL follows its bytes. */
mor_status mor_vtk_unpack(const mor_vtk_file *file, const char *tag, mor_buffer *values,
                          size_t *bytes);

#endif
