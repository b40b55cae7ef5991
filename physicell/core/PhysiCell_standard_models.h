/* The standard cycles, deaths and functions of a cell. A project may call any of the functions by
 * itself, and each then acts on the cell as it is at that moment. */
#ifndef MOR_PHYSICELL_CORE_STANDARD_MODELS_H
#define MOR_PHYSICELL_CORE_STANDARD_MODELS_H

#include "physicell/core/PhysiCell_constants.h"
#include "physicell/core/PhysiCell_phenotype.h"

namespace PhysiCell
{

extern Cycle_Model Ki67_advanced, Ki67_basic, live, flow_cytometry_cycle_model,
    flow_cytometry_separated_cycle_model, cycling_quiescent;
extern Cycle_Model apoptosis, necrosis;
extern Death_Parameters apoptosis_parameters, necrosis_parameters;

/* These fill the models above. They return false if that was done before. */
bool create_standard_cell_cycle_models();
bool create_standard_cell_death_models();
bool create_standard_cycle_and_death_models();
extern bool PhysiCell_standard_models_initialized, PhysiCell_standard_cycle_models_initialized,
    PhysiCell_standard_death_models_initialized;

/* Gives `cell_defaults` the standard functions, the advanced Ki67 cycle and both deaths. */
void initialize_default_cell_definition();

/* The first three double the targets of the solids. The fourth changes nothing. */
void standard_Ki67_positive_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt);
void standard_live_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt);
void S_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt);
void standard_Ki67_negative_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt);

void standard_apoptosis_entry_function(Cell *cell, Phenotype &phenotype, double dt);
void standard_necrosis_entry_function(Cell *cell, Phenotype &phenotype, double dt);
void standard_lysis_entry_function(Cell *cell, Phenotype &phenotype, double dt);
bool standard_necrosis_arrest_function(Cell *cell, Phenotype &phenotype, double dt);

/* The basic model has no nucleus. */
void standard_volume_update_function(Cell *cell, Phenotype &phenotype, double dt);
void basic_volume_model(Cell *cell, Phenotype &phenotype, double dt);

/* Sets the rates of entering the cycle and of necrosis from the substrate "oxygen". */
void update_cell_and_death_parameters_O2_based(Cell *cell, Phenotype &phenotype, double dt);

void standard_cell_transformations(Cell *cell, Phenotype &phenotype, double dt);
void standard_asymmetric_division_function(Cell *mother, Cell *daughter);

/* Adds the membrane's push, the neighbours' forces and the motility to the cell's velocity. */
void standard_update_cell_velocity(Cell *cell, Phenotype &phenotype, double dt);
void standard_add_basement_membrane_interactions(Cell *cell, Phenotype &phenotype, double dt);
void standard_domain_edge_avoidance_interactions(Cell *cell, Phenotype &phenotype, double dt);
double distance_to_domain_edge(Cell *cell, Phenotype &phenotype, double dt);

/* These set the direction of the migration's bias. */
void chemotaxis_function(Cell *cell, Phenotype &phenotype, double dt);
void advanced_chemotaxis_function(Cell *cell, Phenotype &phenotype, double dt);
void advanced_chemotaxis_function_normalized(Cell *cell, Phenotype &phenotype, double dt);

/* These pull the first cell towards the second, with a spring that has no length at rest, or the
 * length of cells in a confluent layer. */
void standard_elastic_contact_function(Cell *cell, Phenotype &phenotype, Cell *other,
                                       Phenotype &other_phenotype, double dt);
void standard_elastic_contact_function_confluent_rest_length(Cell *cell, Phenotype &phenotype,
                                                             Cell *other,
                                                             Phenotype &other_phenotype, double dt);

/* Runs the cell's contact function for each cell that is attached to it. */
void evaluate_interactions(Cell *cell, Phenotype &phenotype, double dt);

/* These break and make attachments, or springs, at the rates of the cell's mechanics. */
void dynamic_attachments(Cell *cell, Phenotype &phenotype, double dt);
void dynamic_spring_attachments(Cell *cell, Phenotype &phenotype, double dt);

/* Has the cell eat, attack and fuse with its neighbours. */
void standard_cell_cell_interactions(Cell *cell, Phenotype &phenotype, double dt);

void empty_function(Cell *cell, Phenotype &phenotype, double dt);
void up_orientation(Cell *cell, Phenotype &phenotype, double dt);

} // namespace PhysiCell

#endif
