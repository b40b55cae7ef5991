#include "physicell/intracellular/models.h"

#include "physicell/addons/PhysiBoSS/src/maboss_intracellular.h"
#include "physicell/addons/libRoadrunner/src/librr_intracellular.h"
#include "physicell/engine/engine.h"

#include <cstring>
#include <pugixml.hpp>

extern "C" {
#include "physicell/cells/rereading.h"
}

namespace
{

/* Cells and definitions may outlast the settings that they came from. */
mor_pc_model *kept_models;

} // namespace

bool morula::has_networks()
{
    return mor_pc_any_network(kept_models);
}

const mor_pc_model &morula::model_of(pugi::xml_node element, mor_pc_model_kind kind)
{
    mor_pc_project *project = read_definitions();
    check(mor_pc_take_models(project, &kept_models));
    const char *name = element.parent().parent().attribute("name").value();
    const mor_pc_definition *definition = mor_pc_definition_named(project, name);
    if (!definition || !definition->model || definition->model->kind != kind)
        fail("the project's code reads an intracellular model from XML that is not such a model in "
             "the settings that were loaded");
    return *definition->model;
}

/* An empty element leaves a definition the model that it was copied with. */
void morula::read_intracellular(pugi::xml_node element, PhysiCell::Phenotype &phenotype)
{
    pugi::xml_node node = element.child("intracellular");
    if (node && !node.attribute("type"))
        return;
    delete phenotype.intracellular;
    phenotype.intracellular = nullptr;
    if (std::strcmp(node.attribute("type").value(), "maboss") == 0)
        phenotype.intracellular = new MaBoSSIntracellular(node);
    else if (node)
        phenotype.intracellular = new RoadRunnerIntracellular(node);
}
