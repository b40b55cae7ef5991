#include "host/io/checkpoint/history.h"

#include "host/sim/notices.h"
#include "host/sim/series.h"

#define SERIES_COPY MOR_PART_FOLDER "/series" MOR_COPY_SUFFIX

enum { LONGEST_HELD = 4096 }; /* bytes of series that any checkpoint holds itself */

mor_status mor_history_prepare(mor_history *history, mor_folder *folder, bool last)
{
    history->logs.folder = folder;
    if (last)
        history->logs.begun.count = 0;
    if (last || history->series.bytes <= LONGEST_HELD) {
        history->copy = (mor_log_copy){0};
        return MOR_OK;
    }
    return mor_log_copy_extend(&history->copy, folder, SERIES_COPY, history->series.text.data,
                               history->series.bytes);
}

void mor_history_transfer(mor_history *history, mor_archive *archive)
{
    if (archive->mode == MOR_READ ? mor_archive_has(archive, "series_copy")
                                  : history->copy.bytes > 0)
        mor_archive_array(archive, "series_copy", MOR_WORDS64, &history->copy, 2, NULL);
    else
        mor_archive_words(archive, "series", &history->series);
    mor_archive_buffer(archive, "snapshots", MOR_WORDS64, &history->snapshots.items,
                       &history->snapshots.count);
    mor_archive_words_if_any(archive, "memo", &history->memo);
    mor_archive_words_if_any(archive, "session_series", &history->session_series);
}

mor_status mor_history_note_session_series(mor_history *history, mor_sim *sim)
{
    history->session_series.bytes = 0;
    for (size_t column = 0; column < mor_series_columns(sim); column++)
        if (mor_series_is_of_session(sim, column))
            MOR_TRY(mor_words_add(&history->session_series, mor_series_name(sim, column),
                                  &sim->world.error));
    return MOR_OK;
}

mor_status mor_history_restore_session_series(const mor_history *history, mor_sim *sim)
{
    for (size_t offset = 0; offset < history->session_series.bytes;)
        MOR_TRY(mor_series_put_for_session(sim, mor_words_next(&history->session_series, &offset),
                                           NULL, NULL));
    return MOR_OK;
}

void mor_history_free(mor_history *history)
{
    mor_buffer_free(&history->series.text);
    mor_buffer_free(&history->memo.text);
    mor_buffer_free(&history->session_series.text);
    mor_buffer_free(&history->logs.begun.items);
    mor_buffer_free(&history->snapshots.items);
}

mor_status mor_history_find_series(mor_history *history, mor_sim *sim)
{
    static const char *const names[] = {SERIES_COPY, "series.csv"};
    const mor_log_copy copy = history->copy;
    const size_t bytes = copy.bytes;
    history->copy = (mor_log_copy){0};
    if (!bytes)
        return MOR_OK;
    mor_buffer *text = &history->series.text;
    MOR_TRY(mor_buffer_reserve(text, bytes, 1, &sim->world.error));
    const char *damaged = NULL;
    for (size_t i = 0; i < MOR_COUNT_OF(names) && !history->series.bytes; i++) {
        const char *path = mor_key_name(sim, "%s/%s", sim->resumed_folder, names[i]);
        FILE *file = path ? fopen(path, "re") : NULL;
        if (!file)
            continue;
        if (mor_log_copy_read(&copy, file, text->data))
            history->series.bytes = bytes;
        damaged = damaged ? damaged : path;
        fclose(file);
    }
    if (!history->series.bytes && damaged)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT,
                        "%s is damaged: it does not begin with the series that the checkpoint was "
                        "written with; move it away to go on without those rows",
                        damaged);
    if (!history->series.bytes)
        mor_notice(sim, "'%s' holds no series.csv, so the series starts at the checkpoint's step",
                   sim->resumed_folder);
    return mor_error_status(&sim->world.error);
}
