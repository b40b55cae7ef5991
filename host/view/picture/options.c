/* The options with which a program asks for a picture, a still or a film. */
#include "host/view/picture/picture.h"

#include "host/formats/text/hints.h"
#include "host/view/picture/legend.h"

bool mor_view_takes(const char *option, const char *value)
{
    mor_view view;
    return option && value && !mor_view_set(&view, option, value);
}

static mor_status set_option(mor_sim *sim, mor_view *view, const char *option, const char *text)
{
    mor_hint hint = {.typed = option};
    for (size_t i = 0; mor_view_option(i); i++) {
        mor_hint_offer(&hint, mor_view_option(i));
        if (strcmp(mor_view_option(i), option) != 0)
            continue;
        const char *wanted = mor_view_set(view, option, text);
        return wanted ? MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s = '%.200s': expected %s",
                                 option, text, wanted)
                      : MOR_OK;
    }
    return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "a picture has no option '%.80s'%s",
                    option, hint.text);
}

mor_status mor_view_with_options(mor_sim *sim, const char *const *options, mor_view *view)
{
    *view = sim->view;
    for (; options && options[0] && options[1]; options += 2)
        MOR_TRY(set_option(sim, view, options[0], options[1]));
    const char *fault = mor_view_fault(sim, view);
    if (fault)
        return MOR_FAIL(&sim->world.error, MOR_ERR_ARGUMENT, "%s = '%s' names nothing to draw",
                        fault,
                        strcmp(fault, "field") == 0  ? view->field
                        : strcmp(fault, "hide") == 0 ? view->hide
                                                     : view->colour);
    mor_palette_check(sim, view);
    return MOR_OK;
}
