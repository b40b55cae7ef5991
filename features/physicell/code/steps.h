/* The steps of PhysiCell's template, each of which it takes once, on no condition and in order. */
#ifndef MOR_FEATURES_PHYSICELL_CODE_STEPS_H
#define MOR_FEATURES_PHYSICELL_CODE_STEPS_H

#include "features/physicell/code/expressions.h"

/* Those from PC_STEP_DIFFUSION on are the steps of the main loop. */
typedef enum mor_pc_code_step {
    PC_STEP_SETTINGS,
    PC_STEP_SUBSTRATES,
    PC_STEP_CONTAINER,
    PC_STEP_DEFAULTS,
    PC_STEP_TYPES,
    PC_STEP_RULES,
    PC_STEP_SCATTER,
    PC_STEP_TABLE,
    PC_STEP_DISTRIBUTIONS,
    PC_STEP_DIFFUSION,
    PC_STEP_CELLS,
    PC_STEP_CLOCK,
    PC_NO_STEP
} mor_pc_code_step;

typedef struct mor_pc_code_steps {
    bool taken[PC_NO_STEP];
    const mor_pc_token *main_loop;
} mor_pc_code_steps;

/* The step that a call of this name takes, or PC_NO_STEP. */
mor_pc_code_step mor_pc_step_called(const mor_pc_token *name);

/* Whether the settings give a step anything to do. */
bool mor_pc_step_has_work(const mor_pc_project *project, mor_pc_code_step step);

/* Whether the call of a step is given what the template gives it. */
bool mor_pc_step_has_usual_arguments(const mor_pc_scope *scope, const mor_pc_token *name);

/* Whether an assignment to current_time adds diffusion_dt to it. */
bool mor_pc_is_usual_tick(const mor_pc_scope *scope, const mor_pc_token *sign,
                          const mor_pc_token *end);

/* Whether the test of the main loop asks only if max_time has come. */
bool mor_pc_is_usual_end(const mor_pc_token *from, const mor_pc_token *end);

/* Records a step, and gives whether it stands where the template has it. `loop` is the outermost
 * loop around it, or NULL. `is_certain` says that no other loop and no condition is around it. */
bool mor_pc_step_take(mor_pc_code_steps *steps, mor_pc_code_step step, const mor_pc_token *loop,
                      bool is_certain);

#endif
