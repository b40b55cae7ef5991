/* People's scripts read these lines and files, so their wording and columns are PhysiCell's. */
#include "physicell/modules/PhysiCell_various_outputs.h"

#include "physicell/engine/engine.h"
#include "physicell/files/writing.h"

namespace PhysiCell
{

static std::string path_at(double time, const char *suffix)
{
    return PhysiCell_settings.folder + "/cells_" + std::to_string(std::lround(time)) + suffix;
}

void display_simulation_status(std::ostream &stream)
{
    TOC();
    RUNTIME_TOC();
    const std::string &unit = PhysiCell_settings.time_units;
    (&stream == &std::cout ? morula::out() : stream)
        << "current simulated time: " << PhysiCell_globals.current_time << ' ' << unit
        << " (max: " << PhysiCell_settings.max_time << ' ' << unit << ")\n"
        << "total agents: " << all_basic_agents.size() << '\n'
        << "interval wall time: " << format_stopwatch_value(stopwatch_value()) << '\n'
        << "total wall time: " << format_stopwatch_value(runtime_stopwatch_value()) << '\n'
        << std::endl;
    TIC();
}

/* Returns the name of the colour and the finish that the scene's header.inc must define. */
static const char *look_of(int phase)
{
    using codes = PhysiCell_constants;
    switch (phase) {
    case codes::Ki67_positive_premitotic:
    case codes::Ki67_positive_postmitotic:
    case codes::Ki67_positive:
    case codes::Ki67_negative:
    case codes::live:
        return "LIVE";
    case codes::apoptotic:
        return "APOP";
    case codes::necrotic_swelling:
    case codes::necrotic_lysed:
    case codes::necrotic:
        return "NEC";
    case codes::debris:
        return "DEBR";
    default:
        return "MISC";
    }
}

int writePov(std::vector<Cell *> cells, double time, double scale)
{
    morula::write_file(path_at(time, ".pov"), [&](FILE *file) {
        std::fputs("#include \"colors.inc\"\n#include \"header.inc\"\n", file);
        for (Cell *cell : cells) {
            const char *look = look_of(cell->phenotype.cycle.current_phase().code);
            char centre[100];
            std::snprintf(centre, sizeof centre, "<%g,%g,%g>", cell->position[0] / scale,
                          cell->position[1] / scale, cell->position[2] / scale);
            std::fprintf(file, "sphere { %s %g FinishMacro(%s,%sFinish,%s*1) }\n", centre,
                         cell->phenotype.geometry.radius / scale, centre, look, look);
        }
        std::fputs("#include \"footer.inc\"\n", file);
    });
    return 0;
}

int writeCellReport(std::vector<Cell *> cells, double time)
{
    morula::write_file(path_at(time, ".txt"), [&](FILE *file) {
        std::fputs("\tID\tx\ty\tz\tradius\tvolume_total\tvolume_nuclear_fluid\t"
                   "volume_nuclear_solid\tvolume_cytoplasmic_fluid\tvolume_cytoplasmic_solid\t"
                   "volume_calcified_fraction\tphenotype\telapsed_time\n",
                   file);
        for (size_t i = 0; i < cells.size(); i++) {
            const std::vector<double> &at = cells[i]->position;
            Phenotype &own = cells[i]->phenotype;
            const Volume &volume = own.volume;
            std::fprintf(file, "%zu\t%d", i, cells[i]->ID);
            for (const double value :
                 {at[0], at[1], at[2], own.geometry.radius, volume.total, volume.nuclear_fluid,
                  volume.nuclear_solid, volume.cytoplasmic_fluid, volume.cytoplasmic_solid,
                  volume.calcified_fraction})
                std::fprintf(file, "\t%g", value);
            std::fprintf(file, "\t%d\t%g\n", own.cycle.current_phase().code,
                         own.cycle.data.elapsed_time_in_phase);
        }
    });
    return 0;
}

void log_output(double time, int, const Microenvironment &where, std::ofstream &report)
{
    auto *container = static_cast<Cell_Container *>(where.agent_container);
    if (!container || !all_cells)
        morula::fail("log_output() needs a microenvironment that has a container of cells");
    const size_t count = all_cells->size();
    const size_t born = time == 0 ? count : container->num_divisions_in_current_step;
    const int died = container->num_deaths_in_current_step;
    morula::out() << "time: " << time << "\ntotal number of agents (newly born, deaths): " << count
                  << '(' << born << ", " << died << ')' << std::endl;
    report << time << '\t' << count << '\t' << born << '\t' << died << '\t' << stopwatch_value()
           << std::endl;
    container->num_divisions_in_current_step = container->num_deaths_in_current_step = 0;
    writePov(*all_cells, time, 1000);
    writeCellReport(*all_cells, time);
}

} // namespace PhysiCell
