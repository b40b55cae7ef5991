/* The public calls that add a user's behaviour or term for one cell. */
#include "core/step/launcher.h"
#include "core/step/reducer.h"
#include "core/world/hooks.h"
#include "features/one_cell/on_device.h"
#include "features/one_cell/on_host.h"
#include "features/one_cell/words.h"

struct mor_cell_term {
    mor_own_text text;
};

static mor_status forget_store(void *text)
{
    mor_text_release(text);
    return MOR_OK;
}

static void free_text(void *text)
{
    mor_text_release(text);
}

static const mor_hooks hooks = {.on_store = {[MOR_ON_STORE_CLOSED] = forget_store},
                                .free = free_text};

static mor_own_text *add_text(mor_population *population, const mor_cell_text_def *def,
                              bool is_term, const char *call)
{
    if (!population || mor_world_expect(population->world, MOR_DEFINING, call) != MOR_OK)
        return NULL;
    mor_own_text *text = mor_feature_new(population->world, &hooks, sizeof(mor_cell_term));
    return text && mor_text_bind(&text->bound, population, def, is_term, call) == MOR_OK ? text
                                                                                         : NULL;
}

static void behave(mor_batch *batch, const void *text)
{
    mor_text_run(&((const mor_own_text *)text)->bound, batch, NULL);
}

static const char *why_on_host(const void *text)
{
    return mor_text_prepare((mor_own_text *)text);
}

static mor_status launch(mor_store *store, const void *text, uint32_t stream, double dt)
{
    return mor_text_launch_behaviour((mor_own_text *)text, stream, dt);
}

/* A function of the model's own may make requests that the body does not show. */
static unsigned requests_of(const mor_cell_text_def *def)
{
    const unsigned named = mor_text_requests(def->text);
    if (mor_text_foreign_call(def->text).length == 0)
        return named;
    return named | MOR_MAY_MOVE | MOR_MAY_SPAWN | MOR_MAY_REMOVE |
           (def->every <= 1 ? MOR_MAY_EXCHANGE : 0);
}

mor_status mor_cell_behaviour_add(mor_population *population, const mor_cell_text_def *def)
{
    static const mor_launcher launcher = {why_on_host, launch};
    const mor_own_text *text = add_text(population, def, false, __func__);
    if (!text)
        return population ? mor_error_status(&population->world->error) : MOR_ERR_ARGUMENT;
    const mor_bound_text *bound = &text->bound;
    mor_column columns[MOR_CELL_COLUMNS];
    for (int i = 0; i < bound->column_count; i++)
        columns[i] = bound->columns[i].column;
    const mor_behaviour_def declared = {.name = def->text->name,
                                        .run = behave,
                                        .context = text,
                                        .every = MOR_MAX(def->every, 1),
                                        .writes = columns,
                                        .write_count = (size_t)bound->column_count,
                                        .neighbourhoods = def->neighbourhoods,
                                        .neighbourhood_count = (size_t)bound->neighbourhood_count,
                                        .requests = requests_of(def)};
    MOR_TRY(mor_behaviour_declare(population, &declared));
    mor_behaviour_set_launcher(population, &launcher);
    return MOR_OK;
}

mor_cell_term *mor_cell_term_add(mor_population *population, const mor_cell_text_def *def)
{
    return (mor_cell_term *)add_text(population, def, true, __func__);
}

static void evaluate(mor_batch *batch, double *values, const void *bound)
{
    mor_text_run(bound, batch, values);
}

mor_summary mor_cell_term_reduce(mor_cell_term *term)
{
    mor_summary summary = {0};
    if (!term || mor_text_reduce_on_device(&term->text, &summary))
        return summary;
    return mor_population_reduce(term->text.bound.population, evaluate, &term->text.bound);
}

double mor_measure_cell_term(mor_sim *sim, void *term)
{
    return mor_cell_term_reduce(term).sum;
}
