#include "host/sim/identity.h"

#include "host/files/fingerprint.h"
#include "host/formats/text/reading.h"
#include "host/formats/text/text.h"
#include "host/sim/cluster/agreement.h"
#include "host/sim/notices.h"

void mor_identity_add_input(mor_sim *sim, const mor_setting *key)
{
    char fingerprint[MOR_FINGERPRINT_SIZE];
    mor_reading_note(key->value);
    if (!sim->resumption && mor_fingerprint(key->value, fingerprint))
        mor_terms_add(&sim->world, &sim->inputs, key->name, fingerprint);
}

void mor_identity_check_input(mor_sim *sim, const char *key, const char *path,
                              const char *fingerprint)
{
    char now[MOR_FINGERPRINT_SIZE];
    if (path && fingerprint && mor_fingerprint(path, now) && strcmp(now, fingerprint) != 0)
        mor_notice(sim, "%s, '%s', has changed since the run began; it %s", key, path,
                   sim->resumption ? "goes on with what it read then"
                                   : "starts again with the file as it is now");
}

mor_status mor_identity_compare_ranks(mor_sim *sim)
{
    mor_world *world = &sim->world;
    if (!world->cluster)
        return MOR_OK;
    mor_words terms = {0};
    mor_terms_add(world, &terms, "the model", sim->model.name);
    mor_setting *const *keys = sim->settings.declared.items.data;
    for (size_t i = 0; i < sim->settings.declared.count; i++) {
        const char *name = keys[i]->name;
        /* Each machine may have its own copy of an input, so contents count and paths do not. */
        const char *fingerprint = mor_words_lookup(&sim->inputs, name);
        if (mor_word_index(MOR_MACHINE_KEYS "|run.overlap|run.resident", name, strlen(name)) < 0)
            mor_terms_add(world, &terms, name, fingerprint ? fingerprint : keys[i]->value);
    }
    return mor_ranks_agree(world, &terms);
}
