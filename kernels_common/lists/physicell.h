/* The list of the kernels that take a step of mechanics for the resident cells of a PhysiCell
 * project, and their arguments. */
#ifndef MOR_KERNELS_COMMON_LISTS_PHYSICELL_H
#define MOR_KERNELS_COMMON_LISTS_PHYSICELL_H

#include "kernels_common/kernel_list.h"

/* clang-format off */
#define MOR_PHYSICELL_KERNELS(X) \
    X(clear_springs) X(take_springs) X(move_springs) X(release_springs) \
    X(describe_particles) X(find_outrun) X(move_particles) \
    X(draw_springs) X(draw_encounters) X(judge_contests) X(settle_contests) X(apply_events)
/* clang-format on */

enum {
    MOR_BEFORE_PHYSICELL_KERNELS = MOR_FIRST_KERNEL(physicell) - 1,
    MOR_PHYSICELL_KERNELS(MOR_KERNEL_ID)
};

/* A table of springs has planes of `pitch` items each: the ids of the cells that own its `rows`,
 * their numbers of springs, and `room` planes of the rows at the springs' far ends. A cell's
 * springs are in order of those ends' ids. Only the ids have 64 bits. */
typedef struct mor_spring_shape {
    uint32_t rows, pitch, room, spare;
} mor_spring_shape;

enum { MOR_SPRING_COUNTS_PLANE = 2, MOR_SPRING_ENDS_PLANE }; /* in planes of 32 bits */

/* An event lies in a list for each of its two cells. Events are numbered from 1, and 0 ends a list.
 */
typedef struct mor_listed_event {
    uint32_t actor, other; /* rows */
    uint32_t next_of_actor, next_of_other;
    uint32_t kind;
    uint32_t outcome, next_outcome;
    uint32_t open; /* These members, taken together, list the events that are still open. */
} mor_listed_event;

/* A round of events has these words of the report. */
enum { MOR_ROUND_EVENTS, MOR_ROUND_OPEN, MOR_ROUND_FULL_SPRINGS, MOR_ROUND_WORDS };

typedef struct mor_event_round {
    double dt;
    uint32_t room; /* There is room for so many events. */
    uint32_t word; /* Its words of the report start here. */
    uint32_t may_join, may_part;
} mor_event_round;

typedef struct mor_particle_step {
    double dt;
    uint32_t has_affinities, counts_contacts;
} mor_particle_step;

#endif
