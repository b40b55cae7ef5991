/* Shapes in SVG, for a project's own pictures. Each call returns true.
 *
 * A colour or a font is any text. The text of a label is markup, since projects write "&#956;m".
 */
#ifndef MOR_PHYSICELL_MODULES_SVG_H
#define MOR_PHYSICELL_MODULES_SVG_H

#include <iosfwd>
#include <string>

bool Write_SVG_start(std::ostream &out, double width, double height);
bool Write_SVG_end(std::ostream &out);

/* The second turns the label about its middle, by an angle in degrees. */
bool Write_SVG_text(std::ostream &out, const char *markup, double x, double y, double font_size,
                    const char *color, const char *font);
void Write_SVG_text(std::ostream &out, const char *markup, double x, double y, double font_size,
                    const char *color, const char *font, double rotation);

bool Write_SVG_circle(std::ostream &out, double x, double y, double radius, double line_width,
                      std::string outline, std::string fill);
bool Write_SVG_rect(std::ostream &out, double x, double y, double width, double height,
                    double line_width, std::string outline, std::string fill);
bool Write_SVG_line(std::ostream &out, double start_x, double start_y, double end_x, double end_y,
                    double line_width, std::string color);

#endif
