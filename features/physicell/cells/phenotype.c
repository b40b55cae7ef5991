#include "features/physicell/cells/phenotype.h"

#include "core/step/batch.h"
#include "core/step/behaviours.h"
#include "features/physicell/cells/changes.h"
#include "features/physicell/cells/intracellular.h"
#include "features/physicell/cells/signals.h"

typedef struct stepping {
    const mor_pc_cells *all;
    double dt, time;
} stepping;

static void follow_rules(mor_pc_cell cell, double time)
{
    const bool lives = mor_pc_life_of(cell) == PC_ALIVE;
    for (const mor_pc_response *response = mor_pc_definition_of(cell)->responses; response;
         response = response->next) {
        if (!lives && !response->applies_to_dead)
            continue;
        mor_hill sum = {.base = response->base,
                        .most = response->base,
                        .least = response->base,
                        .maths = cell.all->population->world->maths};
        for (const mor_pc_rule *rule = response->rules; rule; rule = rule->next)
            mor_hill_add(
                &sum, &rule->curve,
                lives || rule->curve.applies_to_dead ? mor_pc_sense(cell, rule->signal, time) : 0);
        *mor_pc_column_real(cell, cell.all->channels[response->channel]) = mor_hill_value(&sum);
    }
}

static bool happens(mor_random *random, double rate, double dt)
{
    return rate > 0 && mor_random_chance(random, rate * dt);
}

static void try_transformations(mor_pc_cell cell, mor_random *random, double dt)
{
    for (size_t type = 0; type < mor_pc_count(cell.all->project, PC_OF_TYPE); type++)
        if (happens(random, mor_pc_value(cell, PC_TRANSFORM, type), dt)) {
            mor_pc_transform(cell, (int32_t)type);
            return;
        }
}

static void try_deaths(mor_pc_cell cell, mor_batch *batch, mor_random *random, double dt)
{
    const mor_pc_life death =
        happens(random, mor_pc_value(cell, PC_APOPTOSIS, 0), dt)  ? PC_APOPTOTIC
        : happens(random, mor_pc_value(cell, PC_NECROSIS, 0), dt) ? PC_NECROTIC
                                                                  : PC_ALIVE;
    if (death == PC_ALIVE)
        return;
    mor_pc_die(cell, death);
    mor_batch_set_fate(batch, cell.row - batch->first,
                       death == PC_APOPTOTIC ? MOR_FATE_APOPTOSIS : MOR_FATE_NECROSIS);
}

static void advance_phase(mor_pc_cell cell, mor_batch *batch, mor_random *random, double dt)
{
    const mor_pc_cycle *course = mor_pc_course(cell);
    const mor_pc_life life = mor_pc_life_of(cell);
    const int phase = (int)mor_pc_get(cell, PC_PHASE), next = (phase + 1) % course->count;
    const double elapsed = *mor_pc_real(cell, PC_PHASE_TIME) += dt, rate = mor_pc_exit_rate(cell);
    if (life == PC_NECROTIC && phase == 0 &&
        mor_pc_get(cell, PC_VOLUME) < mor_pc_get(cell, PC_RUPTURE))
        return;
    if (!(course->phases[phase].fixed ? mor_pc_is_phase_over(elapsed, rate, dt)
                                      : happens(random, rate, dt)))
        return;
    if (life != PC_ALIVE && next == 0)
        mor_batch_remove(batch, cell.row - batch->first);
    if (course->phases[phase].divides)
        mor_batch_spawn(batch, cell.row - batch->first, mor_pc_divide, cell.all);
    if (course->phases[next].grows)
        *mor_pc_real(cell, PC_NUCLEAR_TARGET) *= 2;
    *mor_pc_whole(cell, PC_PHASE) = next;
    *mor_pc_real(cell, PC_PHASE_TIME) = 0;
}

static void step_batch(mor_batch *batch, const void *context)
{
    const stepping *job = context;
    const double dt = job->dt;
    double *diameters = mor_batch_edit_real(batch, MOR_DIAMETER);
    for (size_t i = 0; i < batch->count; i++) {
        const mor_pc_cell cell = {job->all, batch->first + i};
        if (!mor_pc_is_inside(job->all->project, mor_pc_place(cell)))
            continue;
        mor_random random = mor_batch_random(batch, i);
        const bool lives = mor_pc_life_of(cell) == PC_ALIVE;
        if (lives)
            try_transformations(cell, &random, dt);
        follow_rules(cell, job->time);
        mor_pc_grow(cell, dt);
        diameters[i] = mor_diameter_of(mor_maths_of(&random), mor_pc_get(cell, PC_VOLUME));
        double *damage = mor_pc_real(cell, PC_DAMAGE);
        *damage = mor_pc_damage_after(*damage, mor_pc_value(cell, PC_DAMAGE_RATE, 0),
                                      mor_pc_value(cell, PC_REPAIR, 0), dt);
        if (lives)
            try_deaths(cell, batch, &random, dt);
        advance_phase(cell, batch, &random, dt);
    }
}

mor_pass mor_pc_phenotype_pass(const mor_pc_cells *all)
{
    mor_pass pass = {"physicell phenotype", (mor_pass_id)step_batch,
                     .requests = MOR_MAY_SPAWN | MOR_MAY_REMOVE};
    /* The diameter goes through the commit, which keeps the population's statistics. */
    mor_column_set_add(&pass.writes, MOR_DIAMETER, 1);
    mor_column_set *in_place = &pass.writes_in_place;
    mor_column_set_add(in_place, MOR_TYPE, 1);
    for (mor_pc_state state = 0; state < PC_STATES; state++) {
        const bool is_of_mechanics =
            state == PC_HAS_MOVED || (state >= PC_PRESSURE && state < PC_MOTILITY);
        if (!is_of_mechanics)
            mor_column_set_add(in_place, all->first + (int)state, 1);
    }
    for (size_t channel = 0; channel < all->project->first_channel[PC_BEHAVIOURS]; channel++)
        if (all->channels[channel])
            mor_column_set_add(in_place, all->channels[channel], 1);
    if (all->target)
        mor_column_set_add(in_place, all->target, 1);
    mor_pc_intracellular_columns(all, in_place);
    return pass;
}

mor_status mor_pc_phenotype_step(mor_pc_cells *all, const mor_pass *pass, double dt)
{
    const stepping job = {all, dt, mor_sim_time(all->project->document.sim)};
    return mor_behaviour_run_once(all->population, pass, step_batch, &job);
}
