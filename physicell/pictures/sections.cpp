/* Draws a project's cells, each by its own function, into the engine's frame of a picture. */
#include "physicell/modules/PhysiCell_pathology.h"

#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/pictures/streams.h"

#include <cerrno>
#include <cmath>
#include <cstring>
#include <fstream>

namespace PhysiCell
{

MOR_EARLY(0) PhysiCell_SVG_options_struct PhysiCell_SVG_options;

namespace
{

using cell_painter = std::vector<std::string> (*)(Cell *);
using substrate_painter = std::string (*)(double, double, double);

void expect_written(const std::ofstream &out, const std::string &filename)
{
    if (!out)
        morula::fail("cannot write '%s': %s", filename.c_str(), strerror(errno));
}

std::vector<std::string> colours_of(Cell *cell, cell_painter paint)
{
    std::vector<std::string> colours = paint(cell);
    if (colours.size() < 4)
        morula::fail("the function that colours cells gave %zu colours for a '%s'; it must give 4",
                     colours.size(), cell->type_name.c_str());
    return colours;
}

void paint_voxel(const mor_svg_substrate *plane, double value, char colour[MOR_SVG_WORD_SIZE])
{
    const substrate_painter paint = *static_cast<const substrate_painter *>(plane->context);
    snprintf(colour, MOR_SVG_WORD_SIZE, "%s", paint(value, plane->most, plane->least).c_str());
}

/* Returns the values in the plane of voxels that holds the section, or none if no substrate is to
 * be drawn. */
std::vector<double> read_plane(Microenvironment &where, double z_slice)
{
    const std::string &name = PhysiCell_settings.substrate_to_monitor;
    const int substrate = where.find_density_index(name);
    if (substrate < 0) {
        morula::notice("the pictures show no substrate, as there is none named '%s'", name.c_str());
        return {};
    }
    const Cartesian_Mesh &mesh = where.mesh;
    std::vector<double> values(mesh.x_coordinates.size() * mesh.y_coordinates.size());
    const size_t layer =
        mor_svg_layer_at(z_slice - mesh.bounding_box[2], mesh.dz, mesh.z_coordinates.size());
    for (size_t i = 0; i < values.size(); i++)
        values[i] =
            morula::density_in(where, static_cast<int>(layer * values.size() + i), substrate);
    return values;
}

mor_svg_substrate describe_plane(const Cartesian_Mesh &mesh, const std::vector<double> &values,
                                 const substrate_painter &paint)
{
    mor_svg_substrate plane = {PhysiCell_settings.substrate_to_monitor.c_str(),
                               values.data(),
                               mesh.x_coordinates.size(),
                               mesh.y_coordinates.size(),
                               mesh.dx,
                               mesh.dy,
                               PhysiCell_settings.min_concentration,
                               PhysiCell_settings.max_concentration,
                               paint_voxel,
                               &paint};
    if (!PhysiCell_settings.limits_substrate_plot && !values.empty())
        mor_svg_span_values(&plane);
    return plane;
}

void draw_cells(std::ofstream &out, const Cartesian_Mesh &mesh, double z_slice, cell_painter paint)
{
    for (Cell *cell : *all_cells) {
        if (!(std::fabs(cell->position[2] - z_slice) < cell->phenotype.geometry.radius))
            continue;
        const std::string type = morula::escaped(cell->type_name);
        std::string tag(MOR_SVG_ROOM + type.size(), '\0');
        tag.resize(mor_svg_format_cell(tag.data(), static_cast<uint64_t>(cell->ID), type.c_str(),
                                       cell->phenotype.death.dead));
        out << tag;
        if (cell->functions.plot_agent_SVG)
            cell->functions.plot_agent_SVG(out, cell, z_slice, paint, mesh.bounding_box[0],
                                           mesh.bounding_box[1]);
        out << MOR_SVG_CELL_END;
    }
}

} // namespace

std::string formatted_minutes_to_DDHHMM(double minutes)
{
    char text[MOR_SVG_WORD_SIZE];
    mor_svg_format_time(minutes, text);
    return text;
}

void standard_agent_SVG(std::ofstream &out, Cell *cell, double z_slice, cell_painter cell_colors,
                        double X_lower, double Y_lower)
{
    const std::vector<std::string> colours = colours_of(cell, cell_colors);
    const Geometry &shape = cell->phenotype.geometry;
    const double x = cell->position[0] - X_lower, y = cell->position[1] - Y_lower;
    const double distance = cell->position[2] - z_slice;
    const double nucleus = mor_svg_section(shape.nuclear_radius, distance);
    Write_SVG_circle(out, x, y, mor_svg_section(shape.radius, distance), 0.5, colours[1],
                     colours[0]);
    if (nucleus > 0 && PhysiCell_SVG_options.plot_nuclei)
        Write_SVG_circle(out, x, y, nucleus, 0.5, colours[3], colours[2]);
}

void SVG_plot(std::string filename, Microenvironment &where, double z_slice, double time,
              cell_painter cell_colors, substrate_painter substrate_color,
              void (*write_counts)(char *))
{
    morula::start();
    std::ofstream out(filename);
    expect_written(out, filename);
    const std::vector<double> &box = where.mesh.bounding_box;
    const std::vector<double> values = PhysiCell_settings.enable_substrate_plot && substrate_color
                                           ? read_plane(where, z_slice)
                                           : std::vector<double>();
    const mor_svg_substrate plane = describe_plane(where.mesh, values, substrate_color);
    char count[1024];
    snprintf(count, sizeof count, "%zu agents", all_cells->size());
    if (write_counts)
        write_counts(count);
    const PhysiCell_SVG_options_struct &options = PhysiCell_SVG_options;
    const mor_svg_picture picture = {box[3] - box[0],
                                     box[4] - box[1],
                                     time,
                                     z_slice,
                                     options.length_bar,
                                     count,
                                     options.font.c_str(),
                                     options.font_color.c_str(),
                                     options.simulation_space_units.c_str(),
                                     values.empty() ? nullptr : &plane};
    morula::write_through(out, [&](FILE *file) { mor_svg_picture_begin(file, &picture); });
    draw_cells(out, where.mesh, z_slice, cell_colors);
    morula::write_through(out, [&](FILE *file) { mor_svg_picture_end(file, &picture); });
    out.close();
    expect_written(out, filename);
}

void standard_agent_legend(std::ofstream &out, Cell_Definition *definition, double &cursor_x,
                           double &cursor_y, cell_painter cell_colors, double radius)
{
    Cell sample;
    sample.convert_to_cell_definition(*definition);
    const std::vector<std::string> colours = colours_of(&sample, cell_colors);
    Write_SVG_circle(out, cursor_x, cursor_y, radius, 1, colours[1], colours[0]);
    Write_SVG_circle(out, cursor_x, cursor_y, radius / 2, 1, colours[3], colours[2]);
}

void create_plot_legend(std::string filename, cell_painter cell_colors)
{
    morula::start();
    std::ofstream out(filename);
    expect_written(out, filename);
    const size_t types = cell_definitions_by_index.size();
    morula::write_through(out, [&](FILE *file) { mor_svg_legend_open(file, types); });
    for (size_t row = 0; row < types; row++) {
        Cell_Definition *definition = cell_definitions_by_index[row];
        double centre[2];
        mor_svg_legend_centre(row, centre);
        if (definition->functions.plot_agent_legend)
            definition->functions.plot_agent_legend(out, definition, centre[0], centre[1],
                                                    cell_colors, MOR_SVG_LEGEND_RADIUS);
        morula::write_through(out, [&](FILE *file) {
            mor_svg_legend_label(file, row, definition->name.c_str(),
                                 PhysiCell_SVG_options.font.c_str(),
                                 PhysiCell_SVG_options.font_color.c_str());
        });
    }
    Write_SVG_end(out);
    expect_written(out, filename);
}

} // namespace PhysiCell
