/* Each function here both writes and reads its part, as the archive's mode says. */
#include "host/io/checkpoint/checkpoint.h"

#include "host/io/checkpoint/parts.h"
#include "host/sim/file_hooks.h"
#include "host/sim/notices.h"

static bool is_reading(const mor_archive *archive)
{
    return archive->mode == MOR_READ;
}

static void transfer_header(mor_archive *archive, mor_sim *sim, mor_words *settings,
                            mor_history *history)
{
    mor_words about = {0};
    mor_words_add(&about, sim->model.name, archive->error);
    mor_words_add(&about, MOR_VERSION, archive->error);
    mor_archive_enter(archive, "%s", "");
    mor_archive_words(archive, "about", &about);
    if (strcmp(mor_words_at(&about, 0), sim->model.name) != 0)
        mor_archive_refuse(archive, "it is of the model '%.100s', and this is '%s'",
                           mor_words_at(&about, 0), sim->model.name);
    mor_buffer_free(&about.text);
    mor_archive_words(archive, "settings", settings);
    mor_archive_words_if_any(archive, "inputs", &sim->inputs);
    mor_archive_words_if_any(archive, "foreseen", &sim->settings.foreseen);
    mor_history_transfer(history, archive);
}

static void transfer_types(mor_archive *archive, mor_population *population)
{
    mor_words names = {0};
    for (size_t type = 0; type < population->types.count; type++)
        mor_words_add(&names, mor_type_name(population, (int32_t)type), archive->error);
    mor_archive_words(archive, "types", &names);
    for (size_t offset = 0, type = 0; is_reading(archive) && offset < names.bytes; type++) {
        const char *name = mor_words_next(&names, &offset);
        if (mor_type_add(population, name) != (int32_t)type)
            mor_archive_refuse(archive, "the type '%s' of '%s' has another number", name,
                               population->name);
    }
    mor_buffer_free(&names.text);
}

/* Three words for each column: its name, its heading, and the letter of an extra one. */
static void transfer_column_list(mor_archive *archive, mor_sim *sim, mor_population *population)
{
    mor_words list = {0};
    for (const mor_column_data *column = population->columns;
         column < population->columns + population->column_count; column++) {
        const char *words[] = {column->def.name, column->heading,
                               (char[]){(char)column->extra, '\0'}};
        for (size_t k = 0; column->width && k < MOR_COUNT_OF(words); k++)
            mor_words_add(&list, words[k], archive->error);
    }
    mor_archive_words(archive, "column_list", &list);
    for (size_t offset = 0; is_reading(archive) && offset < list.bytes;) {
        const char *name = mor_words_next(&list, &offset),
                   *heading = mor_words_next(&list, &offset);
        const mor_extra extra = (mor_extra)*mor_words_next(&list, &offset);
        /* A program may have added an override itself, with mor_column_add_override(). */
        if (extra && mor_column_find(population, name) < 0)
            mor_column_add_extra(population, heading, extra);
        else if (!extra && population == sim->cells)
            MOR_FOR_FILE_HOOKS (feature, &sim->world, claim_column)
                feature.hooks->files->claim_column(feature.state, name);
    }
    mor_buffer_free(&list.text);
}

static void transfer_layout(mor_archive *archive, mor_sim *sim)
{
    for (size_t i = 0; i < sim->world.populations.count; i++) {
        mor_population *population = mor_world_population(&sim->world, i);
        mor_archive_enter(archive, "populations/%s", population->name);
        transfer_types(archive, population);
        transfer_column_list(archive, sim, population);
    }
    MOR_FOR_FILE_HOOKS (feature, &sim->world, transfer) {
        mor_archive_enter(archive, "%s", "");
        feature.hooks->files->transfer(feature.state, archive);
    }
}

static void transfer_texts(mor_archive *archive, mor_population *population)
{
    mor_archive_enter(archive, "populations/%s/texts", population->name);
    for (mor_column_data *column = population->columns;
         column < population->columns + population->column_count; column++)
        if (column->extra == MOR_EXTRA_TEXT)
            mor_archive_words(archive, column->def.name, &column->texts);
}

static void transfer_field(mor_archive *archive, mor_field *field)
{
    const struct {
        const char *name;
        double *value;
    } numbers[] = {{"floor", &field->floor},
                   {"least_difference", &field->least_difference},
                   {"lowest", &field->lowest},
                   {"sum", &field->sum},
                   {"ledger", &field->ledger},
                   {"deposits/total", &field->deposits.total},
                   {"sinks/total", &field->sinks.total}};
    mor_archive_enter(archive, "fields/%s", field->def.name);
    for (size_t i = 0; i < MOR_COUNT_OF(numbers); i++)
        mor_archive_array(archive, numbers[i].name, MOR_F64, numbers[i].value, 1, NULL);
}

static void transfer_notices(mor_archive *archive, mor_sim *sim)
{
    mor_words earlier = {0};
    mor_archive_enter(archive, "%s", "");
    if (is_reading(archive) ? mor_archive_has(archive, "notices") : sim->notices.count > 0)
        mor_archive_words(archive, "notices", is_reading(archive) ? &earlier : &sim->notices.kept);
    mor_notices_restore(sim, &earlier);
    mor_buffer_free(&earlier.text);
}

static void transfer_values(mor_archive *archive, mor_sim *sim)
{
    mor_world *world = &sim->world;
    mor_archive_enter(archive, "%s", "");
    mor_archive_array(archive, "step", MOR_WORDS64, &world->step, 1, NULL);
    mor_archive_array(archive, "next_id", MOR_WORDS64, &world->next_id, 1, NULL);
    mor_archive_array(archive, "streams_taken", MOR_U32, &world->applied, 1, NULL);
    for (size_t i = 0; i < world->populations.count; i++)
        transfer_texts(archive, mor_world_population(world, i));
    for (size_t i = 0; i < mor_field_count(sim); i++)
        transfer_field(archive, mor_field_get(sim, i));
    transfer_notices(archive, sim);
    mor_steering *steering = &sim->steering;
    mor_archive_enter(archive, "steering");
    if (is_reading(archive) ? mor_archive_has(archive, "reached")
                            : steering->past.bytes + steering->planned.bytes > 0) {
        mor_archive_log(archive, "past", MOR_BYTES, &steering->past.text, &steering->past.bytes);
        mor_archive_words(archive, "planned", &steering->planned);
        mor_archive_array(archive, "reached", MOR_WORDS64, &steering->reached, 1, NULL);
    }
    if (mor_archive_words_if_any(archive, "timed", &steering->timed))
        mor_archive_array(archive, "next_step", MOR_WORDS64, &steering->next_step, 1, NULL);
    mor_archive_enter(archive, "state");
    const mor_kept *kept = sim->kept.items.data;
    for (size_t i = 0; i < sim->kept.count; i++)
        mor_archive_array(archive, kept[i].name, MOR_F64, kept[i].values, kept[i].count, NULL);
}

typedef struct saving {
    mor_sim *sim;
    mor_history *history;
    bool is_last;
    mor_words settings;
    mor_checkpoint_parts parts;
} saving;

static void describe(mor_archive *archive, void *context)
{
    saving *job = context;
    archive->copies = job->is_last ? NULL : &job->history->logs;
    transfer_header(archive, job->sim, &job->settings, job->history);
    transfer_layout(archive, job->sim);
    transfer_values(archive, job->sim);
    mor_checkpoint_parts_describe(archive, job->sim, &job->parts);
}

mor_status mor_checkpoint_write(mor_sim *sim, mor_folder *folder, mor_history *history, bool last)
{
    mor_error *error = &sim->world.error;
    saving job = {.sim = sim, .history = history, .is_last = last};
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++)
        if (*keys[i]->value && mor_words_add(&job.settings, keys[i]->name, error) == MOR_OK)
            mor_words_add(&job.settings, keys[i]->value, error);
    if (mor_error_status(error) == MOR_OK &&
        mor_checkpoint_parts_write(sim, folder, &job.parts) == MOR_OK &&
        mor_rank(&sim->world) == 0 && mor_history_prepare(history, folder, last) == MOR_OK &&
        mor_folder_sync(folder) == MOR_OK &&
        mor_archive_write(folder, MOR_CHECKPOINT_NAME, describe, &job) == MOR_OK) {
        if (last)
            mor_folder_sweep(folder, MOR_PART_FOLDER, "*" MOR_COPY_SUFFIX, NULL);
        mor_folder_sweep(folder, MOR_PART_FOLDER, MOR_PART_PATTERN,
                         *job.parts.stem ? job.parts.stem : NULL);
    }
    mor_buffer_free(&job.parts.counts);
    mor_buffer_free(&job.settings.text);
    return mor_error_status(error);
}

mor_status mor_checkpoint_read_settings(mor_sim *sim)
{
    transfer_header(&sim->resumption->archive, sim, &sim->resumption->settings,
                    &sim->resumption->history);
    return mor_error_status(&sim->world.error);
}

mor_status mor_checkpoint_read_layout(mor_sim *sim)
{
    transfer_layout(&sim->resumption->archive, sim);
    return mor_error_status(&sim->world.error);
}

mor_status mor_checkpoint_read_values(mor_sim *sim)
{
    transfer_values(&sim->resumption->archive, sim);
    mor_checkpoint_parts_read(&sim->resumption->archive, sim);
    mor_archive_close(&sim->resumption->archive);
    MOR_TRY(mor_error_status(&sim->world.error));
    if ((uint64_t)sim->last_step < sim->world.step)
        mor_key_reject(sim, "run.steps", "the checkpoint is at step %llu already",
                       (unsigned long long)sim->world.step);
    return mor_error_status(&sim->world.error);
}
