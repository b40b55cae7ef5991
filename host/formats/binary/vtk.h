/* VTK's XML files, with their arrays appended and compressed by LZ4. Snapshots are written
 * through it. */
#ifndef MOR_HOST_FORMATS_BINARY_VTK_H
#define MOR_HOST_FORMATS_BINARY_VTK_H

#include "core/cluster/slabs.h"

#include <stdio.h>

typedef enum mor_vtk_shape { MOR_VTK_POINTS, MOR_VTK_LINES, MOR_VTK_IMAGE } mor_vtk_shape;
typedef enum mor_vtk_role { MOR_VTK_VALUES, MOR_VTK_PLACES, MOR_VTK_LABELS } mor_vtk_role;

typedef struct mor_vtk_array {
    const char *name;
    const char *type; /* VTK's name for it; a String is texts that each end in a NUL */
    mor_vtk_role role;
    size_t offset, bytes; /* in the part's data */
    size_t count;         /* of labels */
} mor_vtk_array;

/* A copy of one population, lattice or field. A line has two places, and a point one. */
typedef struct mor_vtk_part {
    const char *name;
    mor_vtk_shape shape;
    size_t count;
    size_t size[3];   /* of an image; z is 0 in 2D */
    mor_range planes; /* of the image, that this rank has */
    double origin[3], spacing;
    mor_list arrays;
    mor_buffer data;
    size_t bytes;
    mor_error *error;
} mor_vtk_part;

static inline const char *mor_vtk_suffix(const mor_vtk_part *part)
{
    return part->shape == MOR_VTK_IMAGE ? "vti" : "vtp";
}

/* Room for an array, valid until the next is added; or NULL. */
void *mor_vtk_add(mor_vtk_part *part, mor_vtk_array array);

/* A mor_file_writer, for a mor_vtk_part. */
mor_status mor_vtk_write(void *context, FILE *file);

/* The file that joins the ranks' pieces of a part, which are named STEM_RANK.SUFFIX. */
void mor_vtk_write_joint(const mor_vtk_part *part, const mor_world *world, const char *stem,
                         FILE *file);

#endif
