/* What the container's step needs of the other files here. */
#ifndef MOR_PHYSICELL_CELLS_STEP_H
#define MOR_PHYSICELL_CELLS_STEP_H

#include "physicell/core/PhysiCell_cell.h"

#include <morula/morula.h>

namespace morula
{

/* Until a project makes such a model, the steps of diffusion do not look for any. */
extern bool has_intracellular_models;

/* Asks the processor for the lines of the cache that hold some members, or some vectors' entries.
 */
template <class... Members> void fetch(const Members &...members)
{
    (__builtin_prefetch(&members), ...);
}

template <class... Vectors> void fetch_entries(const Vectors &...vectors)
{
    (__builtin_prefetch(vectors.data()), ...);
}

/* Visits the cells in order. As in PhysiCell, those that a callback adds wait for the next pass.
 *
 * A cell takes a few kilobytes, of which a pass reads some scattered lines. So once the cells
 * outgrow the cache, a pass would mostly wait for memory. It therefore names the members that it
 * will read, which are fetched well ahead, and the entries of vectors, which are fetched once those
 * are in. */
template <class Visit, class Members, class Entries>
void for_each_cell(Visit visit, Members fetch_members, Entries fetch_vectors)
{
    constexpr size_t few = 400, ahead = 6;
    const std::vector<PhysiCell::Cell *> &cells = *PhysiCell::all_cells;
    for (size_t i = 0, count = cells.size(); i < count && i < cells.size(); i++) {
        if (count > few && i + 2 * ahead < cells.size()) {
            fetch_members(cells[i + 2 * ahead]);
            fetch_vectors(cells[i + ahead]);
        }
        visit(cells[i]);
    }
}

template <class Visit, class Members> void for_each_cell(Visit visit, Members fetch_members)
{
    for_each_cell(visit, fetch_members, [](PhysiCell::Cell *) {});
}

template <class Visit> void for_each_cell(Visit visit)
{
    for_each_cell(visit, [](PhysiCell::Cell *) {});
}

/* Returns the square of a cell's distance from the face, the edge or the corner that its box shares
 * with an adjacent one. */
inline double square_of_gap(const PhysiCell::Cell *cell, const std::vector<double> &own_centre,
                            const std::vector<double> &other_centre)
{
    double square = 0;
    for (int axis = 0; axis < 3; axis++) {
        const double gap = cell->position[axis] - (own_centre[axis] + other_centre[axis]) / 2;
        square += own_centre[axis] == other_centre[axis] ? 0 : gap * gap;
    }
    return square;
}

/* Visits the cells of a cell's own box, and of each adjacent box that is within the range which
 * `range_into` gives for it. */
template <class Range, class Visit>
void for_each_nearby(PhysiCell::Cell *cell, Range range_into, Visit visit)
{
    const PhysiCell::Cell_Container &container = *cell->get_container();
    const Cartesian_Mesh &mesh = container.underlying_mesh;
    for (PhysiCell::Cell *other : cell->cells_in_my_container())
        visit(other);
    const int own = cell->get_current_mechanics_voxel_index();
    for (const int box : mesh.moore_connected_voxel_indices[own]) {
        if (container.agent_grid[box].empty())
            continue;
        const double range = range_into(box);
        if (square_of_gap(cell, mesh.voxels[own].center, mesh.voxels[box].center) <= range * range)
            for (PhysiCell::Cell *other : container.agent_grid[box])
                visit(other);
    }
}

/* Has the cells that were made since the last call take up the volumes that they have now. */
void admit_new_cells();

/* A removed cell is freed only here, once no other points to it. Until then the code that removed
 * it can go on reading it. */
void free_removed_cells();

/* These are the last three passes of a step of mechanics. The first makes and breaks springs and
 * adds their pull, and the second has cells eat, attack and fuse. */
void act_through_springs(double dt);
void act_on_neighbours(double dt);
void move_cells(double dt);

/* Lists a cell in the box that holds its position, or in the nearest. */
void enter_box(PhysiCell::Cell *cell);

/* Notes the cell's reach in its box. */
void note_reach(PhysiCell::Cell *cell);

/* Freezes a cell that lies outside the domain, and says whether it does. */
bool freeze_if_outside(PhysiCell::Cell *cell);

inline mor_vec3 vec3_of(const std::vector<double> &vector)
{
    return {vector[0], vector[1], vector[2]};
}

inline void store(std::vector<double> &vector, mor_vec3 value)
{
    vector[0] = value.x;
    vector[1] = value.y;
    vector[2] = value.z;
}

inline void add_to(std::vector<double> &vector, mor_vec3 value)
{
    store(vector, mor_vec3_add(vec3_of(vector), value));
}

/* Returns how far a cell's adhesion reaches from its centre. */
inline double reach_of(const PhysiCell::Cell *cell)
{
    return cell->phenotype.geometry.radius *
           cell->phenotype.mechanics.relative_maximum_adhesion_distance;
}

} // namespace morula

#endif
