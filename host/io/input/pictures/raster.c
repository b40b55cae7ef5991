#include "host/io/input/pictures/raster.h"

mor_status mor_raster_check_size(const size_t size[3], mor_error *error)
{
    const double count = (double)size[0] * (double)size[1] * (double)size[2];
    if (count >= 1 && count <= MOR_MOST_MASK_PIXELS)
        return MOR_OK;
    return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                    "it has %zu x %zu x %zu pixels, but a mask can have 1 to %d pixels", size[0],
                    size[1], size[2], MOR_MOST_MASK_PIXELS);
}

mor_status mor_raster_reserve(mor_raster *raster, mor_error *error)
{
    MOR_TRY(mor_raster_check_size(raster->size, error));
    return mor_buffer_reserve(&raster->values, mor_raster_count(raster), sizeof(float), error);
}

mor_status mor_raster_reserve_shades(mor_raster *raster, size_t count, mor_error *error)
{
    MOR_TRY(mor_buffer_reserve(&raster->shades, count, sizeof(float), error));
    raster->shade_count = count;
    return MOR_OK;
}

void mor_raster_free(mor_raster *raster)
{
    mor_buffer_free(&raster->values);
    mor_buffer_free(&raster->shades);
}
