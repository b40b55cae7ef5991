/* The search for contacts among capsules, as a backend sees it. The mechanics of neurites uses
 * it. */
#ifndef MOR_CORE_MECHANICS_CONTACTS_H
#define MOR_CORE_MECHANICS_CONTACTS_H

#include "core/world/point_grid.h"

/* A capsule is a cylinder with round ends, or a sphere if its axis is zero. Two capsules do not
 * touch if one is the other's mother, or if they have the same mother. */
typedef struct mor_capsule {
    double middle[3];
    double extent; /* The length plus the diameter. */
    uint64_t id, mother;
    double axis[3]; /* The axis runs from the middle to the end. */
    double radius;
} mor_capsule;

typedef struct mor_contact {
    uint32_t bodies[2];
    double force[3]; /* The force on the first body. Its length is the overlap. */
    double along[2]; /* Where each body is touched, from 0 at its start to 1 at its end. */
} mor_contact;

typedef struct mor_contact_search {
    mor_world *world;
    const mor_capsule *capsules;
    mor_points middles;
    double edge;        /* The edge of a box, which affects only the speed. */
    double length_unit; /* A device that works in float rounds positions to this. */

    /* The search calls this once for each contact, on many threads and in no order. */
    void (*found)(void *context, const mor_contact *contact);
    void *context;
} mor_contact_search;

#endif
