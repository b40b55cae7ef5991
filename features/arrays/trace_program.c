/* Checks a trace, and compiles it. */
#include "core/formula/functions.h"
#include "core/step/batch.h"
#include "features/arrays/biology.h"
#include "features/arrays/traced.h"

_Static_assert((int)MOR_TRACE_NUMBERS == (int)MOR_KERNEL_NUMBERS, "a kernel takes all numbers");

static const mor_function *find_operation(const char *name)
{
    static const mor_function signs[] = {
        {"+", 2, MOR_OP_ADD, NULL},          {"-", 2, MOR_OP_SUBTRACT, NULL},
        {"*", 2, MOR_OP_MULTIPLY, NULL},     {"/", 2, MOR_OP_DIVIDE, NULL},
        {"<", 2, MOR_OP_LESS, NULL},         {"<=", 2, MOR_OP_AT_MOST, NULL},
        {"==", 2, MOR_OP_EQUAL, NULL},       {"and", 2, MOR_OP_AND, NULL},
        {"or", 2, MOR_OP_OR, NULL},          {"not", 1, MOR_OP_NOT, NULL},
        {"negative", 1, MOR_OP_NEGATE, NULL}};
    for (size_t i = 0; name && i < MOR_COUNT_OF(signs); i++)
        if (strcmp(signs[i].name, name) == 0)
            return &signs[i];
    return name ? mor_function_find(name) : NULL;
}

static bool is_below(int32_t index, size_t count)
{
    return index >= 0 && (size_t)index < count;
}

static bool is_column(const mor_population *cells, int32_t column)
{
    return is_below(column, (size_t)cells->column_count) && cells->columns[column].width;
}

static bool is_sound_input(const mor_sim *sim, const mor_trace_def *trace,
                           const mor_trace_node *node)
{
    const int32_t subject = node->of[0];
    switch (node->kind) {
    case MOR_TRACE_NUMBER:
        return trace->numbers && is_below(subject, MOR_TRACE_NUMBERS);
    case MOR_TRACE_TIME:
    case MOR_TRACE_DT:
        return true;
    case MOR_TRACE_COLUMN:
        return is_column(sim->cells, subject);
    case MOR_TRACE_OLD_REAL:
        return is_column(sim->cells, subject) && sim->cells->columns[subject].def.kind == MOR_REAL;
    case MOR_TRACE_SAMPLE:
    case MOR_TRACE_GRADIENT_X:
    case MOR_TRACE_GRADIENT_Y:
    case MOR_TRACE_GRADIENT_Z:
        return is_below(subject, mor_field_count(sim));
    case MOR_TRACE_RANDOM:
        return is_below(subject, UINT16_MAX + 1);
    case MOR_TRACE_TOUCHING_SUM:
    case MOR_TRACE_TOUCHING_MEAN:
        return trace->touching &&
               (subject == -1 || (is_column(sim->cells, subject) &&
                                  sim->cells->columns[subject].def.kind != MOR_U64));
    default:
        return false;
    }
}

static bool is_sound_request(const mor_sim *sim, const mor_trace_request *request)
{
    switch (request->kind) {
    case MOR_REQUEST_WRITE:
        return is_column(sim->cells, request->subject) && mor_batch_can_write(request->subject) &&
               sim->cells->columns[request->subject].def.kind != MOR_U64;
    case MOR_REQUEST_MOVE:
        return is_below(request->subject, 3);
    case MOR_REQUEST_SECRETE:
    case MOR_REQUEST_TAKE_UP:
        return is_below(request->subject, mor_field_count(sim));
    case MOR_REQUEST_KILL:
        return (request->subject == MOR_USE_APOPTOSIS || request->subject == MOR_USE_NECROSIS) &&
               mor_use_is_awake(&sim->world, (mor_biology_use)request->subject);
    case MOR_REQUEST_DIVIDE:
    case MOR_REQUEST_REMOVE:
    case MOR_REQUEST_CHECK_RATE:
        return true;
    default:
        return false;
    }
}

/* Returns the expression of a node, from those of the earlier ones; or -1 if it is not sound. */
static mor_expr expression_of(const mor_sim *sim, mor_tree *tree, const mor_trace_def *trace,
                              const mor_expr *earlier, size_t index)
{
    const mor_trace_node *node = &trace->nodes[index];
    if (node->kind == MOR_TRACE_CONSTANT)
        return MOR_NUMBER(node->value);
    if (node->kind != MOR_TRACE_OPERATION)
        return is_sound_input(sim, trace, node) ? mor_tree_input(tree, NULL) : -1;
    const mor_function *function = find_operation(node->operation);
    if (!function)
        return -1;
    const size_t count = function->operands == MOR_TWO_OR_MORE ? 2 : (size_t)function->operands;
    mor_expr of[3] = {0};
    for (size_t k = 0; k < count; k++) {
        if (!is_below(node->of[k], index))
            return -1;
        of[k] = earlier[node->of[k]];
    }
    return mor_function_apply(tree, function, of, count);
}

static mor_expr is_sound_value(const mor_population *cells, mor_tree *tree,
                               const mor_trace_request *request, mor_expr value)
{
    if (request->kind >= MOR_REQUEST_DIVIDE && request->kind != MOR_REQUEST_CHECK_RATE)
        return MOR_ONE;
    const bool writes = request->kind == MOR_REQUEST_WRITE;
    const bool is_whole = writes && cells->columns[request->subject].def.kind == MOR_INT;
    const mor_expr most = MOR_NUMBER(is_whole ? INT32_MAX : DBL_MAX);
    if (request->kind == MOR_REQUEST_MOVE || (writes && request->subject != MOR_DIAMETER))
        return MOR_OF_TWO(AT_MOST, MOR_OF(ABS, value), most);
    return MOR_OF_TWO(AND, MOR_OF_TWO(AT_MOST, MOR_ZERO, value), MOR_OF_TWO(AT_MOST, value, most));
}

static mor_status compile_in(mor_traced *own, mor_tree *tree, const mor_trace_def *trace)
{
    const mor_sim *sim = own->kernel.sim;
    const size_t count = trace->request_count;
    mor_expr *nodes = mor_exprs_new(tree, trace->node_count);
    mor_expr *outputs = mor_exprs_new(tree, count + 1);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < trace->node_count; i++)
        if ((nodes[i] = expression_of(sim, tree, trace, nodes, i)) < 0)
            return MOR_FAIL(tree->error, MOR_ERR_ARGUMENT,
                            "%s: node %zu has an unknown operation, operand or subject", own->title,
                            i);
    for (size_t i = count; i-- > 0;) {
        const mor_trace_request *request = &trace->requests[i];
        if (!is_below(request->node, trace->node_count) || !is_sound_request(sim, request))
            return MOR_FAIL(tree->error, MOR_ERR_ARGUMENT,
                            "%s: request %zu has an unknown kind, node or subject", own->title, i);
        outputs[i] = nodes[request->node];
        outputs[count] = MOR_IF(is_sound_value(sim->cells, tree, request, outputs[i]),
                                outputs[count], MOR_NUMBER((double)i + 1));
    }
    MOR_TRY(mor_formula_compile(&own->program, tree, NULL, 0, outputs, count + 1));
    /* An operation may simplify to an input, but the input's own node is always the first. */
    for (size_t i = 0; i < own->program.inputs.count; i++) {
        size_t node = 0;
        while (nodes[node] != mor_formula_input(&own->program, i))
            node++;
        MOR_TRY(mor_list_append(&own->inputs, &trace->nodes[node], 1, sizeof *trace->nodes,
                                tree->error));
        if (trace->nodes[node].kind >= MOR_TRACE_TOUCHING_SUM)
            own->touching = trace->touching;
    }
    own->numbers = trace->numbers;
    return count ? mor_list_append(&own->requests, trace->requests, count, sizeof *trace->requests,
                                   tree->error)
                 : MOR_OK;
}

mor_status mor_trace_compile(mor_traced *own, const mor_trace_def *trace)
{
    mor_tree tree;
    mor_status status = mor_tree_open(&tree, &own->kernel.sim->world.error);
    if (status == MOR_OK)
        status = compile_in(own, &tree, trace);
    mor_tree_free(&tree);
    return status;
}
