/* The geometry of a division. mor_birth_divide() and the phenotypes call it. */
#ifndef MOR_CORE_STEP_DIVISION_H
#define MOR_CORE_STEP_DIVISION_H

#include <morula/behaviour.h>

/* For the mother and then her daughter: the share of the volume, and the move of the centre. */
typedef struct mor_halves {
    double shares[2];
    mor_vec3 shifts[2];
} mor_halves;

/* `how` may be NULL for the default. */
mor_halves mor_halves_draw(const mor_division *how, double diameter, mor_random *random);

/* Gives the mother and her daughter the sizes and the places of these halves. */
void mor_birth_split(mor_birth *birth, mor_halves halves);

#endif
