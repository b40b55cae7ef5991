#include "host/view/viewer/report.h"

#include "host/formats/text/embed.h"
#include "host/formats/text/markup.h"
#include "host/sim/notices.h"
#include "host/sim/series.h"
#include "host/view/picture/picture.h"

#include <inttypes.h>
#include <stdlib.h>

MOR_EMBED(mor_report_style, MOR_SOURCE_FOLDER "/host/view/viewer/report.css");

enum { MOST_PLOTS = 48, MOST_SETTINGS = 1000, CURVE_COLOUR = 0x0072b2 };

/* The pictures from along the run, which are at even steps from 0 on. */
enum { STILLS = 6, STILL_WIDTH = 560, STILL_HEIGHT = 400 };

void mor_plots_write(const mor_run_job *job, FILE *file)
{
    const mor_trace *trace = &job->trace;
    for (size_t column = MOR_SERIES_AGENTS; trace->seen && column < trace->columns; column++) {
        /* A user's own series come last, and are the ones most wanted. */
        if (column >= MOST_PLOTS && !mor_series_is_of_session(job->sim, column))
            continue;
        mor_curve curve = mor_trace_curve(trace, column, false);
        curve.colour = CURVE_COLOUR;
        mor_chart_write(file, mor_series_name(job->sim, column), &curve, 1);
    }
}

static void write_base64(FILE *file, const uint8_t *data, size_t bytes)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t i = 0; i < bytes; i += 3) {
        const size_t left = bytes - i;
        const unsigned group = (unsigned)data[i] << 16 |
                               (left > 1 ? (unsigned)data[i + 1] << 8 : 0) |
                               (left > 2 ? data[i + 2] : 0U);
        for (size_t k = 0; k < 4; k++)
            fputc_unlocked(k <= left ? digits[group >> (18 - 6 * k) & 63] : '=', file);
    }
}

static void write_row(FILE *file, const char *const cells[4])
{
    fputs("<tr>", file);
    for (int i = 0; i < 4; i++) {
        fputs("<td>", file);
        mor_markup_write(file, cells[i]);
    }
    fputc('\n', file);
}

static void write_settings(const mor_sim *sim, FILE *file, bool defaults)
{
    mor_setting *const *keys = sim->settings.declared.items.data;
    fputs("<table>\n", file);
    for (size_t i = 0, written = 0; i < sim->settings.declared.count && written < MOST_SETTINGS;
         i++)
        if (*keys[i]->value && (strcmp(keys[i]->value, keys[i]->fallback) == 0) == defaults &&
            ++written)
            write_row(file,
                      (const char *[]){keys[i]->name, keys[i]->value,
                                       keys[i]->words == NULL ? keys[i]->unit : "", keys[i]->help});
    fputs("</table>\n", file);
}

static void write_notices(const mor_notices *notices, FILE *file)
{
    if (notices->count == 0)
        return;
    fputs("<h2>Notices</h2>\n<ul>\n", file);
    size_t offset = 0;
    for (const char *text; (text = mor_notices_next(notices, &offset));) {
        fputs("<li>", file);
        mor_markup_write(file, text);
        fputc('\n', file);
    }
    fputs("</ul>\n", file);
}

typedef struct report {
    const mor_run_job *job;
    const mor_picture *picture;
} report;

static mor_status write_image(FILE *file, const mor_picture *picture, const char *what)
{
    size_t bytes;
    uint8_t *jpeg = mor_jpeg_make(picture, &bytes);
    if (!jpeg)
        return MOR_FAIL(picture->error, MOR_ERR_MEMORY,
                        "not enough memory for the report's picture");
    fprintf(file, "<img alt='%s' src='data:image/jpeg;base64,", what);
    write_base64(file, jpeg, bytes);
    free(jpeg);
    fputs("'>\n", file);
    return MOR_OK;
}

static mor_status keep_still(mor_run_job *job, const mor_picture *picture)
{
    char *text = NULL, what[48];
    size_t bytes;
    FILE *file = open_memstream(&text, &bytes);
    snprintf(what, sizeof what, "Step %" PRIu64, job->sim->world.step);
    mor_status status = file ? write_image(file, picture, what) : MOR_OK;
    if (!file || fclose(file) != 0 || !text)
        status =
            MOR_FAIL(picture->error, MOR_ERR_MEMORY, "not enough memory for the report's picture");
    else if (status == MOR_OK)
        status = mor_words_add(&job->stills, text, picture->error);
    free(text);
    return status;
}

bool mor_report_wants_still(const mor_sim *sim)
{
    const uint64_t last = (uint64_t)sim->last_step, step = sim->world.step;
    return step < last && step % mor_divide_up(last, STILLS) == 0;
}

mor_status mor_report_follow(mor_run_job *job)
{
    const mor_sim *sim = job->sim;
    if (!mor_report_wants_still(sim))
        return MOR_OK;
    mor_view view = sim->view;
    view.width = STILL_WIDTH;
    view.height = STILL_HEIGHT;
    mor_picture picture = {0};
    mor_status status = mor_picture_make(&picture, &job->canvas, job->sim, &view, false);
    if (status == MOR_OK && mor_rank(&sim->world) == 0)
        status = keep_still(job, &picture);
    mor_buffer_free(&picture.pixels);
    return status;
}

static void write_stills(const mor_words *stills, FILE *file)
{
    if (!stills->bytes)
        return;
    fputs("<h2>Over time</h2>\n<div>\n", file);
    for (size_t offset = 0; offset < stills->bytes;)
        fputs(mor_words_next(stills, &offset), file);
    fputs("</div>\n", file);
}

static mor_status write_page(void *context, FILE *file)
{
    const report *page = context;
    mor_sim *sim = page->job->sim;
    fputs("<!doctype html>\n<html lang=en><meta charset=utf-8>\n"
          "<meta name=viewport content='width=device-width'>\n<title>",
          file);
    mor_markup_write(file, sim->model.name);
    fprintf(file, "</title>\n<style>\n%s</style>\n<h1>", mor_report_style);
    mor_markup_write(file, sim->model.name);
    fputs("</h1>\n<p>", file);
    mor_markup_write(file, sim->model.about ? sim->model.about : "");
    fprintf(file, "<p>%" PRIu64 " steps with seed %" PRIu64 ", on morula " MOR_VERSION ".%s\n",
            sim->world.step, sim->world.seed,
            sim->steering.past.bytes ? " It was steered: see steering.csv." : "");
    write_notices(&sim->notices, file);
    fputs("<p>", file);
    MOR_TRY(write_image(file, page->picture, "The final state"));
    write_stills(&page->job->stills, file);
    fputs("<h2>Series</h2>\n<div>\n", file);
    mor_plots_write(page->job, file);
    fputs("</div>\n<h2>Settings</h2>\n", file);
    write_settings(sim, file, false);
    fputs("<details><summary>Keys left at their defaults</summary>\n", file);
    write_settings(sim, file, true);
    fputs("</details>\n", file);
    return MOR_OK;
}

static mor_status write_picture(mor_run_job *job, const char *frame)
{
    mor_picture picture = {0};
    mor_status status = mor_picture_make(&picture, &job->canvas, job->sim, &job->sim->view, true);
    if (status == MOR_OK && mor_rank(&job->sim->world) == 0)
        status = frame ? mor_folder_write(&job->folder, frame, mor_png_write, &picture)
                       : mor_results_write(&job->results, "report.html", write_page,
                                           &(report){job, &picture}, false);
    mor_buffer_free(&picture.pixels);
    return status;
}

mor_status mor_report_write(mor_run_job *job)
{
    return write_picture(job, NULL);
}

mor_status mor_frame_write(mor_run_job *job)
{
    char name[64];
    snprintf(name, sizeof name, MOR_FRAME_FOLDER "/frame_%08" PRIu64 ".png", job->sim->world.step);
    mor_folder_make_within(&job->folder, MOR_FRAME_FOLDER);
    return write_picture(job, name);
}
