#include "physicell/fields/sweeps.h"

#include "features/physicell/substrates/splitting.h"
#include "host/sim/sim.h"

#include <stdlib.h>

/* Copying so many voxels is worth a thread's start. */
enum { GRAIN = 16384 };

struct mor_mesh_sweeps {
    size_t count;
    mor_splitting substrates[];
};

static mor_precision precision_for(const mor_world *world, const mor_mesh_step *step,
                                   size_t substrate)
{
    return mor_split_needs_double(step->decay[substrate], step->dt) ? MOR_DOUBLE : world->precision;
}

mor_mesh_sweeps *mor_mesh_sweeps_open(mor_sim *sim, const mor_mesh_step *step)
{
    mor_mesh_sweeps *self = calloc(1, sizeof *self + step->substrates * sizeof(mor_splitting));
    for (size_t i = 0; self && i < step->substrates; i++) {
        self->count++;
        if (mor_splitting_open(&self->substrates[i], &sim->world, (mor_cpu_kernel)sim->cpu_kernel,
                               precision_for(&sim->world, step, i), step->size, step->dimensions,
                               step->spacing) != MOR_OK) {
            mor_mesh_sweeps_close(self);
            return NULL;
        }
    }
    return self;
}

void mor_mesh_sweeps_close(mor_mesh_sweeps *self)
{
    for (size_t i = 0; self && i < self->count; i++)
        mor_splitting_free(&self->substrates[i]);
    free(self);
}

bool mor_mesh_sweeps_fit(const mor_mesh_sweeps *self, const mor_mesh_step *step)
{
    const mor_splitting *first = self->substrates;
    bool fit = first->dimensions == step->dimensions && first->spacing == step->spacing &&
               memcmp(first->size, step->size, sizeof step->size) == 0;
    for (size_t i = 0; i < self->count; i++)
        fit &= self->substrates[i].precision == MOR_DOUBLE ||
               precision_for(first->world, step, i) == MOR_FLOAT;
    return fit;
}

mor_mesh_layer mor_mesh_sweeps_layer(mor_mesh_sweeps *self, size_t substrate)
{
    const mor_splitting *own = &self->substrates[substrate];
    return (mor_mesh_layer){own->values.data, .is_double = own->precision == MOR_DOUBLE};
}

double mor_mesh_rounding(bool is_double)
{
    return mor_field_rounding(is_double ? MOR_DOUBLE : MOR_FLOAT);
}

uint32_t mor_mesh_sweeps_place(const mor_mesh_sweeps *self, size_t voxel)
{
    const uint32_t width = (uint32_t)self->substrates->size[0],
                   height = (uint32_t)self->substrates->size[1], row = (uint32_t)voxel / width;
    return (uint32_t)mor_split_place(self->substrates, (uint32_t)voxel % width, row % height,
                                     row / height);
}

void mor_mesh_sweeps_forget_holds(mor_mesh_sweeps *self)
{
    for (size_t i = 0; i < self->count; i++)
        mor_splitting_forget_holds(&self->substrates[i]);
}

mor_status mor_mesh_sweeps_hold(mor_mesh_sweeps *self, size_t substrate, size_t voxel, double value)
{
    return mor_splitting_hold(&self->substrates[substrate], mor_mesh_sweeps_place(self, voxel),
                              value);
}

void mor_mesh_sweeps_hold_anew(mor_mesh_sweeps *self, size_t substrate, size_t slot, double value)
{
    mor_splitting *own = &self->substrates[substrate];
    assert(slot < own->held_values.count);
    mor_real_store(own->held_values.items.data, own->precision, slot, value);
}

bool mor_mesh_sweeps_prepare(mor_mesh_sweeps *self, const mor_mesh_step *step, size_t substrate,
                             bool is_empty)
{
    mor_splitting *own = &self->substrates[substrate];
    mor_splitting_set(own, step->dt, step->diffusion[substrate], step->decay[substrate]);
    const bool is_still = own->diffusion == 0 && own->decay == 0;
    own->is_idle = (is_empty || is_still) && own->held_places.count == 0;
    return own->is_idle;
}

void mor_mesh_sweeps_diffuse(mor_mesh_sweeps *self)
{
    const double begin = mor_seconds();
    mor_splittings_advance(self->substrates, self->count, 1, false);
    mor_profile_add(&mor_sim_of(self->substrates->world)->profile, MOR_PHASE_DIFFUSION,
                    (mor_interval){begin, mor_seconds()});
}

void mor_mesh_for(mor_sim *sim, size_t count,
                  void (*work)(void *context, size_t begin, size_t end, int thread), void *context)
{
    mor_team_for(&sim->world.team, count, GRAIN, work, context);
}

void mor_mesh_exchange_terms(double volume, const double rates[4], double scale, double terms[2])
{
    const mor_exchange_rates found =
        mor_exchange_rates_of(mor_flux_of(volume, rates[0], rates[1], rates[2], rates[3]), scale);
    terms[0] = found.loss;
    terms[1] = found.gain;
}
