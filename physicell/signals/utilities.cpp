/* Distances, citations and other small utilities. */
#include "physicell/core/PhysiCell.h"

#include "physicell/engine/engine.h"
#include "physicell/modules/PhysiCell_settings.h"
#include "physicell/signals/input_copies.h"

#include <cmath>

namespace
{

std::vector<std::string> citations MOR_EARLY(0);

std::string citation_of(const std::string &name, const std::string &version, const std::string &DOI,
                        const std::string &URL)
{
    return name + " " + version + " (doi:" + DOI + ", " + URL + ")";
}

} // namespace

namespace PhysiCell
{

double dist_squared(std::vector<double> one, std::vector<double> other)
{
    double sum = 0;
    for (size_t axis = 0; axis < 3; axis++)
        sum += std::pow(one.at(axis) - other.at(axis), 2);
    return sum;
}

double dist(std::vector<double> one, std::vector<double> other)
{
    return std::sqrt(dist_squared(std::move(one), std::move(other)));
}

std::string get_PhysiCell_version()
{
    return PhysiCell_Version;
}

void get_PhysiCell_version(std::string &version)
{
    version = PhysiCell_Version;
}

void add_software_citation(std::string name, std::string version, std::string DOI, std::string URL)
{
    citations.push_back(citation_of(name, version, DOI, URL));
}

void display_citations(std::ostream &os)
{
    os << "morula " MOR_VERSION " runs this project with the models of "
       << citation_of("PhysiCell", PhysiCell_Version, PhysiCell_DOI, PhysiCell_URL) << ".\n";
    for (const std::string &citation : citations)
        os << "It also uses " << citation << ".\n";
}

void display_citations()
{
    display_citations(morula::out());
}

/* The file may lie in that folder already, so all of it is read before any is written. */
void copy_file_to_output(std::string filename)
{
    morula::copy_input(filename, {});
}

} // namespace PhysiCell
