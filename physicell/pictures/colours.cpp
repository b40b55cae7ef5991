/* PhysiCell's usual colours for cells and substrates. */
#include "physicell/modules/PhysiCell_pathology.h"

#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/pictures/streams.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

namespace PhysiCell
{
namespace
{

using codes = PhysiCell_constants;
using colours = std::vector<std::string>;

const char *const black = "rgb(0,0,0)";

struct stain {
    const char *cytoplasm, *nucleus;
};

const stain green = {"rgb(0,255,0)", "rgb(0,125,0)"},
            pale_blue = {"rgb(40,200,255)", "rgb(20,100,255)"};

struct stained_phase {
    int code;
    stain colour;
};

/* The dead have the same colours in every scheme, and a phase that is not listed is black. */
colours by_phase(Cell *cell, std::initializer_list<stained_phase> phases)
{
    const int code = cell->phenotype.cycle.current_phase().code;
    stain found = {black, black};
    for (const stained_phase &phase : phases)
        if (phase.code == code)
            found = phase.colour;
    if (code == codes::apoptotic)
        found = {"rgb(255,0,0)", "rgb(125,0,0)"};
    if (code == codes::necrotic || code == codes::necrotic_swelling ||
        code == codes::necrotic_lysed)
        found = {"rgb(250,138,38)", "rgb(139,69,19)"};
    return {found.cytoplasm, black, found.nucleus, black};
}

std::string colour_of(const std::vector<double> &light)
{
    const auto part = [&](size_t i) { return std::to_string(std::lround(light[i])); };
    return "rgb(" + part(0) + "," + part(1) + "," + part(2) + ")";
}

} // namespace

colours simple_cell_coloring(Cell *cell)
{
    return {"rgb(255,0,0)", black, "rgb(0,0,255)", black};
}

colours paint_by_number_cell_coloring(Cell *cell)
{
    const char *colour =
        mor_svg_cell_colour(cell->type, cell->phenotype.cycle.current_phase().code);
    return {colour, "black", colour, colour};
}

colours false_cell_coloring_Ki67(Cell *cell)
{
    return by_phase(cell,
                    {{codes::Ki67_negative, pale_blue},
                     {codes::Ki67_positive, green},
                     {codes::Ki67_positive_premitotic, green},
                     {codes::Ki67_positive_postmitotic, {"rgb(255,0,255)", "rgb(125,0,125)"}}});
}

colours false_cell_coloring_live_dead(Cell *cell)
{
    return by_phase(cell, {{codes::live, green}});
}

colours false_cell_coloring_cycling_quiescent(Cell *cell)
{
    return by_phase(cell, {{codes::quiescent, pale_blue}, {codes::cycling, green}});
}

colours false_cell_coloring_cytometry(Cell *cell)
{
    const stain blue = {"rgb(0,80,255)", "rgb(0,40,255)"},
                mitotic = {"rgb(0,255,0)", "rgb(0,190,0)"};
    return by_phase(cell, {{codes::G0_phase, pale_blue},
                           {codes::G0G1_phase, blue},
                           {codes::G1_phase, blue},
                           {codes::S_phase, {"rgb(255,0,255)", "rgb(190,0,190)"}},
                           {codes::G2_phase, {"rgb(255,255,0)", "rgb(190,190,0)"}},
                           {codes::G2M_phase, mitotic},
                           {codes::M_phase, mitotic}});
}

std::vector<double> transmission(std::vector<double> &light, std::vector<double> &absorption,
                                 double thickness, double stain)
{
    std::vector<double> passed(3);
    for (size_t i = 0; i < passed.size(); i++)
        passed[i] = light.at(i) * std::exp(-absorption.at(i) / 255 * stain * thickness);
    return passed;
}

/* Eosin binds to the cytoplasm's solids, and haematoxylin to the nucleus's and to calcium. */
colours hematoxylin_and_eosin_cell_coloring(Cell *cell)
{
    const double thickness = 20;
    const Volume &volume = cell->phenotype.volume;
    std::vector<double> white(3, 255), eosin = {2.55, 33.15, 2.55}, haematoxylin = {45.9, 51, 20.4};
    std::vector<double> pink = transmission(
        white, eosin, thickness, volume.cytoplasmic_solid / (volume.cytoplasmic + 1e-10));
    const std::string cytoplasm =
        colour_of(transmission(pink, haematoxylin, thickness, volume.calcified_fraction));
    const std::string nucleus = colour_of(transmission(
        white, haematoxylin, thickness, volume.nuclear_solid / (volume.nuclear + 1e-10)));
    return {cytoplasm, cytoplasm, nucleus, nucleus};
}

std::string paint_by_density_percentage(double density, double most, double least)
{
    char colour[MOR_SVG_WORD_SIZE];
    mor_svg_map_colour(PhysiCell_settings.svg_substrate_colormap.c_str(), density, least, most,
                       colour);
    return colour;
}

void setup_svg_substrate_colormap(std::vector<std::string> &colors)
{
    const int last = 255;
    for (int step = 0; step <= last; step++)
        colors.push_back(paint_by_density_percentage(step, last, 0));
}

} // namespace PhysiCell
