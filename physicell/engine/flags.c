/* Parts morula's flags from the project's own arguments, and refuses those that cannot work. */
#include "physicell/engine/parts.h"

#include "host/run/start.h"
#include "host/sim/cluster/launch.h"
#include "host/sim/keys.h"
#include "host/sim/notices.h"

/* Moves morula's flags to `own`, and returns their number. All that follows "--" is the project's.
 */
static int part_arguments(mor_sim *sim, int *argc, char **argv, char **own)
{
    int taken = 1, left = 1, next = 1;
    own[0] = argv[0];
    while (next < *argc && strcmp(argv[next], "--") != 0) {
        int length = mor_model_flag_length(argv[next]);
        if (length == 0 && strncmp(argv[next], "--", 2) == 0)
            mor_notice(sim, "%.80s is no flag of morula's, so the project's main() gets it",
                       argv[next]);
        if (length == 0)
            argv[left++] = argv[next++];
        for (; length > 0 && next < *argc; length--)
            own[taken++] = argv[next++];
    }
    for (next++; next < *argc; next++)
        argv[left++] = argv[next];
    argv[left] = NULL;
    *argc = left;
    return taken;
}

static bool is_set(mor_sim *sim, const char *name, const char *unset)
{
    const mor_setting *key = mor_settings_find(&sim->settings, name);
    return key && key->value && *key->value && strcmp(key->value, unset) != 0;
}

static void refuse_what_needs_the_state(const mor_program *self)
{
    mor_sim *sim = self->sim;
    const char *refused = NULL;
    if (self->flags.resumed || is_set(sim, "checkpoint.every", "0"))
        refused = "checkpoints (--checkpoint-every, --resume)";
    else if (is_set(sim, "steering.file", ""))
        refused = "schedules (--replay)";
    else if (!self->flags.shown && mor_is_launched())
        refused = "MPI ranks";
    if (refused)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT, "%s cannot be used, since " MOR_HIDDEN_STATE, refused);
    if (is_set(sim, "input.agents", ""))
        mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                     "--agents cannot be used, since the project's own code places its cells");
}

mor_program *mor_program_open(int *argc, char **argv, const mor_model *model)
{
    mor_sim *sim = mor_sim_create(model);
    mor_program *self = sim ? mor_sim_alloc(sim, sizeof *self) : NULL;
    char **own = self ? mor_sim_alloc(sim, ((size_t)*argc + 1) * sizeof *own) : NULL;
    if (!own) {
        mor_sim_destroy(sim);
        return NULL;
    }
    self->sim = sim;
    sim->why_only_watched = MOR_HIDDEN_STATE;
    mor_signals_begin(&self->signals);
    mor_model_flags_read(sim, part_arguments(sim, argc, argv, own), own, &self->flags);
    refuse_what_needs_the_state(self);
    sim->profile.tracing = self->flags.def.profile;
    if (!mor_program_has_failed(self) && mor_sim_begin_defining(sim) == MOR_OK)
        mor_default_to_float_on_cpu(sim);
    return self;
}

mor_sim *mor_program_sim(const mor_program *self)
{
    return self->sim;
}

const char *mor_program_given_folder(const mor_program *self)
{
    return self->flags.def.folder;
}

bool mor_program_is_quiet(const mor_program *self)
{
    return self->flags.def.quiet || self->flags.shown;
}

/* A failure in reading a later file becomes that of the run. */
bool mor_program_has_failed(const mor_program *self)
{
    const mor_sim *reader = self->later.document.sim;
    if (reader && mor_error_status(&reader->world.error) != MOR_OK)
        mor_sim_fail(self->sim, mor_error_status(&reader->world.error), "%s",
                     mor_sim_error(reader));
    return mor_error_status(&self->sim->world.error) != MOR_OK;
}

void mor_program_notice(mor_program *self, const char *text)
{
    mor_notice(self->sim, "%s", text);
}

bool mor_program_wants_help(const mor_program *self)
{
    return self->flags.shown && !mor_program_wants_config(self);
}

bool mor_program_wants_config(const mor_program *self)
{
    return self->flags.shown == MOR_SHOW_CONFIG;
}

void mor_program_show(mor_program *self)
{
    mor_model_flags_show(self->sim, &self->flags);
}
