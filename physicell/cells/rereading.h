/* The C side of reading.cpp. The engine's reader overrides a definition with what the settings say
 * of it, so the caller first fills that definition from the object. */
#ifndef MOR_PHYSICELL_CELLS_REREADING_H
#define MOR_PHYSICELL_CELLS_REREADING_H

#include "features/physicell/project/definition.h"

#include <morula/morula.h>

struct mor_pc_project;

/* Returns the definition of this name, or NULL. */
mor_pc_definition *mor_pc_definition_named(struct mor_pc_project *project, const char *name);

/* All types share these phases. */
mor_pc_cycle *mor_pc_death_of(struct mor_pc_project *project, mor_pc_life death);

bool mor_pc_has_wall(const struct mor_pc_project *project);

/* This is one of a definition's `values`. If it concerns a substrate or a type, it has its name. */
typedef struct mor_pc_channel_name {
    mor_pc_behaviour behaviour;
    size_t subject;
    const char *substrate, *type;
} mor_pc_channel_name;

/* Returns false if `channel` is past the last of the phenotype. */
bool mor_pc_name_channel(const struct mor_pc_project *project, size_t channel,
                         mor_pc_channel_name *name);

/* `*is_reset` tells whether the definition has lost what one without a parent
 * does not inherit. */
mor_status mor_pc_reread(struct mor_pc_project *project, mor_pc_definition *own, bool lacks_parent,
                         bool *is_reset);

#endif
