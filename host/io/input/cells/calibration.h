/* How the lengths of a user's file become um: by the keys `input.scale` and `input.offset`, and by
 * what the file's remarks say. The readers of cells and of SWC call it. */
#ifndef MOR_HOST_IO_INPUT_CELLS_CALIBRATION_H
#define MOR_HOST_IO_INPUT_CELLS_CALIBRATION_H

#include "host/formats/text/remarks.h"
#include "host/sim/sim.h"

typedef struct mor_calibration {
    double unit;      /* of a length that states none: in um, 0 for pixels, or NAN if unknown */
    double offset[3]; /* to add to positions before they are scaled */
    double shift[3];  /* to add after that */
} mor_calibration;

/* The keys win over the remarks. Fails, quoting it, on a remark that is unclear without a key. */
mor_status mor_calibration_settle(mor_calibration *settled, mor_sim *sim,
                                  const mor_remarks *remarks, mor_text *text);

static inline bool mor_has_scale(const mor_input *input)
{
    return !isnan(input->scale[0]);
}

/* The um in one unit along an axis, by `input.scale`. Where that has no z, voxels are cubes. */
double mor_scale_along(const mor_input *input, int axis);

/* The same for a length in the plane of the image, such as a radius. */
double mor_scale_across(const mor_input *input);

/* Says that voxels are taken as cubes, if they are. */
void mor_notice_cubes(mor_sim *sim, const char *path);

#endif
