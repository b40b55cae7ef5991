#include "physicell/intracellular/keeping.h"

#include "features/physicell/project/project.h"

mor_status mor_pc_take_models(mor_pc_project *project, mor_pc_model **kept)
{
    for (mor_pc_model *model; (model = project->models);) {
        MOR_TRY(mor_pc_model_equip(model, 1, mor_pc_error_of(project->document.sim)));
        project->models = model->next;
        model->next = *kept;
        *kept = model;
    }
    return MOR_OK;
}

mor_error *mor_pc_error_of(mor_sim *sim)
{
    return &sim->world.error;
}
