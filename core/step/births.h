/* Gives mothers the daughters that they asked for. The commit calls this; birth rules of features
 * use mor_birth_data to reach the population. */
#ifndef MOR_CORE_STEP_BIRTHS_H
#define MOR_CORE_STEP_BIRTHS_H

#include "core/agents/requests.h"
#include "kernels_common/maths/halves.h"

typedef struct mor_birth_data {
    mor_birth view; /* first, so that the two convert */
    mor_population *population;
} mor_birth_data;

/* A mother who dies has no daughter: drops such requests of one batch, or of all. */
void mor_births_lapse_in(mor_population *population, mor_requests *requests);

void mor_births_lapse(mor_population *population);

/* Says whether mor_batch_divide() has made the request, and if so how the cell is to divide. */
bool mor_birth_is_division(const mor_birth_request *request, mor_division *how);

mor_status mor_births_commit(mor_population *population);

/* Gives the mother and her daughter the sizes and the places of these halves. */
void mor_birth_split(mor_birth *birth, mor_halves halves);

#endif
