#include "features/equations/resident.h"

#include "core/formula/ode.h"
#include "core/step/launcher.h"
#include "features/phenotypes/resident/launch.h"

/* The kernel's numbers are the scales of all watched inputs, and then the parameters that each
 * system reads. Each watched input has its words in the report, in the same order. */
static size_t count_watched(const mor_resident_systems *own)
{
    size_t count = 0;
    for (const mor_cell_system *system = own->first; system; system = system->next)
        count += system->watch.count;
    return count;
}

static size_t count_inputs(const mor_cell_system *system)
{
    return mor_cell_system_reader(system)->inputs.count;
}

static uint32_t first_word_of(size_t watched)
{
    return 1 + (uint32_t)watched * MOR_PACE_WORDS;
}

static void print_reading(FILE *file, const mor_population *cells, const mor_reading *reading,
                          size_t *number)
{
    switch (reading->kind) {
    case MOR_READS_NOTHING:
        fputs("0", file);
        break;
    case MOR_READS_TIME:
        fputs("self->time", file);
        break;
    case MOR_READS_SPAN:
        fputs("self->dt", file);
        break;
    case MOR_READS_FIRST_DRAW:
    case MOR_READS_SECOND_DRAW:
        fprintf(file, "mor_self_draw(self, %d)", reading->kind == MOR_READS_SECOND_DRAW);
        break;
    case MOR_READS_PARAMETER:
        fprintf(file, "k->at[%zu]", (*number)++);
        break;
    case MOR_READS_COLUMN:
        mor_print_column(file, cells, reading->column);
        break;
    case MOR_READS_VOLUME:
        fputs("mor_sphere_volume(mor_agent_diameter(&self->agent))", file);
        break;
    case MOR_READS_FIELD:
        fprintf(file, "mor_exchanger_sense(&self->exchanger, %u)", reading->field->number);
        break;
    case MOR_READS_TOUCHING_SUM:
        mor_print_touching(file, cells, reading->column, MOR_TOUCHING_LIVING);
        break;
    case MOR_READS_TOUCHING_MEAN:
        mor_print_touching(file, cells, reading->column, MOR_TOUCHING_LIVING | MOR_TOUCHING_MEAN);
        break;
    case MOR_READS_TOUCHING_COUNT:
        mor_print_touching(file, cells, -1, MOR_TOUCHING_LIVING);
        break;
    }
}

/* The loop is that of core/formula/loop.h. What it carries without an array is 0 again after it. */
static void print_loop(FILE *file, const mor_cell_system *system)
{
    const size_t outcome = system->loop.outputs.count - 1;
    fprintf(file, "do { double out[%zu];\n", outcome + 1);
    mor_formula_print(&system->loop, file);
    for (size_t i = 0; i <= outcome; i++)
        fprintf(file, "in[%zu] = out[%zu];\n", i, i);
    fprintf(file, "} while (in[%zu] == 0);\n", outcome);
    fprintf(file, "self->state->has_fault |= in[%zu] != %d;\n", outcome, MOR_ODE_DONE);
    for (size_t i = 0; i < outcome; i++)
        if (system->readings[i].kind == MOR_READS_COLUMN)
            fprintf(file, "mor_agent_set_real(&self->agent, %d, in[%zu]);\n",
                    system->readings[i].column, i);
        else if (system->readings[i].kind == MOR_READS_NOTHING)
            fprintf(file, "in[%zu] = 0;\n", i);
}

static void print_conclusion(FILE *file, const mor_cell_system *system)
{
    const mor_cell_result *results = system->results.items.data;
    fprintf(file, "double out[%zu];\n", system->results.count);
    mor_formula_print(&system->conclusion, file);
    for (size_t i = 0; i < system->results.count; i++)
        fprintf(file, "mor_agent_set_real(&self->agent, %d, out[%zu]);\n", results[i].column, i);
}

static void print_systems(FILE *file, const void *context)
{
    const mor_resident_systems *own = context;
    size_t watched = 0, number = count_watched(own);
    for (const mor_cell_system *system = own->first; system; system = system->next) {
        fprintf(file, "if (mor_agent_type(&self->agent) == %d && !mor_was_dead(&self->agent)) {\n",
                system->type);
        fprintf(file, "double in[%zu];\n", count_inputs(system));
        for (size_t i = 0; i < count_inputs(system); i++) {
            fprintf(file, "in[%zu] = ", i);
            print_reading(file, system->sim->cells, &system->readings[i], &number);
            fputs(";\n", file);
        }
        for (size_t i = 0; i < system->watch.count; i++, watched++) {
            const mor_watched_input *one = &system->watch.inputs[i];
            fprintf(file, "mor_self_watch(self, in[%zu], %d, %d, %u, k->at[%zu]);\n", one->input,
                    one->last, one->last_change, first_word_of(watched), watched);
        }
        print_loop(file, system);
        if (system->results.count)
            print_conclusion(file, system);
        fputs("}\n", file);
    }
}

static const char *why_on_host(const void *context)
{
    mor_resident_systems *own = (mor_resident_systems *)context;
    if (own->kernel.device)
        return mor_formula_kernel_compile(&own->kernel);
    size_t numbers = count_watched(own);
    own->kernel.instructions = 0;
    for (const mor_cell_system *system = own->first; system; system = system->next) {
        own->kernel.instructions +=
            system->loop.instructions.count + system->conclusion.instructions.count;
        for (size_t i = 0; i < count_inputs(system); i++)
            numbers += system->readings[i].kind == MOR_READS_PARAMETER;
    }
    if (numbers > MOR_KERNEL_NUMBERS)
        snprintf(own->kernel.reason, sizeof own->kernel.reason,
                 "%s read more than %d parameters and inputs, counted for each type; write some "
                 "parameters as numbers",
                 own->kernel.title, MOR_KERNEL_NUMBERS);
    return mor_formula_kernel_compile(&own->kernel);
}

static void raise_peak(const mor_watched_input *one, const mor_store *store, uint32_t first_word)
{
    one->sums->peak = fmax(one->sums->peak, mor_store_real(store, first_word + MOR_PACE_PEAK));
}

/* The device's sums go with those of the first thread. */
static mor_status launch(mor_store *store, const void *context, uint32_t stream, double dt)
{
    mor_resident_systems *own = (mor_resident_systems *)context;
    size_t watched = 0, number = count_watched(own);
    mor_text_shape *shape = &own->last;
    *shape = mor_formula_kernel_shape(&own->kernel, stream, dt, first_word_of(number) - 1);
    MOR_TRY(mor_error_status(store->device->error));
    for (const mor_cell_system *system = own->first; system; system = system->next) {
        for (size_t i = 0; i < system->watch.count; i++, watched++) {
            const mor_watched_input *one = &system->watch.inputs[i];
            if (store->attempt > 0)
                raise_peak(one, store, shape->word + first_word_of(watched));
            mor_shape_put_number(shape, watched, MOR_PACE_ROOM * one->sums->peak);
        }
        for (size_t i = 0; i < count_inputs(system); i++)
            if (system->readings[i].kind == MOR_READS_PARAMETER)
                mor_shape_put_number(shape, number++, *system->readings[i].parameter);
    }
    /* The phenotypes' behaviour comes first, and has listed the contacts. */
    const mor_phenotypes *all = mor_phenotypes_of(own->kernel.sim);
    return mor_formula_kernel_launch(
        &own->kernel, shape, all->formulas_touch ? &all->resident->contacts.lists.memory.on : NULL,
        own->fault);
}

mor_status mor_resident_systems_report(void *state)
{
    mor_resident_systems *own = state;
    const mor_store *store = own->kernel.sim->cells->store;
    size_t watched = 0;
    for (const mor_cell_system *system = own->first; own->last.word && system;
         system = system->next)
        for (size_t i = 0; i < system->watch.count; i++, watched++) {
            const mor_watched_input *one = &system->watch.inputs[i];
            const uint32_t word = own->last.word + first_word_of(watched);
            const double scale = mor_double_of(own->last.parameters.at[watched]);
            one->sums->changes +=
                (double)mor_store_word(store, word + MOR_PACE_CHANGES) * MOR_PACE_UNIT * scale;
            one->sums->products += (double)mor_store_word(store, word + MOR_PACE_PRODUCTS) *
                                   MOR_PACE_UNIT * scale * scale;
            raise_peak(one, store, word);
        }
    own->last.word = 0;
    return MOR_OK;
}

void mor_resident_systems_open(mor_resident_systems *own, mor_sim *sim, const char *title,
                               const char *fault)
{
    static const mor_launcher launcher = {why_on_host, launch};
    own->kernel = (mor_formula_kernel){sim, title, print_systems, .context = own};
    own->fault = fault;
    if (mor_error_status(&sim->world.error) == MOR_OK)
        mor_behaviour_set_launcher(sim->cells, &launcher);
}
