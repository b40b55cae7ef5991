/* The search for contacts among capsules, as a backend sees it. The forces of neurites ask for
 * it. */
#ifndef MOR_CORE_MECHANICS_CONTACTS_H
#define MOR_CORE_MECHANICS_CONTACTS_H

#include "core/world/point_grid.h"

/* A cylinder with round ends; with no axis, a sphere. Two do not touch if one's id is the other's
 * mother, or if they have the same mother. */
typedef struct mor_capsule {
    double middle[3];
    double extent; /* its length plus its diameter */
    uint64_t id, mother;
    double axis[3]; /* from the middle to the end */
    double radius;
} mor_capsule;

typedef struct mor_contact {
    uint32_t bodies[2];
    double force[3]; /* on the first, and as long as the overlap */
    double along[2]; /* where each is touched, from 0 at its start to 1 at its end */
} mor_contact;

typedef struct mor_contact_search {
    mor_world *world;
    const mor_capsule *capsules;
    mor_points middles;
    double edge;        /* of a box; it affects only the speed */
    double length_unit; /* to which a float device rounds positions */
                        /* Called once for each contact, on many threads and in no order. */
    void (*found)(void *context, const mor_contact *contact);
    void *context;
} mor_contact_search;

#endif
