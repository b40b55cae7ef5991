#include "host/io/input/pictures/tiff_read.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "host/io/input/pictures/tiff_description.h"

#include <string.h>
#include <tiffio.h>

/* This mode opens a file without mapping it, so one that shrinks meanwhile cannot end the run. */
#define MODE "rm"

/* How a page stores its pixels. Those of a stack must agree in all of this. */
typedef struct page_kind {
    uint32_t width, height;
    uint16_t bits, format, samples, photometric;
} page_kind;

/* A strip or a tile. It holds all of its pixels' samples, or one of them. */
typedef struct block {
    uint32_t left, top, width, height;
    size_t row_bytes;
    uint16_t first_sample, samples;
} block;

typedef struct reader {
    TIFF *tiff;
    mor_raster *raster;
    mor_error *error;
    char complaint[200]; /* the first that libtiff has made since this was emptied */
    bool is_decoding;
    page_kind kind;
    uint16_t colours, orientation;
    bool has_alpha; /* in the sample after the colours */
    double offset;
    size_t plane;
    mor_buffer bytes; /* of a block */
} reader;

static int on_error(TIFF *tiff, void *context, const char *module, const char *format,
                    va_list arguments) MOR_PRINTF(4, 0);
static int on_warning(TIFF *tiff, void *context, const char *module, const char *format,
                      va_list arguments) MOR_PRINTF(4, 0);

/* Returning 1 keeps the message from libtiff's own handler, which prints it. */
static int on_error(TIFF *tiff, void *context, const char *module, const char *format,
                    va_list arguments)
{
    reader *in = context;
    if (!*in->complaint)
        mor_vformat(in->complaint, sizeof in->complaint, format, arguments);
    return 1;
}

/* Warnings about tags are harmless. A decoder warns where it has made up pixels for damaged ones.
 */
static int on_warning(TIFF *tiff, void *context, const char *module, const char *format,
                      va_list arguments)
{
    const reader *in = context;
    return in->is_decoding ? on_error(tiff, context, module, format, arguments) : 1;
}

static mor_status fail(reader *in)
{
    return MOR_FAIL(in->error, MOR_ERR_ARGUMENT, "cannot read it as a TIFF: %s",
                    *in->complaint ? in->complaint : "it is damaged or cut short");
}

static uint16_t short_tag(const reader *in, uint32_t tag, uint16_t fallback)
{
    TIFFGetField(in->tiff, tag, &fallback);
    return fallback;
}

static uint32_t long_tag(const reader *in, uint32_t tag, uint32_t fallback)
{
    TIFFGetField(in->tiff, tag, &fallback);
    return fallback;
}

static page_kind kind_of_page(const reader *in)
{
    page_kind kind = {long_tag(in, TIFFTAG_IMAGEWIDTH, 0),
                      long_tag(in, TIFFTAG_IMAGELENGTH, 0),
                      short_tag(in, TIFFTAG_BITSPERSAMPLE, 1),
                      short_tag(in, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT),
                      short_tag(in, TIFFTAG_SAMPLESPERPIXEL, 1),
                      short_tag(in, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK)};
    if (kind.photometric == PHOTOMETRIC_YCBCR &&
        short_tag(in, TIFFTAG_COMPRESSION, COMPRESSION_NONE) == COMPRESSION_JPEG &&
        short_tag(in, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_CONTIG) {
        TIFFSetField(in->tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
        kind.photometric = PHOTOMETRIC_RGB;
    }
    return kind;
}

static bool has_known_numbers(page_kind kind)
{
    const bool is_wide = kind.bits == 32 || kind.bits == 64;
    if (kind.bits == 0)
        return false;
    if (kind.photometric == PHOTOMETRIC_PALETTE)
        return kind.format == SAMPLEFORMAT_UINT && kind.bits <= 16;
    if (kind.format == SAMPLEFORMAT_INT)
        return is_wide || kind.bits == 8 || kind.bits == 16;
    if (kind.format == SAMPLEFORMAT_UINT)
        return is_wide || kind.bits <= 16;
    return kind.format == SAMPLEFORMAT_IEEEFP && is_wide;
}

static mor_status check_kind(reader *in)
{
    const page_kind kind = in->kind;
    if (kind.photometric > PHOTOMETRIC_PALETTE)
        return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                        "its colours are CMYK, Lab or the like (photometric interpretation %d); "
                        "save it as grey or RGB",
                        kind.photometric);
    if (!has_known_numbers(kind))
        return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                        "it holds %d-bit numbers of sample format %d; save it as integers of 8, 16 "
                        "or 32 bits, or as 32-bit floats",
                        kind.bits, kind.format);
    uint16_t extras = 0, *meanings = NULL;
    TIFFGetField(in->tiff, TIFFTAG_EXTRASAMPLES, &extras, &meanings);
    in->has_alpha = extras == 1 && meanings[0] != EXTRASAMPLE_UNSPECIFIED;
    in->colours = kind.photometric == PHOTOMETRIC_RGB ? 3 : 1;
    if (kind.samples != in->colours + in->has_alpha)
        return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                        "it holds %d channels, but a mask has one; save that one alone",
                        kind.samples);
    return MOR_OK;
}

/* A page whose 0 is white has a palette too, in effect, which runs from white to black. */
static mor_status read_palette(reader *in)
{
    const page_kind kind = in->kind;
    const bool is_inverted = kind.photometric == PHOTOMETRIC_MINISWHITE && kind.bits <= 16 &&
                             kind.format == SAMPLEFORMAT_UINT;
    uint16_t *red = NULL, *green = NULL, *blue = NULL;
    if (kind.photometric == PHOTOMETRIC_PALETTE)
        TIFFGetField(in->tiff, TIFFTAG_COLORMAP, &red, &green, &blue);
    if ((!is_inverted && !red) || in->offset != 0)
        return MOR_OK;
    const size_t count = (size_t)1 << kind.bits;
    MOR_TRY(mor_raster_reserve_shades(in->raster, count, in->error));
    float *shades = in->raster->shades.data;
    for (size_t i = 0; i < count; i++)
        shades[i] = red ? 255.0F * (float)MOR_MAX(red[i], MOR_MAX(green[i], blue[i])) / UINT16_MAX
                        : 255.0F * (float)(count - 1 - i) / (float)(count - 1);
    return MOR_OK;
}

/* libtiff has put whole words into this machine's byte order. Samples of other widths are packed,
 * with the highest bit first. */
static double sample_in_row(page_kind kind, const uint8_t *row, size_t index)
{
    const bool is_signed = kind.format == SAMPLEFORMAT_INT;
    const void *words = row;
    if (kind.format == SAMPLEFORMAT_IEEEFP)
        return kind.bits == 32 ? ((const float *)words)[index] : ((const double *)words)[index];
    switch (kind.bits) {
    case 8:
        return is_signed ? ((const int8_t *)words)[index] : row[index];
    case 16:
        return is_signed ? ((const int16_t *)words)[index] : ((const uint16_t *)words)[index];
    case 32:
        return is_signed ? (double)((const int32_t *)words)[index]
                         : (double)((const uint32_t *)words)[index];
    case 64:
        return is_signed ? (double)((const int64_t *)words)[index]
                         : (double)((const uint64_t *)words)[index];
    default:
        break;
    }
    unsigned number = 0;
    for (size_t bit = index * kind.bits; bit < (index + 1) * kind.bits; bit++)
        number = number << 1 | (row[bit / 8] >> (7 - bit % 8) & 1);
    return number;
}

static float *pixel_at(const reader *in, size_t x, size_t y)
{
    const size_t *size = in->raster->size;
    if (in->orientation == ORIENTATION_TOPRIGHT || in->orientation == ORIENTATION_BOTRIGHT)
        x = size[0] - 1 - x;
    if (in->orientation == ORIENTATION_BOTLEFT || in->orientation == ORIENTATION_BOTRIGHT)
        y = size[1] - 1 - y;
    return (float *)in->raster->values.data + (in->plane * size[1] + y) * size[0] + x;
}

/* A pixel's samples arrive in their order, so its alpha comes after its colours. */
static mor_status take_row(reader *in, const block *part, uint32_t y)
{
    const uint8_t *row = (const uint8_t *)in->bytes.data + (y - part->top) * part->row_bytes;
    const size_t columns = MOR_MIN(part->width, in->kind.width - part->left);
    for (size_t column = 0; column < columns; column++) {
        float *pixel = pixel_at(in, part->left + column, y);
        for (size_t i = 0; i < part->samples; i++) {
            const double number = sample_in_row(in->kind, row, column * part->samples + i);
            if (!isfinite(number))
                return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                                "its value at [%zu, %u, %zu] is not finite", in->plane, y,
                                part->left + column);
            const float value = mor_raster_value(number + in->offset);
            if (part->first_sample + i == in->colours)
                *pixel = number == 0 ? 0 : *pixel;
            else if (fabsf(value) > fabsf(*pixel))
                *pixel = value;
        }
    }
    return MOR_OK;
}

static mor_status read_block(reader *in, const block *part)
{
    TIFF *tiff = in->tiff;
    const uint32_t rows = MOR_MIN(part->height, in->kind.height - part->top);
    const tmsize_t room = (tmsize_t)(part->height * part->row_bytes);
    const uint32_t number =
        TIFFIsTiled(tiff) ? TIFFComputeTile(tiff, part->left, part->top, 0, part->first_sample)
                          : TIFFComputeStrip(tiff, part->top, part->first_sample);
    /* For a block that the file does not list, libtiff would give the file's header as pixels. */
    if (TIFFGetStrileOffset(tiff, number) == 0 || TIFFGetStrileByteCount(tiff, number) == 0)
        return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                        "it has no data for its pixels from [%zu, %u, %u] on; save it again whole",
                        in->plane, part->top, part->left);
    *in->complaint = '\0';
    in->is_decoding = true;
    const tmsize_t read = TIFFIsTiled(tiff)
                              ? TIFFReadEncodedTile(tiff, number, in->bytes.data, room)
                              : TIFFReadEncodedStrip(tiff, number, in->bytes.data, room);
    in->is_decoding = false;
    if (read < (tmsize_t)(rows * part->row_bytes) || *in->complaint)
        return fail(in);
    for (uint32_t y = part->top; y < part->top + rows; y++)
        MOR_TRY(take_row(in, part, y));
    return MOR_OK;
}

static mor_status read_page(reader *in)
{
    const page_kind kind = kind_of_page(in);
    block part = {.width = kind.width, .samples = kind.samples};
    part.height = MOR_MIN(long_tag(in, TIFFTAG_ROWSPERSTRIP, kind.height), kind.height);
    if (TIFFIsTiled(in->tiff)) {
        part.width = long_tag(in, TIFFTAG_TILEWIDTH, 0);
        part.height = long_tag(in, TIFFTAG_TILELENGTH, 0);
    }
    if (short_tag(in, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_SEPARATE)
        part.samples = 1;
    MOR_TRY(mor_raster_check_size((size_t[]){part.width, part.height, 1}, in->error));
    part.row_bytes = ((size_t)part.width * part.samples * kind.bits + 7) / 8;
    MOR_TRY(mor_buffer_reserve(&in->bytes, part.height, part.row_bytes, in->error));
    in->orientation = short_tag(in, TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
    for (; part.first_sample < kind.samples; part.first_sample += part.samples)
        for (part.top = 0; part.top < kind.height; part.top += part.height)
            for (part.left = 0; part.left < kind.width; part.left += part.width)
                MOR_TRY(read_block(in, &part));
    return MOR_OK;
}

/* Checks a page before any is decoded, so that a stack that is too large is refused at once. */
static mor_status survey_page(reader *in)
{
    const page_kind kind = kind_of_page(in);
    if (in->plane == 0) {
        in->kind = kind;
        MOR_TRY(check_kind(in));
    }
    if (memcmp(&kind, &in->kind, sizeof kind) != 0)
        return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                        "its page %zu differs from the first in its size or its kind of pixels, so "
                        "the pages are no stack; save the mask alone",
                        in->plane + 1);
    if (short_tag(in, TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT) > ORIENTATION_BOTLEFT)
        return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                        "its orientation tag turns it on its side; save it upright");
    if (long_tag(in, TIFFTAG_IMAGEDEPTH, 1) > 1)
        return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                        "it holds a volume in one page; save it with a page for each plane");
    size_t *size = in->raster->size;
    size[0] = kind.width;
    size[1] = kind.height;
    size[2] = in->plane + 1;
    return mor_raster_check_size(size, in->error);
}

static mor_status rewind_pages(reader *in)
{
    *in->complaint = '\0';
    return TIFFSetDirectory(in->tiff, 0) ? MOR_OK : fail(in);
}

/* The first page always counts, since a level that was cut from a pyramid may keep its mark. */
static mor_status visit_planes(reader *in, mor_status (*visit)(reader *))
{
    in->plane = 0;
    for (int page = 0; page < MOR_MOST_TIFF_PAGES; page++) {
        if (page == 0 ||
            !(long_tag(in, TIFFTAG_SUBFILETYPE, 0) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK))) {
            MOR_TRY(visit(in));
            in->plane++;
        }
        if (TIFFLastDirectory(in->tiff))
            return rewind_pages(in);
        *in->complaint = '\0';
        if (!TIFFReadDirectory(in->tiff))
            return fail(in);
    }
    return MOR_FAIL(in->error, MOR_ERR_ARGUMENT,
                    "it has more than the %d pages that a mask can have", MOR_MOST_TIFF_PAGES);
}

static mor_status read_stack(reader *in)
{
    MOR_TRY(visit_planes(in, survey_page));
    mor_tiff_description description = {.text = "", .samples = in->kind.samples};
    TIFFGetField(in->tiff, TIFFTAG_IMAGEDESCRIPTION, &description.text);
    TIFFGetField(in->tiff, TIFFTAG_XRESOLUTION, &description.resolution[0]);
    TIFFGetField(in->tiff, TIFFTAG_YRESOLUTION, &description.resolution[1]);
    MOR_TRY(mor_tiff_description_read(&description, in->raster, in->error));
    in->offset = description.offset;
    MOR_TRY(read_palette(in));
    MOR_TRY(mor_raster_reserve(in->raster, in->error));
    return visit_planes(in, read_page);
}

static mor_status read_and_close(reader *in)
{
    if (!in->tiff)
        return fail(in);
    const mor_status status = read_stack(in);
    TIFFClose(in->tiff);
    mor_buffer_free(&in->bytes);
    return status;
}

#if TIFFLIB_VERSION >= 20221213

mor_status mor_tiff_read(const char *path, mor_raster *raster, mor_error *error)
{
    reader in = {.raster = raster, .error = error};
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    if (!options)
        return MOR_FAIL(error, MOR_ERR_MEMORY, "there is not enough memory for it");
    TIFFOpenOptionsSetErrorHandlerExtR(options, on_error, &in);
    TIFFOpenOptionsSetWarningHandlerExtR(options, on_warning, &in);
    in.tiff = TIFFOpenExt(path, MODE, options);
    TIFFOpenOptionsFree(options);
    return read_and_close(&in);
}

#else

/* Before 4.5, libtiff has one pair of handlers for the whole process. They are borrowed while a
 * file is read, by one thread at a time. */
static _Thread_local reader *current;

static void on_any_error(const char *module, const char *format, va_list arguments)
    MOR_PRINTF(2, 0);
static void on_any_warning(const char *module, const char *format, va_list arguments)
    MOR_PRINTF(2, 0);

static void on_any_error(const char *module, const char *format, va_list arguments)
{
    if (current)
        on_error(NULL, current, module, format, arguments);
}

static void on_any_warning(const char *module, const char *format, va_list arguments)
{
    if (current)
        on_warning(NULL, current, module, format, arguments);
}

mor_status mor_tiff_read(const char *path, mor_raster *raster, mor_error *error)
{
    reader in = {.raster = raster, .error = error};
    mor_status status;
#pragma omp critical(mor_tiff)
    {
        const TIFFErrorHandler errors = TIFFSetErrorHandler(on_any_error);
        const TIFFErrorHandler warnings = TIFFSetWarningHandler(on_any_warning);
        current = &in;
        in.tiff = TIFFOpen(path, MODE);
        status = read_and_close(&in);
        current = NULL;
        TIFFSetErrorHandler(errors);
        TIFFSetWarningHandler(warnings);
    }
    return status;
}

#endif
