/* Random numbers, distances and citations. All draws come from one sequence, which only the thread
 * of the project's code uses. */
#ifndef MOR_PHYSICELL_CORE_UTILITIES_H
#define MOR_PHYSICELL_CORE_UTILITIES_H

#include <iosfwd>
#include <string>
#include <vector>

namespace PhysiCell
{

/* This holds the one seed that is in use. */
extern std::vector<unsigned int> physicell_random_seeds;

/* Starts the sequence of the present seed again. */
void setup_rng();

/* Without an argument the seed comes from the clock. A seed on the command line, as in a sweep, is
 * mixed into the argument and takes the place of the clock. */
void SeedRandom(unsigned int seed);
void SeedRandom();

/* From 0 up to 1; and from 0 to the greatest int. */
double UniformRandom();
int UniformInt();

double NormalRandom(double mean, double standard_deviation);

/* The first argument is the median, and the second is the deviation of the logarithm. */
double LogNormalRandom(double median, double standard_deviation);

/* Points with three coordinates. Those in a plane have z = 0. */
std::vector<double> UniformOnUnitSphere();
std::vector<double> UniformOnUnitCircle();
std::vector<double> UniformInUnitDisc();
std::vector<double> UniformInUnitSphere();
std::vector<double> UniformInAnnulus(double inner_radius, double outer_radius);

/* As in PhysiCell, this ignores the radii and is UniformInUnitSphere(). It gives a notice. */
std::vector<double> UniformInShell(double inner_radius, double outer_radius);

/* This is uniform in the polar angle, and so favours the poles. */
std::vector<double> LegacyRandomOnUnitSphere();

/* Draws an index with these chances. What they leave of 1 goes to the index after the last. */
int choose_event(std::vector<double> &probabilities);

double dist_squared(std::vector<double> one, std::vector<double> other);
double dist(std::vector<double> one, std::vector<double> other);

/* The version of PhysiCell whose interface this is. */
std::string get_PhysiCell_version();
void get_PhysiCell_version(std::string &version);

void add_software_citation(std::string name, std::string version, std::string DOI, std::string URL);
void display_citations(std::ostream &os);
void display_citations();

void copy_file_to_output(std::string filename);

} // namespace PhysiCell

#endif
