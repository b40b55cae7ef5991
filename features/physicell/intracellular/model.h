/* The model that a cell definition's <intracellular> describes, on plain values. A cell's state in
 * it is a record, which is an array of doubles. morula-physicell keeps those in columns, and the
 * C++ library in its objects, so this header is valid C++. */
#ifndef MOR_FEATURES_PHYSICELL_INTRACELLULAR_MODEL_H
#define MOR_FEATURES_PHYSICELL_INTRACELLULAR_MODEL_H

#include "features/rules/table.h"

#include <morula/random.h>

struct mor_error;

typedef enum mor_pc_model_kind { PC_MABOSS, PC_ROADRUNNER } mor_pc_model_kind;

typedef enum mor_pc_action {
    PC_ACTIVATES,
    PC_INHIBITS,
    PC_COPIES /* The value passes as it is, to a network's variable or from a species. */
} mor_pc_action;

/* Beside the behaviours, a species may set these targets of the volume model. */
enum { PC_CYTOPLASM_TARGET = PC_EAT_DEAD + 1, PC_NUCLEUS_TARGET, PC_FLUID_TARGET };

/* It ties a signal or a behaviour of the cell to a value of its model. */
typedef struct mor_pc_mapping {
    const char *name; /* of the signal or the behaviour, as the settings have it */
    const struct mor_xml *element;
    size_t place;   /* in the record, of the node, the variable or the species */
    size_t average; /* the place of its running mean, if it has `smoothing` */
    /* An input's thresholds for a node that is off and on, or an output's base and full value. */
    double when_off, when_on;
    double smoothing, steepness;
    mor_word_ref meaning; /* The C++ library finds that of a network's mapping by its name. */
    int next_phase;       /* of a species that sets the rate of a transition */
    mor_pc_action action;
    bool acts_when_dead;
} mor_pc_mapping;

typedef struct mor_pc_timing {
    double step;          /* the minutes between two runs of a network */
    double scaling;       /* the minutes that a unit of its time lasts */
    double stochasticity; /* the standard deviation of the step's logarithm */
    double start;
} mor_pc_timing;

/* All that this points to lasts as long as it does, but for the elements. */
typedef struct mor_pc_model {
    const char *files[2]; /* the .bnd and the .cfg, or the SBML file */
    const struct mor_xml *element;
    const struct mor_pc_model *parent; /* whose file and maps an SBML model starts from */
    size_t size;                       /* of a record */
    double *blank;                     /* the record of a cell before it is started */
    mor_pc_mapping *inputs, *outputs;
    size_t first_mean; /* the place from which on a record has the mappings' running means */
    size_t input_count, output_count, node_count;
    mor_pc_timing timing;
    struct mor_pc_machinery *machinery;
    struct mor_pc_model *next;
    mor_pc_model_kind kind;
    bool inherits_state;
    bool reads_time; /* An SBML model's formulas name the time. */
} mor_pc_model;

/* Returns a model with nothing in it, or NULL. The second frees one and all that follow it. */
mor_pc_model *mor_pc_model_new(mor_pc_model_kind kind, struct mor_error *error);
void mor_pc_models_free(mor_pc_model *first);

/* Whether a model, or one that follows it, is a network. Saves then have a file of states. */
bool mor_pc_any_network(const mor_pc_model *first);

/* Returns zeroed memory that lasts as long as the model, or NULL. */
void *mor_pc_model_alloc(const mor_pc_model *model, size_t count, size_t size);

/* Call this once, before a model is run. */
mor_status mor_pc_model_equip(const mor_pc_model *model, int threads, struct mor_error *error);

/* Some records, which lie end to end, and the thread that runs them. */
typedef struct mor_pc_records {
    double *values;
    size_t count; /* at most PC_MOST_RECORDS */
    int thread;
} mor_pc_records;

enum { PC_MOST_RECORDS = 64 };

#endif
