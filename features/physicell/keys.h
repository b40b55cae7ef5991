/* The engine's keys that follow from a project's settings. */
#ifndef MOR_FEATURES_PHYSICELL_KEYS_H
#define MOR_FEATURES_PHYSICELL_KEYS_H

#include "features/physicell/project/project.h"

/* For `define`: gives them their values. */
void mor_pc_keys_derive(const mor_pc_project *project);

/* Once all keys are known: refuses those of them that a user has set. */
mor_status mor_pc_keys_check(const mor_pc_project *project);

#endif
