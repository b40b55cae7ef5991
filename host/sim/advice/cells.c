#include "host/sim/advice/cells.h"

#include "core/agents/columns.h"
#include "core/mechanics/formula_law.h"
#include "device/backend/backend.h"
#include "device/backend/survey.h"
#include "device/store/store.h"

static double trait_at(const mor_cell_view *cells, size_t trait, uint32_t row)
{
    if (trait >= cells->mechanics->plan.trait_count)
        return 0;
    const mor_column column = mor_trait_column(cells->mechanics, trait);
    return cells->population->columns[column].def.kind == MOR_INT
               ? MOR_READ_AS(int32_t, cells->population, column)[row]
               : MOR_READ_AS(double, cells->population, column)[row];
}

static void probe_own_law(const mor_cell_view *cells, uint32_t row, uint32_t other,
                          const double *distances, double *forces)
{
    const uint32_t rows[] = {row, other};
    const mor_force_rules *rules = cells->rules;
    const double radii[] = {MOR_RADIUS(*rules, cells->diameters[rows[0]]),
                            MOR_RADIUS(*rules, cells->diameters[rows[1]])};
    const mor_law_def *own = &cells->mechanics->own;
    double constants[2 + MOR_LAW_PARAMETERS] = {cells->mechanics->rules.repulsion,
                                                cells->mechanics->rules.attraction};
    for (size_t i = 0; i < own->parameter_count; i++)
        constants[2 + i] = mor_law_parameter(own, i);
    double pair[MOR_LAW_ROWS][MOR_PROBES];
    for (int k = 0; k < MOR_PROBES; k++) {
        pair[0][k] = distances[k];
        pair[1][k] = radii[0] + radii[1] - distances[k];
        pair[2][k] = MOR_REDUCED_RADIUS(radii[0], radii[1]);
        for (size_t side = 0; side < 2; side++)
            for (size_t part = 0; part < MOR_LAW_AGENT_ROWS; part++)
                pair[3 + side * MOR_LAW_AGENT_ROWS + part][k] =
                    part == 1 ? radii[side] : trait_at(cells, part ? part - 1 : 0, rows[side]);
    }
    mor_law_in_double(own->law, pair[0], MOR_PROBES, MOR_PROBES, constants, forces);
}

mor_cell_view mor_cell_view_of(const mor_sim *sim, const mor_force_rules *rules)
{
    const mor_population *cells = sim->cells;
    const mor_force_factors *factors = &sim->mechanics.factors;
    mor_cell_view view = {.rules = rules,
                          .diameters = mor_diameters(cells),
                          .dead = cells->dead ? MOR_READ_AS(int32_t, cells, cells->dead) : NULL,
                          .probe_own_law = sim->mechanics.own.law ? probe_own_law : NULL,
                          .mechanics = &sim->mechanics,
                          .population = cells};
    if (!factors->classes)
        return view;
    view.classes = (uint32_t)factors->classes;
    view.classed_types = (uint32_t)factors->types;
    view.types = MOR_READ_AS(int32_t, cells, MOR_TYPE);
    view.class_of = factors->class_of;
    view.adhesion = MOR_READ_AS(double, cells, factors->adhesion);
    view.repulsion = MOR_READ_AS(double, cells, factors->repulsion);
    view.affinities = factors->affinities;
    return view;
}

static mor_device_survey *resident_survey(mor_sim *sim)
{
    mor_store *store = sim->cells->store;
    return store && mor_store_is_current(store) ? mor_device_backend_survey(sim->backends.device)
                                                : NULL;
}

/* Waits for a job that began with this status. A refusal of memory leaves the job to the CPU. */
static bool has_finished(mor_sim *sim, mor_status status)
{
    mor_device *device = sim->cells->store->device;
    if (status == MOR_OK)
        return mor_device_wait(device) == MOR_OK;
    mor_error refusal = {0};
    if (device->was_refused)
        mor_device_forget_failure(device, &refusal);
    return false;
}

bool mor_count_resident_cells(mor_sim *sim, uint32_t kind, double limit, double *count)
{
    mor_device_survey *survey = resident_survey(sim);
    if (!survey || !has_finished(sim, mor_device_count_begin(survey, &sim->mechanics, sim->cells,
                                                             kind, limit, 1)))
        return false;
    *count = mor_device_counts(survey)[0];
    return true;
}

bool mor_estimate_resident_rates(mor_sim *sim, const mor_survey_plan *plan, uint64_t one_in,
                                 double *fastest)
{
    mor_device_survey *survey = resident_survey(sim);
    if (!survey || !mor_device_can_survey(sim->cells, plan) ||
        !has_finished(sim,
                      mor_device_estimate_begin(survey, &sim->mechanics, sim->cells, plan, one_in)))
        return false;
    *fastest = mor_device_survey_results(survey)[MOR_FASTEST_CONTACTS];
    return true;
}
