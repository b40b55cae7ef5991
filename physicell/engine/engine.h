/* The library's tie to morula's engine. Projects do not see it.
 *
 * One simulation serves the whole program. It is being defined for as long as the project sets
 * itself up, and starts at the first save or step. From then on it follows the project's clock, and
 * gets a copy of the cells and substrates whenever the series, the report or the viewer need one.
 */
#ifndef MOR_PHYSICELL_ENGINE_ENGINE_H
#define MOR_PHYSICELL_ENGINE_ENGINE_H

#include <iosfwd>
#include <string>

extern "C" {
struct mor_sim;
struct mor_pc_project;
}

namespace BioFVM
{
class Basic_Agent;
class Microenvironment;
} // namespace BioFVM

/* The library's globals must be there before a project's own, whatever the order of linking. */
#define MOR_EARLY(rank) __attribute__((init_priority(200 + (rank))))

namespace morula
{

/* Ends the program with a message and a status, since a project's main() could not handle that. */
[[noreturn]] void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* These end the program with the simulation's error, but the second not if `status` is MOR_OK. */
[[noreturn]] void give_up(int status);
inline void check(int status)
{
    if (status != 0)
        give_up(status);
}

/* Shows a text once, however often it is given, and keeps it for run.json and the report. */
void notice(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* This is std::cout, or under --quiet a stream that drops what it gets. */
std::ostream &out();

/* The simulation's threads, arena and error serve at any time, and its backends once it has
 * started. */
mor_sim *sim();

/* The settings that were read last, or NULL. They have no cell definitions until the next call,
 * and their rules and table of cells are left to those who read them. */
mor_pc_project *project();

/* Reads the cell definitions, of which there may be none, and returns project(). They may name any
 * substrate that the default microenvironment has by now. */
mor_pc_project *read_definitions();

/* Starts the simulation and takes its folder, unless that has been done. Call this before writing a
 * result, since it removes those of an earlier run. */
void start();

/* Begins the cells' part of a step of diffusion at the project's `time`. The simulation catches up
 * with that time, and then all active agents secrete and take up. */
void begin_step(double time, double dt);

/* Has the simulation catch up with the time at which the next such step is expected. Diffusion
 * calls this first, so that a row of the series has the state that a save of its time has. */
void anticipate_step();

/* Reads a settings file through morula's reader, and returns its text as the keys have left it. */
std::string read_settings(const std::string &path);

/* Returns the folder that takes the place of the settings', as by --out; or NULL. */
const char *given_folder();

/* Returns the time that --until or --steps gives, and else `max_time`. */
double end_time(double max_time);

/* Seeds the cells' random numbers as the settings and the flags say. */
void seed_from_settings();

/* Has run.json give the seed that the project's code has chosen, or else says that it cannot. */
void record_seed(unsigned seed);

/* Says that all_basic_agents, or what an agent exchanges, has changed. */
void agents_changed();

/* These read one value, and unlike the calls that give vectors they add nothing to later steps. An
 * agent outside the mesh senses the voxel nearest to it. */
double density_in(BioFVM::Microenvironment &where, int voxel, int substrate);
double density_at(BioFVM::Basic_Agent &agent, int substrate);
void gradient_at(BioFVM::Basic_Agent &agent, int substrate, double gradient[3]);

/* Takes morula's flags out of the arguments, runs the project's main(), and writes the results. */
int run_program(int argc, char **argv, int (*project_main)(int argc, char **argv));

} // namespace morula

#endif
