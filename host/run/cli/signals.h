/* The signals that stop a run cleanly, and those that must not end it. The command lines of the
 * models and of sweeps call this; the library itself installs no handler. */
#ifndef MOR_HOST_RUN_CLI_SIGNALS_H
#define MOR_HOST_RUN_CLI_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

enum { MOR_STOP_SIGNALS = 6, MOR_HANDLED_SIGNALS = 8 };

/* What each signal did when the program began. */
typedef struct mor_signals {
    struct sigaction before[MOR_HANDLED_SIGNALS];
} mor_signals;

/* Notes what the signals do, and has a failed write give an error in place of one. It also fills
 * closed standard streams, or a result file would take the number of one and get its messages. */
void mor_signals_begin(mor_signals *signals);

/* SIGINT and SIGTERM, and SIGHUP, SIGUSR1, SIGUSR2 and SIGXCPU unless they were ignored or taken.
 */
void mor_signals_that_stop(const mor_signals *signals, sigset_t *set);
bool mor_is_stop_signal(int number);

/* Installs `handler` for those. A second SIGINT or SIGTERM ends the process at once. */
void mor_signals_catch(const mor_signals *signals, void (*handler)(int));
void mor_signals_end(const mor_signals *signals);

#endif
