/* Tells a project that its settings and rules describe in full from one whose C++ is its model. */
#ifndef MOR_FEATURES_PHYSICELL_CODE_CHECK_H
#define MOR_FEATURES_PHYSICELL_CODE_CHECK_H

#include "features/physicell/project/project.h"

/* Looks for the project's C++, and fails if it does more to the model than PhysiCell's template.
 * With `ignore` that draws a notice instead. */
mor_status mor_pc_code_check(const mor_pc_project *project, bool ignore);

#endif
