/* Makes, equips and frees the models of model.h. */
#include "features/physicell/intracellular/machinery.h"

#include "core/base/numbers.h"

/* A model and its machinery share one block of memory. */
typedef struct holder {
    mor_pc_model model;
    mor_pc_machinery machinery;
    mor_buffer memory;
} holder;

mor_pc_model *mor_pc_model_new(mor_pc_model_kind kind, mor_error *error)
{
    mor_buffer memory = {0};
    if (mor_buffer_reserve(&memory, 1, sizeof(holder), error) != MOR_OK)
        return NULL;
    holder *own = memory.data;
    *own = (holder){{.machinery = &own->machinery, .kind = kind},
                    {.network = {.tree = &own->machinery.tree}},
                    memory};
    if (mor_tree_open(&own->machinery.tree, error) == MOR_OK)
        return &own->model;
    mor_pc_models_free(&own->model);
    return NULL;
}

void mor_pc_models_free(mor_pc_model *first)
{
    while (first) {
        mor_pc_machinery *own = first->machinery;
        mor_buffer memory = ((holder *)first)->memory;
        for (int thread = 0; thread < own->threads; thread++) {
            mor_buffer_free(&own->workers[thread].frame);
            mor_buffer_free(&own->workers[thread].sources);
            mor_sbml_worker_free(&own->workers[thread].sbml);
        }
        mor_formula_free(&own->program);
        mor_sbml_solver_free(&own->solver);
        mor_sbml_document_free(&own->document);
        mor_boolean_free(&own->network);
        mor_tree_free(&own->tree);
        first = first->next;
        mor_buffer_free(&memory);
    }
}

bool mor_pc_any_network(const mor_pc_model *first)
{
    while (first && first->kind != PC_MABOSS)
        first = first->next;
    return first != NULL;
}

void *mor_pc_model_alloc(const mor_pc_model *model, size_t count, size_t size)
{
    mor_tree *tree = &model->machinery->tree;
    return mor_arena_alloc(&tree->arena, (count + 1) * size, tree->error);
}

mor_status mor_pc_model_equip(const mor_pc_model *model, int threads, mor_error *error)
{
    mor_pc_machinery *own = model->machinery;
    const size_t sources = MOR_MAX(own->program.inputs.count, model->size);
    own->workers = mor_arena_alloc(&own->tree.arena, (size_t)threads * sizeof *own->workers, error);
    if (!own->workers)
        return MOR_ERR_MEMORY;
    own->threads = threads;
    for (size_t k = 0; k < PC_MOST_RECORDS; k++)
        own->items[k] = (uint32_t)(k * model->size);
    for (mor_pc_worker *worker = own->workers; worker < own->workers + threads; worker++) {
        MOR_TRY(mor_buffer_reserve(&worker->sources, sources, sizeof(mor_lane_source), error));
        if (own->program.outputs.count)
            MOR_TRY(mor_frame_open(&own->program, &worker->frame, error));
    }
    return MOR_OK;
}
