#include "host/tools/selftest/own_behaviours.h"

#include <morula/morula.h>

/* All that it computes ends in a position or a diameter, which the trial compares. */
MOR_BEHAVIOUR(mingle, (double chance;), (double diameter;), {
    mor_vec3 way = mor_random_direction(mor_self_random(self));
    double crowding = 0;
    MOR_FOR_NEIGHBOURS (other, 0) {
        const double weight = exp(-other.distance / other.cell.diameter);
        way = mor_vec3_add(way, mor_vec3_scale(other.offset, weight));
        crowding += weight;
    }
    mor_self_move(self, mor_vec3_unit(way));
    cell->diameter = mor_sphere_diameter(mor_sphere_volume(cell->diameter) + log1p(crowding));
    if (mor_self_draw(self, 0) < k->chance)
        mor_self_divide(self, NULL);
    if (mor_self_draw(self, 1) < k->chance)
        mor_self_remove(self);
})

/* It depends on the diameters that the device has written in this step. */
static void shrink(mor_batch *cells, const void *context)
{
    double *diameter = mor_batch_edit_real(cells, MOR_DIAMETER);
    for (size_t i = 0; i < cells->count; i++) {
        diameter[i] *= 0.99;
        if (cells->id[i] % 50 == cells->step)
            mor_batch_divide(cells, i, NULL);
    }
}

void mor_trial_add_behaviours(mor_sim *sim, double diameter)
{
    static const mingle_parameters parameters = {.chance = 0.03};
    static const mor_column written = MOR_DIAMETER;
    mor_population *cells = mor_sim_cells(sim);
    mor_key_defaults(sim, "mechanics.enabled = false; space.boundary = periodic; time.step = 1");
    mor_type_add(cells, "cell");
    mor_dead_column(cells);
    mor_neighbourhood *near = mor_neighbourhood_add(cells, diameter);
    mor_cell_behaviour_add(cells,
                           &(mor_cell_text_def){&mingle, &parameters, .neighbourhoods = {near}});
    mor_behaviour_declare(cells, &(mor_behaviour_def){.name = "shrink",
                                                      .run = shrink,
                                                      .every = 1,
                                                      .writes = &written,
                                                      .write_count = 1,
                                                      .requests = MOR_MAY_SPAWN});
}
