/* `morula movie`: makes a film of a finished run's snapshots. */
#include "host/tools/commands.h"

#include "host/formats/text/number.h"
#include "host/run/cli/flags.h"
#include "host/run/cli/signals.h"
#include "host/tools/playback/playback.h"
#include "host/view/picture/picture.h"

#include <stdlib.h>

enum { SET = 1, FPS, REFIT, HELP };
enum { USUAL_FPS = 10, MOST_SETS = 100 };

static const struct poptOption options[] = {
    MOR_FLAG("set", SET, "view.KEY=VALUE", "sets a key of the view, in place of the run's"),
    MOR_FLAG("fps", FPS, "N", "frames a second (default 10)"),
    MOR_SWITCH("refit", '\0', REFIT, "fits the camera and the colour scales to each frame"),
    MOR_SWITCH("help", 'h', HELP, "prints this"), POPT_TABLEEND};

typedef struct request {
    mor_film_def def;
    const char *folder;
    const char *view[2 * MOST_SETS + 1]; /* names and values in turn */
    size_t view_count;
    bool refits;
} request;

static volatile sig_atomic_t stopping;

static void on_signal(int number)
{
    stopping = number;
}

static void take_setting(mor_sim *sim, request *asked, char *text)
{
    char *equals = strchr(text, '=');
    if (!equals || strncmp(text, "view.", strlen("view.")) != 0) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "--set '%.200s': expected view.KEY=VALUE", text);
    } else if (asked->view_count == MOR_COUNT_OF(asked->view) - 1) {
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "--set can be given %d times", MOST_SETS);
    } else {
        *equals = '\0';
        asked->view[asked->view_count++] =
            mor_key_name(sim, "%s", mor_trim(text) + strlen("view."));
        asked->view[asked->view_count++] = mor_key_name(sim, "%s", mor_trim(equals + 1));
    }
}

/* Returns false after --help or a failure. */
static bool read_flags(mor_sim *sim, poptContext parser, request *asked)
{
    int code;
    while ((code = poptGetNextOpt(parser)) > 0 && code != HELP) {
        char *value = poptGetOptArg(parser);
        asked->refits |= code == REFIT;
        if (code == SET)
            take_setting(sim, asked, value);
        if (code == FPS && !mor_parse_real(value, '.', &asked->def.fps))
            mor_sim_fail(sim, MOR_ERR_ARGUMENT, "--fps '%.80s': expected a number", value);
        free(value);
    }
    if (code == HELP) {
        poptSetOtherOptionHelp(parser, "DIR FILM.mp4|FILM.gif [OPTION...]");
        poptPrintHelp(parser, stdout, 0);
        return false;
    }
    asked->folder = poptGetArg(parser);
    asked->def.path = poptGetArg(parser);
    if (mor_flags_check(parser, code, options, &sim->world.error) == MOR_OK && !asked->def.path)
        mor_sim_fail(
            sim, MOR_ERR_ARGUMENT,
            "movie needs the folder of a run and the film's name; see 'morula movie --help'");
    return mor_error_status(&sim->world.error) == MOR_OK;
}

static mor_status pass_over_snapshots(mor_playback *all, const char *colour, mor_film *film,
                                      mor_status (*take)(mor_film *film))
{
    for (size_t i = 0; i < all->times.count && !stopping; i++) {
        MOR_TRY(mor_playback_require(all, i, colour));
        MOR_TRY(take(film));
    }
    return MOR_OK;
}

static void make_film(mor_playback *all, const request *asked)
{
    mor_view view;
    /* The film checks its options against the state that it finds. */
    if (mor_view_with_options(all->sim, asked->view, &view) != MOR_OK ||
        mor_playback_require(all, 0, view.colour) != MOR_OK)
        return;
    mor_film *film = mor_film_open(all->sim, &asked->def);
    if (film &&
        (asked->refits || pass_over_snapshots(all, view.colour, film, mor_film_survey) == MOR_OK))
        pass_over_snapshots(all, view.colour, film, mor_film_add);
    mor_film_close(film);
}

int mor_command_movie(int argc, const char **argv)
{
    const mor_model model = mor_playback_model();
    mor_sim *sim = mor_sim_create(&model);
    if (!sim)
        return MOR_EXIT_FAILURE;
    mor_playback *all = mor_sim_state(sim);
    mor_signals signals;
    mor_signals_begin(&signals);
    mor_signals_catch(&signals, on_signal);
    mor_sim_on_notice(sim, NULL, NULL);
    const char *named = getenv("IMAGEIO_FFMPEG_EXE");
    request asked = {.def = {.ffmpeg = named && *named ? named : "ffmpeg", .fps = USUAL_FPS}};
    asked.def.options = asked.view;
    poptContext parser = mor_flags_open(argc, argv, options, &sim->world.error);
    if (parser && read_flags(sim, parser, &asked) &&
        mor_playback_open(all, sim, asked.folder) == MOR_OK)
        make_film(all, &asked);
    const int status = mor_exit_status("morula", &sim->world.error);
    mor_playback_free(all);
    poptFreeContext(parser);
    mor_sim_destroy(sim);
    return status == 0 && stopping ? MOR_EXIT_SIGNAL + stopping : status;
}
