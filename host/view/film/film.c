/* A film is drawn in two passes over its frames. The first finds one camera and one scale of
 * colours that suit them all, and the second draws and encodes them. */
#include "host/view/film/encoder.h"

#include "host/sim/notices.h"
#include "host/view/picture/raster.h"

#include <stdlib.h>

struct mor_film {
    mor_survey survey;
    mor_sim *sim;
    mor_view view;
    mor_encoder encoder;
    mor_picture picture;
    mor_buffer canvas, slice;
    uint64_t last_step, stride; /* of the last frame, and from the first frame to the second */
};

mor_film *mor_film_open(mor_sim *sim, const mor_film_def *def)
{
    mor_error *error = &sim->world.error;
    if (mor_world_expect(&sim->world, MOR_BETWEEN_STEPS, __func__) != MOR_OK)
        return NULL;
    if (mor_ranks(&sim->world) > 1 || !def->path || !def->ffmpeg) {
        mor_report(error, MOR_ERR_ARGUMENT, "a film needs a path, an encoder and a single rank");
        return NULL;
    }
    mor_film *film = aligned_alloc(_Alignof(mor_film), sizeof *film);
    if (!film) {
        mor_report(error, MOR_ERR_MEMORY, "not enough memory for a film");
        return NULL;
    }
    *film = (mor_film){.sim = sim};
    if (mor_view_with_options(sim, def->options, &film->view) == MOR_OK &&
        mor_encoder_open(&film->encoder, def, &film->view, error) == MOR_OK) {
        mor_options_check(sim, def->options, &film->view, false);
        return film;
    }
    mor_film_close(film);
    return NULL;
}

mor_status mor_film_survey(mor_film *film)
{
    mor_scene scene;
    MOR_TRY(mor_survey_add(&film->survey, &scene, film->sim, &film->view));
    film->picture.survey = &film->survey;
    if (!scene.field && !scene.patches)
        return MOR_OK;
    const size_t count = mor_slice_of(&scene).count;
    MOR_TRY(mor_buffer_reserve(&film->slice, count, sizeof(double), &film->sim->world.error));
    mor_slice_read(&scene, film->slice.data);
    mor_limits_merge(&film->survey.levels, mor_limits_of(film->slice.data, count));
    return MOR_OK;
}

static void check_pace(mor_film *film)
{
    mor_sim *sim = film->sim;
    const uint64_t stride = sim->world.step - film->last_step;
    film->last_step = sim->world.step;
    if (film->encoder.frames == 1)
        film->stride = stride;
    if (film->encoder.frames > 1 && stride != film->stride)
        mor_notice_on(sim, "film's pace",
                      "the film's first frames are %llu steps apart, but that of minute %g comes "
                      "%llu after the one before, so its time does not run evenly",
                      (unsigned long long)film->stride, mor_sim_time(sim),
                      (unsigned long long)stride);
}

mor_status mor_film_add(mor_film *film)
{
    check_pace(film);
    MOR_TRY(mor_picture_make(&film->picture, &film->canvas, film->sim, &film->view, true));
    return mor_encoder_add(&film->encoder, &film->picture);
}

mor_status mor_film_close(mor_film *film)
{
    if (!film)
        return MOR_OK;
    const mor_status status = mor_encoder_close(&film->encoder);
    mor_buffer_free(&film->picture.pixels);
    mor_buffer_free(&film->canvas);
    mor_buffer_free(&film->slice);
    free(film);
    return status;
}
