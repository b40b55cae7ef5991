/* An SBML model in a cell, as PhysiCell 1.14.2 runs it with libRoadrunner. Each update solves it
 * from its time 0 to PC_SBML_SPAN, whatever the settings' steps. A record holds its stored values.
 */
#ifndef MOR_FEATURES_PHYSICELL_INTRACELLULAR_ROADRUNNER_H
#define MOR_FEATURES_PHYSICELL_INTRACELLULAR_ROADRUNNER_H

#include "features/physicell/intracellular/model.h"

#define PC_SBML_SPAN 0.01

/* Reads the text of the model's file. */
mor_status mor_pc_sbml_read(mor_pc_model *model, const char *text);

typedef struct mor_pc_symbol {
    int place;        /* in the record, or -1 if the model has no such id */
    bool is_floating; /* It is a species, and no boundary. PhysiCell reaches only those. */
    bool is_derived;  /* A rule gives its value. */
} mor_pc_symbol;

mor_pc_symbol mor_pc_sbml_find(const mor_pc_model *model, const char *id);

/* Whether a value of the record changes as the model runs. */
bool mor_pc_sbml_changes(const mor_pc_model *model, size_t place);

/* A species' value is its concentration. */
double mor_pc_sbml_get(const mor_pc_model *model, const double *record, size_t place);
void mor_pc_sbml_set(const mor_pc_model *model, double *record, size_t place, double value);

/* Call this after values of a record were set, and before it is advanced. As in libRoadrunner, a
 * trigger that has become true by those values sets off no event. */
void mor_pc_sbml_renew_triggers(const mor_pc_model *model, double *record);

/* Takes so many updates. With 0 it only renews the derived values. `time` is for messages. */
mor_status mor_pc_sbml_advance(const mor_pc_model *model, mor_pc_records records, uint64_t updates,
                               double time, struct mor_error *error);

#endif
