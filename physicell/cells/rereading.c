#include "physicell/cells/rereading.h"

#include "features/physicell/project/parts.h"

mor_pc_definition *mor_pc_definition_named(mor_pc_project *project, const char *name)
{
    const int type = mor_pc_name_find(&project->names[PC_OF_TYPE], name);
    return type < 0 ? NULL : &project->definitions[type];
}

mor_pc_cycle *mor_pc_death_of(mor_pc_project *project, mor_pc_life death)
{
    return &project->deaths[death];
}

bool mor_pc_has_wall(const mor_pc_project *project)
{
    return project->has_wall;
}

bool mor_pc_name_channel(const mor_pc_project *project, size_t channel, mor_pc_channel_name *name)
{
    if (channel >= project->first_channel[PC_ADDED])
        return false;
    mor_pc_behaviour behaviour = 0;
    while (channel >= project->first_channel[behaviour + 1])
        behaviour++;
    const mor_subject of = mor_pc_subject_of((int)behaviour);
    const size_t subject = channel - project->first_channel[behaviour];
    *name = (mor_pc_channel_name){behaviour, subject,
                                  of == PC_OF_SUBSTRATE ? project->names[of].at[subject] : NULL,
                                  of == PC_OF_TYPE ? project->names[of].at[subject] : NULL};
    return true;
}

mor_status mor_pc_reread(mor_pc_project *project, mor_pc_definition *own, bool lacks_parent,
                         bool *is_reset)
{
    *is_reset = lacks_parent && mor_pc_disinherit(project, own);
    mor_pc_read_phenotype(project, own);
    return mor_error_status(&project->document.sim->world.error);
}
