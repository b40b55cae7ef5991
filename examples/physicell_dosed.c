/* A PhysiCell project with a behaviour of your own: each cell sums its exposure to the first
 * substrate in the custom variable `exposure`, which the project's rules can then act on. */
#include <morula/morula.h>

typedef struct dosing {
    mor_field *drug;
    mor_column exposure;
} dosing;

static void sum_exposure(mor_batch *cells, const void *context)
{
    const dosing *own = context;
    double *exposure = mor_batch_edit_real(cells, own->exposure);
    for (size_t i = 0; i < cells->count; i++)
        exposure[i] += cells->dt * mor_field_value(own->drug, (mor_vec3){cells->x[i], cells->y[i],
                                                                         cells->z[i]});
}

static void define(mor_sim *sim, void *state)
{
    dosing *own = state;
    mor_physicell_add(sim);
    *own = (dosing){mor_field_get(sim, 0), mor_column_find(mor_sim_cells(sim), "custom_exposure")};
    mor_behaviour_add(mor_sim_cells(sim), sum_exposure, own);
}

MOR_MAIN(.name = "dosed", .state_size = sizeof(dosing), .define = define)
