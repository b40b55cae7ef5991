/* A trace's step in resident cells. */
#include "core/base/scramble.h"
#include "features/arrays/biology.h"
#include "features/arrays/traced.h"

/* Each form of a trace takes a compilation, and a place among the device's programs. */
enum { MOST_FORMS = 8 };

static void print_input(FILE *file, const mor_sim *sim, const mor_trace_node *input)
{
    const int32_t subject = input->of[0];
    switch (input->kind) {
    case MOR_TRACE_NUMBER:
        fprintf(file, "k->at[%d]", subject);
        break;
    case MOR_TRACE_TIME:
        fputs("self->time", file);
        break;
    case MOR_TRACE_DT:
        fputs("self->dt", file);
        break;
    case MOR_TRACE_COLUMN:
        mor_print_column(file, sim->cells, subject);
        break;
    case MOR_TRACE_OLD_REAL:
        fprintf(file, "mor_agent_old_real(&self->agent, %d)", subject);
        break;
    case MOR_TRACE_SAMPLE:
        fprintf(file, "mor_exchanger_sense(&self->exchanger, %u)",
                mor_field_get(sim, (size_t)subject)->number);
        break;
    case MOR_TRACE_RANDOM:
        fprintf(file, "mor_self_draw_number(self, %d)", subject);
        break;
    case MOR_TRACE_TOUCHING_SUM:
    case MOR_TRACE_TOUCHING_MEAN:
        mor_print_touching(file, sim->cells, subject,
                           input->kind == MOR_TRACE_TOUCHING_MEAN ? MOR_TOUCHING_MEAN : 0);
        break;
    default:
        fprintf(file, "mor_exchanger_sense_gradient(&self->exchanger, %u).%c",
                mor_field_get(sim, (size_t)subject)->number,
                "xyz"[input->kind - MOR_TRACE_GRADIENT_X]);
    }
}

static mor_death_marks marks_of(const mor_sim *sim, int32_t type, int death)
{
    const mor_model_link model = mor_biology_model_of(&sim->world);
    return model.calls->death(model.state, type, death == MOR_USE_NECROSIS);
}

static void print_mark(FILE *file, const mor_population *cells, struct mor_death_mark mark)
{
    const mor_kind kind = cells->columns[mark.column].def.kind;
    if (kind == MOR_REAL)
        fprintf(file, "mor_agent_set_real(&self->agent, %d, mor_double_of(%lluUL));", mark.column,
                (unsigned long long)mor_bits_of(mark.value));
    else if (kind == MOR_INT)
        fprintf(file, "mor_agent_set_int(&self->agent, %d, %d);", mark.column, (int)mark.value);
    else
        fprintf(file, "mor_agent_set_u64(&self->agent, %d, ~(uint64_t)0);", mark.column);
}

static void print_if_chosen_and_alive(FILE *file, const mor_population *cells)
{
    fputs("if (value != 0", file);
    if (cells->dead)
        fprintf(file, " && !mor_agent_int(&self->agent, %d)", cells->dead);
    fputs(") ", file);
}

static void print_kill(FILE *file, const mor_sim *sim, int death)
{
    print_if_chosen_and_alive(file, sim->cells);
    fprintf(file, "{ mor_agent_set_fate(&self->agent, %d); ",
            death == MOR_USE_NECROSIS ? MOR_FATE_NECROSIS : MOR_FATE_APOPTOSIS);
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++) {
        const mor_death_marks marks = marks_of(sim, type, death);
        fprintf(file, "if (mor_agent_int(&self->agent, %d) == %d) { ", MOR_TYPE, type);
        if (marks.count == 0)
            fputs("mor_self_remove(self);", file);
        for (int k = 0; k < marks.count; k++)
            print_mark(file, sim->cells, marks.at[k]);
        fputs(" } ", file);
    }
    fputs("}", file);
}

/* Prints what mor_batch_request() does with `value`. */
static void print_request(FILE *file, const mor_sim *sim, const mor_trace_request *request)
{
    const int subject = request->subject;
    switch (request->kind) {
    case MOR_REQUEST_WRITE:
        fprintf(file,
                sim->cells->columns[subject].def.kind == MOR_INT
                    ? "mor_agent_set_int(&self->agent, %d, (int32_t)value);"
                    : "mor_agent_set_real(&self->agent, %d, value);",
                subject);
        break;
    case MOR_REQUEST_MOVE:
        if (subject < sim->world.space.dimensions)
            fprintf(
                file,
                "*mor_real_place(&self->agent, mor_move_plane(self->agent.store, %d)) += value;",
                subject);
        break;
    case MOR_REQUEST_SECRETE:
        fprintf(file, "mor_exchanger_secrete(&self->exchanger, %u, value);",
                mor_field_get(sim, (size_t)subject)->number);
        break;
    case MOR_REQUEST_TAKE_UP:
        fprintf(file, "mor_exchanger_take_up(&self->exchanger, %u, 0, value);",
                mor_field_get(sim, (size_t)subject)->number);
        break;
    case MOR_REQUEST_DIVIDE:
        print_if_chosen_and_alive(file, sim->cells);
        fputs("mor_self_divide(self, 0);", file);
        break;
    case MOR_REQUEST_REMOVE:
        fputs("if (value != 0) mor_self_remove(self);", file);
        break;
    case MOR_REQUEST_KILL:
        print_kill(file, sim, subject);
        break;
    default: /* The check of a rate changes nothing, and a trace can make no other request. */
        break;
    }
}

static void print_trace(FILE *file, const void *traced)
{
    const mor_traced *own = traced;
    const size_t count = own->requests.count;
    fprintf(file, "double in[%zu], out[%zu];\n", own->inputs.count + 1, count + 1);
    for (size_t i = 0; i < own->inputs.count; i++) {
        fprintf(file, "in[%zu] = ", i);
        print_input(file, own->kernel.sim, mor_traced_input(own, i));
        fputs(";\n", file);
    }
    mor_formula_print(&own->program, file);
    fprintf(file, "if (out[%zu] != 0) { self->state->has_fault = true; return; }\n", count);
    for (size_t i = 0; i < count; i++) {
        fprintf(file, "{ const double value = out[%zu]; (void)value; ", i);
        print_request(file, own->kernel.sim, mor_traced_request(own, i));
        fputs(" }\n", file);
    }
}

static bool requests(const mor_traced *own, mor_request_kind kind)
{
    for (size_t i = 0; i < own->requests.count; i++)
        if (mor_traced_request(own, i)->kind == kind)
            return true;
    return false;
}

/* A kernel has the values of each type's death in its text, and a schedule can change them. */
static void follow_deaths(mor_traced *own)
{
    const mor_sim *sim = own->kernel.sim;
    uint64_t hash = 0;
    for (int32_t type = 0; (size_t)type < sim->cells->types.count; type++) {
        const mor_death_marks marks = marks_of(sim, type, MOR_USE_APOPTOSIS);
        hash = mor_scramble(hash + 1 + (uint64_t)marks.count);
        for (int k = 0; k < marks.count; k++)
            hash = mor_scramble(hash + mor_bits_of(marks.at[k].value));
    }
    if (hash != own->deaths)
        own->kernel.device = NULL;
    own->deaths = hash;
}

static const char *why_on_host(const void *traced)
{
    mor_traced *own = (mor_traced *)traced;
    mor_formula_kernel *kernel = &own->kernel;
    if (!own->has_trace)
        return "a place for a trace has none, and names no reason";
    if (requests(own, MOR_REQUEST_KILL))
        follow_deaths(own);
    if (kernel->device || kernel->reason[0])
        return mor_formula_kernel_compile(kernel);
    if (kernel->sim->cells->divide && requests(own, MOR_REQUEST_DIVIDE))
        snprintf(kernel->reason, sizeof kernel->reason,
                 "%s divides cells that have phenotypes, which only the host can do; let it "
                 "set their rate of division, or a column that a rule senses",
                 own->title);
    if (!kernel->reason[0] && ++own->forms > MOST_FORMS)
        snprintf(kernel->reason, sizeof kernel->reason,
                 "%s has changed its form %d times, and each takes a compilation; write np.where() "
                 "in place of an `if` on a variable that changes",
                 own->title, MOST_FORMS);
    kernel->print = print_trace;
    kernel->instructions = own->program.instructions.count;
    return mor_formula_kernel_compile(kernel);
}

static mor_status launch(mor_store *store, const void *traced, uint32_t stream, double dt)
{
    mor_traced *own = (mor_traced *)traced;
    mor_text_shape shape = mor_formula_kernel_shape(&own->kernel, mor_term_draws.number, dt, 0);
    for (size_t i = 0; i < own->inputs.count; i++) {
        const mor_trace_node *input = mor_traced_input(own, i);
        if (input->kind == MOR_TRACE_NUMBER)
            mor_shape_put_number(&shape, (size_t)input->of[0], own->numbers[input->of[0]]);
        if (input->kind == MOR_TRACE_RANDOM)
            MOR_TRY(mor_stream_claim(&own->kernel.sim->world, &mor_term_draws, NULL));
    }
    if (own->touching && store->shape.count > 0) {
        const mor_list_request request = mor_touching_request(own->touching);
        MOR_TRY(mor_device_lists_make(&own->lists, store, &request));
    }
    return mor_formula_kernel_launch(&own->kernel, &shape,
                                     own->touching ? &own->lists.memory.on : NULL,
                                     "a traced behaviour gave a value there that no cell can have");
}

const mor_launcher mor_traced_launcher = {why_on_host, launch};
