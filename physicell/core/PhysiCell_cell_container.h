/* The container keeps the cells in a grid of boxes, and takes them through each step. */
#ifndef MOR_PHYSICELL_CORE_CELL_CONTAINER_H
#define MOR_PHYSICELL_CORE_CELL_CONTAINER_H

#include "physicell/BioFVM/BioFVM.h"

#include <vector>

namespace PhysiCell
{

class Cell;

class Cell_Container : public BioFVM::Agent_Container
{
  public:
    BioFVM::Cartesian_Mesh underlying_mesh;

    /* For each box these have its cells, and the longest reach of any that was sized in it. */
    std::vector<std::vector<Cell *>> agent_grid;
    std::vector<double> max_cell_interactive_distance_in_voxel;

    std::vector<std::vector<Cell *>> agents_in_outer_voxels; /* for each face of the domain */

    /* These count from the start, or since the project or its log last cleared them. */
    int num_divisions_in_current_step = 0, num_deaths_in_current_step = 0;
    double last_diffusion_time = 0, last_cell_cycle_time = 0, last_mechanics_time = 0;

    void initialize(double x_start, double x_end, double y_start, double y_end, double z_start,
                    double z_end, double voxel_size);
    void initialize(double x_start, double x_end, double y_start, double y_end, double z_start,
                    double z_end, double dx, double dy, double dz);

    /* Call one of these in each step of diffusion. It applies secretion and uptake, and then the
     * intracellular models, the phenotype and the mechanics where they are due. */
    void update_all_cells(double t);
    void update_all_cells(double t, double phenotype_step, double mechanics_step);
    void update_all_cells(double t, double phenotype_step, double mechanics_step,
                          double diffusion_step);

    void register_agent(Cell *agent);
    void remove_agent(Cell *agent);
    void add_agent_to_voxel(Cell *agent, int voxel_index);
    void remove_agent_from_voxel(Cell *agent, int voxel_index);
    void add_agent_to_outer_voxel(Cell *agent);
    bool contain_any_cell(int voxel_index);

    /* A division waits for the end of a step of the phenotype, and a removal for either step's. */
    void flag_cell_for_division(Cell *cell);
    void flag_cell_for_removal(Cell *cell);

  private:
    std::vector<Cell *> dividing, dying;
    size_t listed = 0; /* entries in `agent_grid` */
    double first_mechanics_step = 0;
    bool has_stepped = false;

    void step_phenotypes(double dt);
    void step_mechanics(double dt);
    int remove_dying();
};

/* A cell keeps its address for life. When one is removed, the last takes its place here. */
extern std::vector<Cell *> *all_cells;

/* Returns the face of the domain that a cell has reached or crossed, or -1. */
int find_escaping_face_index(Cell *agent);

/* Cells meet only those in their own box and the adjacent ones, whose size this sets, in um. */
Cell_Container *create_cell_container_for_microenvironment(BioFVM::Microenvironment &environment,
                                                           double mechanics_voxel_size);

} // namespace PhysiCell

#endif
