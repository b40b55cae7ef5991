/* A point with a volume, which secretes and takes up the substrates of its voxel. */
#ifndef MOR_PHYSICELL_BIOFVM_BASIC_AGENT_H
#define MOR_PHYSICELL_BIOFVM_BASIC_AGENT_H

#include "physicell/BioFVM/BioFVM_matlab.h"
#include "physicell/BioFVM/BioFVM_microenvironment.h"
#include "physicell/BioFVM/BioFVM_vector.h"

#include <vector>

namespace morula
{
class Exchange;

/* This serves as a bool, and tells the list of the agents that secrete when it changes. */
class Activity
{
  public:
    Activity() = default;
    Activity(const Activity &) = default;
    Activity &operator=(bool wanted);
    Activity &operator=(const Activity &other)
    {
        return *this = static_cast<bool>(other);
    }
    Activity &operator&=(bool other)
    {
        return *this = value && other;
    }
    Activity &operator|=(bool other)
    {
        return *this = value || other;
    }
    operator bool() const
    {
        return value != 0;
    }

  private:
    int value = 1; /* printf() takes a bool as an int. */
};
} // namespace morula

namespace BioFVM
{

class Basic_Agent
{
  public:
    std::vector<double> position, velocity;
    int ID, index = 0, type = 0;
    morula::Activity is_active;

    /* Each has an entry for every substrate. A cell points them at the vectors of its phenotype. */
    std::vector<double> *secretion_rates, *saturation_densities, *uptake_rates, *net_export_rates;
    std::vector<double> *internalized_substrates, *fraction_released_at_death,
        *fraction_transferred_when_ingested;

    Basic_Agent();
    virtual ~Basic_Agent();

    void register_microenvironment(Microenvironment *wanted);
    Microenvironment *get_microenvironment()
    {
        return environment;
    }

    bool assign_position(double x, double y, double z);
    bool assign_position(std::vector<double> new_position);
    void update_position(double)
    {
    }
    const std::vector<double> &get_previous_velocity()
    {
        return previous_velocity;
    }

    /* An agent outside the mesh has the voxel -1, and is no longer active. */
    void update_voxel_index();
    int get_current_voxel_index()
    {
        return current_voxel;
    }

    /* As in BioFVM, new rates act only once the volume has been set, or once
     * set_internal_uptake_constants() has been called. */
    double get_total_volume()
    {
        return exchange_volume;
    }
    void set_total_volume(double volume);
    void set_internal_uptake_constants(double dt);
    void simulate_secretion_and_uptake(Microenvironment *where, double dt);
    void release_internalized_substrates();

    std::vector<double> &nearest_density_vector();
    std::vector<double> &nearest_gradient(int substrate_index);
    std::vector<gradient> &nearest_gradient_vector();

  protected:
    std::vector<double> previous_velocity;

  private:
    friend class morula::Exchange;

    Microenvironment *environment = nullptr;
    int current_voxel = -1;
    int exchange_slot = -1; /* its place in the list of those that secrete or take up, or -1 */
    double exchange_volume = 1;
    bool has_new_volume = true;
    /* A loss and a gain for each substrate. A step changes a density u by gain - loss * u. */
    std::vector<double> exchange_terms;
    std::vector<double> own_vectors[7];
};

extern std::vector<Basic_Agent *> all_basic_agents;

Basic_Agent *create_basic_agent();
void delete_basic_agent(int index);
void delete_basic_agent(Basic_Agent *agent);
void reset_max_basic_agent_ID();
void save_all_basic_agents_to_matlab(std::string filename);

} // namespace BioFVM

#endif
