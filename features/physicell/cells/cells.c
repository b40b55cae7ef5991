#include "features/physicell/cells/cells.h"

#include "core/base/format.h"

#define SHOWN(text, measure)                              \
    {                                                     \
        .name = (text), .unit = (measure), .unseen = true \
    }
#define OWN(text)                                      \
    {                                                  \
        .name = (text), .hidden = true, .unseen = true \
    }
#define SEEN(text)                     \
    {                                  \
        .name = (text), .hidden = true \
    }

static const mor_column_def states[PC_STATES] = {
    [PC_VOLUME] = {.name = "volume", .unit = "um^3"},
    [PC_FLUID] = SEEN("fluid"),
    [PC_NUCLEUS] = {.name = "nuclear_volume", .unit = "um^3"},
    [PC_NUCLEAR_SOLID] = SEEN("nuclear_solid"),
    [PC_CYTOPLASMIC_SOLID] = SEEN("cytoplasmic_solid"),
    [PC_NUCLEAR_TARGET] = SEEN("target_nuclear_solid"),
    [PC_CALCIFIED] = OWN("calcified_fraction"),
    [PC_RUPTURE] = OWN("rupture_volume"),
    [PC_PHASE_TIME] = SHOWN("time_in_phase", "min"),
    [PC_DAMAGE] = SHOWN("damage", ""),
    [PC_ATTACK_TIME] = OWN("total_attack_time"),
    [PC_DELIVERED] = OWN("damage_delivered"),
    [PC_PRESSURE] = SHOWN("pressure", ""),
    [PC_VELOCITY] = OWN("velocity_x"),
    OWN("velocity_y"),
    OWN("velocity_z"),
    [PC_MOTILITY] = OWN("motility_x"),
    OWN("motility_y"),
    OWN("motility_z"),
    [PC_PHASE] = {.name = "phase", .kind = MOR_INT, .unseen = true},
    [PC_DEAD] = {.name = "dead", .unit = "steps", .kind = MOR_INT},
    [PC_LIFE] = {.name = "death_model", .kind = MOR_INT, .hidden = true},
    [PC_NUCLEI] = {.name = "nuclei", .kind = MOR_INT, .initial = 1, .reset = true, .hidden = true},
    [PC_FOUNDER] =
        {.name = "founder_type", .kind = MOR_INT, .initial = -1, .hidden = true, .unseen = true},
    [PC_HAS_MOVED] = {.name = "has_moved", .kind = MOR_INT, .hidden = true},
    [PC_KNOWN_TYPE] = {
        .name = "known_type", .kind = MOR_INT, .initial = -1, .hidden = true, .unseen = true}};

static bool is_taken(const mor_sim *sim, const char *name, bool is_field)
{
    bool taken = !is_field && mor_column_find(sim->cells, name) >= 0;
    for (size_t i = 0; is_field && i < mor_field_count(sim); i++)
        taken |= strcmp(mor_field_name(mor_field_get(sim, i)), name) == 0;
    return taken;
}

const char *mor_pc_plain_name(const mor_sim *sim, const char *text, bool is_field,
                              char name[PC_NAME_SIZE])
{
    size_t length = 0;
    for (; text[length] && length < PC_NAME_SIZE - 16; length++)
        name[length] = mor_pc_plain_character(text[length]);
    name[length] = '\0';
    for (int number = 2; is_taken(sim, name, is_field); number++)
        mor_format(name + length, PC_NAME_SIZE - length, "_%d", number);
    return name;
}

static mor_column add_column(const mor_pc_cells *all, const char *text, bool hidden, bool unseen)
{
    char name[PC_NAME_SIZE];
    if (all->population->column_count >= MOR_MAX_COLUMNS - 16)
        mor_pc_fail(&all->project->document, NULL,
                    "its custom variables, stores, contact signals and behaviours with rules are "
                    "more than %d in all, which is the limit",
                    MOR_MAX_COLUMNS - 16 - PC_STATES - MOR_DIAMETER - 2);
    const mor_column added = mor_column_add(
        all->population,
        &(mor_column_def){.name = mor_pc_plain_name(all->project->document.sim, text, false, name),
                          .hidden = hidden,
                          .unseen = unseen});
    return MOR_MAX(added, 0);
}

static void add_fields(mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_SUBSTRATE); i++) {
        const char *text = project->names[PC_OF_SUBSTRATE].at[i];
        char name[PC_NAME_SIZE], store[2 * PC_NAME_SIZE];
        mor_field_def def = mor_field_def_default();
        def.name = mor_pc_plain_name(all->project->document.sim, text, true, name);
        def.diffusion = project->substrates[i].diffusion;
        def.decay = project->substrates[i].decay;
        def.initial = project->substrates[i].initial;
        def.spacing = project->spacing;
        /* A project says how its cells exchange, whatever the edition. */
        mor_key_default(project->document.sim,
                        mor_key_name(project->document.sim, "field.%s.exchange", def.name),
                        "voxel");
        all->fields[i] = mor_field_add(project->document.sim, &def);
        if (all->fields[i] && all->fields[i]->by_volume)
            mor_key_reject(project->document.sim,
                           mor_key_name(project->document.sim, "field.%s.exchange", def.name),
                           "the cells of a PhysiCell project use one voxel each");
        mor_format(store, sizeof store, "internalized %s", text);
        const mor_column column = project->has_stores ? add_column(all, store, false, false) : 0;
        all->stores = i ? all->stores : column;
    }
}

static void add_channels(mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    char text[3 * PC_NAME_SIZE];
    for (int i = 0; i < PC_BEHAVIOURS; i++)
        for (size_t channel = project->first_channel[i]; channel < project->first_channel[i + 1];
             channel++) {
            const size_t subject = channel - project->first_channel[i];
            if (i == PC_ADDED) {
                all->channels[channel] = mor_added_behaviour_at(project->added, subject)->column;
            } else if (project->model_columns[channel]) {
                all->channels[channel] = project->model_columns[channel];
            } else if (project->varies[channel]) {
                mor_pc_spell(project->names, MOR_AS_BEHAVIOUR, (mor_word_ref){i, (int)subject},
                             text, sizeof text);
                all->channels[channel] = add_column(all, text, i != PC_CUSTOM, false);
            }
        }
    for (size_t kind = 0; kind < PC_CONTACT_TYPE + mor_pc_count(project, PC_OF_TYPE); kind++) {
        const size_t word = MOR_MIN(kind, PC_CONTACT_TYPE);
        mor_pc_spell(project->names, MOR_AS_SIGNAL, (mor_word_ref){(int)word, (int)(kind - word)},
                     text, sizeof text);
        all->contacts[kind] = project->counted[kind] ? add_column(all, text, true, true) : 0;
    }
}

mor_status mor_pc_cells_declare(mor_pc_cells *all, const mor_pc_project *project)
{
    mor_sim *sim = project->document.sim;
    const size_t types = mor_pc_count(project, PC_OF_TYPE);
    *all = (mor_pc_cells){
        .project = project,
        .population = sim->cells,
        .first = sim->cells->column_count,
        .channels = mor_sim_alloc(sim, project->first_channel[PC_BEHAVIOURS] * sizeof(mor_column)),
        .contacts = mor_sim_alloc(sim, (PC_CONTACT_TYPE + types) * sizeof(mor_column)),
        .fields = mor_sim_alloc(sim, mor_pc_count(project, PC_OF_SUBSTRATE) * sizeof(mor_field *)),
        .synchronised = UINT64_MAX};
    if (sim->cells->types.count)
        mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                     "the types of a PhysiCell project are those of its settings; add no other");
    for (size_t type = 0; type < types && mor_error_status(&sim->world.error) == MOR_OK; type++) {
        const char *name = project->names[PC_OF_TYPE].at[type];
        mor_key_default(sim, mor_key_name(sim, "type.%s.diameter", name), "%.17g",
                        mor_diameter_of(sim->world.maths, project->definitions[type].volume));
        const int32_t added = mor_type_add(sim->cells, name);
        /* Cells can turn into any type, so none counts as unused. */
        if (added >= 0)
            mor_type_at(sim->cells, added)->is_expected = true;
    }
    for (size_t state = 0; state < PC_STATES; state++) {
        if (mor_column_find(sim->cells, states[state].name) >= 0)
            mor_sim_fail(sim, MOR_ERR_ARGUMENT,
                         "a PhysiCell project keeps a column '%s' itself; choose another name",
                         states[state].name);
        mor_column_add(sim->cells, &states[state]);
    }
    MOR_TRY(mor_error_status(&sim->world.error));
    sim->cells->columns[all->first + PC_KNOWN_TYPE].optional = true;
    /* A cell's death model decides when its body goes, so the column holds only 0 or 1. */
    sim->cells->dead = all->first + PC_DEAD;
    sim->cells->body_steps = 1;
    if (project->has_attacks)
        all->target = mor_link_add(sim->cells, "attack_target", sim->cells);
    add_fields(all);
    add_channels(all);
    all->end = sim->cells->column_count;
    return mor_error_status(&sim->world.error);
}

uint64_t mor_pc_cells_version(const mor_pc_cells *all)
{
    mor_population *population = all->population;
    uint64_t version = all->project->changes + mor_column_version(population, MOR_TYPE) +
                       mor_column_version(population, MOR_DIAMETER) +
                       mor_column_version(population, all->first + PC_DEAD);
    const size_t *first = all->project->first_channel;
    for (size_t channel = 0; channel < first[PC_BEHAVIOURS]; channel++)
        if (all->channels[channel] &&
            (channel < first[PC_CUSTOM] || channel >= first[PC_CUSTOM + 1]))
            version += mor_column_version(population, all->channels[channel]);
    return version;
}
