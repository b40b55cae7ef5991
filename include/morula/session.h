/** Sessions: a run that stays open, so that a program can step it, look at it and go on.
 *
 *  A session writes what mor_sim_run() does, and may run past `run.steps`. Under MPI every rank
 *  makes the same calls. mor_sim_destroy() closes it.
 */
#ifndef MORULA_SESSION_H
#define MORULA_SESSION_H

#include <morula/series.h>
#include <morula/sim.h>

/** Starts the simulation if need be, takes its folder and measures the first row of the series. Of
 *  `def`, only `folder` and `force` count. */
MOR_API mor_status mor_session_open(mor_sim *sim, const mor_run_def *def);

/** A memo is a text of the program's own that every checkpoint holds, such as a record of what the
 *  program has done. This opens a session as mor_session_open() does, with a memo in place of any
 *  that was resumed. The text is copied. */
MOR_API mor_status mor_session_open_with_memo(mor_sim *sim, const mor_run_def *def,
                                              const char *memo);

/** Replaces the memo from byte `offset` on, which is at most its length. */
MOR_API mor_status mor_session_write_memo(mor_sim *sim, size_t offset, const char *text);

/** Between mor_sim_resume() and the start, these give what the checkpoint holds: its memo, and the
 *  value of a key. Each is "" if there is none, and NULL if there is no checkpoint. */
MOR_API const char *mor_resumed_memo(const mor_sim *sim);
MOR_API const char *mor_resumed_key(const mor_sim *sim, const char *name);

/** Before the start, gives the value that a key has got from mor_sim_set(), a config or a
 *  checkpoint, or NULL. */
MOR_API const char *mor_given_key(mor_sim *sim, const char *name);

/** Whether a row of the schedule has not had its first turn yet, as of the last call of
 *  mor_session_continue(). `out` gets the latest such row, whose texts last until one is added. */
MOR_API bool mor_sim_last_waiting_row(const mor_sim *sim, mor_schedule_def *out);

/** Changes `run.steps`, to the present step or a later one. The simulation must have started. */
MOR_API mor_status mor_session_set_end(mor_sim *sim, uint64_t step);

/** How mor_session_continue() has left a session. */
typedef enum mor_session_state {
    MOR_SESSION_RUNNING, /**< the viewer has neither paused nor stopped it */
    MOR_SESSION_PAUSED,  /**< from the viewer; the next call will only answer that */
    MOR_SESSION_STOPPED  /**< from the viewer; the next call goes on */
} mor_session_state;

/** Takes up to `steps` steps towards `run.steps`, but returns once about `seconds` have passed.
 * With 0 steps it only makes the scheduled changes that are due. */
MOR_API mor_status mor_session_continue(mor_sim *sim, uint64_t steps, double seconds,
                                        mor_session_state *state);

/** Writes the results as they are at the end of a run; or only a checkpoint that is complete in
 *  itself. */
MOR_API mor_status mor_session_save(mor_sim *sim);
MOR_API mor_status mor_session_checkpoint(mor_sim *sim);

/** The session's folder, or NULL. */
MOR_API const char *mor_session_folder(const mor_sim *sim);

/** Adds a series of the program's own to a simulation that has started, after all its other series.
 *  If this call has added the name before, that series gets the new measure.
 *
 *  The name is any text of 1 to 200 bytes without control characters, and is copied. A NaN from the
 *  measure leaves the value blank in series.csv, and so are the values of any rows that the session
 *  has already. A checkpoint holds the name. A resumed run so keeps the column, and leaves it blank
 *  until it is given a measure again. `context` must outlive the simulation. */
MOR_API mor_status mor_session_add_series(mor_sim *sim, const char *name, mor_measure measure,
                                          void *context);

/** All rows of the series so far, one after another. They last until the next step. Under MPI a
 * resumed session has its earlier rows only on the first rank. */
MOR_API const double *mor_session_series(const mor_sim *sim, size_t *rows);

/** Opens the viewer, if it is not open, and gives its address; on other ranks than the first, "".
 *  `host` and `port` are as in mor_run_def. It is answered within mor_session_continue(), and at
 *  other times by mor_session_answer(), which does not wait. */
MOR_API mor_status mor_session_serve(mor_sim *sim, const char *host, uint16_t port,
                                     const char **address);
MOR_API mor_status mor_session_answer(mor_sim *sim);

/** Forgets a failure that has changed nothing, such as a refused argument, and returns whether the
 *  simulation can go on. If it cannot, the other ranks are told. */
MOR_API bool mor_sim_recover(mor_sim *sim);

/** Under a launcher such as mpirun, shares a simulation that has not started with the other ranks.
 *  mor_main() does that by itself. A process may do so for several simulations in turn, and calls
 *  mor_ranks_leave() once, when it is done with them all. */
MOR_API mor_status mor_sim_join_ranks(mor_sim *sim);
MOR_API void mor_ranks_leave(void);

/** This process's rank, from 0. */
MOR_API int mor_sim_rank(const mor_sim *sim);

/** Makes a flag true on all ranks if it is on any. */
MOR_API mor_status mor_sim_any_rank(mor_sim *sim, bool *flag);

/** Ends the calling thread's idle workers. Call it before fork(), since a child would wait for them
 *  for ever. They come back when they are needed. */
MOR_API void mor_threads_release(void);

#endif
