#include "physicell/engine/engine.h"

#include "physicell/core/PhysiCell.h"
#include "physicell/engine/copy.h"
#include "physicell/engine/rehearsal.h"
#include "physicell/fields/exchange.h"
#include "physicell/signals/random.h"

#include <cstdarg>
#include <memory>
#include <unistd.h>

namespace morula
{
namespace
{

constexpr size_t MESSAGE_SIZE = 4096;

mor_program *program;
bool has_started, has_ended;
pid_t own_process; /* A child that the project forks must not end the run. */

/* A project may set its time back for another episode, but the simulation's only rises. */
struct Clock {
    double time = 0;    /* This is the project's, at its last step. */
    double stride = 0;  /* By this much the time rose then. */
    double earlier = 0; /* The earlier episodes took this long. */
} project_clock;

/* A project's globals may call the library before main(). The loader gives every initialiser the
 * arguments, so the flags are known even then. */
int argument_count;
char **arguments;

void note_arguments(int argc, char **argv, char **environment)
{
    argument_count = argc;
    arguments = argv;
}

__attribute__((section(".init_array.00150"),
               used)) void (*const initialiser)(int, char **, char **) = note_arguments;

[[noreturn]] void leave(mor_program_ending ending)
{
    end_rehearsal();
    const bool is_within_exit = has_ended;
    has_ended = true;
    const int status = mor_program_end(program, ending);
    if (!is_within_exit)
        std::exit(status);
    std::fflush(nullptr);
    std::_Exit(status);
}

[[noreturn]] void print_config()
{
    end_rehearsal();
    mor_program_show(program);
    leave(MOR_PROGRAM_DONE);
}

void follow(double time)
{
    bool stops = false;
    check(mor_program_follow(program, project_clock.earlier + time, &stops));
    if (stops)
        leave(MOR_PROGRAM_STOPPED);
}

/* This runs when the project returns from main(), or calls exit(). */
void end_run(int status, void *)
{
    if (has_ended || getpid() != own_process)
        return;
    has_ended = true;
    if (status == 0 && mor_program_wants_config(program))
        print_config();
    end_rehearsal();
    std::cout.flush();
    if (status != 0 && !has_started)
        return;
    if (!has_started)
        notice("the program has neither saved nor stepped its cells, so morula writes no run.json, "
               "series.csv or report");
    bool stops = false;
    if (status != 0)
        mor_sim_fail(sim(), MOR_ERR_ARGUMENT, "the project's own code has ended with status %d",
                     status & 0xff);
    else if (has_started)
        mor_program_follow(
            program, project_clock.earlier + project_clock.time + project_clock.stride, &stops);
    const int own_status = mor_program_end(program, MOR_PROGRAM_DONE);
    if (own_status != 0 && status == 0) {
        std::fflush(nullptr);
        std::_Exit(own_status);
    }
}

void seed_from(const mor_program *source)
{
    bool is_forced = false;
    const uint64_t seed = mor_program_seed(source, &is_forced);
    seed_from_run(seed, is_forced);
}

mor_program *opened()
{
    if (program)
        return program;
    mor_model model = {};
    model.name = "project";
    model.about = "runs a PhysiCell project with its own C++. Its main() gets the arguments that "
                  "are not among these, and all after --";
    model.define = [](mor_sim *, void *) { define_copy(program); };
    model.prepare = [](mor_sim *, void *) { renew_copy(program); };
    program = mor_program_open(&argument_count, arguments, &model);
    if (!program) {
        std::fprintf(stderr, "%s: %s\n", model.name, mor_sim_error(nullptr));
        std::exit(EXIT_FAILURE);
    }
    if (mor_program_wants_config(program) && !begin_rehearsal())
        mor_sim_fail(mor_program_sim(program), MOR_ERR_OUTPUT, "cannot make a temporary folder: %s",
                     std::strerror(errno));
    if (mor_program_has_failed(program))
        leave(MOR_PROGRAM_DONE);
    if (mor_program_wants_help(program)) {
        mor_program_show(program);
        leave(MOR_PROGRAM_DONE);
    }
    seed_from(program);
    return program;
}

} // namespace

void fail(const char *format, ...)
{
    char text[MESSAGE_SIZE];
    va_list values;
    va_start(values, format);
    std::vsnprintf(text, sizeof text, format, values);
    va_end(values);
    mor_sim_fail(sim(), MOR_ERR_ARGUMENT, "%s", text);
    leave(MOR_PROGRAM_DONE);
}

void give_up(int status)
{
    if (!mor_program_has_failed(opened()))
        mor_sim_fail(sim(), static_cast<mor_status>(status), "%s",
                     status == MOR_ERR_MEMORY ? "not enough memory" : "a call has failed");
    leave(MOR_PROGRAM_DONE);
}

void notice(const char *format, ...)
{
    char text[MESSAGE_SIZE];
    va_list values;
    va_start(values, format);
    std::vsnprintf(text, sizeof text, format, values);
    va_end(values);
    mor_program_notice(opened(), text);
}

std::ostream &out()
{
    static auto *nowhere = new std::ostream(nullptr);
    return mor_program_is_quiet(opened()) ? *nowhere : std::cout;
}

mor_sim *sim()
{
    return mor_program_sim(opened());
}

mor_pc_project *project()
{
    return mor_program_project(opened());
}

std::string read_settings(const std::string &path)
{
    check(mor_program_read(opened(), path.c_str()));
    const std::unique_ptr<char, void (*)(void *)> text(mor_program_settings_text(program),
                                                       std::free);
    check(text ? MOR_OK : MOR_ERR_MEMORY);
    return text.get();
}

mor_pc_project *read_definitions()
{
    if (!project())
        fail("cell definitions cannot be read before load_PhysiCell_config_file()");
    std::vector<const char *> names;
    for (const std::string &name : BioFVM::get_default_microenvironment()->density_names)
        names.push_back(name.c_str());
    check(mor_program_read_definitions(program, names.data(), names.size()));
    return project();
}

const char *given_folder()
{
    const char *given = mor_program_given_folder(opened());
    return rehearsal_folder() ? rehearsal_folder() : given;
}

double end_time(double max_time)
{
    return mor_program_end_time(opened(), max_time);
}

void seed_from_settings()
{
    seed_from(opened());
}

void record_seed(unsigned seed)
{
    mor_program_record_seed(opened(), seed);
}

void start()
{
    if (has_started)
        return;
    if (mor_program_wants_config(opened()))
        print_config();
    has_started = true;
    check(mor_program_start(program));
    PhysiCell::PhysiCell_settings.max_time = end_time(PhysiCell::PhysiCell_settings.max_time);
    follow(0);
}

void anticipate_step()
{
    if (has_started)
        follow(project_clock.time + project_clock.stride);
}

void begin_step(double time, double dt)
{
    start();
    Clock &clock = project_clock;
    if (time < clock.time)
        clock.earlier += clock.time - time;
    clock.stride = time > clock.time && clock.stride > 0 ? std::min(time - clock.time, dt) : dt;
    clock.time = time;
    follow(time);
    Exchange::step(dt);
}

int run_program(int argc, char **argv, int (*project_main)(int argc, char **argv))
{
    if (!program)
        note_arguments(argc, argv, nullptr);
    opened();
    own_process = getpid();
    on_exit(end_run, nullptr);
    try {
        return project_main(argument_count, arguments);
    } catch (const std::bad_alloc &) {
        check(MOR_ERR_MEMORY);
    } catch (const std::exception &thrown) {
        fail("the project's code has thrown an exception that it does not catch: %s",
             thrown.what());
    }
    return EXIT_FAILURE;
}

} // namespace morula
