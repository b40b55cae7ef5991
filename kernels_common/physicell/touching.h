/* Kernel text: what a cell of a PhysiCell project gets from a neighbour that it touches, eats or
 * fuses with. Whoever includes this first defines the calls that reach a mor_pc_cell, as for
 * neighbours.h. */
#ifndef MOR_KERNELS_COMMON_PHYSICELL_TOUCHING_H
#define MOR_KERNELS_COMMON_PHYSICELL_TOUCHING_H

#include "kernels_common/physicell/meanings.h"

/* Sets a cell's counts of contacts to 0, and says whether the project keeps any. */
MOR_MATHS_FN bool mor_pc_clear_contacts(mor_pc_cell cell)
{
    bool keeps_any = false;
    for (uint32_t kind = 0; kind < PC_CONTACT_TYPE + mor_pc_count(cell.all->project, PC_OF_TYPE);
         kind++)
        if (cell.all->contacts[kind]) {
            *mor_pc_column_real(cell, cell.all->contacts[kind]) = 0;
            keeps_any = true;
        }
    return keeps_any;
}

MOR_MATHS_FN void mor_pc_add_contact(mor_pc_cell cell, int32_t kind)
{
    if (cell.all->contacts[kind])
        *mor_pc_column_real(cell, cell.all->contacts[kind]) += 1;
}

MOR_MATHS_FN void mor_pc_count_contact(mor_pc_cell cell, mor_pc_cell other)
{
    mor_pc_add_contact(cell, PC_CONTACT_TYPE + mor_pc_type(other));
    mor_pc_add_contact(cell, (int32_t)mor_pc_life_of(other));
    if (mor_pc_life_of(other) != PC_ALIVE)
        mor_pc_add_contact(cell, PC_CONTACT_DEAD);
}

/* The other cell is eaten or fused with. The caller removes it, and gives the first its diameter.
 * Returns the share of the way to the other by which the centre of a fusion has moved. */
MOR_MATHS_FN double mor_pc_absorb(mor_pc_cell cell, mor_pc_cell other, bool fuses)
{
    const mor_pc_project *project = cell.all->project;
    for (int part = PC_VOLUME; part < (fuses ? PC_PARTS : PC_NUCLEUS); part++)
        *mor_pc_real(cell, (mor_pc_state)part) += mor_pc_get(other, (mor_pc_state)part);
    if (fuses)
        *mor_pc_whole(cell, PC_NUCLEI) += (int32_t)mor_pc_get(other, PC_NUCLEI);
    else
        *mor_pc_real(cell, PC_CYTOPLASMIC_SOLID) +=
            mor_pc_get(other, PC_NUCLEAR_SOLID) + mor_pc_get(other, PC_CYTOPLASMIC_SOLID);

    for (uint32_t i = 0; cell.all->stores && i < mor_pc_count(project, PC_OF_SUBSTRATE); i++)
        *mor_pc_column_real(cell, cell.all->stores + (int32_t)i) += mor_pc_store(other, i);
    for (uint32_t i = 0; i < mor_pc_count(project, PC_OF_VARIABLE); i++)
        if (mor_pc_definition_of(cell)->conserved[i])
            *mor_pc_column_real(cell, cell.all->channels[project->first_channel[PC_CUSTOM] + i]) +=
                mor_pc_value(other, PC_CUSTOM, i);
    return mor_pc_get(other, PC_VOLUME) / (mor_pc_get(cell, PC_VOLUME) + 1e-16);
}

#endif
