/* The numbers by which the two cell models know their signals and behaviours. The table in table.c
 * gives them their names. The order of the behaviours fixes the order of each model's channels,
 * and so of sums and of columns in checkpoints. */
#ifndef MOR_FEATURES_RULES_MEANINGS_H
#define MOR_FEATURES_RULES_MEANINGS_H

#include "kernels_common/physicell/meanings.h"
#include "kernels_common/tissue/meanings.h"

#endif
