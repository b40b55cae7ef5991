#include "host/run/cli/signals.h"

#include <fcntl.h>
#include <stddef.h>
#include <unistd.h>

enum { ALWAYS_STOP = 2 }; /* the first of these */
static const int numbers[MOR_HANDLED_SIGNALS] = {SIGINT,  SIGTERM, SIGHUP,  SIGUSR1,
                                                 SIGUSR2, SIGXCPU, SIGPIPE, SIGXFSZ};

static void ignore_failed_writes(void)
{
    for (int i = MOR_STOP_SIGNALS; i < MOR_HANDLED_SIGNALS; i++)
        signal(numbers[i], SIG_IGN);
}

void mor_signals_begin(mor_signals *signals)
{
    for (int i = 0; i < MOR_HANDLED_SIGNALS; i++)
        sigaction(numbers[i], NULL, &signals->before[i]);
    ignore_failed_writes();
    /* Opened for reading, so that writes to them still fail. */
    int file;
    while ((file = open("/dev/null", O_RDONLY)) >= 0 && file <= STDERR_FILENO)
        continue;
    if (file >= 0)
        close(file);
}

static bool stops(const mor_signals *signals, int index)
{
    return index < ALWAYS_STOP || signals->before[index].sa_handler == SIG_DFL;
}

void mor_signals_that_stop(const mor_signals *signals, sigset_t *set)
{
    sigemptyset(set);
    for (int i = 0; i < MOR_STOP_SIGNALS; i++)
        if (stops(signals, i))
            sigaddset(set, numbers[i]);
}

bool mor_is_stop_signal(int number)
{
    for (int i = 0; i < MOR_STOP_SIGNALS; i++)
        if (numbers[i] == number)
            return true;
    return false;
}

/* A hang-up comes from both the shell and the terminal, and SIGXCPU comes each second. */
void mor_signals_catch(const mor_signals *signals, void (*handler)(int))
{
    for (int i = 0; i < MOR_STOP_SIGNALS; i++) {
        const struct sigaction caught = {
            .sa_handler = handler,
            .sa_flags = (int)(SA_RESTART | (i < ALWAYS_STOP ? SA_RESETHAND : 0))};
        sigaction(numbers[i], stops(signals, i) ? &caught : &signals->before[i], NULL);
    }
    ignore_failed_writes();
}

void mor_signals_end(const mor_signals *signals)
{
    for (int i = 0; i < MOR_HANDLED_SIGNALS; i++)
        sigaction(numbers[i], &signals->before[i], NULL);
}
