/* Follows a project's C++ from main(), and finds the lines at which it does more to the model than
 * PhysiCell's template does. It passes over a function that nothing names, and over a branch that
 * the settings' user parameters switch off. A call that it does not know counts as a change. */
#ifndef MOR_FEATURES_PHYSICELL_CODE_EFFECTS_H
#define MOR_FEATURES_PHYSICELL_CODE_EFFECTS_H

#include "features/physicell/code/steps.h"

typedef enum mor_pc_effect {
    PC_PLACES,
    PC_GIVES_FUNCTION,
    PC_CHANGES,
    PC_MOVES_STEP,
    PC_EFFECTS
} mor_pc_effect;

enum { PC_MOST_LINES = 12 };

typedef struct mor_pc_effects {
    /* For each effect these are a token from each of its first lines, and whether it has more. */
    const mor_pc_token *lines[PC_EFFECTS][PC_MOST_LINES];
    size_t counts[PC_EFFECTS];
    bool has_more[PC_EFFECTS];
    mor_pc_code_steps steps;
    bool has_main, has_setup; /* The files hold main(), and the functions that set the model up. */
    bool scatters;
    const mor_pc_token *stop; /* where the code may end the run at another time than max_time */
    bool has_other_boxes; /* It looks for neighbours in boxes of another size than the template. */
} mor_pc_effects;

mor_status mor_pc_effects_find(mor_pc_code *code, const mor_pc_project *project,
                               mor_pc_effects *found);

#endif
