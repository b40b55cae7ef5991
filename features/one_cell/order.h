/* Finds draws whose order C leaves to the compiler. The host's compiler and a device's would give
 * them each other's numbers. */
#ifndef MOR_FEATURES_ONE_CELL_ORDER_H
#define MOR_FEATURES_ONE_CELL_ORDER_H

#include "features/one_cell/words.h"

/* Gives the second of the first two such draws in a body, or a word of no length. It takes any two
 * draws to be from one sequence. */
mor_text_word mor_text_unordered_draw(const char *body);

#endif
