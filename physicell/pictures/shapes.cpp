#include "physicell/modules/PhysiCell_SVG.h"

#include "physicell/engine/engine.h"
#include "physicell/pictures/streams.h"

#include <cstdlib>
#include <cstring>
#include <ostream>

extern "C" {
#include "host/formats/text/markup.h"
}

using morula::escaped;

std::string morula::escaped(const std::string &text)
{
    std::string markup(MOR_MARKUP_GROWTH * text.size() + 1, '\0');
    markup.resize(mor_markup_format(markup.data(), text.c_str()));
    return markup;
}

void morula::write_through(std::ostream &out, const std::function<void(FILE *)> &write)
{
    char *text = nullptr;
    size_t bytes = 0;
    FILE *file = open_memstream(&text, &bytes);
    if (file)
        write(file);
    if (!file || fclose(file) != 0)
        fail("there is no memory for a picture");
    out.write(text, static_cast<std::streamsize>(bytes));
    free(text);
}

bool Write_SVG_start(std::ostream &out, double width, double height)
{
    morula::write_through(out, [&](FILE *file) { mor_svg_open(file, width, height); });
    return true;
}

bool Write_SVG_end(std::ostream &out)
{
    out << MOR_SVG_END << std::flush;
    return true;
}

bool Write_SVG_text(std::ostream &out, const char *markup, double x, double y, double font_size,
                    const char *color, const char *font)
{
    morula::write_through(
        out, [&](FILE *file) { mor_svg_open_label(file, x, y, font_size, font, color); });
    out << markup << "</text>\n";
    return true;
}

/* A letter is taken to be half as wide as the font is high. */
void Write_SVG_text(std::ostream &out, const char *markup, double x, double y, double font_size,
                    const char *color, const char *font, double rotation)
{
    const double width = static_cast<double>(strlen(markup)) * font_size / 2;
    out << "<g transform=\"rotate(" << rotation << ' ' << x + width / 2 << ' ' << y + font_size / 4
        << ")\">";
    Write_SVG_text(out, markup, x, y, font_size, color, font);
    out << "</g>\n";
}

bool Write_SVG_circle(std::ostream &out, double x, double y, double radius, double line_width,
                      std::string outline, std::string fill)
{
    outline = escaped(outline);
    fill = escaped(fill);
    std::string text(MOR_SVG_ROOM + outline.size() + fill.size(), '\0');
    text.resize(mor_svg_format_circle(text.data(), x, y, radius, line_width, outline.c_str(),
                                      fill.c_str()));
    out << text;
    return true;
}

bool Write_SVG_rect(std::ostream &out, double x, double y, double width, double height,
                    double line_width, std::string outline, std::string fill)
{
    out << "<rect x=\"" << x << "\" y=\"" << y << "\" width=\"" << width << "\" height=\"" << height
        << "\" fill=\"" << escaped(fill) << "\" stroke=\"" << escaped(outline)
        << "\" stroke-width=\"" << line_width << "\"/>\n";
    return true;
}

bool Write_SVG_line(std::ostream &out, double start_x, double start_y, double end_x, double end_y,
                    double line_width, std::string color)
{
    out << "<line x1=\"" << start_x << "\" y1=\"" << start_y << "\" x2=\"" << end_x << "\" y2=\""
        << end_y << "\" stroke=\"" << escaped(color) << "\" stroke-width=\"" << line_width
        << "\"/>\n";
    return true;
}
