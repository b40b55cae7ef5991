/* Draws a scene into a canvas. A sample holds its depth above its colour, and the lowest wins:
 * so no order of threads or ranks changes the picture. picture.c calls it. */
#ifndef MOR_HOST_VIEW_PICTURE_RASTER_H
#define MOR_HOST_VIEW_PICTURE_RASTER_H

#include "host/view/picture/scene.h"

enum { MOR_LAYER_SHADES = 256 };
enum { MOR_DEPTH_UNITS = 256, MOR_UNSHADED = 1 << 24 /* a flag beside the colour */ };

/* A sample on which nothing is drawn lies behind all others, and has the background's colour. */
static inline uint64_t mor_empty_sample(const mor_scene *scene)
{
    return UINT64_MAX << 24 | scene->view->background;
}

static inline bool mor_is_empty(uint64_t sample)
{
    return sample >> 32 == UINT32_MAX;
}

/* Adding 2^52 leaves a whole number in the low bits of a double. Unlike a cast, that vectorises. */
static inline uint64_t mor_depth_bits(double depth)
{
    const double units = depth * MOR_DEPTH_UNITS + 0x1p31, above = MOR_MAX(units, 0.0);
    return mor_bits_of(floor(MOR_MIN(above, 0xfffffff0p0)) + 0x1p52) << 32;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the atomic exchange writes to it */
static inline void mor_sample_put(uint64_t *sample, uint64_t value)
{
    uint64_t seen = __atomic_load_n(sample, __ATOMIC_RELAXED);
    while (value < seen && !__atomic_compare_exchange_n(sample, &seen, value, true,
                                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
}

/* This holds the scene's lines from `top` up to `bottom`. */
typedef struct mor_canvas {
    uint64_t *samples;
    mor_list *listed; /* Unless this is NULL, spheres are added to it, and are not drawn. */
    int top, bottom;
} mor_canvas;

/* A field or a column of patches, as it is laid under the agents. It starts as zeros. */
typedef struct mor_picture_layer {
    const mor_scene *scene;
    const size_t *size;
    double spacing;
    mor_range own;
    /* The plane's point under the sample (x, y) is origin + x * by_x + y * by_y. */
    mor_vec3 origin, by_x, by_y;
    mor_buffer limits; /* Each line has those of its values. */
    /* In 2D each column of samples, and then each line, has its voxels' place or -1. */
    mor_buffer places;
    int axis;
    bool is_seen;
    uint32_t shades[MOR_LAYER_SHADES];
} mor_picture_layer;

/* All ranks call this, which sets the scene's levels. In 3D it needs the whole canvas as scratch.
 * Call mor_layer_free() even after a failure. */
mor_status mor_layer_measure(mor_picture_layer *layer, mor_scene *scene, const mor_canvas *canvas);
void mor_layer_free(mor_picture_layer *layer);

/* The plane of voxels that a scene shows. Its values run along the lower of its two axes first. */
typedef struct mor_slice {
    const size_t *size; /* of the whole grid */
    double spacing;
    double place; /* of its middle, along the axis */
    size_t plane, count;
    int axis;
} mor_slice;

mor_slice mor_slice_of(const mor_scene *scene);

/* Gives the voxel of the whole grid that has a place in the slice. */
size_t mor_slice_voxel(const mor_slice *slice, size_t index);

/* Copies the values of the scene's slice. Those of other ranks' voxels are NaN. */
void mor_slice_read(const mor_scene *scene, double *values);

/* Calls `visit` with each straight piece of the edges of the space. */
typedef void (*mor_edge_visitor)(void *context, mor_vec3 from, mor_vec3 to);
void mor_outline_visit(const mor_scene *scene, mor_edge_visitor visit, void *context);

/* The same for what a plane cuts from them. It lies across `axis`, at a share of the space's box.
 */
void mor_outline_visit_cut(const mor_scene *scene, int axis, double share, mor_edge_visitor visit,
                           void *context);

/* Each draws this rank's part. The first sets every sample of the canvas. */
void mor_draw_layer(const mor_picture_layer *layer, const mor_canvas *canvas);
void mor_draw_agents(const mor_scene *scene, const mor_canvas *canvas);
void mor_draw_frame(const mor_scene *scene, const mor_canvas *canvas);

/* Draws the spheres that were listed for another canvas. No other thread may draw on this one. */
void mor_draw_listed(const mor_scene *scene, const mor_canvas *canvas, const mor_list *listed);

#endif
