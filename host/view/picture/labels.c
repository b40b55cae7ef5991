/* Draws the time, the legend and the scale bar of a picture. */
#include "host/view/picture/picture.h"

#include "core/base/format.h"
#include "host/formats/text/embed.h"
#include "host/view/picture/colours.h"
#include "host/view/picture/legend.h"

#include <float.h>
#include <ft2build.h>
#include FT_FREETYPE_H
#include FT_GLYPH_H
#include <utf8proc.h>

MOR_EMBED(mor_font, MOR_FONT_PATH);

enum { KEPT_GLYPHS = 128 };

/* These lengths are in the scene's units. */
enum { LEGEND_INSET = 12, RAMP_HEIGHT = 130, LINE = 25, COLUMN = 89 };

/* A column of the legend has so many lines. Two columns fit if no name has more letters. */
enum { MOST_LINES = MOR_MOST_ENTRIES / 2, MOST_NARROW_LETTERS = 5 };

/* A letter's glyph is kept at the place of its code's remainder, since hinting it is slow. */
typedef struct kept_glyph {
    unsigned long letter;
    FT_Glyph glyph;
} kept_glyph;

typedef struct pen {
    mor_picture *picture;
    FT_Face face;
    kept_glyph *kept;
    uint32_t paper, ink;
    double unit;
    double x, y; /* the place of the legend's next line, in pixels */
} pen;

static void dab(const pen *with, long x, long y, uint32_t colour, uint32_t weight)
{
    const mor_picture *picture = with->picture;
    if (x < 0 || y < 0 || x >= picture->width || y >= picture->height)
        return;
    uint32_t *pixel = (uint32_t *)picture->pixels.data + y * picture->width + x;
    *pixel = mor_blend(*pixel, colour, weight);
}

MOR_WIDE static void fill(const pen *with, double x, double y, double width, double height,
                          uint32_t colour, uint32_t weight)
{
    const mor_picture *picture = with->picture;
    const long left = MOR_MAX(lround(x), 0L),
               right = MOR_MIN(lround(x + width), (long)picture->width);
    const long bottom = MOR_MIN(lround(y + height), (long)picture->height);
    for (long line = MOR_MAX(lround(y), 0L); line < bottom; line++) {
        uint32_t *pixels = (uint32_t *)picture->pixels.data + line * picture->width;
        for (long column = left; column < right; column++)
            pixels[column] = mor_blend(pixels[column], colour, weight);
    }
}

/* Returns NULL if the letter cannot be drawn. */
static FT_BitmapGlyph glyph_of(const pen *with, unsigned long letter)
{
    kept_glyph *kept = &with->kept[letter % KEPT_GLYPHS];
    if (kept->letter != letter) {
        FT_Done_Glyph(kept->glyph);
        *kept = (kept_glyph){letter, NULL};
        if (FT_Load_Char(with->face, letter, FT_LOAD_RENDER | FT_LOAD_TARGET_LIGHT) == 0)
            FT_Get_Glyph(with->face->glyph, &kept->glyph);
    }
    return (FT_BitmapGlyph)kept->glyph;
}

/* Returns the next character, and moves past it. A byte that is not UTF-8 is drawn as Latin-1. */
static unsigned long next_letter(const char **text)
{
    const utf8proc_uint8_t *bytes = (const utf8proc_uint8_t *)*text;
    utf8proc_int32_t code;
    const utf8proc_ssize_t length =
        utf8proc_iterate(bytes, (utf8proc_ssize_t)strnlen(*text, 4), &code);
    *text += length > 0 ? length : 1;
    return length > 0 ? (unsigned long)code : bytes[0];
}

/* Returns where the text ends. What would leave the picture turns into an ellipsis. */
static double write_text(const pen *with, double x, double y, const char *text, uint32_t weight)
{
    for (bool more = true; more && *text;) {
        const unsigned long letter = next_letter(&text);
        more = !*text || x < with->picture->width - 30 * with->unit;
        FT_BitmapGlyph glyph = glyph_of(with, more ? letter : 0x2026);
        if (!glyph)
            continue;
        const long left = lround(x) + glyph->left, top = lround(y) - glyph->top;
        for (long line = 0; line < (long)glyph->bitmap.rows; line++)
            for (long column = 0; column < (long)glyph->bitmap.width; column++)
                dab(with, left + column, top + line, with->ink,
                    glyph->bitmap.buffer[line * glyph->bitmap.pitch + column] * weight / 255);
        x += (double)glyph->root.advance.x / 65536;
    }
    return x;
}

/* Writes a text on a pale strip, so that it can be read over anything. */
static void write_label(const pen *with, double x, double y, const char *text)
{
    const double end = write_text(with, x, y, text, 0), unit = with->unit;
    fill(with, x - 5 * unit, y - 17 * unit, end - x + 10 * unit, 23 * unit, with->paper, 215);
    write_text(with, x, y, text, 256);
}

/* Writes a name whole, on as many lines of the legend as it takes. */
static void write_name(pen *with, double left, const char *name)
{
    for (double x = left; *name;) {
        char letter[8];
        const char *start = name;
        next_letter(&name);
        snprintf(letter, sizeof letter, "%.*s", (int)(name - start), start);
        if (x > with->picture->width - 18 * with->unit) {
            x = left;
            with->y += 0.8 * LINE * with->unit;
        }
        x = write_text(with, x, with->y, letter, 256);
    }
}

static void list_entry(pen *with, const mor_legend_entry *entry)
{
    const double unit = with->unit, radius = 7 * unit;
    for (long y = -(long)radius - 1; entry->has_colour && y <= (long)radius + 1; y++)
        for (long x = -(long)radius - 1; x <= (long)radius + 1; x++)
            dab(with, lround(with->x + radius) + x, lround(with->y - 6 * unit) + y, entry->colour,
                (uint32_t)(256 * fmin(fmax(radius + 0.5 - hypot((double)x, (double)y), 0), 1)));
    write_name(with, with->x + 23 * unit, entry->name);
    with->y += LINE * unit;
}

static void list_entries(pen *with, const mor_scene *scene)
{
    mor_legend_entry entries[MOR_MOST_ENTRIES];
    size_t count = mor_legend_list(scene, entries);
    if (scene->by_category && count > 0) {
        write_name(with, with->x, scene->view->colour);
        with->y += LINE * with->unit;
    }
    bool is_narrow = true;
    for (size_t i = 0; i < count; i++)
        is_narrow &= strlen(entries[i].name) <= MOST_NARROW_LETTERS;
    if (count > MOST_LINES && !is_narrow) {
        count = MOST_LINES;
        entries[count - 1] = (mor_legend_entry){.name = "and more"};
    }
    const size_t lines = count > MOST_LINES ? (count + 1) / 2 : count;
    pen second = *with;
    second.x += COLUMN * with->unit;
    for (size_t i = 0; i < count; i++)
        list_entry(i < lines ? with : &second, &entries[i]);
    with->y += LINE * with->unit / 2;
}

enum { RAMP_LABELS = 3, RAMP_DIGITS = 4, NUMBER_SIZE = 32 };

/* Writes the numbers at the bottom, the middle and the top of a ramp. They get as many digits as it
 * takes to tell them apart. */
static void label_ramp(mor_ramp_range limits, char numbers[RAMP_LABELS][NUMBER_SIZE])
{
    for (int digits = RAMP_DIGITS; digits <= DBL_DECIMAL_DIG; digits++) {
        for (int k = 0; k < RAMP_LABELS; k++) {
            const double value = limits.is_log
                                     ? pow(limits.min, 1 - k / 2.0) * pow(limits.max, k / 2.0)
                                     : limits.min * (1 - k / 2.0) + limits.max * (k / 2.0);
            const bool is_zero = !limits.is_log && fabs(value) <= 1e-6 * (limits.max - limits.min);
            mor_format(numbers[k], NUMBER_SIZE, "%.*g", digits, is_zero ? 0 : value);
        }
        const bool are_distinct =
            strcmp(numbers[0], numbers[1]) != 0 && strcmp(numbers[1], numbers[2]) != 0;
        if (are_distinct || !(limits.max > limits.min))
            return;
    }
}

static void draw_ramp(pen *with, const char *name, const mor_colour_map *map, mor_ramp usual,
                      mor_ramp_range limits)
{
    if (limits.min > limits.max)
        return;
    write_name(with, with->x, name);
    const double unit = with->unit, top = with->y + 12 * unit, height = RAMP_HEIGHT * unit;
    for (int line = 0; line < (int)height; line++)
        fill(with, with->x, top + line, 15 * unit, 1,
             mor_map_colour(map, usual, limits.max > limits.min ? 1 - line / height : 0), 256);
    char numbers[RAMP_LABELS][NUMBER_SIZE];
    label_ramp(limits, numbers);
    for (int k = 0; k < (limits.max > limits.min ? RAMP_LABELS : 1); k++)
        write_text(with, with->x + 23 * unit, top + height - k * (height - 12 * unit) / 2,
                   numbers[k], 256);
    with->y = top + height + 1.6 * LINE * unit;
}

static void draw_scale_bar(const pen *with, double scale)
{
    const double unit = with->unit, most = 150 * unit / scale, power = pow(10, floor(log10(most)));
    const double length = power * (most >= 5 * power ? 5 : most >= 2 * power ? 2 : 1);
    const double y = with->picture->height - 16 * unit;
    char text[48];
    mor_format(text, sizeof text, length < 1000 ? "%g µm" : "%g mm",
               length < 1000 ? length : length / 1000);
    fill(with, 15 * unit, y - 17 * unit, length * scale + 10 * unit, 23 * unit, with->paper, 215);
    fill(with, 20 * unit, y - 8 * unit, length * scale, 4 * unit, with->ink, 256);
    write_label(with, 30 * unit + length * scale, y, text);
}

static void draw_legend(pen *with, const mor_scene *scene)
{
    const mor_view *view = scene->view;
    fill(with, with->x - LEGEND_INSET * with->unit, 0, (scene->legend + 1) * with->unit,
         with->picture->height, with->paper, 232);
    if (scene->by_type || scene->by_category)
        list_entries(with, scene);
    else if (scene->shows_agents)
        draw_ramp(with, view->colour, &view->colour_map, MOR_AGENT_RAMP, scene->values);
    if (mor_layer_name(scene))
        draw_ramp(with, mor_layer_name(scene), &view->field_map, MOR_FIELD_RAMP, scene->levels);
}

static void draw_labels(pen *with, const mor_scene *scene)
{
    char header[MOR_HEADER_SIZE];
    mor_header_write(scene->sim, header);
    if (scene->view->header)
        write_label(with, 20 * with->unit, 28 * with->unit, header);
    if (scene->view->scale_bar)
        draw_scale_bar(with, scene->camera.scale);
    if (scene->view->legend)
        draw_legend(with, scene);
}

mor_status mor_picture_label(mor_picture *picture, const mor_scene *scene)
{
    kept_glyph kept[KEPT_GLYPHS] = {{0}};
    pen with = {.picture = picture,
                .kept = kept,
                .paper = scene->view->background,
                .ink = mor_ink_on(scene->view->background),
                .unit = scene->unit,
                .x = picture->width - (scene->legend - LEGEND_INSET) * scene->unit,
                .y = 62 * scene->unit};
    FT_Library library = NULL;
    const bool ready =
        !FT_Init_FreeType(&library) &&
        !FT_New_Memory_Face(library, (const FT_Byte *)mor_font,
                            (FT_Long)((uintptr_t)mor_font_end - (uintptr_t)mor_font), 0,
                            &with.face) &&
        !FT_Set_Pixel_Sizes(with.face, 0, (FT_UInt)lround(fmax(16 * scene->unit, 1)));
    if (ready)
        draw_labels(&with, scene);
    for (size_t i = 0; i < KEPT_GLYPHS; i++)
        FT_Done_Glyph(kept[i].glyph);
    FT_Done_FreeType(library);
    return ready ? MOR_OK
                 : MOR_FAIL(picture->error, MOR_ERR_MEMORY,
                            "not enough memory for the picture's font");
}
