/* What cells sense, and PhysiCell's Hill formula, which turns that into rates. */
#include "features/phenotypes/phenotypes.h"

/* PhysiCell's, by which a cell among twelve neighbours at rest has a pressure of 1. */
#define PRESSURE_SCALE 0.027288820670331

static int32_t flag_at(const mor_phenotypes *all, mor_column column, size_t row)
{
    return column ? MOR_VALUES(int32_t, all->cells, column)[row] : 0;
}

bool mor_cell_is(const mor_phenotypes *all, size_t row, mor_signal kind, int32_t type)
{
    const bool dead = flag_at(all, all->dead, row), necrotic = flag_at(all, all->necrotic, row);
    return kind == MOR_CONTACT_TYPE
               ? !dead && MOR_VALUES(int32_t, all->cells, MOR_TYPE)[row] == type
           : kind == MOR_CONTACT_LIVE
               ? !dead
               : dead && (kind == MOR_CONTACT_DEAD || necrotic == (kind == MOR_CONTACT_NECROTIC));
}

bool mor_is_in_contact(const mor_phenotypes *all, double diameter, const mor_neighbour *other)
{
    return other->distance <
           (diameter + mor_diameters(all->cells)[other->row]) / 2 + 2 * all->forces->margin;
}

static double sense_neighbours(const mor_phenotypes *all, mor_batch *cells, size_t i,
                               const mor_rule *rule)
{
    const mor_neighbours near = mor_batch_neighbours(cells, i, all->near);
    double sum = 0;
    for (size_t k = 0; k < near.count; k++) {
        const mor_neighbour *other = &near.at[k];
        const double squeeze =
            1 - 2 * other->distance / (cells->diameter[i] + mor_diameters(all->cells)[other->row]);
        if (rule->signal == MOR_PRESSURE)
            sum += squeeze > 0 ? squeeze * squeeze / PRESSURE_SCALE : 0;
        else
            sum += mor_is_in_contact(all, cells->diameter[i], other) &&
                   mor_cell_is(all, other->row, rule->signal, rule->subject);
    }
    return sum;
}

static double sense(const mor_phenotypes *all, mor_batch *cells, size_t i, const mor_rule *rule)
{
    const mor_vec3 at = {cells->x[i], cells->y[i], cells->z[i]};
    const size_t row = cells->first + i;
    switch (rule->signal) {
    case MOR_VOLUME:
        return mor_sphere_volume(cells->diameter[i]);
    case MOR_DAMAGE:
        return all->damage ? MOR_VALUES(double, all->cells, all->damage)[row] : 0;
    case MOR_DEAD:
    case MOR_APOPTOTIC:
    case MOR_NECROTIC:
        return mor_cell_is(all, row, MOR_CONTACT_DEAD + (rule->signal - MOR_DEAD), 0);
    case MOR_TIME:
        return (double)(cells->step - !all->before_step) * cells->dt;
    case MOR_ATTACKING:
        return all->victim && MOR_VALUES(uint64_t, all->cells, all->victim)[row] != MOR_NOBODY;
    case MOR_LEVEL:
        return mor_field_value(all->fields[rule->subject], at);
    case MOR_GRADIENT:
        return mor_vec3_length(mor_field_gradient(all->fields[rule->subject], at));
    default:
        return sense_neighbours(all, cells, i, rule);
    }
}

static double saturate(double sum)
{
    return isinf(sum) ? 1 : sum / (1 + sum);
}

double mor_phenotype_value(const mor_phenotypes *all, mor_batch *cells, size_t i, size_t channel)
{
    const mor_channel *what = mor_channel_at(all, channel);
    const mor_response *response = &mor_phenotype_of(all, cells->type[i])->responses[channel];
    const double own = what->override
                           ? MOR_VALUES(double, all->cells, what->override)[cells->first + i]
                           : MOR_BLANK;
    const double base = own == MOR_BLANK ? *response->base : own;
    const bool dead = all->dead && mor_batch_int(cells, all->dead)[i];
    double most = base, least = base, up = 0, down = 0;
    bool applies = !dead || what->act == MOR_ADHESION || what->act == MOR_REPULSION;
    for (const mor_rule *rule = response->rules; rule; rule = rule->next) {
        most = rule->increases ? fmax(most, rule->saturation) : most;
        least = rule->increases ? least : fmin(least, rule->saturation);
        if (dead && !rule->applies_to_dead)
            continue;
        applies = true;
        const double signal = sense(all, cells, i, rule);
        if (signal > 0)
            *(rule->increases ? &up : &down) += pow(signal / rule->half_max, rule->power);
    }
    const double raised = base + (most - base) * saturate(up);
    return applies ? fmax(raised + (least - raised) * saturate(down), least) : 0;
}
