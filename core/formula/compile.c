/* Turns the nodes that some outputs need into instructions, and gives them registers. */
#include "core/formula/program.h"

#include "core/base/numbers.h"
#include "core/formula/subtree.h"

/* A frame should fit the first cache. But an instruction costs as much to start as 30 lanes do to
 * run, so a large program takes more lanes, as far as they fit the second. */
enum { FRAME_BYTES = 28 << 10, LARGE_FRAME_BYTES = 512 << 10 };
enum { FEWEST_LANES = 4 * MOR_FORMULA_VECTOR, ENOUGH_LANES = 128 };

/* Until the number of lanes is known, a place is the number of a register, or this bit with the
 * number of a constant. */
#define CONSTANT_BIT 0x80000000U

typedef struct node_state {
    uint32_t uses; /* by the instructions that are yet to come, and by the outputs */
    uint32_t place;
    bool is_placed;
    bool is_merged; /* It is a product that its one user computes. */
} node_state;

typedef struct compiler {
    mor_formula_program *program;
    mor_tree *tree;
    node_state *nodes;
    mor_list spare; /* registers whose values are no longer needed */
} compiler;

static void place_input(compiler *job, mor_expr input)
{
    job->nodes[input].place = (uint32_t)job->program->registers++;
    job->nodes[input].is_placed = true;
    mor_list_append(&job->program->inputs, &input, 1, sizeof input, job->tree->error);
}

static uint32_t take_place(compiler *job, mor_expr expr)
{
    node_state *state = &job->nodes[expr];
    const mor_expr_node node = mor_node_at(job->tree, expr);
    mor_list *constants = &job->program->constants;
    if (!state->is_placed) {
        *state =
            (node_state){state->uses, CONSTANT_BIT | (uint32_t)constants->count, .is_placed = true};
        mor_list_append(constants, &node.value, 1, sizeof node.value, job->tree->error);
    }
    if (--state->uses == 0 && mor_operand_count(node.code) > 0)
        mor_list_append(&job->spare, &state->place, 1, sizeof state->place, job->tree->error);
    return state->place;
}

/* Returns the register of the result, which may be that of an operand. */
static uint32_t emit(compiler *job, mor_expr_node node)
{
    /* The interpreter is quickest with a constant that comes first. */
    const bool commutes =
        node.code == MOR_OP_ADD || node.code == MOR_OP_MULTIPLY || node.code >= MOR_OP_ADD_PRODUCT;
    if (commutes && mor_node_at(job->tree, node.of[1]).code == MOR_OP_CONSTANT)
        node = (mor_expr_node){node.code, {node.of[1], node.of[0], node.of[2]}, .value = 0};
    mor_instruction instruction = {node.code, 0, {0}, {-1, -1, -1}};
    for (int k = 0; k < mor_operand_count(node.code); k++) {
        instruction.of[k] = take_place(job, node.of[k]);
        if (instruction.of[k] < job->program->inputs.count)
            instruction.input[k] = (int32_t)instruction.of[k];
    }
    const uint32_t *spare = job->spare.items.data;
    instruction.to =
        job->spare.count ? spare[--job->spare.count] : (uint32_t)job->program->registers++;
    mor_list_append(&job->program->instructions, &instruction, 1, sizeof instruction,
                    job->tree->error);
    return instruction.to;
}

/* Returns the operand that is a product which the node can compute itself, or -1. */
static int mergeable_operand(const compiler *job, mor_expr_node node)
{
    if (node.code != MOR_OP_ADD && node.code != MOR_OP_SUBTRACT && node.code != MOR_OP_MULTIPLY)
        return -1;
    for (int k = 1; k >= (node.code == MOR_OP_SUBTRACT); k--)
        if (mor_node_at(job->tree, node.of[k]).code == MOR_OP_MULTIPLY &&
            job->nodes[node.of[k]].uses == 1)
            return k;
    return -1;
}

/* An instruction that does two operations saves a store and a load. */
static void merge_products(const compiler *job, const mor_subtree *needed)
{
    for (size_t i = needed->order.count; i-- > 0;) {
        const mor_expr expr = mor_subtree_at(needed, i);
        const mor_expr_node node = mor_node_at(job->tree, expr);
        const int operand = job->nodes[expr].is_merged ? -1 : mergeable_operand(job, node);
        if (operand >= 0)
            job->nodes[node.of[operand]].is_merged = true;
    }
}

static mor_expr_node with_merged_product(const compiler *job, mor_expr_node node)
{
    static const mor_opcode merged[] = {[MOR_OP_ADD] = MOR_OP_ADD_PRODUCT,
                                        [MOR_OP_SUBTRACT] = MOR_OP_SUBTRACT_PRODUCT,
                                        [MOR_OP_MULTIPLY] = MOR_OP_MULTIPLY_PRODUCT};
    for (int k = 0; k < 2; k++)
        if (job->nodes[node.of[k]].is_merged) {
            const mor_expr_node product = mor_node_at(job->tree, node.of[k]);
            return (mor_expr_node){
                merged[node.code], {product.of[0], product.of[1], node.of[1 - k]}, .value = 0};
        }
    return node;
}

static void emit_all(compiler *job, const mor_subtree *needed, const mor_expr *outputs,
                     size_t count)
{
    for (size_t i = 0; i < needed->order.count; i++) {
        const mor_expr expr = mor_subtree_at(needed, i);
        const mor_expr_node node = mor_node_at(job->tree, expr);
        if (node.code == MOR_OP_INPUT && !job->nodes[expr].is_placed)
            place_input(job, expr);
        for (int k = 0; k < mor_operand_count(node.code); k++)
            job->nodes[node.of[k]].uses++;
    }
    for (size_t i = 0; i < count; i++)
        job->nodes[outputs[i]].uses++;
    merge_products(job, needed);
    for (size_t i = 0; i < needed->order.count; i++) {
        const mor_expr expr = mor_subtree_at(needed, i);
        const mor_expr_node node = mor_node_at(job->tree, expr);
        if (mor_operand_count(node.code) == 0 || job->nodes[expr].is_merged)
            continue;
        job->nodes[expr].place = emit(job, with_merged_product(job, node));
        job->nodes[expr].is_placed = true;
    }
    for (size_t i = 0; i < count; i++) {
        const bool is_leaf = mor_operand_count(mor_node_at(job->tree, outputs[i]).code) == 0;
        const uint32_t place =
            is_leaf ? emit(job, (mor_expr_node){MOR_OP_COPY, {outputs[i]}, .value = 0})
                    : job->nodes[outputs[i]].place;
        mor_list_append(&job->program->outputs, &place, 1, sizeof place, job->tree->error);
    }
}

static void resolve(const mor_formula_program *program, uint32_t *place)
{
    *place =
        *place & CONSTANT_BIT
            ? (*place & ~CONSTANT_BIT) * MOR_FORMULA_VECTOR
            : (uint32_t)(program->constants.count * MOR_FORMULA_VECTOR + *place * program->lanes);
}

static void lay_out_frame(mor_formula_program *program)
{
    const size_t lane_bytes = sizeof(double) * MOR_MAX(program->registers, 1);
    const size_t fitting =
        MOR_MAX(FRAME_BYTES / lane_bytes, MOR_MIN(LARGE_FRAME_BYTES / lane_bytes, ENOUGH_LANES));
    program->lanes = MOR_MIN(MOR_MAX(fitting / FEWEST_LANES, 1) * FEWEST_LANES, MOR_MOST_LANES);
    mor_instruction *instructions = program->instructions.items.data;
    for (size_t i = 0; i < program->instructions.count; i++) {
        resolve(program, &instructions[i].to);
        for (int k = 0; k < 3; k++)
            resolve(program, &instructions[i].of[k]);
    }
    for (size_t i = 0; i < program->outputs.count; i++)
        resolve(program, (uint32_t *)program->outputs.items.data + i);
}

mor_status mor_formula_compile(mor_formula_program *program, mor_tree *tree,
                               const mor_expr *leading, size_t leading_count,
                               const mor_expr *outputs, size_t output_count)
{
    *program = (mor_formula_program){0};
    mor_subtree needed;
    mor_buffer nodes = {0};
    if (mor_subtree_open(&needed, tree, outputs, output_count) == MOR_OK &&
        mor_buffer_reserve(&nodes, tree->nodes.count, sizeof(node_state), tree->error) == MOR_OK) {
        compiler job = {program, tree, nodes.data, .spare.count = 0};
        for (size_t i = 0; i < leading_count; i++)
            place_input(&job, leading[i]);
        emit_all(&job, &needed, outputs, output_count);
        lay_out_frame(program);
        mor_buffer_free(&job.spare.items);
    }
    mor_buffer_free(&nodes);
    mor_subtree_free(&needed);
    return mor_error_status(tree->error);
}

void mor_formula_free(mor_formula_program *program)
{
    mor_buffer_free(&program->instructions.items);
    mor_buffer_free(&program->constants.items);
    mor_buffer_free(&program->inputs.items);
    mor_buffer_free(&program->outputs.items);
}
