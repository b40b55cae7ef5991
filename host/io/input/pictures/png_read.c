#include "host/io/input/pictures/png_read.h"

#include "core/base/numbers.h"

#include <errno.h>
#include <png.h>
#include <string.h>

typedef struct reader {
    png_structp png;
    png_infop info;
    mor_raster *raster;
    mor_error *error;
    mor_buffer row;
    size_t channels;
    bool is_deep, has_alpha;
    const png_color_16 *clear; /* the one grey or colour that is clear, or NULL */
} reader;

static void on_error(png_structp png, const char *message)
{
    mor_report(png_get_error_ptr(png), MOR_ERR_ARGUMENT, "cannot read it as a PNG: %s", message);
    png_longjmp(png, 1);
}

/* libpng warns of chunks that do not bear on the numbers, such as a faulty colour profile. */
static void on_warning(png_structp png, const char *message)
{
}

static mor_status read_palette(reader *in)
{
    png_colorp colours = NULL;
    png_bytep alphas = NULL;
    int colour_count = 0, alpha_count = 0;
    png_get_PLTE(in->png, in->info, &colours, &colour_count);
    png_get_tRNS(in->png, in->info, &alphas, &alpha_count, NULL);
    MOR_TRY(mor_raster_reserve_shades(in->raster, PNG_MAX_PALETTE_LENGTH, in->error));
    float *shades = in->raster->shades.data;
    for (int i = 0; i < colour_count; i++) {
        const int shade = MOR_MAX(colours[i].red, MOR_MAX(colours[i].green, colours[i].blue));
        shades[i] = i < alpha_count && alphas[i] == 0 ? MOR_CLEAR : (float)shade;
    }
    in->raster->may_list_colours = true;
    return MOR_OK;
}

static float value_in_row(const reader *in, size_t column)
{
    const uint8_t *bytes = in->row.data;
    unsigned samples[4] = {0};
    for (size_t i = 0; i < in->channels; i++) {
        const size_t at = column * in->channels + i;
        samples[i] = in->is_deep ? png_get_uint_16(bytes + 2 * at) : bytes[at];
    }
    if (in->has_alpha && samples[in->channels - 1] == 0)
        return 0;
    if (in->channels < 3)
        return in->clear && samples[0] == in->clear->gray ? 0 : (float)samples[0];
    if (in->clear && samples[0] == in->clear->red && samples[1] == in->clear->green &&
        samples[2] == in->clear->blue)
        return 0;
    return (float)MOR_MAX(samples[0], MOR_MAX(samples[1], samples[2]));
}

/* Reads a grid of pixels from a first column and row on, at the given steps. An interlaced picture
 * comes as seven such passes. */
static void read_pass(reader *in, int left, int top, int across, int down)
{
    const size_t *size = in->raster->size;
    float *values = in->raster->values.data;
    for (size_t y = (size_t)top; y < size[1] && (size_t)left < size[0]; y += (size_t)down) {
        png_read_row(in->png, in->row.data, NULL);
        for (size_t x = (size_t)left, column = 0; x < size[0]; x += (size_t)across, column++)
            values[y * size[0] + x] = value_in_row(in, column);
    }
}

static mor_status read_picture(reader *in)
{
    png_read_info(in->png, in->info);
    size_t *size = in->raster->size;
    size[0] = png_get_image_width(in->png, in->info);
    size[1] = png_get_image_height(in->png, in->info);
    size[2] = 1;
    MOR_TRY(mor_raster_reserve(in->raster, in->error));
    const int type = png_get_color_type(in->png, in->info);
    png_color_16p clear = NULL;
    if (type == PNG_COLOR_TYPE_PALETTE)
        MOR_TRY(read_palette(in));
    else
        png_get_tRNS(in->png, in->info, NULL, NULL, &clear);
    in->clear = clear;
    in->has_alpha = type & PNG_COLOR_MASK_ALPHA;
    in->is_deep = png_get_bit_depth(in->png, in->info) == 16;
    in->channels = png_get_channels(in->png, in->info);
    png_set_packing(in->png);
    png_read_update_info(in->png, in->info);
    MOR_TRY(mor_buffer_reserve(&in->row, png_get_rowbytes(in->png, in->info), 1, in->error));
    if (png_get_interlace_type(in->png, in->info) == PNG_INTERLACE_NONE)
        read_pass(in, 0, 0, 1, 1);
    else
        for (int pass = 0; pass < PNG_INTERLACE_ADAM7_PASSES; pass++)
            read_pass(in, PNG_PASS_START_COL(pass), PNG_PASS_START_ROW(pass),
                      PNG_PASS_COL_OFFSET(pass), PNG_PASS_ROW_OFFSET(pass));
    return MOR_OK;
}

/* on_error() jumps back to here. */
static mor_status read_file(reader *in, FILE *file)
{
    if (!in->info)
        return MOR_FAIL(in->error, MOR_ERR_MEMORY, "there is not enough memory for it");
    if (setjmp(png_jmpbuf(in->png)))
        return mor_error_status(in->error);
    png_init_io(in->png, file);
    return read_picture(in);
}

mor_status mor_png_read(const char *path, mor_raster *raster, mor_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "cannot read it as a PNG: %s", strerror(errno));
    reader in = {.raster = raster, .error = error};
    in.png = png_create_read_struct(PNG_LIBPNG_VER_STRING, error, on_error, on_warning);
    in.info = png_create_info_struct(in.png);
    const mor_status status = read_file(&in, file);
    png_destroy_read_struct(&in.png, &in.info, NULL);
    mor_buffer_free(&in.row);
    fclose(file);
    return status;
}
