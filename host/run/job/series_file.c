/* Keeps series.csv and the text of the series in a run's history in step.
 *
 * That text may only grow, since checkpoints rely on its beginning. A series that a session adds
 * late therefore changes only the file, whose earlier rows are padded with blank values. */
#include "host/run/job/job.h"

#include "host/sim/series.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static size_t length_of(FILE *file)
{
    return (size_t)MOR_MAX(ftello(file), 0);
}

/* Extends the history's text to what the file holds before the byte `end`. */
static mor_status read_up_to(mor_run_job *job, size_t end)
{
    mor_error *error = &job->sim->world.error;
    mor_words *text = &job->history.series;
    FILE *series = job->folder.series;
    fflush(series);
    MOR_TRY(mor_folder_check(&job->folder, series, "series.csv"));
    const size_t length = end - job->padding;
    MOR_TRY(mor_buffer_reserve(&text->text, length, 1, error));
    for (ssize_t got; text->bytes < length; text->bytes += (size_t)got)
        if ((got = pread(fileno(series), (char *)text->text.data + text->bytes,
                         length - text->bytes, (off_t)(text->bytes + job->padding))) <= 0)
            return MOR_FAIL(error, MOR_ERR_OUTPUT, "cannot read back '%s/series.csv': %s",
                            job->folder.path, got ? strerror(errno) : "it was cut short");
    return MOR_OK;
}

mor_status mor_series_file_read_back(mor_run_job *job)
{
    FILE *series = job->folder.series;
    if (!series)
        return MOR_OK;
    return read_up_to(job, job->lasting_bytes ? job->lasting_bytes : length_of(series));
}

/* Writes the rows of numbers between two places, each with a value for every series. */
static void write_padded(const mor_run_job *job, const char *row, const char *end)
{
    FILE *series = job->folder.series;
    for (size_t values = 1; row < end; row++) {
        for (; *row == '\n' && values < mor_series_columns(job->sim); values++)
            fputc(',', series);
        values = *row == '\n' ? 1 : values + (*row == ',');
        fputc(*row, series);
    }
}

void mor_series_file_restore(mor_run_job *job)
{
    FILE *series = job->folder.series;
    if (!series)
        return;
    const mor_words *earlier = &job->history.series;
    const char *text = earlier->text.data, *header_end = memchr(text, '\n', earlier->bytes);
    if (header_end && mor_series_is_of_session(job->sim, mor_series_columns(job->sim) - 1)) {
        mor_series_write_header(job->sim, series);
        write_padded(job, header_end + 1, text + earlier->bytes);
    } else {
        fwrite(text, 1, earlier->bytes, series);
    }
    job->padding = length_of(series) - earlier->bytes;
}

mor_status mor_series_file_widen(mor_run_job *job)
{
    FILE *series = job->folder.series;
    if (!series)
        return MOR_OK;
    /* A row that only ends the series is read past the history's end, and so stays out of it. */
    mor_words *earlier = &job->history.series;
    MOR_TRY(mor_series_file_read_back(job));
    const size_t lasting = earlier->bytes;
    MOR_TRY(read_up_to(job, length_of(series)));
    const size_t whole = earlier->bytes;
    earlier->bytes = lasting;
    /* The new text is the longer, so it covers the old, and the file is never empty. */
    if (fseeko(series, 0, SEEK_SET) != 0)
        return mor_folder_fail(&job->folder, "series.csv");
    mor_series_file_restore(job);
    job->lasting_bytes = job->lasting_bytes ? length_of(series) : 0;
    const char *text = earlier->text.data;
    write_padded(job, text + lasting, text + whole);
    fflush(series);
    return mor_folder_check(&job->folder, series, "series.csv");
}
