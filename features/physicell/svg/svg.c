#include "features/physicell/svg/svg.h"

#include "core/base/format.h"
#include "core/base/numbers.h"
#include "host/formats/text/markup.h"
#include "host/formats/text/number.h"
#include "host/formats/text/text.h"
#include "host/view/picture/colours.h"

#include <string.h>

enum {
    COLOUR_BAR_MARGIN = 200,
    COLOUR_BAR_WIDTH = 25,
    COLOUR_BAR_STEPS = 32,
    COLOUR_BAR_TICKS = 5
};
enum { LEGEND_ROW = 65, LEGEND_WIDTH = 1440, LEGEND_FONT = 42 };

/* Writes a length to a thousandth. A picture has several for each cell, and printf() would take
 * most of its time. */
static char *add_length(char *text, const char *before, double length)
{
    const double thousandths = round(fmin(fabs(length), 1e15) * 1000);
    const uint64_t whole = (uint64_t)thousandths / 1000, part = (uint64_t)thousandths % 1000;
    text = stpcpy(stpcpy(text, before), length < 0 ? "-" : "");
    text += mor_format_whole(text, whole);
    if (part == 0)
        return text;
    mor_format_whole(text, 1000 + part);
    *text = '.';
    return text + 4;
}

static void write_length(FILE *file, const char *before, double length)
{
    char text[MOR_NUMBER_SIZE];
    add_length(text, "", length);
    fputs(before, file);
    fputs(text, file);
}

static void write_text(FILE *file, const char *before, const char *text)
{
    fputs(before, file);
    mor_markup_write(file, text);
}

static void write_box(FILE *file, const double corner[2], const double size[2], double line_width,
                      const char *fill)
{
    write_length(file, "<rect x=\"", corner[0]);
    write_length(file, "\" y=\"", corner[1]);
    write_length(file, "\" width=\"", size[0]);
    write_length(file, "\" height=\"", size[1]);
    if (line_width > 0)
        write_length(file, "\" stroke=\"black\" stroke-width=\"", line_width);
    write_text(file, "\" fill=\"", fill);
    fputs("\"/>\n", file);
}

void mor_svg_open_label(FILE *file, double x, double y, double size, const char *font,
                        const char *ink)
{
    write_length(file, "<text x=\"", x);
    write_length(file, "\" y=\"", y);
    write_length(file, "\" font-size=\"", size);
    write_text(file, "\" font-family=\"", font);
    write_text(file, "\" fill=\"", ink);
    fputs("\">", file);
}

static double font_size_of(const mor_svg_picture *picture)
{
    return picture->height / 40;
}

/* The heading's two lines stand above the domain. */
static double top_of(const mor_svg_picture *picture)
{
    return 2.8 * font_size_of(picture);
}

/* `unit` is markup, and follows the text. */
static void write_label(FILE *file, const mor_svg_picture *picture, double x, double y,
                        const char *text, const char *unit)
{
    mor_svg_open_label(file, x, y, font_size_of(picture), picture->font, picture->ink);
    mor_markup_write(file, text);
    fprintf(file, "%s</text>\n", unit);
}

void mor_svg_open(FILE *file, double width, double height)
{
    fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n", file);
    write_length(file, "<svg xmlns=\"http://www.w3.org/2000/svg\" version=\"1.1\" width=\"", width);
    write_length(file, "\" height=\"", height);
    fputs("\">\n", file);
}

void mor_svg_format_time(double minutes, char text[MOR_SVG_WORD_SIZE])
{
    const double rounded = round(minutes * 100) / 100, hours = floor(rounded / 60);
    mor_format(text, MOR_SVG_WORD_SIZE, "%.0f days, %.0f hours, and %.2f minutes",
               floor(hours / 24), fmod(hours, 24), rounded - 60 * hours);
}

size_t mor_svg_layer_at(double height, double spacing, size_t layers)
{
    return (size_t)fmin(fmax(floor(height / spacing), 0), (double)layers - 1);
}

void mor_svg_span_values(mor_svg_substrate *substrate)
{
    substrate->least = substrate->most = substrate->values[0];
    for (size_t i = 1; i < substrate->rows * substrate->columns; i++) {
        substrate->least = fmin(substrate->least, substrate->values[i]);
        substrate->most = fmax(substrate->most, substrate->values[i]);
    }
}

static void write_voxels(FILE *file, const mor_svg_substrate *substrate)
{
    char colour[MOR_SVG_WORD_SIZE];
    for (size_t row = 0; row < substrate->rows; row++)
        for (size_t column = 0; column < substrate->columns; column++) {
            substrate->paint(substrate, substrate->values[row * substrate->columns + column],
                             colour);
            write_box(
                file,
                (double[]){(double)column * substrate->width, (double)row * substrate->height},
                (double[]){substrate->width, substrate->height}, 0, colour);
        }
}

void mor_svg_picture_begin(FILE *file, const mor_svg_picture *picture)
{
    const double font = font_size_of(picture);
    const double size[2] = {picture->width + (picture->substrate ? COLOUR_BAR_MARGIN : 0),
                            picture->height + top_of(picture)};
    char time[MOR_SVG_WORD_SIZE], heading[2 * MOR_SVG_WORD_SIZE];
    mor_svg_format_time(picture->time, time);
    mor_format(heading, sizeof heading, "Current time: %s, z = %.2f ", time, picture->z);
    mor_svg_open(file, size[0], size[1]);
    write_box(file, (double[]){0, 0}, size, 0, "white");
    write_label(file, picture, font / 2, 1.2 * font, heading, picture->unit);
    write_label(file, picture, font / 2, 2.3 * font, picture->count, "");
    write_length(file, "<g id=\"tissue\" transform=\"translate(0,", size[1]);
    fputs(") scale(1,-1)\">\n<g id=\"ECM\" shape-rendering=\"crispEdges\">\n", file);
    if (picture->substrate)
        write_voxels(file, picture->substrate);
    fputs("</g>\n<g id=\"cells\">\n", file);
}

static void write_colour_bar(FILE *file, const mor_svg_picture *picture)
{
    const mor_svg_substrate *substrate = picture->substrate;
    const double font = font_size_of(picture), left = picture->width + COLOUR_BAR_WIDTH;
    const double top = top_of(picture) + font, height = picture->height - 2 * font;
    const double span = substrate->most - substrate->least;
    char text[MOR_SVG_WORD_SIZE];
    for (int step = 0; step < COLOUR_BAR_STEPS; step++) {
        const double above = (double)step / COLOUR_BAR_STEPS;
        substrate->paint(substrate, substrate->most - span * (step + 0.5) / COLOUR_BAR_STEPS, text);
        /* Each box reaches the bar's foot, so that no seams show between them. */
        write_box(file, (double[]){left, top + above * height},
                  (double[]){COLOUR_BAR_WIDTH, (1 - above) * height}, 0, text);
    }
    for (int tick = 0; tick <= COLOUR_BAR_TICKS; tick++) {
        const double share = (double)tick / COLOUR_BAR_TICKS;
        mor_format(text, sizeof text, "%.3g", substrate->least + span * share);
        write_label(file, picture, left + COLOUR_BAR_WIDTH + font / 4,
                    top + (1 - share) * height + font / 3, text, "");
    }
    write_label(file, picture, left, top - font, substrate->name, "");
}

void mor_svg_picture_end(FILE *file, const mor_svg_picture *picture)
{
    const double font = font_size_of(picture), top = top_of(picture);
    const double bar[2] = {picture->width - font - picture->bar_length,
                           top + picture->height - 1.4 * font};
    char text[MOR_SVG_WORD_SIZE];
    mor_format(text, sizeof text, "%g ", picture->bar_length);
    fputs("</g>\n</g>\n", file);
    write_box(file, bar, (double[]){picture->bar_length, 0.4 * font}, 0, "black");
    write_label(file, picture, bar[0], bar[1] - font / 4, text, picture->unit);
    write_box(file, (double[]){0, top}, (double[]){picture->width, picture->height}, font / 12,
              "none");
    if (picture->substrate)
        write_colour_bar(file, picture);
    fputs(MOR_SVG_END, file);
}

size_t mor_svg_format_cell(char *text, uint64_t id, const char *type, bool is_dead)
{
    char *end = stpcpy(text, "<g id=\"cell");
    end = stpcpy(stpcpy(end + mor_format_whole(end, id), "\" type=\""), type);
    return (size_t)(stpcpy(end, is_dead ? "\" dead=\"true\">" : "\" dead=\"false\">") - text);
}

size_t mor_svg_format_circle(char *text, double x, double y, double radius, double line_width,
                             const char *outline, const char *fill)
{
    char *end = add_length(text, "<circle cx=\"", x);
    end = add_length(end, "\" cy=\"", y);
    end = add_length(end, "\" r=\"", radius);
    end = add_length(end, "\" stroke-width=\"", line_width);
    end = stpcpy(stpcpy(end, "\" stroke=\""), outline);
    end = stpcpy(stpcpy(end, "\" fill=\""), fill);
    return (size_t)(stpcpy(end, "\"/>") - text);
}

double mor_svg_section(double radius, double distance)
{
    return sqrt(fmax(radius * radius - distance * distance, 0));
}

void mor_svg_legend_open(FILE *file, size_t types)
{
    mor_svg_open(file, LEGEND_WIDTH, (double)types * LEGEND_ROW);
}

void mor_svg_legend_centre(size_t row, double centre[2])
{
    centre[0] = LEGEND_ROW / 2.0;
    centre[1] = ((double)row + 0.5) * LEGEND_ROW;
}

void mor_svg_legend_label(FILE *file, size_t row, const char *name, const char *font,
                          const char *ink)
{
    double centre[2];
    mor_svg_legend_centre(row, centre);
    mor_svg_open_label(file, LEGEND_ROW + 8, centre[1] + 0.3 * LEGEND_FONT, LEGEND_FONT, font, ink);
    mor_markup_write(file, name);
    fputs("</text>\n", file);
}

const char *mor_svg_cell_colour(int type, int phase_code)
{
    enum { APOPTOTIC = 100, FIRST_NECROTIC = 101, LAST_NECROTIC = 103 };
    static const char *const colours[] = {
        "grey", "red",  "yellow",  "green",     "blue",         "magenta",     "orange",
        "lime", "cyan", "hotpink", "peachpuff", "darkseagreen", "lightskyblue"};
    if (phase_code == APOPTOTIC)
        return "black";
    if (phase_code >= FIRST_NECROTIC && phase_code <= LAST_NECROTIC)
        return "saddlebrown";
    return type >= 0 && (size_t)type < MOR_COUNT_OF(colours) ? colours[type] : "white";
}

static bool is_reversed(const char *map)
{
    return strlen(map) > 2 && strcmp(map + strlen(map) - 2, "_r") == 0;
}

static int find_map(const char *name)
{
    return mor_word_index(MOR_SVG_COLOUR_MAPS, name, strlen(name) - (is_reversed(name) ? 2 : 0));
}

bool mor_svg_has_colour_map(const char *name)
{
    return find_map(name) >= 0;
}

void mor_svg_map_colour(const char *name, double value, double least, double most,
                        char colour[MOR_SVG_WORD_SIZE])
{
    static const mor_ramp ramps[] = {MOR_AGENT_RAMP, MOR_YELLOW_TO_RED, MOR_PLASMA,
                                     MOR_TURBO,      MOR_JET,           MOR_PEACH_TO_TURQUOISE};
    const int map = find_map(name);
    const double share = most == least ? 0 : (value - least) / (most - least);
    const uint32_t rgb = mor_ramp_colour(map < 0 ? MOR_YELLOW_TO_RED : ramps[map],
                                         is_reversed(name) ? 1 - share : share);
    snprintf(colour, MOR_SVG_WORD_SIZE, "rgb(%u,%u,%u)", rgb >> 16, rgb >> 8 & 0xff, rgb & 0xff);
}
