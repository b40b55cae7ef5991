/* Reactions between fields: the keys field.NAME.reaction, reactions.tolerance and
 * reactions.substeps. The fields of one spacing that react, or that a reaction reads, are one
 * system.
 */
#include "host/sim/experiment/experiment.h"

#include "core/formula/ode.h"
#include "diffusion/reactions.h"
#include "host/formats/binary/archive.h"
#include "host/sim/file_hooks.h"
#include "host/sim/formulas/keys.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

/* An inner step of the ODEs may have this share of the error that a whole step may. */
#define INNER_SHARE 1e-3

static mor_sim *sim_of(const mor_reactions *own)
{
    return mor_sim_of(own->kinetics.world);
}

static const mor_reactant *first_of(const mor_reactions *own)
{
    return mor_reactant_at(&own->kinetics, 0);
}

static mor_status add_reactant(mor_reactions *own, mor_reactant reactant)
{
    MOR_TRY(mor_list_append(&own->kinetics.reactants, &reactant, 1, sizeof reactant,
                            &own->kinetics.world->error));
    reactant.field->reactions = own;
    mor_field_give_to_solver(sim_of(own), reactant.field,
                             reactant.key ? reactant.key : first_of(own)->key);
    return MOR_OK;
}

static mor_status bind_field(mor_reactions *own, mor_expr input, mor_field *field)
{
    const mor_field *first = first_of(own)->field;
    if (field->def.spacing != first->def.spacing)
        return mor_formula_refuse(sim_of(own), &own->kinetics.tree, input,
                                  "'%s' has voxels of %g um, but the fields of this reaction have "
                                  "%g um; give them the same spacing",
                                  field->def.name, field->def.spacing, first->def.spacing);
    return field->reactions ? MOR_OK : add_reactant(own, (mor_reactant){field, .input = input});
}

static const char *const axes[] = {"x", "y", "z"};

static mor_status refuse_unknown(const mor_reactions *own, mor_expr input, const char *name)
{
    mor_sim *sim = sim_of(own);
    mor_hint hint = {.typed = name};
    mor_parameters_offer(sim, &hint);
    for (size_t i = 0; i < mor_field_count(sim); i++)
        mor_hint_offer(&hint, mor_field_name(mor_field_get(sim, i)));
    if (strcmp(name, "t") == 0)
        mor_hint_take(&hint, MOR_ODE_TIME, 0);
    return mor_formula_refuse(sim, &own->kinetics.tree, input,
                              "'%s' is no field or parameter, nor time, x, y or z%s", name,
                              *hint.text ? hint.text : "; the key parameter.NAME adds a constant");
}

/* A field or a parameter may have the name of a coordinate, which it then hides. */
static mor_status bind_name(mor_reactions *own, mor_expr input, const char *name)
{
    mor_sim *sim = sim_of(own);
    mor_field *field = mor_fields_find(&sim->diffusion, name);
    mor_voxel_input meaning = {input, MOR_VOXEL_PARAMETER, 0, mor_parameter_find(sim, name)};
    const bool is_time = strcmp(name, MOR_ODE_TIME) == 0;
    if ((field != NULL) + (meaning.parameter != NULL) + is_time > 1)
        return mor_formula_refuse(
            sim, &own->kinetics.tree, input,
            "'%s' is more than one of a field, a parameter and the time; rename one", name);
    if (field)
        return bind_field(own, input, field);
    if (is_time)
        return MOR_OK;
    if (!meaning.parameter) {
        meaning.reading = MOR_VOXEL_COORDINATE;
        while (strcmp(name, axes[meaning.index]) != 0)
            if (++meaning.index == MOR_COUNT_OF(axes))
                return refuse_unknown(own, input, name);
    }
    return mor_list_append(&own->kinetics.meanings, &meaning, 1, sizeof meaning, &sim->world.error);
}

/* Every name is checked, also one that a factor of 0 has taken out of the formulas. */
static mor_status compile(void *state)
{
    mor_reactions *own = state;
    const mor_tree *tree = &own->kinetics.tree;
    for (mor_expr expr = 0; (size_t)expr < tree->nodes.count; expr++)
        if (mor_name_of(tree, expr))
            MOR_TRY(bind_name(own, expr, mor_name_of(tree, expr)));
    return mor_kinetics_compile(&own->kinetics, INNER_SHARE * own->tolerance);
}

static mor_status refuse_sweeps(void *state)
{
    const mor_reactions *own = state;
    return mor_field_expect_solver(sim_of(own), first_of(own)->field, first_of(own)->key);
}

static mor_status advise(void *state)
{
    const mor_reactions *own = state;
    mor_sim *sim = sim_of(own);
    if (own->inaccurate)
        mor_notice_on(sim, "reaction substeps",
                      "at %g min, %s is too fast for %lld substeps in a step, so its coupling with "
                      "diffusion misses reactions.tolerance by far; %s",
                      mor_sim_time(sim), own->inaccurate->key,
                      own->asked < 0 ? MOR_MOST_REACTION_SUBSTEPS : (long long)own->asked,
                      own->asked < 0 ? "lower time.step" : "set reactions.substeps = auto");
    if (own->overdrawn)
        mor_notice_on(sim, own->overdrawn->key,
                      "at %g min, %s takes more than a voxel has. The voxel is left at 0, so "
                      "amounts are not conserved; write a rate that falls to 0 as '%s' does",
                      mor_sim_time(sim), own->overdrawn->key, own->overdrawn->field->def.name);
    return mor_error_status(&sim->world.error);
}

static void transfer(void *state, mor_archive *archive)
{
    mor_reactions *own = state;
    for (size_t i = 0; i < own->kinetics.reactants.count; i++) {
        mor_reactant *reactant = mor_reactant_at(&own->kinetics, i);
        mor_archive_enter(archive, "fields/%s/reaction", reactant->field->def.name);
        mor_archive_array(archive, "highest", MOR_F64, &reactant->highest, 1, NULL);
    }
    mor_archive_array(archive, "substeps", MOR_I32, &own->substeps, 1, NULL);
    if (own->substeps < 2 || MOR_MOST_REACTION_SUBSTEPS % own->substeps != 0)
        mor_archive_refuse(archive, "its reactions have no valid number of substeps");
}

static void free_reactions(void *state)
{
    mor_kinetics_free(&((mor_reactions *)state)->kinetics);
}

static const mor_file_hooks file_hooks = {.transfer = transfer};
static const mor_hooks hooks = {
    .on =
        {[MOR_ON_KEYS_KNOWN] = compile, [MOR_ON_OPEN] = refuse_sweeps, [MOR_ON_COMMITTED] = advise},
    .on_store = {[MOR_ON_COMMITTED] = advise},
    .free = free_reactions,
    .files = &file_hooks};

static void declare_controls(mor_sim *sim, mor_reactions *own)
{
    mor_key_real(sim, &own->tolerance, "reactions.tolerance", 1e-3, MOR_KEY_POSITIVE | MOR_KEY_UNIT,
                 "", "the error of a step of fields that react, as a share of each one's peak");
    mor_key_default(sim, "reactions.substeps", "auto");
    mor_declare_substeps_key(sim, &own->asked, "reactions.substeps", MOR_MOST_REACTION_SUBSTEPS,
                             "reactions and diffusion take turns so often in a step");
}

/* Finds or makes the system of a field's spacing. All systems share the first one's keys. */
static mor_reactions *system_for(mor_sim *sim, const mor_field *field)
{
    for (size_t i = 0; i < field->number; i++)
        if (mor_field_get(sim, i)->reactions &&
            mor_field_get(sim, i)->def.spacing == field->def.spacing)
            return mor_field_get(sim, i)->reactions;
    const mor_reactions *first = mor_feature_find(&sim->world, &hooks);
    mor_reactions *own = mor_feature_new(&sim->world, &hooks, sizeof *own);
    if (!own)
        return NULL;
    *own = (mor_reactions){.kinetics.world = &sim->world, .substeps = 2};
    if (first) {
        own->tolerance = first->tolerance;
        own->asked = first->asked;
    } else {
        declare_controls(sim, own);
    }
    return mor_tree_open(&own->kinetics.tree, &sim->world.error) == MOR_OK ? own : NULL;
}

void mor_reactions_declare(mor_sim *sim)
{
    static const char help[] = "a formula for the field's source in each voxel, per min";
    for (size_t i = 0; i < mor_field_count(sim); i++) {
        mor_field *field = mor_field_get(sim, i);
        const char *key = mor_field_key_if_set(sim, field, "reaction", help);
        mor_reactions *own = key ? system_for(sim, field) : NULL;
        if (!own)
            continue;
        mor_tree *tree = &own->kinetics.tree;
        const mor_expr rate = mor_formula_key(sim, tree, key, help, NULL);
        if (add_reactant(own, (mor_reactant){field, key, mor_tree_input(tree, field->def.name),
                                             .rate = rate}) == MOR_OK)
            own->kinetics.variables++;
    }
}
