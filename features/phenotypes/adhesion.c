#include "features/phenotypes/adhesion.h"

#include "features/phenotypes/keys.h"
#include "host/sim/advice/mechanics.h"

/* Gives a type a class of its own, unless it has one. */
static void give_class(mor_sim *sim, const mor_pair_key *key, uint8_t *class_of, size_t *classes)
{
    if (*class_of)
        return;
    if (*classes > UINT8_MAX)
        mor_key_reject(sim, key->name, "up to %d types can have affinities", UINT8_MAX);
    else
        *class_of = (uint8_t)(*classes)++;
}

void mor_adhesion_equip(mor_sim *sim)
{
    const mor_phenotypes *all = mor_phenotypes_of(sim);
    if (sim->mechanics.own.law) {
        mor_sim_fail(
            sim, MOR_ERR_ARGUMENT,
            "adhesion and repulsion by type or rule cannot go with a model's own force law");
        return;
    }
    const size_t types = sim->cells->types.count;
    uint8_t *class_of = mor_sim_alloc(sim, types + 1);
    size_t classes = 1;
    mor_pair_key *keys = all->affinity_keys.items.data;
    for (size_t i = 0; class_of && i < all->affinity_keys.count; i++) {
        keys[i].other_type = mor_other_type_of(sim, &keys[i]);
        if (keys[i].other_type < 0)
            return;
        give_class(sim, &keys[i], &class_of[keys[i].type], &classes);
        give_class(sim, &keys[i], &class_of[keys[i].other_type], &classes);
    }
    /* The second table is where mor_adhesion_update() collects the keys. */
    double *affinities = mor_sim_alloc(sim, 2 * classes * classes * sizeof *affinities);
    if (mor_error_status(&sim->world.error) == MOR_OK)
        mor_mechanics_use_factors(&sim->mechanics, sim->cells,
                                  (mor_force_factors){all->adhesion, all->repulsion, types, classes,
                                                      class_of, .affinities = affinities});
}

/* A pair of types takes the geometric mean of its two keys, as in PhysiCell. Returns whether any
 * entry has changed. */
static bool fill_affinities(const mor_phenotypes *all, mor_force_factors *factors)
{
    const size_t side = factors->classes;
    double *roots = factors->affinities + side * side;
    for (size_t i = 0; i < side * side; i++)
        roots[i] = 1;
    const mor_pair_key *keys = all->affinity_keys.items.data;
    for (size_t i = 0; i < all->affinity_keys.count; i++)
        roots[mor_class_of(factors, keys[i].type) * side +
              mor_class_of(factors, keys[i].other_type)] = sqrt(*keys[i].value);
    bool changed = false;
    factors->most_affinity = 0;
    for (size_t a = 0; a < side; a++)
        for (size_t b = 0; b < side; b++) {
            const double mean = roots[a * side + b] * roots[b * side + a];
            changed |= factors->affinities[a * side + b] != mean;
            factors->affinities[a * side + b] = mean;
            factors->most_affinity = fmax(factors->most_affinity, mean);
        }
    return changed;
}

void mor_adhesion_update(mor_sim *sim)
{
    mor_force_factors *factors = &sim->mechanics.factors;
    /* The list of changes says nothing of a new affinity, so no cell may sleep on it. */
    if (fill_affinities(mor_phenotypes_of(sim), factors))
        sim->cells->changes.listed = false;
    const mor_summary repulsion = mor_column_reduce(sim->cells, factors->repulsion);
    factors->most_adhesion = mor_column_reduce(sim->cells, factors->adhesion).max;
    factors->most_repulsion = repulsion.max;
    mor_advise_on_adhesion(sim, repulsion.min);
}
