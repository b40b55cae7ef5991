#include "physicell/BioFVM/BioFVM_basic_agent.h"

#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"
#include "physicell/fields/exchange.h"

namespace morula
{

static int sensed_voxel(BioFVM::Basic_Agent &agent)
{
    BioFVM::Microenvironment &where = *agent.get_microenvironment();
    int voxel = agent.get_current_voxel_index();
    if (voxel < 0)
        voxel = where.nearest_voxel_index(agent.position);
    densities_of(where).expect_voxel(voxel);
    return voxel;
}

double density_in(BioFVM::Microenvironment &where, int voxel, int substrate)
{
    const Densities &densities = densities_of(where);
    densities.expect_voxel(voxel);
    densities.expect_substrate(substrate);
    return densities.get(voxel, substrate);
}

double density_at(BioFVM::Basic_Agent &agent, int substrate)
{
    return density_in(*agent.get_microenvironment(), sensed_voxel(agent), substrate);
}

void gradient_at(BioFVM::Basic_Agent &agent, int substrate, double gradient[3])
{
    BioFVM::Microenvironment &where = *agent.get_microenvironment();
    densities_of(where).gradients.read(where, sensed_voxel(agent), substrate, gradient);
}

} // namespace morula

namespace BioFVM
{

MOR_EARLY(0) std::vector<Basic_Agent *> all_basic_agents;

static int next_id = 0;

void reset_max_basic_agent_ID()
{
    next_id = 0;
}

Basic_Agent::Basic_Agent()
    : position(3), velocity(3), ID(next_id++), secretion_rates(&own_vectors[0]),
      saturation_densities(&own_vectors[1]), uptake_rates(&own_vectors[2]),
      net_export_rates(&own_vectors[3]), internalized_substrates(&own_vectors[4]),
      fraction_released_at_death(&own_vectors[5]),
      fraction_transferred_when_ingested(&own_vectors[6]), previous_velocity(3)
{
    register_microenvironment(get_default_microenvironment());
}

Basic_Agent::~Basic_Agent()
{
    morula::agents_changed();
}

void Basic_Agent::register_microenvironment(Microenvironment *wanted)
{
    environment = wanted;
    const size_t count = wanted->number_of_densities();
    for (std::vector<double> *values :
         {secretion_rates, saturation_densities, uptake_rates, net_export_rates,
          internalized_substrates, fraction_released_at_death})
        values->resize(count, 0);
    fraction_transferred_when_ingested->resize(count, 1);
    morula::agents_changed();
}

bool Basic_Agent::assign_position(double x, double y, double z)
{
    if (!environment->mesh.is_position_valid(x, y, z))
        return false;
    position = {x, y, z};
    update_voxel_index();
    return true;
}

bool Basic_Agent::assign_position(std::vector<double> new_position)
{
    return assign_position(new_position.at(0), new_position.at(1), new_position.at(2));
}

void Basic_Agent::update_voxel_index()
{
    Cartesian_Mesh &mesh = environment->mesh;
    const int before = current_voxel;
    const double *at = position.data();
    if (mesh.is_position_valid(at[0], at[1], at[2])) {
        current_voxel = static_cast<int>(morula::voxel_near(mesh, at));
    } else {
        current_voxel = -1;
        is_active = false;
    }
    if (current_voxel == before)
        return;
    if (before < 0)
        morula::agents_changed();
    morula::Exchange::follow(*this);
}

void Basic_Agent::set_total_volume(double volume)
{
    exchange_volume = volume;
    has_new_volume = true;
    morula::agents_changed();
}

void Basic_Agent::set_internal_uptake_constants(double dt)
{
    const std::vector<Voxel> &voxels = environment->mesh.voxels;
    const double scale =
        dt / voxels[static_cast<size_t>(current_voxel) < voxels.size() ? current_voxel : 0].volume;
    const size_t count = std::max(secretion_rates->size(), uptake_rates->size());
    const auto rate = [](const std::vector<double> *rates, size_t substrate) {
        return substrate < rates->size() ? (*rates)[substrate] : 0;
    };
    exchange_terms.resize(2 * count);
    for (size_t i = 0; i < count; i++) {
        const double rates[4] = {rate(secretion_rates, i), rate(saturation_densities, i),
                                 rate(uptake_rates, i), rate(net_export_rates, i)};
        mor_mesh_exchange_terms(exchange_volume, rates, scale, &exchange_terms[2 * i]);
    }
    has_new_volume = false;
    morula::agents_changed();
}

void Basic_Agent::simulate_secretion_and_uptake(Microenvironment *where, double dt)
{
    morula::Exchange::step_one(*this, where ? *where : *environment, dt);
}

/* As in BioFVM, the release goes to the default microenvironment. */
void Basic_Agent::release_internalized_substrates()
{
    Microenvironment &where = *get_default_microenvironment();
    morula::Densities &densities = morula::densities_of(where);
    const auto voxel = static_cast<size_t>(current_voxel);
    const size_t count = std::min({internalized_substrates->size(),
                                   fraction_released_at_death->size(), densities.substrates()});
    for (size_t i = 0; voxel < densities.voxels() && i < count; i++) {
        const double amount = (*internalized_substrates)[i] * (*fraction_released_at_death)[i];
        densities.put(voxel, i, densities.get(voxel, i) + amount / where.mesh.voxels[voxel].volume);
    }
    std::fill(internalized_substrates->begin(), internalized_substrates->end(), 0);
}

std::vector<double> &Basic_Agent::nearest_density_vector()
{
    return environment->density_vector(morula::sensed_voxel(*this));
}

std::vector<gradient> &Basic_Agent::nearest_gradient_vector()
{
    return environment->gradient_vector(morula::sensed_voxel(*this));
}

std::vector<double> &Basic_Agent::nearest_gradient(int substrate_index)
{
    morula::densities_of(*environment).expect_substrate(substrate_index);
    return nearest_gradient_vector()[substrate_index];
}

Basic_Agent *create_basic_agent()
{
    auto *agent = new Basic_Agent;
    agent->index = static_cast<int>(all_basic_agents.size());
    all_basic_agents.push_back(agent);
    return agent;
}

void delete_basic_agent(int index)
{
    Basic_Agent *agent = all_basic_agents.at(index);
    all_basic_agents.back()->index = index;
    all_basic_agents[index] = all_basic_agents.back();
    all_basic_agents.pop_back();
    delete agent;
}

void delete_basic_agent(Basic_Agent *agent)
{
    delete_basic_agent(agent->index);
}

} // namespace BioFVM
