/* PhysiCell's pictures in SVG: a cross-section of the cells, and the legend of their types.
 *
 * PhysiCell Studio reads the time from the heading, and the cells from the circles in the groups
 * "tissue" and "cells", so those keep PhysiCell's layout. Both morula-physicell and the library for
 * a project's own C++ draw through this, and each writes its own cells. */
#ifndef MOR_FEATURES_PHYSICELL_SVG_SVG_H
#define MOR_FEATURES_PHYSICELL_SVG_SVG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* Each may end in _r, for the reverse. */
#define MOR_SVG_COLOUR_MAPS "viridis|YlOrRd|plasma|turbo|jet|original"

enum {
    MOR_SVG_WORD_SIZE = 96, /* holds a colour, or a time in words */
    MOR_SVG_ROOM = 200      /* holds a circle or a cell's opening tag, but for their texts */
};

#define MOR_SVG_CELL_END "</g>\n"
#define MOR_SVG_END "</svg>\n"

/* A plane of voxels behind the cells. */
typedef struct mor_svg_substrate {
    const char *name;
    const double *values; /* row by row */
    size_t columns, rows;
    double width, height; /* of a voxel */
    double least, most;   /* the ends of the colour bar */
    void (*paint)(const struct mor_svg_substrate *substrate, double value,
                  char colour[MOR_SVG_WORD_SIZE]);
    const void *context; /* for `paint` */
} mor_svg_substrate;

/* Positions in a picture count from the domain's lower left corner. */
typedef struct mor_svg_picture {
    double width, height, time, z;
    double bar_length;
    const char *count; /* the second line of the heading */
    const char *font, *ink;
    const char *unit;                   /* of length, which is markup, as in "&#956;m" */
    const mor_svg_substrate *substrate; /* or NULL */
} mor_svg_picture;

/* Returns the layer of voxels that holds a section at some height above the floor, or the nearest.
 */
size_t mor_svg_layer_at(double height, double spacing, size_t layers);

/* Sets the ends of the colour bar to the least and the greatest value in the plane. */
void mor_svg_span_values(mor_svg_substrate *substrate);

/* Opens a document of any content, which MOR_SVG_END closes. */
void mor_svg_open(FILE *file, double width, double height);

/* Opens a <text> element. */
void mor_svg_open_label(FILE *file, double x, double y, double size, const char *font,
                        const char *ink);

/* These write all that comes before the cells of a picture, and all that follows them. */
void mor_svg_picture_begin(FILE *file, const mor_svg_picture *picture);
void mor_svg_picture_end(FILE *file, const mor_svg_picture *picture);

/* These two write into a buffer, so that threads can format cells side by side, and return the
 * length. Their texts must be escaped already. */
size_t mor_svg_format_cell(char *text, uint64_t id, const char *type, bool is_dead);
size_t mor_svg_format_circle(char *text, double x, double y, double radius, double line_width,
                             const char *outline, const char *fill);

/* Returns the radius of the circle that a plane cuts from a sphere, or 0 if it misses. */
double mor_svg_section(double radius, double distance);

/* A row of the legend has a cell of this radius, and then its type's name. Studio takes the types'
 * colours from every second circle, so each cell must have a nucleus. */
#define MOR_SVG_LEGEND_RADIUS 25.0
void mor_svg_legend_open(FILE *file, size_t types);
void mor_svg_legend_centre(size_t row, double centre[2]);
void mor_svg_legend_label(FILE *file, size_t row, const char *name, const char *font,
                          const char *ink);

/* PhysiCell's usual colour for a cell, by its type and the code of its phase. */
const char *mor_svg_cell_colour(int type, int phase_code);

bool mor_svg_has_colour_map(const char *name);

/* Writes the colour that a map has for a value between two ends. An unknown map is YlOrRd. */
void mor_svg_map_colour(const char *name, double value, double least, double most,
                        char colour[MOR_SVG_WORD_SIZE]);

/* Writes a time as in "1 days, 2 hours, and 3.00 minutes". */
void mor_svg_format_time(double minutes, char text[MOR_SVG_WORD_SIZE]);

#endif
