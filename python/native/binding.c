#include "binding.h"

#include <lz4.h>
#include <pthread.h>
#include <stdlib.h>

bool mor_py_perceive(mor_py_call *call, int sense, int subject, double *values)
{
    const mor_py_behaviour *own = call->behaviour;
    const mor_gradient_component component = {mor_field_get(own->sim, (size_t)subject),
                                              sense - MOR_PY_GRADIENT_X};
    const mor_draw_key key = {call->step, (uint16_t)(own->first_draw + call->draws)};
    const mor_touch_sum sum = {own->touching, subject, sense == MOR_PY_TOUCH_MEAN};
    const struct {
        mor_term term;
        const void *context;
    } senses[] = {{mor_term_sample, component.field},
                  {mor_term_gradient, &component},
                  {mor_term_gradient, &component},
                  {mor_term_gradient, &component},
                  {mor_term_random, &key},
                  {mor_term_touching, &sum},
                  {mor_term_touching, &sum}};
    if (sense == MOR_PY_RANDOM && call->draws++ >= MOR_PY_MOST_DRAWS)
        return false;
    if (!call->batch)
        return mor_population_evaluate(mor_sim_cells(own->sim), senses[sense].term,
                                       senses[sense].context, values) == MOR_OK;
    senses[sense].term(call->batch, values, senses[sense].context);
    return true;
}

bool mor_py_request(mor_py_call *call, int kind, int subject, const void *values)
{
    const double *amounts = values;
    for (int64_t i = 0;
         (kind == MOR_REQUEST_SECRETE || kind == MOR_REQUEST_TAKE_UP) && i < call->count; i++)
        if (!(amounts[i] >= 0 && isfinite(amounts[i])))
            return false;
    mor_batch_request(call->batch, &(mor_bulk_request){(mor_request_kind)kind, subject, values});
    return true;
}

void *mor_py_column(mor_py_call *call, mor_column column, int kind)
{
    mor_batch *batch = call->batch;
    if (kind == MOR_U64)
        return (void *)mor_batch_u64(batch, column);
    if (column >= MOR_X && column <= MOR_Z)
        return (void *)mor_batch_real(batch, column);
    return kind == MOR_INT ? (void *)mor_batch_edit_int(batch, column)
                           : (void *)mor_batch_edit_real(batch, column);
}

void mor_py_behave(mor_batch *batch, const void *behaviour)
{
    static pthread_mutex_t faults = PTHREAD_MUTEX_INITIALIZER;
    mor_py_behaviour *own = (mor_py_behaviour *)behaviour;
    mor_py_call call = {(int64_t)batch->count, mor_batch_time(batch), batch->step, batch, own, 0};
    const bool has_raised = own->compiled(&call, batch->dt) != 0;
    mor_column column = 0;
    const size_t entry = mor_batch_take_back_faults(batch, &column);
    if (!has_raised && entry == MOR_NONE)
        return;
    pthread_mutex_lock(&faults);
    own->has_raised |= has_raised;
    if (entry != MOR_NONE && batch->id[entry] < own->culprit) {
        own->culprit = batch->id[entry];
        own->column = column;
    }
    pthread_mutex_unlock(&faults);
}

void mor_py_follow(mor_sim *sim, void *agenda)
{
    mor_py_agenda *own = agenda;
    if (own->is_due)
        mor_population_request(mor_sim_cells(sim), own->requests, own->count);
    own->is_due = false;
}

int mor_py_unpack(const char *packed, char *plain, int bytes, int room)
{
    return LZ4_decompress_safe(packed, plain, bytes, room);
}

void mor_py_free(void *memory)
{
    free(memory);
}
