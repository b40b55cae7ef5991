#include "host/io/input/cells/calibration.h"

#include "host/sim/notices.h"

static mor_status refuse(mor_text *text, const mor_remark *remark, const char *advice)
{
    text->line = remark->line;
    return mor_text_fail(text, "it says '%s'; %s", remark->text, advice);
}

mor_status mor_calibration_settle(mor_calibration *settled, mor_sim *sim,
                                  const mor_remarks *remarks, mor_text *text)
{
    const mor_input *input = &sim->input;
    const bool scaled = mor_has_scale(input), shifted = !isnan(input->offset[0]);
    *settled = (mor_calibration){.unit = remarks->of_unit.line && !scaled ? remarks->unit : NAN};
    if (remarks->unclear_scale.line && !scaled)
        return refuse(text, &remarks->unclear_scale,
                      "set input.scale to the um in one of its units, which may be 1");
    if (remarks->unclear_origin.line && !shifted)
        return refuse(text, &remarks->unclear_origin,
                      "set input.offset to the um to add to each position, which may be 0,0,0");
    for (int axis = 0; axis < 3; axis++) {
        settled->offset[axis] = shifted ? 0 : remarks->offset[axis];
        settled->shift[axis] = isnan(input->offset[axis]) ? 0 : input->offset[axis];
    }
    if (remarks->of_unit.line && remarks->unit != 1 && remarks->unit != 0)
        mor_notice(sim, "%s says '%s', %s", text->path, remarks->of_unit.text,
                   scaled ? "but input.scale is used" : "so its lengths are converted");
    if (remarks->of_offset.line)
        mor_notice(sim, "%s says '%s', %s", text->path, remarks->of_offset.text,
                   shifted ? "but input.offset is used" : "so that is added to its positions");
    return MOR_OK;
}

double mor_scale_across(const mor_input *input)
{
    const double x = input->scale[0], y = input->scale[1];
    return isnan(y) || x == y ? x : sqrt(x * y);
}

double mor_scale_along(const mor_input *input, int axis)
{
    return isnan(input->scale[axis]) ? mor_scale_across(input) : input->scale[axis];
}

void mor_notice_cubes(mor_sim *sim, const char *path)
{
    const mor_input *input = &sim->input;
    if (mor_has_scale(input) && isnan(input->scale[2]))
        mor_notice(sim,
                   "%s: voxels are taken as cubes of %g um; if the planes lie Z um apart, set "
                   "input.scale = %g,%g,Z",
                   path, mor_scale_across(input), mor_scale_along(input, 0),
                   mor_scale_along(input, 1));
}
