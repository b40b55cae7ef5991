/* Draws a scene into a canvas. A sample holds its depth above its colour, and the lowest wins:
 * so no order of threads or ranks changes the picture. picture.c calls it. */
#ifndef MOR_HOST_VIEW_PICTURE_RASTER_H
#define MOR_HOST_VIEW_PICTURE_RASTER_H

#include "host/view/picture/scene.h"

#define MOR_EMPTY_SAMPLE UINT64_MAX

enum { MOR_DEPTH_UNITS = 256, MOR_UNSHADED = 1 << 24 /* a flag beside the colour */ };

static inline uint64_t mor_depth_bits(double depth)
{
    const double units = depth * MOR_DEPTH_UNITS + 0x1p31, above = MOR_MAX(units, 0.0);
    return (uint64_t)(int64_t)MOR_MIN(above, 0xfffffff0p0) << 32;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the atomic exchange writes to it */
static inline void mor_sample_put(uint64_t *sample, uint64_t value)
{
    uint64_t seen = __atomic_load_n(sample, __ATOMIC_RELAXED);
    while (value < seen && !__atomic_compare_exchange_n(sample, &seen, value, true,
                                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
    }
}

/* Each draws this rank's part. The first also clears the canvas, and sets the scene's levels. */
mor_status mor_draw_layer(mor_scene *scene, uint64_t *canvas);
void mor_draw_agents(const mor_scene *scene, uint64_t *canvas);
void mor_draw_frame(const mor_scene *scene, uint64_t *canvas);

#endif
