/* The steps of a microenvironment: diffusion, and the sources in its bulk and in its agents. */
#include "physicell/BioFVM/BioFVM.h"

#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"

using morula::densities_of;

namespace BioFVM
{

void diffusion_decay_solver__constant_coefficients_LOD_3D(Microenvironment &where, double dt)
{
    densities_of(where).diffuse(where, dt, 3);
}

void diffusion_decay_solver__constant_coefficients_LOD_2D(Microenvironment &where, double dt)
{
    densities_of(where).diffuse(where, dt, 2);
}

void diffusion_decay_solver__constant_coefficients_LOD_1D(Microenvironment &where, double dt)
{
    densities_of(where).diffuse(where, dt, 1);
}

void diffusion_decay_explicit_uniform_rates(Microenvironment &where, double)
{
    morula::fail("the microenvironment '%s' has an explicit solver, which morula lacks; use "
                 "diffusion_decay_solver__constant_coefficients_LOD_3D, _2D or _1D",
                 where.name.c_str());
}

void diffusion_decay_solver__constant_coefficients_explicit(Microenvironment &where, double dt)
{
    diffusion_decay_explicit_uniform_rates(where, dt);
}

void diffusion_decay_solver__constant_coefficients_explicit_uniform_mesh(Microenvironment &where,
                                                                         double dt)
{
    diffusion_decay_explicit_uniform_rates(where, dt);
}

void Microenvironment::auto_choose_diffusion_decay_solver()
{
    if (mesh.z_coordinates.size() > 1)
        diffusion_decay_solver = diffusion_decay_solver__constant_coefficients_LOD_3D;
    else if (mesh.y_coordinates.size() > 1)
        diffusion_decay_solver = diffusion_decay_solver__constant_coefficients_LOD_2D;
    else
        diffusion_decay_solver = diffusion_decay_solver__constant_coefficients_LOD_1D;
}

void Microenvironment::simulate_diffusion_decay(double dt)
{
    if (this == get_default_microenvironment())
        morula::anticipate_step();
    if (diffusion_decay_solver)
        diffusion_decay_solver(*this, dt);
    else
        morula::notice("the microenvironment '%s' has no solver, so nothing diffuses in it",
                       name.c_str());
}

/* The step is implicit. As in BioFVM, each voxel's three vectors are also its scratch, so a
 * function that leaves an entry unwritten finds there what the last step made of it. */
void Microenvironment::simulate_bulk_sources_and_sinks(double dt)
{
    morula::Densities &densities = densities_of(*this);
    const size_t count = densities.substrates();
    for (auto &table : densities.bulk)
        table.resize(densities.voxels(), std::vector<double>(count));
    for (size_t voxel = 0; voxel < densities.voxels(); voxel++) {
        std::vector<double> &rates = densities.bulk[0][voxel], &supplies = densities.bulk[1][voxel],
                            &divisors = densities.bulk[2][voxel];
        bulk_supply_rate_function(this, static_cast<int>(voxel), &rates);
        bulk_supply_target_densities_function(this, static_cast<int>(voxel), &supplies);
        bulk_uptake_rate_function(this, static_cast<int>(voxel), &divisors);
        if (std::min({rates.size(), supplies.size(), divisors.size()}) < count)
            morula::fail("a bulk function of '%s' gives fewer values than its %zu substrates",
                         name.c_str(), count);
        for (size_t i = 0; i < count; i++) {
            supplies[i] *= rates[i];
            divisors[i] = 1 + dt * (divisors[i] + rates[i]);
            densities.put(voxel, i, (densities.get(voxel, i) + dt * supplies[i]) / divisors[i]);
        }
    }
}

void Microenvironment::update_rates()
{
    std::vector<std::vector<double>> &supplies = supply_target_densities_times_supply_rates;
    for (auto *table : {&supplies, &supply_rates, &uptake_rates})
        table->resize(number_of_voxels(), std::vector<double>(number_of_densities()));
    for (int voxel = 0; voxel < static_cast<int>(number_of_voxels()); voxel++) {
        bulk_uptake_rate_function(this, voxel, &uptake_rates[voxel]);
        bulk_supply_rate_function(this, voxel, &supply_rates[voxel]);
        bulk_supply_target_densities_function(this, voxel, &supplies[voxel]);
        supplies[voxel] *= supply_rates[voxel];
    }
}

void Microenvironment::simulate_cell_sources_and_sinks(std::vector<Basic_Agent *> &agents,
                                                       double dt)
{
    for (Basic_Agent *agent : agents)
        agent->simulate_secretion_and_uptake(this, dt);
}

void Microenvironment::simulate_cell_sources_and_sinks(double dt)
{
    simulate_cell_sources_and_sinks(all_basic_agents, dt);
}

} // namespace BioFVM
