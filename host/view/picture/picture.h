/* Pictures of a simulation. Making one changes nothing in it. The viewer, the report and frames
 * ask for them. */
#ifndef MOR_HOST_VIEW_PICTURE_PICTURE_H
#define MOR_HOST_VIEW_PICTURE_PICTURE_H

#include "host/view/picture/scene.h"

#include <stdio.h>

typedef struct mor_picture {
    int width, height;
    mor_buffer pixels; /* uint32_t, 0xRRGGBB */
    mor_error *error;
    const mor_survey *survey; /* The caller may give one to fit the picture to. */
} mor_picture;

/* Gives the view of the keys with the options of mor_sim_picture(), or refuses them. */
mor_status mor_view_with_options(mor_sim *sim, const char *const *options, mor_view *view);

/* Gives a notice for each of those options that has no effect on this drawing. `has_plane` says
 * that the slice may matter in 3D even without a field, as it does to those who draw a still. */
void mor_options_check(mor_sim *sim, const char *const *options, const mor_view *view,
                       bool has_plane);

/* All ranks call this, and the first gets the picture. `canvas` is scratch. A `fine` one has four
 * samples for each pixel. */
mor_status mor_picture_make(mor_picture *picture, mor_buffer *canvas, mor_sim *sim,
                            const mor_view *view, bool fine);

/* Adds the time, the legend and the scale bar. */
mor_status mor_picture_label(mor_picture *picture, const mor_scene *scene);

/* A mor_file_writer, for a mor_picture. */
mor_status mor_png_write(void *context, FILE *file);

/* Returns memory to free(), or NULL. */
void *mor_jpeg_make(const mor_picture *picture, size_t *bytes);

/* All ranks call this. The first gets the agent under a pixel, as JSON to free(). */
mor_status mor_pick(mor_sim *sim, const mor_view *view, double x, double y, char **json);

#endif
