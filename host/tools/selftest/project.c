#include "host/tools/selftest/project.h"

#include "core/base/format.h"
#include "host/formats/text/embed.h"
#include "host/sim/keys.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <morula/physicell.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

MOR_EMBED(mor_trial_settings, MOR_SOURCE_FOLDER "/host/tools/selftest/project.xml");

#define VOXEL 20.0          /* um, as in project.xml */
#define SPACE_A_CELL 4000.0 /* um^3 */

static void set(mor_sim *sim, const char *key, const char *value)
{
    if (value)
        mor_settings_put(&sim->settings, key, value, (mor_origin){.rank = MOR_FROM_USER});
}

/* A project is read from a file, which is needed no longer once it has been added. */
void mor_trial_add_project(mor_sim *sim, size_t cells)
{
    const char *folder = getenv("TMPDIR");
    char path[PATH_MAX];
    mor_format(path, sizeof path, "%s/morula-selftest-XXXXXX", folder && *folder ? folder : "/tmp");
    const int file = mkstemp(path);
    const ssize_t bytes = mor_trial_settings_end - mor_trial_settings;
    if (file >= 0 && write(file, mor_trial_settings, (size_t)bytes) == bytes) {
        const double side = VOXEL * ceil(cbrt(SPACE_A_CELL * (double)cells) / VOXEL);
        set(sim, "physicell.settings", path);
        set(sim, "physicell.code", "ignore");
        set(sim, "domain.x_max", mor_key_name(sim, "%.0f", side));
        set(sim, "domain.y_max", mor_key_name(sim, "%.0f", side));
        set(sim, "domain.z_max", mor_key_name(sim, "%.0f", side));
        set(sim, "user_parameters.number_of_cells", mor_key_name(sim, "%zu", cells / 2));
        mor_physicell_add(sim);
    } else {
        mor_sim_fail(sim, MOR_ERR_OUTPUT, "cannot write '%s': %s; set TMPDIR", path,
                     strerror(errno));
    }
    if (file >= 0) {
        close(file);
        unlink(path);
    }
}
