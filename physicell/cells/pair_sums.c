#include "physicell/cells/pair_sums.h"

#include "core/world/hooks.h"
#include "features/physicell/motion/pairs.h"
#include "host/sim/sim.h"

/* A single pair is worked out in double. */
#define MOR_SINGLE 0
#include "kernels_common/forces/potential.h"

struct mor_pc_pair_sums {
    mor_sim *sim;
    mor_pc_pairs pairs;
    double corner[3], side; /* The side is 0 until the pairs are open. */
};

static mor_particle particle_of(mor_vec3 at, const mor_pc_traits *traits)
{
    return (mor_particle){.x = at.x,
                          .y = at.y,
                          .z = at.z,
                          .radius = traits->radius,
                          .reach = traits->reach,
                          .repulsion = sqrt(traits->repulsion),
                          .adhesion = sqrt(traits->adhesion)};
}

mor_pc_pair_sum mor_pc_pair_of(mor_vec3 apart, const mor_pc_traits *own, const mor_pc_traits *other,
                               double affinity)
{
    const mor_particle first = particle_of(apart, own), second = particle_of((mor_vec3){0}, other);
    const mor_pair_force force = mor_pair_force_of(first, second, affinity, 1);
    return (mor_pc_pair_sum){.velocity = {force.x, force.y, force.z},
                             .pressure = force.squeeze * (1 / MOR_PRESSURE_SCALE),
                             .neighbours = (size_t)mor_particles_adhere(first, second)};
}

static void free_sums(void *state)
{
    mor_pc_pair_sums *sums = state;
    mor_pc_pairs_free(&sums->pairs);
}

mor_status mor_pc_pair_sums_new(mor_sim *sim, mor_pc_pair_sums **sums)
{
    static const mor_hooks hooks = {.name = "the forces between objects", .free = free_sums};
    *sums = mor_feature_new(&sim->world, &hooks, sizeof **sums);
    if (*sums)
        (*sums)->sim = sim;
    return mor_error_status(&sim->world.error);
}

mor_status mor_pc_pair_sums_fit(mor_pc_pair_sums *sums, const double corner[3], double side,
                                size_t count, bool *has_forgotten)
{
    *has_forgotten = side != sums->side;
    for (int axis = 0; axis < 3; axis++)
        *has_forgotten |= corner[axis] != sums->corner[axis];
    if (*has_forgotten) {
        mor_pc_pairs_free(&sums->pairs);
        *sums = (mor_pc_pair_sums){
            .sim = sums->sim, .corner = {corner[0], corner[1], corner[2]}, .side = side};
        MOR_TRY(mor_pc_pairs_open(&sums->pairs, &sums->sim->world,
                                  (mor_cpu_kernel)sums->sim->cpu_kernel, corner, side, 3));
    }
    return mor_pc_pairs_resize(&sums->pairs, count, count);
}

void mor_pc_pair_sums_describe(mor_pc_pair_sums *sums, size_t row, const mor_pc_traits *traits)
{
    mor_pc_pairs_describe(&sums->pairs, row, traits->radius, traits->reach, traits->repulsion,
                          traits->adhesion);
}

mor_status mor_pc_pair_sums_run(mor_pc_pair_sums *sums, const mor_pc_pair_source *source)
{
    MOR_TRY(mor_pc_pairs_update(&sums->pairs, source));
    mor_pc_pairs_sum(&sums->pairs);
    return MOR_OK;
}

mor_pc_pair_sum mor_pc_pair_sums_at(const mor_pc_pair_sums *sums, size_t row)
{
    const mor_pc_force force = mor_pc_pairs_force(&sums->pairs, row);
    return (mor_pc_pair_sum){force.velocity, force.pressure,
                             mor_pc_pairs_neighbours(&sums->pairs, row),
                             mor_pc_pairs_have_changed(&sums->pairs, row)};
}

void mor_pc_pair_sums_list(const mor_pc_pair_sums *sums, size_t row, const void *cells,
                           void *neighbours)
{
    char *next = neighbours;
    PC_FOR_NEIGHBOURS (other, &sums->pairs, row) {
        memcpy(next, (const char *)cells + other * sizeof(void *), sizeof(void *));
        next += sizeof(void *);
    }
}
