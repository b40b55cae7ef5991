#include "host/io/input/pictures/tiff_description.h"

#include "host/formats/text/heading.h"
#include "host/formats/text/number.h"
#include "host/formats/text/xml.h"

#include <jansson.h>
#include <string.h>

enum { LONGEST_VALUE = 64 };

static double number_or(const char *text, double fallback)
{
    double number;
    return text && mor_parse_real(text, '.', &number) ? number : fallback;
}

/* Returns a length in um, or 0 if its unit is none of length. */
static double length_in(const char *unit, double length)
{
    /* ImageJ writes the micro sign as an escape. */
    const double scale = strcmp(unit, "\\u00B5m") == 0 ? 1 : mor_unit_scale(unit, 1);
    return scale > 0 && length > 0 && isfinite(scale * length) ? scale * length : 0;
}

static mor_status check_axes(double channels, double times, double planes, size_t pages,
                             mor_error *error)
{
    if (channels > 1 || times > 1)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "it holds %g %s, but a mask has one; save that one alone, or if they are "
                        "planes, mark them as slices along z",
                        channels > 1 ? channels : times, channels > 1 ? "channels" : "time points");
    if (planes > 1 && pages == 1)
        return MOR_FAIL(
            error, MOR_ERR_ARGUMENT,
            "its description names %g planes, but only the first has a page, as in ImageJ's stacks "
            "of over 4 GB and in a part of a stack; save all the planes again with a page for "
            "each, as tifffile does without `truncate`, or as a .npy array",
            planes);
    if (planes != (double)pages)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "its description names %g planes, but the file lists %zu; save the whole "
                        "stack in one file, with a page for each plane",
                        planes, pages);
    return MOR_OK;
}

/* ImageJ's description has lines NAME=VALUE. Returns the value, which is "" if there is none. */
static const char *imagej_value(const char *text, const char *name, char value[LONGEST_VALUE])
{
    snprintf(value, LONGEST_VALUE, "\n%s=", name);
    const char *line = strstr(text, value);
    const char *start = line ? line + strlen(value) : "";
    snprintf(value, LONGEST_VALUE, "%.*s", (int)strcspn(start, "\r\n"), start);
    return value;
}

static double imagej_number(const char *text, const char *name, double fallback)
{
    char value[LONGEST_VALUE];
    return number_or(imagej_value(text, name, value), fallback);
}

static mor_status read_imagej(mor_tiff_description *description, mor_raster *raster,
                              mor_error *error)
{
    const char *text = description->text;
    char unit[LONGEST_VALUE];
    for (int axis = 0; axis < 3; axis++) {
        const char *const own_units[] = {"unit", "yunit", "zunit"};
        if (!*imagej_value(text, own_units[axis], unit))
            imagej_value(text, "unit", unit);
        if (axis == 2)
            raster->pixel_size[axis] = length_in(unit, imagej_number(text, "spacing", 0));
        else if (description->resolution[axis] > 0)
            raster->pixel_size[axis] = length_in(unit, 1.0 / description->resolution[axis]);
    }
    /* ImageJ stores signed 16-bit numbers as unsigned ones, with this straight line to undo it. */
    if (imagej_number(text, "cf", -1) == 0 && imagej_number(text, "c0", 0) == INT16_MIN &&
        imagej_number(text, "c1", 0) == 1)
        description->offset = INT16_MIN;
    return check_axes(imagej_number(text, "channels", 1), imagej_number(text, "frames", 1),
                      imagej_number(text, "images", (double)raster->size[2]), raster->size[2],
                      error);
}

/* The tag may have the prefix of a namespace. */
static bool has_tag(const mor_xml *element, const char *tag)
{
    const char *colon = strchr(element->tag, ':');
    return strcmp(colon ? colon + 1 : element->tag, tag) == 0;
}

static double ome_number(const mor_xml *element, const char *name, double fallback)
{
    return number_or(mor_xml_attribute(element, name), fallback);
}

static mor_status read_ome(const mor_xml *root, size_t samples, mor_raster *raster,
                           mor_error *error)
{
    const mor_xml *pixels = NULL;
    size_t images = 0;
    bool is_in_order = true;
    for (const mor_xml *element = root; element; element = mor_xml_following(element, false)) {
        if (has_tag(element, "Pixels")) {
            pixels = element;
            images++;
        }
        if (has_tag(element, "TiffData"))
            is_in_order &= ome_number(element, "IFD", 0) == ome_number(element, "FirstZ", 0);
    }
    if (images != 1)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "its OME description has %zu images, but a mask is one; save it alone",
                        images);
    MOR_TRY(check_axes(ome_number(pixels, "SizeC", 1) / (double)samples,
                       ome_number(pixels, "SizeT", 1), ome_number(pixels, "SizeZ", 1),
                       raster->size[2], error));
    if (!is_in_order)
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "its pages are not in the order of z; save it again as a plain stack");
    static const char *const names[3][2] = {{"PhysicalSizeX", "PhysicalSizeXUnit"},
                                            {"PhysicalSizeY", "PhysicalSizeYUnit"},
                                            {"PhysicalSizeZ", "PhysicalSizeZUnit"}};
    for (int axis = 0; axis < 3; axis++) {
        const char *unit = mor_xml_attribute(pixels, names[axis][1]);
        raster->pixel_size[axis] =
            length_in(unit ? unit : "um", ome_number(pixels, names[axis][0], 0));
    }
    return MOR_OK;
}

/* tifffile notes the shape of the array that it was given, and perhaps a letter for each axis. It
 * can take an axis of three or four planes for colours. */
static mor_status read_tifffile(const json_t *notes, size_t samples, mor_raster *raster,
                                mor_error *error)
{
    const json_t *shape = json_object_get(notes, "shape");
    const char *axes = json_string_value(json_object_get(notes, "axes"));
    const size_t count = json_array_size(shape);
    size_t long_axes = 0;
    double channels = 1, times = 1, numbers = 1;
    for (size_t i = 0; i < count; i++) {
        const double length = json_number_value(json_array_get(shape, i));
        const int letter = axes && i < strlen(axes) ? axes[i] : 0;
        long_axes += length > 1;
        numbers *= length;
        channels *= letter == 'C' && length != (double)samples ? length : 1;
        times *= letter == 'T' ? length : 1;
    }
    if (count == 0)
        return MOR_OK;
    if (long_axes > (samples > 1 ? 4 : 3))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "it holds an array with %zu axes, but a mask has the shape (ny, nx) or "
                        "(nz, ny, nx)",
                        long_axes);
    raster->may_be_stack = samples > 1 && count == 3 && !axes &&
                           json_number_value(json_array_get(shape, 0)) == (double)samples;
    /* A stack that was written a page at a time has the shape of one page here. */
    const double planes = numbers / (double)(raster->size[0] * raster->size[1] * samples);
    return check_axes(channels, times, planes > 1 ? planes : (double)raster->size[2],
                      raster->size[2], error);
}

mor_status mor_tiff_description_read(mor_tiff_description *description, mor_raster *raster,
                                     mor_error *error)
{
    const char *text = description->text;
    if (strncmp(text, "ImageJ=", strlen("ImageJ=")) == 0)
        return read_imagej(description, raster, error);
    if (*text == '<' && strstr(text, "OME>")) {
        mor_arena arena = {0};
        const mor_xml *root = mor_xml_parse(text, "its OME description", &arena, error);
        const mor_status status =
            root ? read_ome(root, description->samples, raster, error) : mor_error_status(error);
        mor_arena_free(&arena);
        return status;
    }
    json_t *notes = json_loads(text, 0, NULL);
    const mor_status status = read_tifffile(notes, description->samples, raster, error);
    json_decref(notes);
    return status;
}
