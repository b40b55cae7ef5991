/* Reads back the VTK files of morula's own snapshots, as host/formats/binary/vtk.c writes them.
 * `morula view` calls it. */
#ifndef MOR_HOST_FORMATS_BINARY_VTK_READ_H
#define MOR_HOST_FORMATS_BINARY_VTK_READ_H

#include "host/formats/text/xml.h"

#include <limits.h>

typedef struct mor_vtk_file {
    char path[PATH_MAX];
    mor_error *error;
    mor_buffer contents; /* the whole file */
    size_t bytes;
    size_t data;     /* the offset of the appended arrays, which follow the XML */
    mor_xml *root;   /* the XML, as a tree */
    mor_arena arena; /* the memory of the tree */
} mor_vtk_file;

/* Reads a file within a folder, in place of the one that `file` held. */
mor_status mor_vtk_load(mor_vtk_file *file, const char *folder, const char *name);
void mor_vtk_free(mor_vtk_file *file);

/* Fails, saying that the file is damaged. */
mor_status mor_vtk_refuse(const mor_vtk_file *file);

/* Returns the next element with a tag after `last`, or the first if `last` is NULL; or NULL. */
const mor_xml *mor_vtk_find(const mor_vtk_file *file, const char *tag, const mor_xml *last);

/* Returns an attribute of an element, or "" if it has none such. `element` may be NULL. */
const char *mor_vtk_attribute(const mor_xml *element, const char *name);

/* Unpacks the array that an element describes. A NUL follows its bytes. */
mor_status mor_vtk_unpack(const mor_vtk_file *file, const mor_xml *array, mor_buffer *values,
                          size_t *bytes);

#endif
