/* The private side of morula/biology.h. A model with a biology of its own, which is `tissue` or a
 * PhysiCell project, describes it in a mor_biology_model, and the files of this folder do the rest.
 */
#ifndef MOR_FEATURES_ARRAYS_BIOLOGY_H
#define MOR_FEATURES_ARRAYS_BIOLOGY_H

#include "core/neighbours/neighbourhood.h"
#include "host/sim/sim.h"

/* The values that turn a living cell into a body. A column of ids is given MOR_NOBODY. */
typedef struct mor_death_marks {
    int count; /* With 0, the cell leaves no body. */
    struct mor_death_mark {
        mor_column column;
        double value;
    } at[4];
} mor_death_marks;

/* Each call is given the state that was registered with the table. */
typedef struct mor_biology_model {
    /* Adds what a use needs, or says why the model cannot serve it. While pressure is in use, this
     * is called for it again before each step. It may be NULL. */
    mor_status (*equip)(void *state, mor_biology_use use);
    mor_biology_columns (*columns)(const void *state); /* all but the velocity */
    mor_death_marks (*death)(void *state, int32_t type, bool is_necrosis);
    const char *(*phase_name)(const void *state, int32_t type, size_t place, int32_t *number);
    mor_term pressure; /* NULL if a column holds the pressure */
    /* Sets a living cell crawling along a unit vector. */
    void (*steer)(void *state, mor_batch *batch, size_t i, mor_vec3 direction);
    /* Gives a newborn daughter another type. It is NULL if writing the type is enough. */
    void (*change_daughter)(void *state, mor_birth *birth, int32_t type);
    /* Does the work of mor_biology_override(). It is NULL if the model follows a new type itself.
     */
    mor_column (*override)(const void *state, size_t place, double *start);
    /* The first comes before a program asks for divisions between steps, on all ranks. The second
     * notes in a mother's row what both cells must know of her. Both may be NULL. */
    mor_status (*expect_divisions)(void *state);
    void (*ready_mother)(const void *state, mor_batch *batch, size_t i, bool is_in_step);
} mor_biology_model;

typedef struct mor_model_link {
    const mor_biology_model *calls;
    void *state;
} mor_model_link;

/* Registers a simulation's model, and finds it again. Both members are NULL if there is none. */
mor_status mor_biology_model_add(mor_world *world, const mor_biology_model *calls, void *state);
mor_model_link mor_biology_model_of(const mor_world *world);

struct mor_biology {
    mor_sim *sim;
    unsigned awake; /* a bit for each mor_biology_use */
    /* A model without pressure of its own has that of the cells in this neighbourhood. */
    mor_neighbourhood *touching;
    /* Each is the first of three columns. `start` is where a cell began the step. */
    mor_column velocity, start;
    bool knows_velocity, expects_kills;
    /* The first serves the sums between steps, and the others those that were announced. */
    mor_neighbourhood *near[1 + MOR_MOST_RADII];
    mor_list announced; /* of mor_neighbour_sum */
    mor_buffer given;   /* what a program has given for each row and each ghost; see sums.c */
};

static inline bool mor_biology_is_awake(const mor_biology *biology, mor_biology_use use)
{
    return (biology->awake >> use & 1) != 0;
}

/* Gives a neighbourhood of the cells this radius, and first makes it if it is NULL. */
mor_status mor_biology_search(mor_biology *biology, mor_neighbourhood **near, double radius);

/* Has a column travel with the ghosts from now on, if there are any. */
void mor_share_with_ghosts(mor_population *cells, mor_column column);

/* The unit vector along which a row or a ghost crawls, or 0. */
mor_vec3 mor_direction_at(const mor_population *cells, const mor_biology_columns *columns,
                          size_t row);

/* These are in velocity.c. The first adds the passes that record it, and the second its columns. */
mor_status mor_velocity_add_passes(mor_biology *biology);
mor_status mor_velocity_wake(mor_biology *biology);
bool mor_is_velocity_column(const char *name);

/* Does what mor_biology_override() does, with or without a mor_biology. */
mor_column mor_override_at(const mor_world *world, size_t place, double *start);

/* These meet the kinds of mor_bulk_request that concern a cell's life. They are in life.c. */
void mor_batch_set_type(mor_batch *batch, const bool *chosen, int32_t type);
void mor_batch_kill(mor_batch *batch, const bool *chosen, int death);
void mor_batch_divide_living(mor_batch *batch, const bool *chosen, bool is_in_step);
void mor_batch_divide_directed(mor_batch *batch, const mor_directed_division *divisions,
                               bool is_in_step);
void mor_batch_steer(mor_batch *batch, const mor_vec3 *directions);

/* Whether mor_biology_wake() has prepared the cells for a use. */
bool mor_use_is_awake(const mor_world *world, mor_biology_use use);

/* Whether behaviours have been said to kill cells, or have been enabled to. */
bool mor_behaviours_may_kill(const mor_world *world);

#endif
