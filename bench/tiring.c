/* The behaviour of python_behaviours.py, in C. */
#include <morula/morula.h>

MOR_API void add_tiring(mor_sim *sim);

static void tire(mor_batch *cells, const void *column)
{
    double *harm = mor_batch_edit_real(cells, *(const mor_column *)column);
    const double dt = cells->dt;
    for (size_t i = 0; i < cells->count; i++)
        harm[i] += dt * (0.5 - 0.01 * harm[i]);
}

void add_tiring(mor_sim *sim)
{
    mor_column *column = mor_sim_alloc(sim, sizeof *column);
    if (!column)
        return;
    *column = mor_column_add(mor_sim_cells(sim), &(mor_column_def){.name = "harm"});
    mor_behaviour_add(mor_sim_cells(sim), tire, column);
}
