/* Keeps a number of a sweep's runs going, each as a process. No shell is involved. */
#include "host/tools/sweep/sweep.h"

#include "core/base/clock.h"
#include "core/base/numbers.h"
#include "core/cluster/cluster.h"
#include "core/os/os.h"
#include "host/formats/text/terminal.h"
#include "host/run/cli/flags.h"
#include "host/run/cli/signals.h"
#include "host/sim/cluster/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

typedef struct job {
    pid_t process; /* 0 while the slot is free */
    size_t run;
    double began;
} job;

typedef struct crew {
    mor_sweep *sweep;
    job *jobs;
    size_t slots, busy;
    size_t *queue, queued, started, ended;
    char **environment;
    char threads[48], slot[48], sharers[48];
    char last_reason[MOR_FAILURE_SIZE];
    double began;
} crew;

void mor_sweep_block_signals(sigset_t *blocked)
{
    mor_signals signals;
    mor_signals_begin(&signals);
    mor_signals_that_stop(&signals, blocked);
    sigaddset(blocked, SIGCHLD);
    for (int number = 1; number < SIGRTMIN; number++)
        if (sigismember(blocked, number) == 1)
            signal(number, SIG_DFL);
    pthread_sigmask(SIG_BLOCK, blocked, NULL);
}

static mor_status make_environment(crew *team)
{
    mor_world *world = &team->sweep->world;
    size_t count = 0;
    while (environ[count])
        count++;
    char **entry = team->environment =
        mor_arena_alloc(&world->arena, (count + 4) * sizeof(char *), &world->error);
    if (!entry)
        return MOR_ERR_MEMORY;
    *entry++ = team->threads;
    *entry++ = team->slot;
    *entry++ = team->sharers;
    for (char **own = environ; *own; own++)
        if (!mor_is_launcher_variable(*own) && strncmp(*own, "OMP_NUM_THREADS=", 16) != 0 &&
            strncmp(*own, "MORULA_JOB_SLOT", 15) != 0)
            *entry++ = *own;
    return MOR_OK;
}

/* In a group of its own, a run gets Ctrl-C once, from the sweep, and writes a checkpoint. It does
 * so too if the sweep is killed. The two signals differ since a second of a kind would end it. */
_Noreturn static void become_run(char *const *command, char *const *environment, int out, int log,
                                 pid_t parent)
{
    static const char failure[] = "the program cannot be started\n";
    sigset_t none;
    sigemptyset(&none);
    setpgid(0, 0);
    mor_os_end_with_parent();
    sigprocmask(SIG_SETMASK, &none, NULL);
    if (getppid() == parent && dup2(out, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0)
        execve(command[0], command, environment);
    _exit(write(log, failure, sizeof failure - 1) < 0 ? 126 : 127);
}

/* Readies a run's folder, and gives its open log; or -1. */
static int prepare(mor_sweep *sweep, size_t run, char *const **command, mor_error *error)
{
    *command = mor_sweep_prepare(sweep, run, error);
    if (!*command)
        return -1;
    char path[PATH_MAX];
    const int log = open(mor_sweep_path(sweep, run, MOR_RUN_LOG, path),
                         O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (log < 0)
        mor_report(error, MOR_ERR_OUTPUT, "cannot write '%s': %s", path, strerror(errno));
    return log;
}

static mor_status start(crew *team, job *slot, size_t run)
{
    mor_sweep *sweep = team->sweep;
    mor_error *error = &sweep->world.error, failure = {0};
    const mor_cluster *cluster = sweep->world.cluster;
    char *const *command;
    MOR_TRY(mor_sweep_check_folder(sweep));
    const int log = prepare(sweep, run, &command, &failure);
    if (log < 0) {
        MOR_TRY(mor_sweep_check_folder(sweep)); /* which is then the cause */
        return MOR_FAIL(error, mor_error_status(&failure), "%s", failure.message);
    }
    snprintf(team->slot, sizeof team->slot, "MORULA_JOB_SLOT=%zu",
             (cluster ? (size_t)cluster->network->node_rank * team->slots : 0) +
                 (size_t)(slot - team->jobs));
    const pid_t parent = getpid(), process = fork();
    if (process == 0)
        become_run(command, team->environment, log, log, parent);
    if (process < 0)
        mor_report(error, MOR_ERR_MEMORY, "cannot start a run: %s; lower --jobs", strerror(errno));
    close(log);
    *slot = (job){MOR_MAX(process, 0), run, mor_seconds()};
    team->busy += process > 0;
    return mor_error_status(error);
}

static void report(crew *team, const job *ended, mor_run_state state, const char *reason)
{
    const mor_sweep *sweep = team->sweep;
    const bool repeated = strcmp(reason, team->last_reason) == 0;
    if (sweep->quiet && (state != MOR_RUN_FAILED || repeated))
        return;
    char rank[32] = "", outcome[MOR_FAILURE_SIZE + 16] = "stopped";
    if (sweep->world.cluster)
        snprintf(rank, sizeof rank, " of rank %d", mor_rank(&sweep->world));
    const double now = mor_seconds();
    const long left =
        lround((now - team->began) / (double)team->ended * (double)(team->queued - team->ended));
    if (state == MOR_RUN_DONE) {
        snprintf(outcome, sizeof outcome, "done in %.3g s, %ld:%02ld:%02ld left",
                 now - ended->began, left / 3600, left / 60 % 60, left % 60);
    } else if (state == MOR_RUN_FAILED) {
        snprintf(outcome, sizeof outcome, "failed: %s", repeated ? "as above" : reason);
        snprintf(team->last_reason, sizeof team->last_reason, "%s", reason);
    }
    mor_print_line(stderr, "[%zu/%zu%s] %s %s", team->ended, team->queued, rank,
                   sweep->plan.runs[ended->run].folder, outcome);
}

static void collect(crew *team)
{
    for (job *slot = team->jobs; slot < team->jobs + team->slots; slot++) {
        int status;
        if (!slot->process || waitpid(slot->process, &status, WNOHANG) <= 0)
            continue;
        char reason[MOR_FAILURE_SIZE];
        const mor_run_state state = mor_sweep_conclude(team->sweep, slot->run, status, reason);
        team->sweep->refused += WIFEXITED(status) && WEXITSTATUS(status) == MOR_EXIT_USAGE;
        slot->process = 0;
        team->busy--;
        team->ended++;
        report(team, slot, state, reason);
    }
}

static void stop_runs(const crew *team)
{
    for (const job *slot = team->jobs; slot < team->jobs + team->slots; slot++)
        if (slot->process)
            kill(slot->process, SIGINT);
}

static void keep_busy(crew *team, const sigset_t *blocked)
{
    mor_sweep *sweep = team->sweep;
    for (bool open = true;;) {
        for (job *slot = team->jobs; open && slot < team->jobs + team->slots; slot++)
            if (!slot->process && team->started < team->queued)
                open = start(team, slot, team->queue[team->started++]) == MOR_OK;
        if (!team->busy)
            return;
        const int number = sigwaitinfo(blocked, NULL);
        if (mor_is_stop_signal(number)) {
            sweep->signal = number;
            open = false;
            stop_runs(team);
        }
        collect(team);
    }
}

/* The model's own complaints go straight to the terminal. */
mor_status mor_sweep_print_config(mor_sweep *sweep, int file)
{
    mor_world *world = &sweep->world;
    crew team = {sweep, .threads = "OMP_NUM_THREADS=1", .slot = "MORULA_JOB_SLOT=0",
                 .sharers = "MORULA_JOB_SLOTS=1"};
    size_t count = 0;
    while (sweep->flags[count])
        count++;
    const char **command =
        mor_arena_alloc(&world->arena, (count + 3) * sizeof(char *), &world->error);
    MOR_TRY(command ? make_environment(&team) : MOR_ERR_MEMORY);
    command[0] = sweep->program;
    command[1] = "--print-config";
    memcpy(command + 2, sweep->flags, count * sizeof *command);
    const pid_t parent = getpid(), process = fork();
    if (process == 0)
        become_run((char *const *)command, team.environment, file, STDERR_FILENO, parent);
    int status;
    if (process < 0 || waitpid(process, &status, 0) < 0)
        return MOR_FAIL(&world->error, MOR_ERR_MEMORY, "cannot start a run: %s", strerror(errno));
    return status == 0 ? MOR_OK
                       : MOR_FAIL(&world->error, MOR_ERR_ARGUMENT, "'%s' does not take these flags",
                                  sweep->program);
}

mor_status mor_sweep_work(mor_sweep *sweep, const sigset_t *blocked)
{
    mor_world *world = &sweep->world;
    crew team = {.sweep = sweep, .began = mor_seconds()};
    team.queue = mor_arena_alloc(&world->arena, sweep->plan.count * sizeof(size_t), &world->error);
    if (!team.queue)
        return MOR_ERR_MEMORY;
    for (size_t run = 0, turn = 0; run < sweep->plan.count; run++)
        if (sweep->states[run] != MOR_RUN_DONE &&
            turn++ % (size_t)mor_ranks(world) == (size_t)mor_rank(world))
            team.queue[team.queued++] = run;
    if (!team.queued)
        return MOR_OK;
    const size_t cores = (size_t)MOR_MAX(mor_default_threads(world), 1);
    team.slots = MOR_MIN(sweep->jobs ? sweep->jobs : cores, team.queued);
    snprintf(team.threads, sizeof team.threads, "OMP_NUM_THREADS=%zu",
             MOR_MAX(cores / team.slots, 1));
    const int machine_ranks = world->cluster ? world->cluster->network->node_size : 1;
    snprintf(team.sharers, sizeof team.sharers, "MORULA_JOB_SLOTS=%zu",
             team.slots * (size_t)machine_ranks);
    team.jobs = mor_arena_alloc(&world->arena, team.slots * sizeof(job), &world->error);
    if (team.jobs && make_environment(&team) == MOR_OK)
        keep_busy(&team, blocked);
    return mor_error_status(&world->error);
}
