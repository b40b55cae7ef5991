#include "physicell/fields/densities.h"

#include "physicell/engine/engine.h"

#include <cmath>

namespace morula
{

Densities::Densities()
{
    reset(1, 1);
}

Densities::Densities(const Densities &other)
    : dirichlet(other.dirichlet), constants(other.constants)
{
    keep_plain(other.all_values(), other.voxels());
    std::copy_n(other.bulk, 3, bulk);
}

Densities::~Densities()
{
    mor_mesh_sweeps_close(sweeps);
}

void Densities::refuse(const char *what, int index, size_t count)
{
    fail("the project's code asks for %s %d, but the microenvironment has %zu%s", what, index,
         count,
         index == -1 ? "; -1 stands for a name that was not found, or a cell outside the domain"
                     : "");
}

std::vector<std::vector<double>> Densities::all_values() const
{
    std::vector<std::vector<double>> values(substrates(), std::vector<double>(voxels()));
    for (size_t substrate = 0; substrate < substrates(); substrate++)
        for (size_t voxel = 0; voxel < voxels(); voxel++)
            values[substrate][voxel] = get(voxel, substrate);
    return values;
}

void Densities::keep_plain(std::vector<std::vector<double>> values, size_t voxel_count)
{
    mor_mesh_sweeps_close(sweeps);
    sweeps = nullptr;
    plain = std::move(values);
    layers.clear();
    for (std::vector<double> &layer : plain)
        layers.push_back({layer.data(), true, false, false});
    places.resize(voxel_count);
    for (size_t voxel = 0; voxel < voxel_count; voxel++)
        places[voxel] = static_cast<uint32_t>(voxel);
}

void Densities::reset(size_t voxel_count, size_t substrate_count)
{
    if (voxel_count != voxels()) {
        rows.clear();
        openings.clear();
    }
    if (voxel_count != voxels() || substrate_count != substrates())
        constants = {};
    for (const Opening &opening : openings)
        rows[opening.voxel].assign(substrate_count, 0);
    keep_plain(std::vector<std::vector<double>>(substrate_count, std::vector<double>(voxel_count)),
               voxel_count);
    dirichlet.reset(voxel_count, substrate_count);
    gradients.reset(voxel_count, substrate_count);
    for (auto &table : bulk)
        table.clear();
}

void Densities::add_substrate()
{
    std::vector<std::vector<double>> values = all_values();
    values.emplace_back(voxels());
    keep_plain(std::move(values), voxels());
    for (const Opening &opening : openings)
        rows[opening.voxel].resize(substrates());
    dirichlet.reset(voxels(), substrates());
    gradients.reset(voxels(), substrates());
    for (auto &table : bulk)
        table.clear();
}

std::vector<double> &Densities::open_anew(int voxel)
{
    expect_voxel(voxel);
    if (rows.empty())
        rows.resize(voxels());
    std::vector<double> &values = rows[voxel];
    if (substrates()) {
        values.resize(substrates());
        for (size_t substrate = 0; substrate < substrates(); substrate++)
            values[substrate] = load(places[voxel], substrate);
        openings.push_back({nullptr, static_cast<uint32_t>(voxel), 0});
    }
    return values;
}

void Densities::move_to_sweeps(const mor_mesh_step &step)
{
    const std::vector<std::vector<double>> values = all_values();
    mor_mesh_sweeps_close(sweeps);
    sweeps = mor_mesh_sweeps_open(sim(), &step);
    check(sweeps ? MOR_OK : MOR_ERR_MEMORY);
    plain.clear();
    for (size_t voxel = 0; voxel < voxels(); voxel++)
        places[voxel] = mor_mesh_sweeps_place(sweeps, voxel);
    for (size_t substrate = 0; substrate < substrates(); substrate++) {
        layers[substrate] = mor_mesh_sweeps_layer(sweeps, substrate);
        layers[substrate].is_empty = true;
        for (size_t voxel = 0; voxel < voxels(); voxel++)
            store(places[voxel], substrate, values[substrate][voxel]);
    }
    dirichlet.forget_sweeps();
}

void Densities::find_open_rows()
{
    for (Opening &opening : openings) {
        std::vector<double> &values = rows[opening.voxel];
        if (values.size() < substrates())
            fail("the project's code has left voxel %u with %zu densities, but there are %zu "
                 "substrates",
                 opening.voxel, values.size(), substrates());
        opening.values = values.data();
        opening.place = places[opening.voxel];
    }
}

/* Tells whether all are idle. */
bool Densities::find_idle_layers(const mor_mesh_step &step)
{
    bool are_all_idle = true;
    for (size_t substrate = 0; substrate < substrates(); substrate++) {
        mor_mesh_layer &layer = layers[substrate];
        layer.is_empty = layer.is_empty &&
                         std::all_of(openings.begin(), openings.end(), [=](const Opening &one) {
                             return one.values[substrate] == 0;
                         });
        layer.is_idle = mor_mesh_sweeps_prepare(sweeps, &step, substrate, layer.is_empty);
        layer.is_empty &= layer.is_idle;
        are_all_idle &= layer.is_idle;
    }
    return are_all_idle;
}

template <bool inwards> void Densities::copy_open_rows()
{
    const auto copy_span = [](void *context, size_t begin, size_t end, int) {
        const Densities &self = *static_cast<Densities *>(context);
        const auto copy_layer = [&](auto *layer, size_t substrate) {
            for (const Opening *one = &self.openings[begin], *last = one + (end - begin);
                 one < last; one++)
                if (inwards)
                    layer[one->place] =
                        static_cast<std::decay_t<decltype(*layer)>>(one->values[substrate]);
                else
                    one->values[substrate] = layer[one->place];
        };
        for (size_t substrate = 0; substrate < self.substrates(); substrate++) {
            const mor_mesh_layer &layer = self.layers[substrate];
            if (layer.is_idle)
                continue;
            if (layer.is_double)
                copy_layer(static_cast<double *>(layer.values), substrate);
            else
                copy_layer(static_cast<float *>(layer.values), substrate);
        }
    };
    if (!openings.empty())
        mor_mesh_for(sim(), openings.size(), copy_span, this);
}

void expect_same_mesh(BioFVM::Microenvironment &where)
{
    const BioFVM::Cartesian_Mesh &mesh = where.mesh;
    const size_t count =
        mesh.x_coordinates.size() * mesh.y_coordinates.size() * mesh.z_coordinates.size();
    if (count != densities_of(where).voxels() || count != mesh.voxels.size())
        fail("the mesh of the microenvironment '%s' has %zu voxels, but its densities have %zu; "
             "resize it with resize_space()",
             where.name.c_str(), count, densities_of(where).voxels());
}

/* A substrate that is added later keeps the coefficients of its own first step. */
void Densities::settle_constants(const BioFVM::Microenvironment &where, double dt)
{
    if (constants.decay.empty())
        constants.dt = dt;
    for (size_t i = constants.decay.size(); i < substrates(); i++) {
        constants.diffusion.push_back(where.diffusion_coefficients[i]);
        constants.decay.push_back(where.decay_rates[i]);
    }
    const auto compare = [&](const char *what, const std::string &owner, double kept, double now) {
        if (constants.was_change_noticed || std::fabs(now - kept) <= 1e-9 * std::fabs(kept))
            return false;
        notice("the project's code has changed the %s of '%.100s' from %g to %g, but as in "
               "PhysiCell diffusion keeps the coefficients and the dt of its first step",
               what, owner.c_str(), kept, now);
        return true;
    };
    bool differs = compare("dt", where.name, constants.dt, dt);
    for (size_t i = 0; i < std::min(substrates(), where.density_names.size()); i++) {
        const std::string &name = where.density_names[i];
        differs |= compare("diffusion coefficient", name, constants.diffusion[i],
                           where.diffusion_coefficients[i]);
        differs |= compare("decay rate", name, constants.decay[i], where.decay_rates[i]);
    }
    constants.was_change_noticed |= differs;
}

void Densities::diffuse(BioFVM::Microenvironment &where, double dt, int dimensions)
{
    expect_same_mesh(where);
    if (std::min(where.diffusion_coefficients.size(), where.decay_rates.size()) < substrates())
        fail("the microenvironment '%s' has %zu substrates, but fewer coefficients",
             where.name.c_str(), substrates());
    if (!substrates())
        return;
    settle_constants(where, dt);
    gradients.fall_behind();
    const BioFVM::Cartesian_Mesh &mesh = where.mesh;
    const mor_mesh_step step = {
        {mesh.x_coordinates.size(), mesh.y_coordinates.size(), mesh.z_coordinates.size()},
        substrates(),
        constants.diffusion.data(),
        constants.decay.data(),
        mesh.dx,
        constants.dt,
        dimensions};
    if (!sweeps || !mor_mesh_sweeps_fit(sweeps, &step)) {
        if ((dimensions < 3 && step.size[2] > 1) || (dimensions < 2 && step.size[1] > 1))
            fail("the microenvironment '%s' has a solver for %dD, but %zu by %zu by %zu voxels",
                 where.name.c_str(), dimensions, step.size[0], step.size[1], step.size[2]);
        if ((step.size[1] > 1 && mesh.dy != mesh.dx) || (step.size[2] > 1 && mesh.dz != mesh.dx))
            notice("the voxels of '%s' are no cubes, but as in BioFVM diffusion takes dx for their "
                   "distance along every axis",
                   where.name.c_str());
        move_to_sweeps(step);
    }
    dirichlet.hold(mesh, sweeps);
    find_open_rows();
    if (find_idle_layers(step))
        return;
    copy_open_rows<true>();
    mor_mesh_sweeps_diffuse(sweeps);
    copy_open_rows<false>();
}

Densities_Owner::Densities_Owner() : held(new Densities)
{
}

Densities_Owner::Densities_Owner(const Densities_Owner &other) : held(new Densities(*other.held))
{
}

/* Open voxels stay so, and get the new values. */
Densities_Owner &Densities_Owner::operator=(const Densities_Owner &other)
{
    if (this == &other)
        return *this;
    const Densities &from = *other.held;
    held->reset(from.voxels(), from.substrates());
    for (size_t voxel = 0; voxel < from.voxels(); voxel++)
        for (size_t substrate = 0; substrate < from.substrates(); substrate++)
            held->put(voxel, substrate, from.get(voxel, substrate));
    held->constants = from.constants;
    held->dirichlet = from.dirichlet;
    held->dirichlet.forget_sweeps();
    agents_changed();
    return *this;
}

Densities_Owner::~Densities_Owner()
{
    BioFVM::Microenvironment *usual = BioFVM::get_default_microenvironment();
    if (usual && &usual->morula_densities == this && usual != &BioFVM::microenvironment) {
        /* The run's last results are written after main(), in which this one may have lived. */
        BioFVM::microenvironment = *usual;
        BioFVM::set_default_microenvironment(&BioFVM::microenvironment);
    }
    delete held;
    agents_changed();
}

} // namespace morula
