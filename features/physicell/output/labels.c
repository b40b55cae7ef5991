#include "features/physicell/output/labels.h"

#include "features/physicell/cells/changes.h"
#include "features/physicell/motion/motility.h"
#include "host/view/picture/scene.h"

/* Where a label's values come from. The first three take `what` as a state, a behaviour or a
 * number. */
typedef enum source {
    STATE,
    BEHAVIOUR,
    CONSTANT,
    ID,
    POSITION,
    TYPE,
    CYCLE,
    PHASE,
    CYTOPLASM,
    FLUID_FRACTION,
    ORIENTATION,
    POLARITY,
    EXIT_RATE,
    IS_DEAD,
    DEATH_MODEL,
    DEATH_RATES,
    CYTOPLASM_RATE,
    NUCLEUS_RATE,
    FLUID_RATE,
    CALCIFICATION_RATE,
    CYTOPLASM_TARGET,
    FLUID_TARGET,
    RADIUS,
    NUCLEAR_RADIUS,
    AREA,
    IS_MOTILE,
    BIAS_DIRECTION,
    TAXIS_SUBSTRATE,
    TAXIS_DIRECTION,
    STORES,
    TARGET
} source;

enum { SUBSTRATES = -PC_OF_SUBSTRATE, TYPES = -PC_OF_TYPE };

typedef struct label {
    const char *name, *unit;
    int size;
    source from;
    int what;
} label;

#define NONE "none"
#define RATE "1/min"
#define SPEED "micron/min"
#define VOLUME "cubic microns"

/* Those that mean nothing here keep PhysiCell's constants, since scripts count rows. */
static const label labels[] = {
    {"ID", NONE, 1, ID, 0},
    {"position", "microns", 3, POSITION, 0},
    {"total_volume", VOLUME, 1, STATE, PC_VOLUME},
    {"cell_type", NONE, 1, TYPE, 0},
    {"cycle_model", NONE, 1, CYCLE, 0},
    {"current_phase", NONE, 1, PHASE, 0},
    {"elapsed_time_in_phase", "min", 1, STATE, PC_PHASE_TIME},
    {"nuclear_volume", VOLUME, 1, STATE, PC_NUCLEUS},
    {"cytoplasmic_volume", VOLUME, 1, CYTOPLASM, 0},
    {"fluid_fraction", NONE, 1, FLUID_FRACTION, 0},
    {"calcified_fraction", NONE, 1, STATE, PC_CALCIFIED},
    {"orientation", NONE, 3, ORIENTATION, 0},
    {"polarity", NONE, 1, POLARITY, 0},
    {"velocity", SPEED, 3, STATE, PC_VELOCITY},
    {"pressure", NONE, 1, STATE, PC_PRESSURE},
    {"number_of_nuclei", NONE, 1, STATE, PC_NUCLEI},
    {"total_attack_time", "min", 1, STATE, PC_ATTACK_TIME},
    {"contact_with_basement_membrane", NONE, 1, CONSTANT, 0},
    {"current_cycle_phase_exit_rate", RATE, 1, EXIT_RATE, 0},
    {"elapsed_time_in_phase", "min", 1, STATE, PC_PHASE_TIME},
    {"dead", NONE, 1, IS_DEAD, 0},
    {"current_death_model", NONE, 1, DEATH_MODEL, 0},
    {"death_rates", RATE, 2, DEATH_RATES, 0},
    {"cytoplasmic_biomass_change_rate", RATE, 1, CYTOPLASM_RATE, 0},
    {"nuclear_biomass_change_rate", RATE, 1, NUCLEUS_RATE, 0},
    {"fluid_change_rate", RATE, 1, FLUID_RATE, 0},
    {"calcification_rate", RATE, 1, CALCIFICATION_RATE, 0},
    {"target_solid_cytoplasmic", VOLUME, 1, CYTOPLASM_TARGET, 0},
    {"target_solid_nuclear", VOLUME, 1, STATE, PC_NUCLEAR_TARGET},
    {"target_fluid_fraction", NONE, 1, FLUID_TARGET, 0},
    {"radius", "microns", 1, RADIUS, 0},
    {"nuclear_radius", "microns", 1, NUCLEAR_RADIUS, 0},
    {"surface_area", "square microns", 1, AREA, 0},
    {"cell_cell_adhesion_strength", SPEED, 1, BEHAVIOUR, PC_ADHESION},
    {"cell_BM_adhesion_strength", SPEED, 1, BEHAVIOUR, PC_WALL_ADHESION},
    {"cell_cell_repulsion_strength", SPEED, 1, BEHAVIOUR, PC_REPULSION},
    {"cell_BM_repulsion_strength", SPEED, 1, BEHAVIOUR, PC_WALL_REPULSION},
    {"cell_adhesion_affinities", NONE, TYPES, BEHAVIOUR, PC_AFFINITY},
    {"relative_maximum_adhesion_distance", NONE, 1, BEHAVIOUR, PC_REACH},
    {"maximum_number_of_attachments", NONE, 1, BEHAVIOUR, PC_MOST_SPRINGS},
    {"attachment_elastic_constant", RATE, 1, BEHAVIOUR, PC_ELASTICITY},
    {"attachment_rate", RATE, 1, BEHAVIOUR, PC_ATTACHMENT},
    {"detachment_rate", RATE, 1, BEHAVIOUR, PC_DETACHMENT},
    {"is_motile", NONE, 1, IS_MOTILE, 0},
    {"persistence_time", "min", 1, BEHAVIOUR, PC_PERSISTENCE},
    {"migration_speed", SPEED, 1, BEHAVIOUR, PC_SPEED},
    {"migration_bias_direction", NONE, 3, BIAS_DIRECTION, 0},
    {"migration_bias", NONE, 1, BEHAVIOUR, PC_BIAS},
    {"motility_vector", SPEED, 3, STATE, PC_MOTILITY},
    {"chemotaxis_index", NONE, 1, TAXIS_SUBSTRATE, 0},
    {"chemotaxis_direction", NONE, 1, TAXIS_DIRECTION, 0},
    {"chemotactic_sensitivities", NONE, SUBSTRATES, BEHAVIOUR, PC_SENSITIVITY},
    {"secretion_rates", RATE, SUBSTRATES, BEHAVIOUR, PC_SECRETION},
    {"uptake_rates", RATE, SUBSTRATES, BEHAVIOUR, PC_UPTAKE},
    {"saturation_densities", "stuff/cubic micron", SUBSTRATES, BEHAVIOUR, PC_TARGET},
    {"net_export_rates", "stuff/min", SUBSTRATES, BEHAVIOUR, PC_EXPORT},
    {"internalized_total_substrates", "stuff", SUBSTRATES, STORES, 0},
    {"fraction_released_at_death", NONE, SUBSTRATES, CONSTANT, 0},
    {"fraction_transferred_when_ingested", NONE, SUBSTRATES, CONSTANT, 1},
    {"apoptotic_phagocytosis_rate", RATE, 1, BEHAVIOUR, PC_EAT_APOPTOTIC},
    {"necrotic_phagocytosis_rate", RATE, 1, BEHAVIOUR, PC_EAT_NECROTIC},
    {"other_dead_phagocytosis_rate", RATE, 1, BEHAVIOUR, PC_EAT_OTHER_DEAD},
    {"live_phagocytosis_rates", RATE, TYPES, BEHAVIOUR, PC_EAT},
    {"attack_rates", RATE, TYPES, BEHAVIOUR, PC_ATTACK},
    {"immunogenicities", NONE, TYPES, BEHAVIOUR, PC_IMMUNOGENICITY},
    {"attack_target", NONE, 1, TARGET, 0},
    {"attack_damage_rate", RATE, 1, BEHAVIOUR, PC_ATTACK_DAMAGE},
    {"attack_duration", "min", 1, BEHAVIOUR, PC_ATTACK_DURATION},
    {"attack_total_damage_delivered", NONE, 1, STATE, PC_DELIVERED},
    {"fusion_rates", RATE, TYPES, BEHAVIOUR, PC_FUSE},
    {"transformation_rates", RATE, TYPES, BEHAVIOUR, PC_TRANSFORM},
    {"asymmetric_division_probabilities", NONE, TYPES, BEHAVIOUR, PC_ASYMMETRIC},
    {"damage", NONE, 1, STATE, PC_DAMAGE},
    {"damage_rate", RATE, 1, BEHAVIOUR, PC_DAMAGE_RATE},
    {"damage_repair_rate", RATE, 1, BEHAVIOUR, PC_REPAIR}};

static size_t size_of(const mor_pc_project *project, const label *one)
{
    return one->size > 0 ? (size_t)one->size : mor_pc_count(project, (mor_pc_subject)-one->size);
}

/* Returns the next column of numbers that the model has added to the project's, or the count of
 * columns. */
static mor_column next_saved(const mor_pc_cells *all, mor_column column)
{
    const mor_population *population = all->population;
    while (column < population->column_count &&
           ((column >= all->first && column < all->end) || population->columns[column].def.hidden ||
            population->columns[column].texts.bytes))
        column++;
    return column;
}

#define FOR_SAVED_COLUMNS(column, all)                           \
    for (mor_column(column) = next_saved(all, MOR_DIAMETER + 1); \
         (column) < (all)->population->column_count; (column) = next_saved(all, (column) + 1))

size_t mor_pc_label_rows(const mor_pc_cells *all)
{
    const mor_pc_project *project = all->project;
    size_t rows = mor_pc_count(project, PC_OF_VARIABLE);
    FOR_SAVED_COLUMNS (column, all)
        rows++;
    for (size_t i = 0; i < MOR_COUNT_OF(labels); i++)
        rows += size_of(project, &labels[i]);
    return rows;
}

size_t mor_pc_standard_labels(size_t substrates, size_t types, mor_pc_label *list)
{
    static_assert(MOR_COUNT_OF(labels) <= PC_MOST_LABELS - MOR_MAX_COLUMNS, "the list has room");
    for (size_t i = 0; i < MOR_COUNT_OF(labels); i++) {
        const size_t subjects = labels[i].size == TYPES ? types : substrates;
        list[i] = (mor_pc_label){labels[i].name, labels[i].unit,
                                 labels[i].size > 0 ? (size_t)labels[i].size : subjects};
    }
    return MOR_COUNT_OF(labels);
}

size_t mor_pc_labels_list(const mor_pc_cells *all, mor_pc_label *list)
{
    const mor_pc_project *project = all->project;
    size_t count = mor_pc_standard_labels(mor_pc_count(project, PC_OF_SUBSTRATE),
                                          mor_pc_count(project, PC_OF_TYPE), list);
    for (size_t i = 0; i < mor_pc_count(project, PC_OF_VARIABLE); i++)
        list[count++] =
            (mor_pc_label){project->names[PC_OF_VARIABLE].at[i], project->variable_units[i], 1};
    FOR_SAVED_COLUMNS (column, all) {
        const mor_column_data *data = &all->population->columns[column];
        const char *name = data->heading, *unit = data->def.unit;
        for (size_t i = 0; name && i < count; i++)
            if (strcmp(list[i].name, name) == 0)
                name = mor_key_name(project->document.sim, "column_%s", name);
        list[count++] = (mor_pc_label){name ? name : "", unit && *unit ? unit : NULL, 1};
    }
    return count;
}

/* Works out the labels that are one number and have no column of their own. */
static void derive(mor_pc_cell cell, double values[TARGET + 1])
{
    const mor_pc_definition *type = mor_pc_definition_of(cell);
    const mor_pc_cycle *course = mor_pc_course(cell);
    const mor_pc_growth growth = mor_pc_growth_of(cell);
    const double volume = mor_pc_get(cell, PC_VOLUME),
                 diameter = mor_diameters(cell.all->population)[cell.row];
    values[ID] = (double)mor_ids(cell.all->population)[cell.row];
    values[TYPE] = mor_pc_type(cell);
    values[CYCLE] = course->code;
    values[PHASE] = course->phases[(int)mor_pc_get(cell, PC_PHASE)].code;
    values[CYTOPLASM] = volume - mor_pc_get(cell, PC_NUCLEUS);
    values[FLUID_FRACTION] = mor_pc_get(cell, PC_FLUID) / (volume + 1e-16);
    values[POLARITY] = cell.all->project->dimensions == 2;
    values[EXIT_RATE] = mor_pc_exit_rate(cell);
    values[IS_DEAD] = mor_pc_life_of(cell) != PC_ALIVE;
    values[DEATH_MODEL] = mor_pc_life_of(cell) == PC_NECROTIC;
    values[CYTOPLASM_RATE] = growth.rates.cytoplasm;
    values[NUCLEUS_RATE] = growth.rates.nucleus;
    values[FLUID_RATE] = growth.rates.fluid;
    values[CALCIFICATION_RATE] = growth.rates.calcification;
    values[CYTOPLASM_TARGET] = growth.cytoplasmic_solid;
    values[FLUID_TARGET] = growth.fluid_fraction;
    values[RADIUS] = diameter / 2;
    values[NUCLEAR_RADIUS] =
        mor_diameter_of(cell.all->population->world->maths, mor_pc_get(cell, PC_NUCLEUS)) / 2;
    values[AREA] = MOR_PI * diameter * diameter;
    values[IS_MOTILE] = type->motile && mor_pc_life_of(cell) == PC_ALIVE;
    values[TAXIS_SUBSTRATE] = type->taxis_substrate;
    values[TAXIS_DIRECTION] = type->taxis_direction;
    values[TARGET] = mor_pc_target(cell) == MOR_NOBODY ? -1 : (double)mor_pc_target(cell);
}

__attribute__((always_inline)) static inline double
value_of(mor_pc_cell cell, const label *one, size_t k, const double *derived, const double bias[3])
{
    switch (one->from) {
    case STATE:
        return mor_pc_get(cell, (mor_pc_state)(one->what + (int)k));
    case BEHAVIOUR:
        return one->what == PC_MOST_SPRINGS ? floor(mor_pc_value(cell, PC_MOST_SPRINGS, 0))
                                            : mor_pc_value(cell, (mor_pc_behaviour)one->what, k);
    case CONSTANT:
        return one->what;
    case POSITION:
        return mor_positions(cell.all->population, (int)k)[cell.row];
    case ORIENTATION:
        return k == 2;
    case DEATH_RATES:
        return mor_pc_value(cell, k ? PC_NECROSIS : PC_APOPTOSIS, 0);
    case BIAS_DIRECTION:
        return bias[k];
    case STORES:
        return mor_pc_store(cell, k);
    default:
        return derived[one->from];
    }
}

void mor_pc_labels_fill(mor_pc_cell cell, char *column)
{
    const mor_pc_project *project = cell.all->project;
    double derived[TARGET + 1];
    derive(cell, derived);
    const mor_vec3 steer = derived[IS_MOTILE] != 0 ? mor_pc_bias_direction(cell) : (mor_vec3){0};
    const double bias[3] = {steer.x, steer.y, steer.z};
    /* Once this is unrolled, each label's source is a constant, and no branch is left to choose it.
     */
#pragma GCC unroll 128
    for (size_t i = 0; i < MOR_COUNT_OF(labels); i++)
        for (size_t k = 0; k < size_of(project, &labels[i]); k++, column += sizeof(double))
            memcpy(column, &(double){value_of(cell, &labels[i], k, derived, bias)}, sizeof(double));
    for (size_t k = 0; k < mor_pc_count(project, PC_OF_VARIABLE); k++, column += sizeof(double))
        memcpy(column, &(double){mor_pc_value(cell, PC_CUSTOM, k)}, sizeof(double));
    FOR_SAVED_COLUMNS (saved, cell.all) {
        memcpy(column, &(double){mor_column_number(cell.all->population, saved, cell.row)},
               sizeof(double));
        column += sizeof(double);
    }
}
