#include "features/physicell/code/steps.h"

static const struct {
    const char *call;
    mor_pc_code_step before; /* This step, and all that follow it, must still be to come. */
} template[PC_NO_STEP] = {
    [PC_STEP_SETTINGS] = {"load_PhysiCell_config_file", PC_STEP_SUBSTRATES},
    [PC_STEP_SUBSTRATES] = {"initialize_microenvironment", PC_STEP_CONTAINER},
    [PC_STEP_CONTAINER] = {"create_cell_container_for_microenvironment", PC_STEP_SCATTER},
    [PC_STEP_DEFAULTS] = {"initialize_default_cell_definition", PC_STEP_TYPES},
    [PC_STEP_TYPES] = {"initialize_cell_definitions_from_pugixml", PC_STEP_RULES},
    [PC_STEP_RULES] = {"setup_cell_rules", PC_STEP_DIFFUSION},
    [PC_STEP_SCATTER] = {NULL, PC_STEP_DISTRIBUTIONS},
    [PC_STEP_TABLE] = {"load_cells_from_pugixml", PC_STEP_DISTRIBUTIONS},
    [PC_STEP_DISTRIBUTIONS] = {"set_parameters_from_distributions", PC_STEP_DIFFUSION},
    [PC_STEP_DIFFUSION] = {"simulate_diffusion_decay", PC_STEP_CELLS},
    [PC_STEP_CELLS] = {"update_all_cells", PC_STEP_CLOCK},
    [PC_STEP_CLOCK] = {NULL, PC_NO_STEP}};

mor_pc_code_step mor_pc_step_called(const mor_pc_token *name)
{
    mor_pc_code_step step = 0;
    while (step < PC_NO_STEP && !(template[step].call && mor_pc_is(name, template[step].call)))
        step++;
    return step;
}

bool mor_pc_step_has_work(const mor_pc_project *project, mor_pc_code_step step)
{
    if (step == PC_STEP_RULES)
        return *mor_words_at(&project->sources.rules, 0);
    if (step != PC_STEP_DISTRIBUTIONS)
        return step != PC_STEP_TABLE || project->cells_path;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_TYPE); i++)
        if (project->definitions[i].distributions)
            return true;
    return false;
}

static bool is_just(const mor_pc_scope *scope, const mor_pc_token *from, const mor_pc_token *end,
                    unsigned origin)
{
    return mor_pc_path_end(from) == end && mor_pc_origins_of(scope, from, end) == origin;
}

bool mor_pc_step_has_usual_arguments(const mor_pc_scope *scope, const mor_pc_token *name)
{
    const mor_pc_code_step step = mor_pc_step_called(name);
    const mor_pc_token *from = name + 2, *end = mor_pc_after(name + 1) - 1;
    if (step == PC_STEP_DIFFUSION)
        return is_just(scope, from, end, PC_FROM_TIME_STEP);
    if (step != PC_STEP_CELLS)
        return from == end || step == PC_STEP_SETTINGS || step == PC_STEP_CONTAINER;
    /* The three time steps may follow the time. */
    const mor_pc_token *rest = mor_pc_seek(from, end, ",");
    return is_just(scope, from, rest, PC_FROM_CLOCK) &&
           (rest == end ||
            (end - rest == 6 && mor_pc_is(rest + 1, "phenotype_dt") &&
             mor_pc_is(rest + 3, "mechanics_dt") && mor_pc_is(rest + 5, "diffusion_dt")));
}

bool mor_pc_is_usual_tick(const mor_pc_scope *scope, const mor_pc_token *sign,
                          const mor_pc_token *end)
{
    if (mor_pc_is(sign, "+="))
        return is_just(scope, sign + 1, end, PC_FROM_TIME_STEP);
    const mor_pc_token *plus = mor_pc_seek(sign, end, "+");
    return mor_pc_is(sign, "=") && plus < end && is_just(scope, sign + 1, plus, PC_FROM_CLOCK) &&
           is_just(scope, plus + 1, end, PC_FROM_TIME_STEP);
}

bool mor_pc_is_usual_end(const mor_pc_token *from, const mor_pc_token *end)
{
    const mor_pc_token *sign = mor_pc_path_end(from);
    if (sign >= end || !mor_pc_is(sign - 1, "current_time") || !mor_pc_matches(sign, "<|<="))
        return false;
    /* The template adds a part of a time step, against rounding. */
    const mor_pc_token *rest = mor_pc_path_end(sign + 1);
    return mor_pc_is(rest - 1, "max_time") &&
           (rest == end || (end - rest == 4 && mor_pc_is(rest + 3, "diffusion_dt") &&
                            strncmp(rest[1].text, "0.", 2) == 0));
}

bool mor_pc_step_take(mor_pc_code_steps *steps, mor_pc_code_step step, const mor_pc_token *loop,
                      bool is_certain)
{
    /* The template reads the settings in either branch of an `if`. */
    bool is_usual = step == PC_STEP_SETTINGS || (is_certain && !steps->taken[step]);
    if (step < PC_STEP_DIFFUSION)
        is_usual &= !loop;
    else
        is_usual &= loop && (!steps->main_loop || steps->main_loop == loop);
    for (size_t later = template[step].before; later < PC_NO_STEP; later++)
        is_usual &= !steps->taken[later];
    /* A step that is out of place says nothing of where the others belong. */
    steps->taken[step] |= is_usual;
    if (is_usual && loop)
        steps->main_loop = loop;
    return is_usual;
}
