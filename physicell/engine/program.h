/* The run of a project that has a main() of its own, as the engine sees it. The engine's private
 * headers are C alone, so engine.cpp reaches them through these calls. */
#ifndef MOR_PHYSICELL_ENGINE_PROGRAM_H
#define MOR_PHYSICELL_ENGINE_PROGRAM_H

#include <morula/morula.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct mor_program mor_program;

/* Takes morula's flags out of the arguments, and begins to define the simulation. It returns NULL
 * if memory is short. Any other failure is the simulation's. */
mor_program *mor_program_open(int *argc, char **argv, const mor_model *model);

mor_sim *mor_program_sim(const mor_program *self);
const char *mor_program_given_folder(const mor_program *self); /* by --out, or NULL */
bool mor_program_is_quiet(const mor_program *self);
bool mor_program_has_failed(const mor_program *self);
void mor_program_notice(mor_program *self, const char *text);

/* The first tells of --help or --version, and the second of --print-config. The third prints what
 * they ask for, in place of a run. */
bool mor_program_wants_help(const mor_program *self);
bool mor_program_wants_config(const mor_program *self);
void mor_program_show(mor_program *self);

/* Reads a settings file, but for its cells. The keys act on each file that a project reads. */
mor_status mor_program_read(mor_program *self, const char *path);
mor_status mor_program_read_definitions(mor_program *self, const char *const *substrates,
                                        size_t count);

/* These concern the file that was read last. The text, which the caller frees, has the values of
 * the keys. */
struct mor_pc_project *mor_program_project(const mor_program *self);
char *mor_program_settings_text(const mor_program *self);
uint64_t mor_program_seed(const mor_program *self, bool *is_forced);

/* Makes a seed that the project's code has chosen the run's, if that has not started. */
void mor_program_record_seed(mor_program *self, unsigned seed);

/* Returns the time that --until or --steps gives, and else `max_time`. */
double mor_program_end_time(const mor_program *self, double max_time);

/* What the project's code has made of the settings by the time of the start. */
typedef struct mor_program_plan {
    double box[6], spacing;
    double max_time, diffusion_step, mechanics_step, phenotype_step;
    const char *folder;
    int dimensions;
} mor_program_plan;

/* These are for the model's `define`, in this order. The second makes a name for a column or a
 * field of any text. A field past the engine's limit is NULL. */
void mor_program_define(mor_program *self, const mor_program_plan *plan);
const char *mor_program_plain_name(mor_program *self, const char *text, bool is_field);
mor_field *mor_program_add_field(mor_program *self, const mor_field_def *def);
void mor_program_add_census(mor_program *self);

/* Starts the simulation, whose model's `prepare` must copy the project's state, and takes the
 * folder. */
mor_status mor_program_start(mor_program *self);

/* For `prepare`: replaces the simulation's cells by so many, and returns their ids to be filled. */
uint64_t *mor_program_replace_cells(mor_program *self, size_t count);

/* Lets the simulation catch up with the time that the project has run for, and answers the viewer.
 * `*stops` tells whether that or a signal has asked for the end. */
mor_status mor_program_follow(mor_program *self, double time, bool *stops);

typedef enum mor_program_ending { MOR_PROGRAM_DONE, MOR_PROGRAM_STOPPED } mor_program_ending;

/* Writes the results, or records and prints a failure. It returns the exit status. */
int mor_program_end(mor_program *self, mor_program_ending ending);

#ifdef __cplusplus
}
#endif

#endif
