/* Writes each neuron as an SWC file. */
#include "features/neurites/swc.h"

#include "core/agents/zorder.h"
#include "core/domains/migration.h"
#include "core/step/commit.h"
#include "features/links/links.h"
#include "host/formats/text/number.h"

/* The cylinders as trees. Each link is a cylinder's row + 1, or 0; lists are in order of id. */
typedef struct forest_data {
    const mor_neurites *neurites;
    size_t soma; /* the row of the one to write */
    mor_buffer first_root, first_daughter, next_sister;
    mor_buffer numbers; /* in the file */
} forest_data;

/* free_forest() is due even after a failure. */
static mor_status build_forest(forest_data *forest, const mor_neurites *neurites)
{
    mor_population *cylinders = neurites->cylinders;
    mor_error *error = &cylinders->world->error;
    *forest = (forest_data){.neurites = neurites};
    MOR_TRY(
        mor_buffer_reserve(&forest->first_root, neurites->somata->count, sizeof(uint32_t), error));
    MOR_TRY(mor_buffer_reserve(&forest->first_daughter, cylinders->count, sizeof(uint32_t), error));
    MOR_TRY(mor_buffer_reserve(&forest->next_sister, cylinders->count, sizeof(uint32_t), error));
    MOR_TRY(mor_buffer_reserve(&forest->numbers, cylinders->count, sizeof(int64_t), error));
    const uint64_t *order = mor_rows_by_id(cylinders);
    for (size_t k = order ? cylinders->count : 0; k-- > 0;) {
        const size_t mother = mor_link_rows(cylinders, MOR_MOTHER)[order[k]],
                     soma = mor_link_rows(cylinders, MOR_SOMA)[order[k]];
        if (!mother && !soma)
            continue;
        uint32_t *first = mother ? (uint32_t *)forest->first_daughter.data + mother - 1
                                 : (uint32_t *)forest->first_root.data + soma - 1;
        ((uint32_t *)forest->next_sister.data)[order[k]] = *first;
        *first = (uint32_t)order[k] + 1;
    }
    mor_zorder_release(cylinders);
    return mor_error_status(error);
}

static void free_forest(forest_data *forest)
{
    mor_buffer_free(&forest->first_root);
    mor_buffer_free(&forest->first_daughter);
    mor_buffer_free(&forest->next_sister);
    mor_buffer_free(&forest->numbers);
}

static void write_point(FILE *file, int64_t number, int32_t type, mor_vec3 at, double diameter,
                        int64_t parent)
{
    const double values[4] = {at.x, at.y, at.z, diameter / 2};
    char texts[4][MOR_NUMBER_SIZE];
    for (int i = 0; i < 4; i++)
        mor_format_real(texts[i], values[i]);
    fprintf(file, "%lld %d %s %s %s %s %lld\n", (long long)number, type, texts[0], texts[1],
            texts[2], texts[3], (long long)parent);
}

/* Depth first, and so parents first. A piece that was cut off is a further tree. */
static mor_status write_neuron(void *context, FILE *file)
{
    const forest_data *forest = context;
    const mor_population *cylinders = forest->neurites->cylinders,
                         *somata = forest->neurites->somata;
    const uint32_t *mothers = mor_link_rows(cylinders, MOR_MOTHER);
    const uint32_t *daughters = forest->first_daughter.data, *sisters = forest->next_sister.data;
    int64_t *numbers = forest->numbers.data, count = 1;
    fputs("# id type x y z radius parent\n", file);
    write_point(file, 1, MOR_READ_AS(int32_t, somata, forest->neurites->soma_code)[forest->soma],
                mor_vec3_at(somata, MOR_X, forest->soma), mor_diameters(somata)[forest->soma], -1);
    for (size_t next = ((const uint32_t *)forest->first_root.data)[forest->soma]; next;) {
        size_t row = next - 1;
        const int32_t type = MOR_READ_AS(int32_t, cylinders, MOR_TYPE)[row];
        int64_t parent = mothers[row] ? numbers[mothers[row] - 1] : 1;
        if (!mothers[row] && !MOR_READ_AS(int32_t, cylinders, MOR_IS_ROOT)[row])
            write_point(file, parent = ++count, type, mor_vec3_at(cylinders, MOR_START_X, row),
                        mor_diameters(cylinders)[row], -1);
        write_point(file, numbers[row] = ++count, type, mor_vec3_at(cylinders, MOR_X, row),
                    mor_diameters(cylinders)[row], parent);
        next = daughters[row];
        while (!next && !sisters[row] && mothers[row])
            row = mothers[row] - 1;
        next = next ? next : sisters[row];
    }
    return MOR_OK;
}

static const char *neuron_name(mor_sim *sim, uint64_t id)
{
    return mor_key_name(sim, "neuron_%llu.swc", (unsigned long long)id);
}

static mor_status write_own_neurons(mor_results *results, const mor_neurites *neurites,
                                    forest_data *forest)
{
    mor_world *world = &results->sim->world;
    const mor_population *somata = neurites->somata;
    MOR_TRY(build_forest(forest, neurites));
    for (; forest->soma < somata->count; forest->soma++) {
        const uint64_t id = mor_ids(somata)[forest->soma];
        if (!((const uint32_t *)forest->first_root.data)[forest->soma])
            continue;
        const char *name = neuron_name(results->sim, id);
        MOR_TRY(mor_results_note(results, name));
        MOR_TRY(mor_folder_write(results->folder, name, write_neuron, forest));
        if (mor_rank(world) > 0)
            mor_exchange_pack(world, 0, &id, sizeof id);
    }
    return MOR_OK;
}

/* Each neuron goes to one rank, which writes it. */
mor_status mor_swc_write_all(void *state, mor_results *results)
{
    const mor_neurites *neurites = state;
    if (!results->sim->write_agents)
        return MOR_OK;
    mor_world *world = &results->sim->world;
    mor_population *cylinders = neurites->cylinders;
    if (world->cluster) {
        MOR_TRY(mor_migrate_by(neurites->somata, MOR_ID));
        MOR_TRY(mor_migrate_by(cylinders, MOR_SOMA));
        for (mor_column link = MOR_MOTHER; link <= MOR_SOMA; link++)
            MOR_TRY(mor_link_find_rows(cylinders, link));
    }
    forest_data forest;
    const mor_status status = write_own_neurons(results, neurites, &forest);
    free_forest(&forest);
    if (status != MOR_OK || !world->cluster)
        return status;
    MOR_TRY(mor_exchange_run(world, "the writing of neurons"));
    MOR_FOR_RECEIVED (const uint64_t, id, from, world)
        MOR_TRY(mor_results_note(results, neuron_name(results->sim, *id)));
    return mor_world_synchronise(world);
}
