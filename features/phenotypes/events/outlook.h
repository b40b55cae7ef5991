/* Lets cells that hunt, and their prey, know each other's coming step. Before the step each cell
 * follows its family with the random numbers that the step will use, and writes to mor_outlook's
 * columns when it dies, changes type or stops eating. So an attack ends when its victim dies, and
 * being eaten competes with the prey's own events. equipment.c calls this. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_OUTLOOK_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_OUTLOOK_H

#include "features/phenotypes/values/phenotypes.h"

/* Writes every cell's outlook, and the columns of adhesion and repulsion that the force law reads.
 */
mor_status mor_outlook_make(mor_phenotypes *all);

#endif
