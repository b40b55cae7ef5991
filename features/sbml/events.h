/* A model's events, as the `is_due` and `after_event` of core/formula/ode.h.
 *
 * A round in which any is due first looks at all triggers. An event whose trigger has become true
 * then waits, and one that is not persistent stops waiting if its trigger is false again. Of those
 * that wait, the round executes one. The next round sees what that has done to the triggers. */
#ifndef MOR_FEATURES_SBML_EVENTS_H
#define MOR_FEATURES_SBML_EVENTS_H

#include "features/sbml/meanings.h"

/* The most values that the events add to the system. */
size_t mor_sbml_events_room(const mor_sbml_document *document);

/* Adds those values, and sets the system's `stored_count`. */
void mor_sbml_events_translate(mor_sbml_translator *job);

#endif
