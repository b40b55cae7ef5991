#include "host/sim/formulas/force.h"

#include "core/formula/subtree.h"
#include "core/mechanics/formula_law.h"
#include "core/world/hooks.h"
#include "host/sim/formulas/keys.h"
#include "host/sim/idle.h"
#include "host/sim/keys.h"

#include <stdlib.h>
#include <strings.h>

#define KEY "mechanics.force"

/* The law's inputs are numbered as the rows and the constants of morula/law.h. */
enum {
    FIRST_AGENT = 3,
    FIRST_PARAMETER = MOR_LAW_ROWS + 2,
    INPUTS = FIRST_PARAMETER + MOR_LAW_PARAMETERS
};
enum { TYPE_PART, RADIUS_PART, FIRST_VALUE };

static const struct {
    const char *name;
    int input;
} pair_names[] = {{"distance", 0},
                  {"overlap", 1},
                  {"reduced_radius", 2},
                  {"repulsion", MOR_LAW_ROWS},
                  {"attraction", MOR_LAW_ROWS + 1}};

typedef struct binder {
    mor_sim *sim;
    mor_tree tree;
    mor_formula_law *law;
    mor_law_def def;
    size_t column_count;
    mor_expr inputs[INPUTS];
} binder;

static mor_expr part_of(const binder *job, int side, size_t part)
{
    return job->inputs[FIRST_AGENT + (size_t)side * MOR_LAW_AGENT_ROWS + part];
}

static bool is_value(const mor_population *cells, mor_column column)
{
    const mor_column_data *data = &cells->columns[column];
    return column >= MOR_DIAMETER && data->width && !data->def.hidden &&
           data->def.kind != MOR_U64 && !data->extra;
}

/* Returns the part of a cell that a name such as a.radius stands for. */
static size_t find_part(binder *job, mor_expr input, const char *name)
{
    const mor_population *cells = job->sim->cells;
    if (strcmp(name, "type") == 0 || strcmp(name, "radius") == 0)
        return *name == 't' ? TYPE_PART : RADIUS_PART;
    const mor_column column = mor_column_find(cells, name);
    if (column < 0 || !is_value(cells, column)) {
        mor_formula_refuse(job->sim, &job->tree, input,
                           "'%s' is not type, radius or a column that a law can read; the key "
                           "column.NAME adds one, which a table can then fill",
                           name);
        return TYPE_PART;
    }
    size_t place = 0;
    while (place < job->column_count && job->def.columns[place] != column)
        place++;
    if (place == MOR_LAW_COLUMNS) {
        mor_formula_refuse(job->sim, &job->tree, input, "a law can read %d columns",
                           MOR_LAW_COLUMNS);
        return TYPE_PART;
    }
    job->def.columns[place] = column;
    job->column_count = MOR_MAX(job->column_count, place + 1);
    return FIRST_VALUE + place;
}

static mor_expr refuse_unknown(binder *job, mor_expr input, const char *name)
{
    mor_hint hint = {.typed = name};
    mor_parameters_offer(job->sim, &hint);
    for (size_t i = 0; i < MOR_COUNT_OF(pair_names); i++)
        mor_hint_offer(&hint, pair_names[i].name);
    mor_formula_refuse(job->sim, &job->tree, input, "a force law has no '%s'%s", name,
                       *hint.text ? hint.text
                                  : "; it can name distance, overlap, reduced_radius, repulsion, "
                                    "attraction, a.radius, b.type and the like, parameters and "
                                    "types");
    return MOR_ZERO;
}

/* `swap` stands for whether the second cell is the lesser, and so is `a`. */
static mor_expr meaning_of(binder *job, mor_expr input, mor_expr swap)
{
    mor_tree *tree = &job->tree;
    const char *name = mor_name_of(tree, input);
    if ((*name == 'a' || *name == 'b') && name[1] == '.') {
        const size_t part = find_part(job, input, name + 2);
        return MOR_IF(swap, part_of(job, *name == 'a', part), part_of(job, *name == 'b', part));
    }
    const double *parameter = mor_parameter_find(job->sim, name);
    const int32_t type = mor_type_find(job->sim->cells, name);
    size_t own = 0;
    while (own < MOR_COUNT_OF(pair_names) && strcmp(pair_names[own].name, name) != 0)
        own++;
    if ((parameter != NULL) + (type >= 0) + (own < MOR_COUNT_OF(pair_names)) > 1)
        mor_formula_refuse(job->sim, tree, input,
                           "'%s' is more than one of a parameter, a type and a word of the law; "
                           "rename one",
                           name);
    if (own < MOR_COUNT_OF(pair_names))
        return job->inputs[pair_names[own].input];
    if (!parameter)
        return type >= 0 ? MOR_NUMBER(type) : refuse_unknown(job, input, name);
    if (job->def.parameter_count == MOR_LAW_PARAMETERS) {
        mor_formula_refuse(job->sim, tree, input, "a law can name %d parameters",
                           MOR_LAW_PARAMETERS);
        return MOR_ZERO;
    }
    job->law->parameters[job->def.parameter_count] = parameter;
    return job->inputs[FIRST_PARAMETER + job->def.parameter_count++];
}

/* The order is that of MOR_LAW_ORDER. */
static mor_expr is_second_lesser(binder *job)
{
    mor_tree *tree = &job->tree;
    mor_expr swap = MOR_ZERO;
    for (size_t part = FIRST_VALUE + job->column_count; part-- > 0;) {
        const mor_expr first = part_of(job, 0, part), second = part_of(job, 1, part);
        const mor_expr is_lesser = MOR_OF_TWO(LESS, second, first);
        swap = swap ? MOR_IF(MOR_OF_TWO(EQUAL, first, second), swap, is_lesser) : is_lesser;
    }
    return swap;
}

/* a.radius + b.radius is the same whichever cell is `a`, so most laws need not order the two. */
static mor_expr drop_order(mor_tree *tree, mor_expr expr, mor_expr_node node, const void *context)
{
    const bool commutes =
        node.code == MOR_OP_ADD || node.code == MOR_OP_MULTIPLY || node.code == MOR_OP_EQUAL;
    const mor_expr_node one = mor_node_at(tree, node.of[0]), other = mor_node_at(tree, node.of[1]);
    if (commutes && one.code == MOR_OP_SELECT && other.code == MOR_OP_SELECT &&
        one.of[0] == other.of[0] && one.of[1] == other.of[2] && one.of[2] == other.of[1])
        return mor_binary(tree, node.code, one.of[1], one.of[2]);
    return mor_rebuilt(tree, expr, node);
}

/* Puts each of `to` in place of its node in `from`, and drops what order the result does not need.
 */
static mor_expr replaced(mor_tree *tree, mor_expr root, const mor_expr *from, const mor_expr *to,
                         size_t count)
{
    for (int pass = 0; pass < 2; pass++) {
        mor_subtree all;
        if (mor_subtree_open(&all, tree, &root, 1) == MOR_OK) {
            if (pass == 0)
                mor_substitute(&all, from, to, count);
            else
                mor_rewrite(&all, drop_order, NULL);
            root = mor_image_of(&all, root);
        }
        mor_subtree_free(&all);
    }
    return root;
}

/* Returns the formula in terms of the law's inputs. */
static mor_expr bind_names(binder *job, mor_expr force)
{
    mor_tree *tree = &job->tree;
    const size_t nodes = tree->nodes.count;
    mor_expr *from = mor_exprs_new(tree, nodes), *to = mor_exprs_new(tree, nodes);
    const mor_expr swap = mor_tree_input(tree, NULL);
    for (size_t i = 0; i < INPUTS; i++)
        job->inputs[i] = mor_tree_input(tree, NULL);
    size_t count = 0;
    for (mor_expr expr = 0; from && to && (size_t)expr < nodes; expr++)
        if (mor_name_of(tree, expr)) {
            from[count] = expr;
            to[count++] = meaning_of(job, expr, swap);
        }
    force = replaced(tree, force, from, to, count);
    return replaced(tree, force, &swap, &(mor_expr){is_second_lesser(job)}, 1);
}

static void print_input(FILE *file, size_t input)
{
    for (size_t i = 0; i < MOR_COUNT_OF(pair_names); i++)
        if ((size_t)pair_names[i].input == input) {
            fprintf(file, "pair.%s", pair_names[i].name);
            return;
        }
    const size_t part = (input - FIRST_AGENT) % MOR_LAW_AGENT_ROWS;
    const char side = input < FIRST_AGENT + MOR_LAW_AGENT_ROWS ? 'a' : 'b';
    if (input >= FIRST_PARAMETER)
        fprintf(file, "pair.k[%zu]", input - FIRST_PARAMETER);
    else if (part >= FIRST_VALUE)
        fprintf(file, "pair.%c.value[%zu]", side, part - FIRST_VALUE);
    else
        fprintf(file, "pair.%c.%s", side, part == TYPE_PART ? "type" : "radius");
}

/* Prints the body that kernels_common/forces/own_law.h compiles. */
static void print_body(FILE *file, const void *context)
{
    const mor_formula_law *law = context;
    fprintf(file, "double in[%zu], out[1];\n", law->program.inputs.count + 1);
    for (size_t i = 0; i < law->program.inputs.count; i++) {
        fprintf(file, "in[%zu] = (double)", i);
        print_input(file, law->rows[i]);
        fputs(";\n", file);
    }
    mor_formula_print(&law->program, file);
    fputs("return (real)out[0];", file);
}

static mor_status compile(binder *job, mor_expr force)
{
    mor_world *world = &job->sim->world;
    mor_formula_law *law = job->law;
    MOR_TRY(mor_formula_compile(&law->program, &job->tree, NULL, 0, &force, 1));
    if (mor_frame_size(&law->program) > MOR_LAW_FRAME)
        mor_key_reject(job->sim, KEY, "the formula has too many numbers and terms for a force law");
    uint8_t *rows = mor_sim_alloc(job->sim, INPUTS);
    MOR_TRY(mor_error_status(&world->error));
    for (size_t i = 0; i < law->program.inputs.count; i++)
        while (job->inputs[rows[i]] != mor_formula_input(&law->program, i))
            rows[i]++;
    law->rows = rows;
    char *text = mor_macro_text(print_body, law, &world->error);
    law->law.text = text ? mor_arena_copy(&world->arena, text, &world->error) : NULL;
    free(text);
    return mor_error_status(&world->error);
}

static void free_law(void *law)
{
    mor_formula_free(&((mor_formula_law *)law)->program);
}

static void read_law(mor_sim *sim)
{
    static const mor_hooks hooks = {.free = free_law};
    binder job = {sim, .law = mor_feature_new(&sim->world, &hooks, sizeof *job.law)};
    if (job.law && mor_tree_open(&job.tree, &sim->world.error) == MOR_OK) {
        const mor_expr force = mor_formula_key(sim, &job.tree, KEY,
                                               "a formula for the force between two cells, if "
                                               "mechanics.law is formula; above 0 it repels",
                                               NULL);
        job.def.law = &job.law->law;
        if (compile(&job, bind_names(&job, force)) == MOR_OK)
            mor_law_set(sim, &job.def);
    }
    mor_tree_free(&job.tree);
}

void mor_force_formula_declare(mor_sim *sim)
{
    const mor_setting *law = mor_settings_find(&sim->settings, "mechanics.law");
    const bool is_chosen = law && law->value && strcasecmp(law->value, "formula") == 0;
    const mor_setting *key = mor_settings_find(&sim->settings, KEY);
    const bool is_given = key && key->value && *key->value;
    if (!is_chosen) {
        if (key &&
            mor_declare_text_key(sim, KEY,
                                 "a formula for the force between two cells, if mechanics.law is "
                                 "formula; above 0 it repels") &&
            is_given)
            mor_notice_idle(sim, KEY, "mechanics.law is not formula");
    } else if (sim->mechanics.own.law) {
        mor_key_reject(sim, "mechanics.law", "the model has a force law of its own");
    } else if (sim->mechanics.factors.classes) {
        mor_key_reject(sim, "mechanics.law",
                       "the cells differ in adhesion or repulsion, which a formula does not read");
    } else if (!is_given) {
        mor_key_reject(sim, "mechanics.law", "give the formula in " KEY);
    } else {
        read_law(sim);
    }
}
