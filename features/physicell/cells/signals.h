/* What a rule or a network's input reads of a cell. */
#ifndef MOR_FEATURES_PHYSICELL_CELLS_SIGNALS_H
#define MOR_FEATURES_PHYSICELL_CELLS_SIGNALS_H

#include "features/physicell/cells/cells.h"

static inline double mor_pc_sense(mor_pc_cell cell, mor_pc_meaning signal, double time)
{
    const mor_pc_cells *all = cell.all;
    const size_t subject = (size_t)signal.subject;
    if (signal.word <= PC_CONTACT_TYPE)
        return MOR_READ_AS(double, all->population,
                           all->contacts[mor_pc_contact_of(signal)])[cell.row];
    switch (signal.word) {
    case PC_SENSE_LEVEL:
        return mor_field_value(all->fields[subject], mor_pc_place(cell));
    case PC_SENSE_STORE:
        return mor_pc_store(cell, subject) / (mor_pc_get(cell, PC_VOLUME) + 1e-16);
    case PC_SENSE_GRADIENT:
        return mor_vec3_length(mor_field_gradient(all->fields[subject], mor_pc_place(cell)));
    case PC_SENSE_PRESSURE:
        return mor_pc_get(cell, PC_PRESSURE);
    case PC_SENSE_VOLUME:
        return mor_pc_get(cell, PC_VOLUME);
    case PC_SENSE_DAMAGE:
        return mor_pc_get(cell, PC_DAMAGE);
    case PC_SENSE_ATTACK_TIME:
        return mor_pc_get(cell, PC_ATTACK_TIME);
    case PC_SENSE_DELIVERED:
        return mor_pc_get(cell, PC_DELIVERED);
    case PC_SENSE_ATTACKING:
        return mor_pc_target(cell) != MOR_NOBODY;
    case PC_SENSE_DEAD:
        return mor_pc_life_of(cell) != PC_ALIVE;
    case PC_SENSE_APOPTOTIC:
        return mor_pc_life_of(cell) == PC_APOPTOTIC;
    case PC_SENSE_NECROTIC:
        return mor_pc_life_of(cell) == PC_NECROTIC;
    case PC_SENSE_TIME:
        return time;
    case PC_SENSE_CUSTOM:
        return mor_pc_value(cell, PC_CUSTOM, subject);
    case PC_SENSE_ADDED:
        return mor_added_signal_read(all->project->added, subject, cell.row, time);
    default:
        return 0;
    }
}

#endif
