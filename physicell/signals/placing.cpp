/* The starting cells and their values. */
#include "physicell/modules/PhysiCell_geometry.h"

#include "physicell/core/PhysiCell.h"
#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/signals/dictionary.h"

#include <cmath>
#include <strings.h>

using namespace PhysiCell;

namespace
{

using Point = std::vector<double>;

constexpr double most_places = 1e9;

/* Cells of one definition on a lattice. */
struct Packing {
    Cell_Definition &definition;
    double radius, spacing;
};

Packing packing_of(const char *shape, Cell_Definition *definition, double compression)
{
    if (!definition)
        morula::fail("%s() got a cell type that is not there", shape);
    const double radius = definition->phenotype.geometry.radius;
    if (!(radius * compression > 0))
        morula::fail("%s() needs a radius and a compression above 0, but they are %g and %g", shape,
                     radius, compression);
    return {*definition, radius, 2 * radius * compression};
}

void expect_size(const char *shape, const Point &point, size_t size)
{
    if (point.size() < size)
        morula::fail("%s() needs %zu coordinates, but got %zu", shape, size, point.size());
}

/* Fills a rectangle at the height z with hexagonal rows, where `keeps` allows. The first row starts
 * a radius from the side. Later ones start `indent` from it, and every other one half a step later.
 */
template <class Test>
void fill_layer(const Packing &cells, const Point &low, const Point &high, double z, double indent,
                Test keeps)
{
    const double half = cells.spacing / 2, rise = std::sqrt(3.0) * half;
    if (!((high[0] - low[0]) / cells.spacing * (high[1] - low[1]) / rise <= most_places))
        morula::fail("a shape of %g by %g microns has room for more than %g cells",
                     high[0] - low[0], high[1] - low[1], most_places);
    for (int row = 0; low[1] + row * rise + 2 * cells.radius <= high[1]; row++) {
        const double y = low[1] + cells.radius + row * rise,
                     start = low[0] + (row ? indent : cells.radius) + row % 2 * half;
        for (int place = 0; start + place * cells.spacing + cells.radius <= high[0]; place++)
            if (keeps(start + place * cells.spacing, y))
                create_cell(cells.definition)->assign_position(start + place * cells.spacing, y, z);
    }
}

/* Keeps the cells whose centres lie between two distances from the middle. */
void fill_ring(const Packing &cells, const Point &center, double radius, double least)
{
    fill_layer(cells, {center[0] - radius, center[1] - radius},
               {center[0] + radius, center[1] + radius}, center[2], cells.radius,
               [&](double x, double y) {
                   const double distance = std::hypot(x - center[0], y - center[1]);
                   return distance >= least && distance <= radius - cells.radius;
               });
}

/* Stacks such layers as closely as they go. `keeps` gets all three coordinates. */
template <class Test>
void fill_solid(const Packing &cells, const Point &low, const Point &high, Test keeps)
{
    const double rise = cells.spacing * std::sqrt(2.0 / 3);
    for (int layer = 0; low[2] + layer * rise + 2 * cells.radius <= high[2]; layer++) {
        const double z = low[2] + cells.radius + layer * rise,
                     shift = layer % 2 * cells.spacing / 2;
        fill_layer(cells, {low[0] + shift, low[1] + shift / std::sqrt(3.0)}, high, z, cells.radius,
                   [&](double x, double y) { return keeps(x, y, z); });
    }
}

struct Text_Writer : pugi::xml_writer {
    std::string text;
    void write(const void *data, size_t size) override
    {
        text.append(static_cast<const char *>(data), size);
    }
};

void draw_for(pugi::xml_node distributions, const Cell_Definition *definition)
{
    if (!definition)
        morula::fail("a distribution is for a cell type that is not there");
    Text_Writer writer;
    distributions.print(writer);
    const mor_code_model model = morula::present_model();
    morula::check_reading(
        mor_code_draw(&model, find_cell_definition_index(definition->name), writer.text.c_str()));
}

void set_attribute(pugi::xml_node node, const char *name, const char *value)
{
    node.remove_attribute(name);
    node.append_attribute(name) = value;
}

[[noreturn]] void refuse_format(const std::string &filename)
{
    morula::fail("cannot read '%.1000s': starting cells must be in a CSV file", filename.c_str());
}

} // namespace

namespace PhysiCell
{

#define MOR_DEFINE_OVERLOADS(name, parameters, ...)                 \
    void name(MOR_UNPACK parameters, Cell_Definition *definition)   \
    {                                                               \
        name(__VA_ARGS__, definition, 1);                           \
    }                                                               \
    void name(MOR_UNPACK parameters, int type, double compression)  \
    {                                                               \
        name(__VA_ARGS__, find_cell_definition(type), compression); \
    }                                                               \
    void name(MOR_UNPACK parameters, int type)                      \
    {                                                               \
        name(__VA_ARGS__, find_cell_definition(type), 1);           \
    }
#define MOR_UNPACK(...) __VA_ARGS__
MOR_DEFINE_OVERLOADS(draw_line, (Point start, Point end), start, end)
MOR_DEFINE_OVERLOADS(fill_rectangle, (Point bounds), bounds)
MOR_DEFINE_OVERLOADS(fill_circle, (Point center, double radius), center, radius)
MOR_DEFINE_OVERLOADS(fill_annulus, (Point center, double outer_radius, double inner_radius), center,
                     outer_radius, inner_radius)
MOR_DEFINE_OVERLOADS(fill_box, (Point bounds), bounds)
MOR_DEFINE_OVERLOADS(fill_sphere, (Point center, double radius), center, radius)

/* The line ends a radius short of its end. */
void draw_line(Point start, Point end, Cell_Definition *definition, double compression)
{
    const Packing cells = packing_of(__func__, definition, compression);
    expect_size(__func__, start, 3);
    expect_size(__func__, end, 3);
    const double length = dist(start, end);
    for (int place = 0; place * cells.spacing < length - cells.radius && place < most_places;
         place++)
        create_cell(*definition)
            ->assign_position(start + place * cells.spacing / length * (end - start));
}

void fill_rectangle(Point bounds, Cell_Definition *definition, double compression)
{
    const Packing cells = packing_of(__func__, definition, compression);
    if (bounds.size() == 4)
        bounds = {bounds[0], bounds[1], 0, bounds[2], bounds[3], 0};
    expect_size(__func__, bounds, 6);
    fill_layer(cells, bounds, {bounds[3], bounds[4]}, (bounds[2] + bounds[5]) / 2,
               cells.spacing / 2, [](double, double) { return true; });
}

void fill_circle(Point center, double radius, Cell_Definition *definition, double compression)
{
    expect_size(__func__, center, 3);
    fill_ring(packing_of(__func__, definition, compression), center, radius, 0);
}

void fill_annulus(Point center, double outer_radius, double inner_radius,
                  Cell_Definition *definition, double compression)
{
    const Packing cells = packing_of(__func__, definition, compression);
    expect_size(__func__, center, 3);
    fill_ring(cells, center, outer_radius, inner_radius + cells.radius);
}

void fill_box(Point bounds, Cell_Definition *definition, double compression)
{
    expect_size(__func__, bounds, 6);
    fill_solid(packing_of(__func__, definition, compression), bounds,
               {bounds[3], bounds[4], bounds[5]}, [](double, double, double) { return true; });
}

void fill_sphere(Point center, double radius, Cell_Definition *definition, double compression)
{
    const Packing cells = packing_of(__func__, definition, compression);
    expect_size(__func__, center, 3);
    const Point corner(3, radius);
    fill_solid(cells, center - corner, center + corner, [&](double x, double y, double z) {
        return dist({x, y, z}, center) <= radius - cells.radius;
    });
}

void load_cells_csv(std::string filename)
{
    const mor_code_model model = morula::present_model();
    morula::check_reading(mor_code_read_cells(&model, filename.c_str()));
}

void load_cells_csv_v1(std::string filename)
{
    load_cells_csv(filename);
}

void load_cells_csv_v2(std::string filename)
{
    load_cells_csv(filename);
}

void load_cells_mat(std::string filename)
{
    refuse_format(filename);
}

void load_cells_physicell(std::string filename)
{
    refuse_format(filename);
}

bool load_cells_from_pugixml()
{
    const char *path;
    const mor_code_model model = morula::present_model();
    morula::check_reading(mor_code_find_cells(&model, &path));
    if (path) {
        load_cells_csv(path);
        copy_file_to_output(path);
    }
    return path != nullptr;
}

bool load_cells_from_pugixml(pugi::xml_node root)
{
    if (root == physicell_config_root)
        return load_cells_from_pugixml();
    const pugi::xml_node table = root.first_element_by_path("initial_conditions/cell_positions");
    const bool is_enabled = table.attribute("enabled").as_bool();
    if (is_enabled)
        load_cells_csv(std::string(table.child_value("folder")) + "/" +
                       table.child_value("filename"));
    return is_enabled;
}

std::vector<std::string> split_csv_labels(std::string line)
{
    std::vector<std::string> labels;
    split_csv(line, labels, ',');
    return labels;
}

/* A field that is no number, such as "skip", leaves the definition's value. */
Cell *process_csv_v2_line(std::string line, std::vector<std::string> labels)
{
    const std::vector<std::string> fields = split_csv_labels(line);
    Cell_Definition *definition = fields.size() < 4 ? nullptr : find_cell_definition(fields[3]);
    if (!definition)
        return nullptr;
    const auto number = [&](size_t column) { return std::strtod(fields[column].c_str(), nullptr); };
    Cell *cell = create_cell(*definition);
    cell->assign_position(number(0), number(1), number(2));
    for (size_t column = 4; column < std::min(fields.size(), labels.size()); column++)
        if (!fields[column].empty() && fields[column].find_first_of("sS") != 0)
            set_distributed_parameter(cell, labels[column], number(column));
    return cell;
}

void set_parameters_from_distributions()
{
    const mor_code_model model = morula::present_model();
    morula::check_reading(mor_code_draw_all(&model));
}

void set_parameters_from_distributions(pugi::xml_node root)
{
    for (const pugi::xml_node type : root.child("cell_definitions").children("cell_definition"))
        if (const pugi::xml_node distributions = type.child("initial_parameter_distributions"))
            draw_for(distributions, find_cell_definition(type.attribute("name").value()));
}

void set_distributed_parameters(pugi::xml_node distributions, Cell_Definition *definition)
{
    for (const pugi::xml_node distribution : distributions.children("distribution"))
        if (distribution.attribute("enabled").as_bool(true))
            set_distributed_parameter(distribution, definition);
}

void set_distributed_parameter(pugi::xml_node distribution, Cell_Definition *definition)
{
    set_distributed_parameter(definition, distribution.child_value("behavior"),
                              distribution.attribute("type").value(), distribution);
}

void set_distributed_parameter(Cell_Definition *definition, std::string behavior, std::string type,
                               pugi::xml_node distribution)
{
    pugi::xml_document document;
    pugi::xml_node list = document.append_child("initial_parameter_distributions");
    pugi::xml_node copy = list.append_copy(distribution);
    copy.set_name("distribution");
    set_attribute(copy, "enabled", "true");
    set_attribute(copy, "type", type.c_str());
    copy.remove_child("behavior");
    copy.append_child("behavior").text() = behavior.c_str();
    draw_for(list, definition);
}

void set_distributed_parameter(Cell *cell, std::string behavior, double value)
{
    if (is_in(behavior, {"volume"}))
        cell->set_total_volume(value);
    else
        set_single_behavior(cell, behavior, value);
}

void get_log_normal_bounds(pugi::xml_node distribution, std::string behavior,
                           Cell_Definition *definition, double &lower, double &upper,
                           double base_value, bool checks_base)
{
    const double least = distribution.child("lower_bound").text().as_double(0);
    lower = distribution.child("lower_bound").text().as_double(lower);
    upper = distribution.child("upper_bound").text().as_double(upper);
    if (least < 0 || lower > upper || (checks_base && (base_value < lower || base_value > upper)))
        morula::fail(
            "the bounds %g and %g do not suit a log-normal distribution of '%.200s', whose "
            "base value is %g",
            lower, upper, behavior.c_str(), base_value);
}

void print_drawing_expectations(double mu, double sigma, double lower, double upper, int count)
{
    const auto share_above = [&](double bound) {
        return std::erfc((bound - mu) / (sigma * std::sqrt(2.0))) / 2;
    };
    morula::out() << count << " values within these bounds take about "
                  << count / (share_above(lower) - share_above(upper)) << " draws.\n";
}

bool strcmpi(std::string one, std::string other)
{
    return strcasecmp(one.c_str(), other.c_str()) == 0;
}

bool is_in(std::string text, std::vector<std::string> choices)
{
    return std::any_of(choices.begin(), choices.end(),
                       [&](const std::string &choice) { return strcmpi(text, choice); });
}

} // namespace PhysiCell
