#include "physicell/cells/forces.h"

#include "physicell/engine/engine.h"

extern "C" {
#include "physicell/cells/pair_sums.h"
}

using namespace PhysiCell;

namespace
{

double longest_reach; /* of any cell so far */

mor_pc_traits traits_of(const Cell *cell)
{
    const Mechanics &mechanics = cell->phenotype.mechanics;
    return {cell->phenotype.geometry.radius, morula::reach_of(cell),
            mechanics.cell_cell_repulsion_strength, mechanics.cell_cell_adhesion_strength};
}

bool operator==(const mor_pc_traits &a, const mor_pc_traits &b)
{
    return (a.radius == b.radius) & (a.reach == b.reach) & (a.repulsion == b.repulsion) &
           (a.adhesion == b.adhesion);
}

/* This is the copy of the cells that the kernel reads. A cell's row is its index in `all_cells`. */
class Copy
{
  public:
    /* Copies what has changed, and sums the forces. */
    void sum(const Cartesian_Mesh &boxes);

    /* Tells whether a cell is still as it was copied. */
    bool matches(const Cell *cell) const;

    bool has_row(const Cell *cell) const
    {
        return static_cast<size_t>(cell->index) < cells.size() && cells[cell->index] == cell;
    }

    void add_forces(Cell *cell);

  private:
    struct Row {
        mor_pc_traits traits;
        int type;          /* its index among the definitions */
        bool has_affinity; /* Some affinity of the cell is not 1. */
    };

    mor_pc_pair_sums *kernel = nullptr;
    std::vector<Cell *> cells;
    std::vector<uint64_t> serials;
    std::vector<Row> rows;
    std::vector<double> places[3];
    std::vector<double> affinities; /* For each row this has one to each of the `types`. */
    size_t types = 0;
    uint64_t sums = 0; /* so far */

    void resize(const Cartesian_Mesh &boxes);
    bool has_same_affinities(const Cell *cell, size_t row) const;
    void copy_affinities(const Cell *cell, size_t row);
    void copy_row(Cell *cell, size_t row, mor_pc_pair_source &input);
    static double mutual_affinity(const void *copy, size_t row, size_t other);
};

void Copy::resize(const Cartesian_Mesh &boxes)
{
    const size_t count = all_cells->size();
    if (!kernel)
        morula::check(mor_pc_pair_sums_new(morula::sim(), &kernel));
    bool has_forgotten;
    morula::check(
        mor_pc_pair_sums_fit(kernel, boxes.bounding_box.data(), boxes.dx, count, &has_forgotten));
    if (has_forgotten || types != morula::count_of_types())
        serials.clear();
    types = morula::count_of_types();
    cells.resize(count);
    serials.resize(count, UINT64_MAX);
    rows.resize(count);
    affinities.resize(count * types);
    for (std::vector<double> &along : places)
        along.resize(count);
}

bool Copy::has_same_affinities(const Cell *cell, size_t row) const
{
    const std::vector<double> &own = cell->phenotype.mechanics.cell_adhesion_affinities;
    const double *copied = affinities.data() + row * types;
    const size_t given = std::min(own.size(), types);
    uint64_t differences = rows[row].type != morula::index_of_type(cell->type);
    for (size_t type = 0; type < given; type++)
        differences |= mor_bits_of(copied[type]) ^ mor_bits_of(own[type]);
    for (size_t type = given; type < types; type++)
        differences |= copied[type] != 1;
    return differences == 0;
}

void Copy::copy_affinities(const Cell *cell, size_t row)
{
    const std::vector<double> &own = cell->phenotype.mechanics.cell_adhesion_affinities;
    rows[row].type = morula::index_of_type(cell->type);
    rows[row].has_affinity = false;
    for (size_t type = 0; type < types; type++) {
        affinities[row * types + type] = morula::entry_or(own, static_cast<int>(type), 1);
        rows[row].has_affinity |= affinities[row * types + type] != 1;
    }
}

double Copy::mutual_affinity(const void *copy, size_t row, size_t other)
{
    const Copy &own = *static_cast<const Copy *>(copy);
    const auto towards = [&](size_t from, size_t to) {
        const size_t type = own.rows[to].type;
        return type < own.types ? own.affinities[from * own.types + type] : 1;
    };
    return mor_pc_mutual(towards(row, other), towards(other, row));
}

void Copy::copy_row(Cell *cell, size_t row, mor_pc_pair_source &input)
{
    const bool is_new = serials[row] != cell->morula_record.serial;
    if (is_new) {
        cells[row] = cell;
        serials[row] = cell->morula_record.serial;
        cell->index = static_cast<int>(row);
        input.has_other_rows = true;
    }
    for (int axis = 0; axis < 3; axis++)
        places[axis][row] = cell->position[axis];
    const mor_pc_traits traits = traits_of(cell);
    if (is_new || !(traits == rows[row].traits)) {
        rows[row].traits = traits;
        morula::note_size(cell);
        mor_pc_pair_sums_describe(kernel, row, &rows[row].traits);
    }
    if (is_new || !has_same_affinities(cell, row)) {
        copy_affinities(cell, row);
        input.has_other_affinities = true;
    }
}

void Copy::sum(const Cartesian_Mesh &boxes)
{
    mor_pc_pair_source input = {};
    input.has_other_rows = cells.size() != all_cells->size();
    resize(boxes);
    bool has_affinities = false;
    size_t row = 0;
    morula::for_each_cell(
        [&](Cell *cell) {
            copy_row(cell, row, input);
            has_affinities |= rows[row++].has_affinity;
        },
        [](Cell *cell) {
            morula::fetch(cell->position, cell->type, cell->morula_record.serial,
                          cell->phenotype.geometry,
                          cell->phenotype.mechanics.cell_adhesion_affinities);
        },
        [](Cell *cell) {
            morula::fetch_entries(cell->position,
                                  cell->phenotype.mechanics.cell_adhesion_affinities);
        });
    for (int axis = 0; axis < 3; axis++)
        input.at[axis] = places[axis].data();
    input.ids = serials.data();
    input.affinity = has_affinities ? mutual_affinity : nullptr;
    input.context = this;
    morula::check(mor_pc_pair_sums_run(kernel, &input));
    sums++;
}

bool Copy::matches(const Cell *cell) const
{
    if (!has_row(cell))
        return false;
    const size_t row = cell->index;
    bool same = traits_of(cell) == rows[row].traits && has_same_affinities(cell, row);
    for (int axis = 0; axis < 3; axis++)
        same &= places[axis][row] == cell->position[axis];
    return same;
}

/* Most cells have the neighbours that they had in the last step, and their lists are left alone. */
void Copy::add_forces(Cell *cell)
{
    const mor_pc_pair_sum sum = mor_pc_pair_sums_at(kernel, cell->index);
    morula::add_to(cell->velocity, sum.velocity);
    cell->state.simple_pressure = sum.pressure;
    std::vector<Cell *> &neighbours = cell->state.neighbors;
    unsigned long &listed_at = cell->morula_record.listed_at;
    if (sum.has_other_neighbours || listed_at + 1 != sums || neighbours.size() != sum.neighbours) {
        if (neighbours.capacity() < sum.neighbours)
            neighbours.reserve(std::max<size_t>(2 * sum.neighbours, 16));
        neighbours.resize(sum.neighbours);
        mor_pc_pair_sums_list(kernel, cell->index, cells.data(), neighbours.data());
    }
    listed_at = sums;
}

enum class Sums { none, due, valid };

Copy copy;
Sums state = Sums::none;
const Cartesian_Mesh *boxes_of_pass;
bool has_run_callback, is_in_own_velocity; /* in this pass */

void update_velocity(Cell *cell, double dt)
{
    const auto update = cell->functions.update_velocity;
    if (!update || cell->is_out_of_domain || !cell->is_movable)
        return;
    is_in_own_velocity = update != standard_update_cell_velocity;
    update(cell, cell->phenotype, dt);
    if (is_in_own_velocity)
        morula::check_forces_after_callback(cell);
}

} // namespace

void morula::update_velocities(const Cartesian_Mesh *boxes, double dt)
{
    const bool are_cubes = boxes && boxes->dx == boxes->dy && boxes->dx == boxes->dz;
    state = are_cubes ? Sums::due : Sums::none;
    boxes_of_pass = boxes;
    has_run_callback = false;
    for_each_cell([&](Cell *cell) { update_velocity(cell, dt); },
                  [](Cell *cell) {
                      const Phenotype &own = cell->phenotype;
                      fetch(cell->velocity, cell->index, cell->morula_record.listed_at,
                            cell->state.neighbors, cell->functions.update_velocity,
                            cell->functions.update_migration_bias, own.geometry,
                            own.mechanics.cell_BM_repulsion_strength, own.motility,
                            own.motility.motility_vector);
                  },
                  [](Cell *cell) {
                      fetch_entries(cell->position, cell->velocity, cell->state.neighbors,
                                    cell->phenotype.motility.motility_vector);
                  });
    state = Sums::none;
}

void morula::note_size(const Cell *cell)
{
    longest_reach = std::max({longest_reach, reach_of(cell), cell->phenotype.geometry.radius});
}

void morula::forget_forces()
{
    state = Sums::none;
}

void morula::check_forces_after_callback(const Cell *cell)
{
    has_run_callback = true;
    note_size(cell);
    if (state != Sums::valid)
        return;
    bool same = copy.matches(cell);
    for (const Cell *other : cell->state.neighbors)
        same = same && copy.matches(other);
    if (!same)
        forget_forces();
}

void morula::add_forces(Cell *cell)
{
    if (state == Sums::due) {
        copy.sum(*boxes_of_pass);
        state = Sums::valid;
    } else if (is_in_own_velocity) {
        check_forces_after_callback(cell);
    }
    if (state == Sums::valid && !(has_run_callback ? copy.matches(cell) : copy.has_row(cell)))
        forget_forces();
    if (state == Sums::valid) {
        copy.add_forces(cell);
        return;
    }
    cell->state.simple_pressure = 0;
    cell->state.neighbors.clear();
    cell->morula_record.listed_at = UINT64_MAX;
    note_size(cell);
    const double range = std::max(reach_of(cell), cell->phenotype.geometry.radius) + longest_reach;
    for_each_nearby(
        cell, [&](int) { return range; }, [&](Cell *other) { cell->add_potentials(other); });
}

void Cell::add_potentials(Cell *other)
{
    if (other == this)
        return;
    const mor_vec3 apart =
        mor_vec3_subtract(morula::vec3_of(position), morula::vec3_of(other->position));
    morula::store(displacement, apart);
    const mor_pc_traits own = traits_of(this), others = traits_of(other);
    const double range = std::max(own.radius + others.radius, own.reach + others.reach);
    if (mor_vec3_dot(apart, apart) >= range * range)
        return;
    const mor_pc_pair_sum pair =
        mor_pc_pair_of(apart, &own, &others,
                       mor_pc_mutual(morula::affinity(this, other), morula::affinity(other, this)));
    morula::add_to(velocity, pair.velocity);
    state.simple_pressure += pair.pressure;
    if (pair.neighbours > 0)
        state.neighbors.push_back(other);
}
