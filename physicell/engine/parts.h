/* What the three parts of a program share: its flags, its settings and its run. */
#ifndef MOR_PHYSICELL_ENGINE_PARTS_H
#define MOR_PHYSICELL_ENGINE_PARTS_H

#include "features/physicell/project/project.h"
#include "host/run/cli/model_flags.h"
#include "host/run/cli/signals.h"
#include "host/run/job/job.h"
#include "physicell/engine/program.h"

#define MOR_HIDDEN_STATE "the state of a project with its own C++ lies in that code's variables"

struct mor_program {
    mor_sim *sim;
    mor_model_flags flags;
    mor_signals signals;

    /* A key can be declared only once. So a file after the first is read in a simulation of its
     * own, which never starts. */
    mor_pc_project first, later;
    mor_pc_project *project; /* This is one of those, or NULL. */

    mor_program_plan plan;
    size_t settings_keys; /* So many keys were declared before the model's `define`. */
    mor_run_job job;
    bool is_running;       /* The job has its folder, and has not ended. */
    double resumed_at;     /* This is the wall time at which the project's code last took over. */
    double next_answer_at; /* The viewer waits until this wall time. */
};

#endif
