/* What any model can be given without code: a wall, fixed cells, held voxels, a bath, reactions,
 * maps and flows, a noisy start, a lineage and measures of the cells' arrangement. Each is a small
 * feature with keys of its own. The start declares them after the model's. */
#ifndef MOR_HOST_SIM_EXPERIMENT_EXPERIMENT_H
#define MOR_HOST_SIM_EXPERIMENT_EXPERIMENT_H

#include "host/sim/keys.h"
#include "host/sim/sim.h"

void mor_wall_declare(mor_sim *sim);
void mor_fixed_declare(mor_sim *sim);
void mor_held_declare(mor_sim *sim);
void mor_bath_declare(mor_sim *sim);
void mor_reactions_declare(mor_sim *sim);
void mor_transport_declare(mor_sim *sim);
void mor_noise_declare(mor_sim *sim);
void mor_lineage_declare(mor_sim *sim);
void mor_arrangement_declare(mor_sim *sim);

/* Has a column of doubles measured in the cells of one type, if their arrangement is. */
mor_status mor_arrangement_add_variable(mor_sim *sim, int32_t type, mor_column column);

/* Gives the name field.NAME.leaf if that key has a value, for the caller to declare; or else NULL.
 * A field has such a key only if it is set, and this declares one that is set but empty. */
const char *mor_field_key_if_set(mor_sim *sim, const mor_field *field, const char *leaf,
                                 const char *help);

/* Keeps a field in double for the solver, which takes all its steps because of `key`. */
void mor_field_give_to_solver(mor_sim *sim, mor_field *field, const char *key);

/* Rejects that key if a feature has since given the field a method of its own. */
mor_status mor_field_expect_solver(mor_sim *sim, const mor_field *field, const char *key);

static inline void mor_experiment_declare(mor_sim *sim)
{
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        const char *name = mor_key_name(sim, "field.%s.dose", field->def.name);
        if (mor_key_is_free(sim, name))
            mor_key_real(
                sim, &field->dose, name, 1, MOR_KEY_NON_NEGATIVE | MOR_KEY_SCHEDULED, "",
                "multiplies each fill and add of a schedule, so that a sweep can vary them");
    }
    mor_wall_declare(sim);
    mor_fixed_declare(sim);
    mor_held_declare(sim);
    mor_bath_declare(sim);
    mor_reactions_declare(sim);
    mor_transport_declare(sim);
    mor_noise_declare(sim);
    mor_lineage_declare(sim);
    mor_arrangement_declare(sim);
}

#endif
