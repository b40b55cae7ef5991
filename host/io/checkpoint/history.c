#include "host/io/checkpoint/history.h"

#include "host/sim/notices.h"

#include <zlib.h>

enum { LONGEST_HELD = 4096 }; /* bytes of series that any checkpoint holds itself */

mor_status mor_history_copy_series(mor_history *history, mor_folder *folder, bool last)
{
    if (last || history->series.bytes <= LONGEST_HELD) {
        history->copy.bytes = history->copy.checksum = 0;
        return MOR_OK;
    }
    const size_t first = history->copy.bytes, count = history->series.bytes - first;
    const unsigned char *rows = (const unsigned char *)history->series.text.data + first;
    mor_folder_make_within(folder, MOR_PART_FOLDER);
    MOR_TRY(mor_folder_write_at(folder, MOR_PART_FOLDER "/" MOR_SERIES_COPY, first, rows, count));
    history->copy.bytes += count;
    history->copy.checksum = crc32_z(history->copy.checksum, rows, count);
    return MOR_OK;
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
}

mor_status mor_history_find_series(mor_history *history, mor_sim *sim)
{
    static const char *const names[] = {MOR_PART_FOLDER "/" MOR_SERIES_COPY, "series.csv"};
    const size_t bytes = history->copy.bytes;
    const uint64_t checksum = history->copy.checksum;
    history->copy.bytes = history->copy.checksum = 0;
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
        if (fread(text->data, 1, bytes, file) == bytes && crc32_z(0, text->data, bytes) == checksum)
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
