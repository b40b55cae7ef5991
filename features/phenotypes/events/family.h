/* Follows one cell and its daughters through a step in continuous time, by Gillespie's method.
 * Division, both deaths and each change of type compete, and any number of them can happen in one
 * step. Signals stay as the step found them. step.c and outlook.c call this for the few cells
 * to which something may happen. */
#ifndef MOR_FEATURES_PHENOTYPES_EVENTS_FAMILY_H
#define MOR_FEATURES_PHENOTYPES_EVENTS_FAMILY_H

#include "core/step/division.h"
#include "features/phenotypes/events/random.h"

enum { MOR_MOST_MEMBERS = 256 };

typedef struct mor_member {
    mor_cell cell;
    uint64_t subject; /* the key of its random numbers */
    uint64_t spans;   /* the number of spans that it has been through, which varies that key */
    double time;      /* how far it has been followed, from the start of the step */
    double volume, damage;
    double cycle[MOR_CYCLE_VALUES];
    double birth_pressure; /* what its mother sensed, if daughters take time to settle */
    double path;           /* the length for which it has migrated */
    mor_vec3 offset;       /* its place, from that of the first member at the start */
    double body_time;      /* how much longer a dead cell stays */
    uint64_t victim;
    size_t eater;     /* the row of the cell that ate it, or MOR_NONE */
    bool gone;        /* It has been eaten, or has died and its body has gone. */
    bool has_divided; /* It has divided or been born in this step. */
} mor_member;

typedef struct mor_family {
    /* This is called for each span of time, from `member->time` to `end`, in which a member keeps
     * its type, its life and its phase. */
    void (*visit)(struct mor_family *family, mor_member *member, double end);
    void *context;
    bool may_be_eaten;
    size_t count;
    mor_member members[MOR_MOST_MEMBERS]; /* The first is the cell itself. */
} mor_family;

/* Fills in the family of a cell over one step. `draw` is the cell's MOR_DRAW_EVENT. */
void mor_family_follow(mor_family *family, mor_cell cell, double draw);

/* Flags the living cells that may have a random event in this step. It leaves out none that has. */
void mor_find_eventful(const mor_batch_view *view, const mor_draws *draws, int32_t *eventful);

void mor_halves_orient(mor_halves *halves, const mor_division_geometry *geometry);

#endif
