/* The parts of a phenotype other than its cycle and its deaths. */
#include "physicell/cells/step.h"
#include "physicell/cells/values.h"
#include "physicell/engine/engine.h"

#include <morula/morula.h>

using namespace PhysiCell;

namespace
{

double *entry(std::vector<double> &values, size_t index)
{
    return index < values.size() ? &values[index] : nullptr;
}

double radius_of(double volume)
{
    return mor_sphere_diameter(volume) / 2;
}

/* PhysiCell takes an unknown name for the first type. */
double &of_type(std::vector<double> &values, const std::string &name, double usual)
{
    const int index = find_cell_definition_index(name);
    if (index < 0)
        morula::notice("the project's code names the cell type '%.100s', of which there is none; "
                       "as in PhysiCell, it gets the first type",
                       name.c_str());
    const size_t place = std::max(index, 0);
    values.resize(std::max(values.size(), place + 1), usual);
    return values[place];
}

double &of_substrate(std::vector<double> &values, const std::string &name)
{
    static double spare;
    const int index = microenvironment.find_density_index(name);
    if (index >= 0) {
        values.resize(std::max<size_t>(values.size(), index + 1));
        return values[index];
    }
    morula::notice("the project's code names the substrate '%.100s', of which there is none; its "
                   "value reads as 0, and what is written to it is lost",
                   name.c_str());
    return spare = 0;
}

void scale(std::vector<double> &values, double factor)
{
    for (double &value : values)
        value = factor == 0 ? 0 : value * factor;
}

void set_body(Volume &volume, const mor_pc_body &body)
{
    volume.total = body.volume;
    volume.fluid = body.fluid;
    volume.solid = body.nuclear_solid + body.cytoplasmic_solid;
    volume.nuclear = body.nucleus;
    volume.nuclear_solid = body.nuclear_solid;
    volume.nuclear_fluid = body.nucleus - body.nuclear_solid;
    volume.cytoplasmic = body.volume - body.nucleus;
    volume.cytoplasmic_solid = body.cytoplasmic_solid;
    volume.cytoplasmic_fluid = body.fluid - volume.nuclear_fluid;
    volume.fluid_fraction = body.fluid / (body.volume + 1e-16);
    volume.calcified_fraction = body.calcified;
}

void grow(Cell *cell, Phenotype &phenotype, double nuclear_target, double dt)
{
    Volume &volume = phenotype.volume;
    const mor_pc_body body = {volume.total,
                              volume.fluid,
                              volume.nuclear,
                              volume.nuclear_solid,
                              volume.cytoplasmic_solid,
                              volume.calcified_fraction};
    const mor_pc_growth growth = {morula::turnover_of(volume), volume.target_fluid_fraction,
                                  nuclear_target, volume.target_solid_cytoplasmic};
    set_body(volume, mor_pc_grown(body, &growth, dt));
    phenotype.geometry.update(cell, phenotype, dt);
}

} // namespace

double *morula::value_in(Phenotype &phenotype, mor_pc_behaviour behaviour, size_t subject)
{
    Secretion &secretion = phenotype.secretion;
    Motility &motility = phenotype.motility;
    Mechanics &mechanics = phenotype.mechanics;
    Cell_Interactions &interactions = phenotype.cell_interactions;
    Death &death = phenotype.death;
    std::vector<std::vector<double>> &exits = phenotype.cycle.data.transition_rates;
    switch (behaviour) {
    case PC_SECRETION:
        return entry(secretion.secretion_rates, subject);
    case PC_TARGET:
        return entry(secretion.saturation_densities, subject);
    case PC_UPTAKE:
        return entry(secretion.uptake_rates, subject);
    case PC_EXPORT:
        return entry(secretion.net_export_rates, subject);
    case PC_EXIT:
        return subject < exits.size() ? entry(exits[subject], 0) : nullptr;
    case PC_APOPTOSIS:
        return death.rates.empty() ? nullptr : &death.apoptosis_rate();
    case PC_NECROSIS:
        return death.rates.size() < 2 ? nullptr : &death.necrosis_rate();
    case PC_SPEED:
        return &motility.migration_speed;
    case PC_BIAS:
        return &motility.migration_bias;
    case PC_PERSISTENCE:
        return &motility.persistence_time;
    case PC_SENSITIVITY:
        return entry(motility.chemotactic_sensitivities, subject);
    case PC_ADHESION:
        return &mechanics.cell_cell_adhesion_strength;
    case PC_REPULSION:
        return &mechanics.cell_cell_repulsion_strength;
    case PC_AFFINITY:
        return entry(mechanics.cell_adhesion_affinities, subject);
    case PC_REACH:
        return &mechanics.relative_maximum_adhesion_distance;
    case PC_ELASTICITY:
        return &mechanics.attachment_elastic_constant;
    case PC_ATTACHMENT:
        return &mechanics.attachment_rate;
    case PC_DETACHMENT:
        return &mechanics.detachment_rate;
    case PC_WALL_ADHESION:
        return &mechanics.cell_BM_adhesion_strength;
    case PC_WALL_REPULSION:
        return &mechanics.cell_BM_repulsion_strength;
    case PC_EAT_OTHER_DEAD:
        return &interactions.other_dead_phagocytosis_rate;
    case PC_EAT_APOPTOTIC:
        return &interactions.apoptotic_phagocytosis_rate;
    case PC_EAT_NECROTIC:
        return &interactions.necrotic_phagocytosis_rate;
    case PC_EAT:
        return entry(interactions.live_phagocytosis_rates, subject);
    case PC_ATTACK:
        return entry(interactions.attack_rates, subject);
    case PC_FUSE:
        return entry(interactions.fusion_rates, subject);
    case PC_ATTACK_DAMAGE:
        return &interactions.attack_damage_rate;
    case PC_ATTACK_DURATION:
        return &interactions.attack_duration;
    case PC_IMMUNOGENICITY:
        return entry(interactions.immunogenicities, subject);
    case PC_TRANSFORM:
        return entry(phenotype.cell_transformations.transformation_rates, subject);
    case PC_ASYMMETRIC:
        return entry(phenotype.cycle.asymmetric_division.asymmetric_division_probabilities,
                     subject);
    case PC_DAMAGE_RATE:
        return &phenotype.cell_integrity.damage_rate;
    case PC_REPAIR:
        return &phenotype.cell_integrity.damage_repair_rate;
    default:
        return nullptr;
    }
}

mor_pc_turnover morula::turnover_of(const Volume &volume)
{
    return {volume.fluid_change_rate,
            volume.cytoplasmic_biomass_change_rate,
            volume.nuclear_biomass_change_rate,
            volume.calcification_rate,
            0,
            volume.relative_rupture_volume};
}

mor_pc_turnover morula::turnover_of(const Death_Parameters &death)
{
    return {death.unlysed_fluid_change_rate,   death.cytoplasmic_biomass_change_rate,
            death.nuclear_biomass_change_rate, death.calcification_rate,
            death.lysed_fluid_change_rate,     death.relative_rupture_volume};
}

void morula::set_turnover(Volume &volume, const mor_pc_turnover &rates)
{
    volume.fluid_change_rate = rates.fluid;
    volume.cytoplasmic_biomass_change_rate = rates.cytoplasm;
    volume.nuclear_biomass_change_rate = rates.nucleus;
    volume.calcification_rate = rates.calcification;
    volume.relative_rupture_volume = rates.rupture;
}

void morula::set_turnover(Death_Parameters &death, const mor_pc_turnover &rates)
{
    death.unlysed_fluid_change_rate = rates.fluid;
    death.lysed_fluid_change_rate = rates.lysed_fluid;
    death.cytoplasmic_biomass_change_rate = rates.cytoplasm;
    death.nuclear_biomass_change_rate = rates.nucleus;
    death.calcification_rate = rates.calcification;
    death.relative_rupture_volume = rates.rupture;
}

void morula::start_volume(Volume &volume, const mor_pc_definition &type)
{
    set_body(volume, mor_pc_body_of(&type));
    set_turnover(volume, type.turnover[PC_ALIVE]);
    volume.fluid_fraction = volume.target_fluid_fraction = type.fluid_fraction;
    volume.target_solid_nuclear = volume.nuclear_solid;
    volume.target_solid_cytoplasmic = volume.cytoplasmic_solid;
    volume.cytoplasmic_to_nuclear_ratio = mor_pc_target_ratio(&type);
    volume.target_cytoplasmic_to_nuclear_ratio = volume.cytoplasmic_to_nuclear_ratio;
    volume.rupture_volume = volume.relative_rupture_volume * volume.total;
}

void morula::add_up(Volume &volume)
{
    const double fluid = volume.nuclear_fluid + volume.cytoplasmic_fluid;
    set_body(volume, {fluid + volume.nuclear_solid + volume.cytoplasmic_solid, fluid,
                      volume.nuclear_fluid + volume.nuclear_solid, volume.nuclear_solid,
                      volume.cytoplasmic_solid, volume.calcified_fraction});
    volume.cytoplasmic_to_nuclear_ratio = volume.cytoplasmic_solid / (volume.nuclear_solid + 1e-16);
}

namespace PhysiCell
{

Volume::Volume()
{
    morula::start_volume(*this, *mor_pc_default_definition());
}

void Volume::divide()
{
    multiply_by_ratio(0.5);
}

void Volume::multiply_by_ratio(double ratio)
{
    for (double *part : {&total, &solid, &fluid, &nuclear, &nuclear_fluid, &nuclear_solid,
                         &cytoplasmic, &cytoplasmic_fluid, &cytoplasmic_solid, &rupture_volume,
                         &target_solid_nuclear, &target_solid_cytoplasmic})
        *part *= ratio;
}

void standard_volume_update_function(Cell *cell, Phenotype &phenotype, double dt)
{
    Volume &volume = phenotype.volume;
    volume.target_solid_cytoplasmic =
        volume.target_cytoplasmic_to_nuclear_ratio * volume.target_solid_nuclear;
    grow(cell, phenotype, volume.target_solid_nuclear, dt);
}

void basic_volume_model(Cell *cell, Phenotype &phenotype, double dt)
{
    phenotype.volume.nuclear = phenotype.volume.nuclear_solid = 0;
    grow(cell, phenotype, 0, dt);
}

Geometry::Geometry()
    : radius(radius_of(mor_pc_default_definition()->volume)),
      nuclear_radius(radius_of(mor_pc_default_definition()->nucleus)),
      surface_area(4 * MOR_PI * radius * radius)
{
}

void Geometry::update_radius(Cell *cell, Phenotype &phenotype, double dt)
{
    radius = radius_of(phenotype.volume.total);
}

void Geometry::update_nuclear_radius(Cell *cell, Phenotype &phenotype, double dt)
{
    nuclear_radius = radius_of(phenotype.volume.nuclear);
}

void Geometry::update_surface_area(Cell *cell, Phenotype &phenotype, double dt)
{
    const double whole = radius_of(phenotype.volume.total);
    surface_area = 4 * MOR_PI * whole * whole;
}

void Geometry::update(Cell *cell, Phenotype &phenotype, double dt)
{
    update_radius(cell, phenotype, dt);
    update_nuclear_radius(cell, phenotype, dt);
    surface_area = 4 * MOR_PI * radius * radius;
}

Mechanics::Mechanics()
    : cell_cell_adhesion_strength(mor_pc_default_value(PC_ADHESION)),
      cell_cell_repulsion_strength(mor_pc_default_value(PC_REPULSION)),
      relative_maximum_adhesion_distance(mor_pc_default_value(PC_REACH)),
      attachment_elastic_constant(mor_pc_default_value(PC_ELASTICITY)),
      maximum_number_of_attachments(static_cast<int>(mor_pc_default_value(PC_MOST_SPRINGS))),
      cell_BM_adhesion_strength(mor_pc_default_value(PC_WALL_ADHESION)),
      cell_BM_repulsion_strength(mor_pc_default_value(PC_WALL_REPULSION)),
      relative_maximum_attachment_distance(relative_maximum_adhesion_distance),
      relative_detachment_distance(relative_maximum_adhesion_distance)
{
}

double &Mechanics::cell_adhesion_affinity(const std::string &type_name)
{
    return of_type(cell_adhesion_affinities, type_name, 1);
}

void Mechanics::sync_to_cell_definitions()
{
    cell_adhesion_affinities.resize(morula::count_of_types(), 1);
}

void Mechanics::set_fully_heterotypic()
{
    cell_adhesion_affinities.assign(morula::count_of_types(), 1);
}

void Mechanics::set_fully_homotypic(Cell *cell)
{
    cell_adhesion_affinities.assign(morula::count_of_types(), 0);
}

/* The share of a diameter at which two cells rest comes from inverting mor_pc_resting_adhesion().
 */
void Mechanics::set_relative_maximum_adhesion_distance(double distance)
{
    const double root = std::sqrt(cell_cell_adhesion_strength / cell_cell_repulsion_strength);
    const double share = (1 - root) / (1 - root / relative_maximum_adhesion_distance);
    relative_maximum_adhesion_distance = distance;
    cell_cell_adhesion_strength =
        mor_pc_resting_adhesion(cell_cell_repulsion_strength, distance, share);
}

void Mechanics::set_relative_equilibrium_distance(double distance)
{
    if (distance > 2)
        morula::notice("the project's code sets an equilibrium distance of more than 2 radii; as "
                       "in PhysiCell, it counts as 2, which means no adhesion");
    cell_cell_adhesion_strength =
        mor_pc_resting_adhesion(cell_cell_repulsion_strength, relative_maximum_adhesion_distance,
                                std::min(distance / 2, 1.0));
}

void Mechanics::set_absolute_equilibrium_distance(Phenotype &phenotype, double distance)
{
    set_relative_equilibrium_distance(distance / phenotype.geometry.radius);
}

Motility::Motility()
    : persistence_time(mor_pc_default_value(PC_PERSISTENCE)),
      migration_speed(mor_pc_default_value(PC_SPEED))
{
    sync_to_current_microenvironment();
}

double &Motility::chemotactic_sensitivity(const std::string &name)
{
    return of_substrate(chemotactic_sensitivities, name);
}

void Motility::sync_to_current_microenvironment()
{
    sync_to_microenvironment(get_default_microenvironment());
}

void Motility::sync_to_microenvironment(Microenvironment *environment)
{
    chemotactic_sensitivities.resize(environment ? environment->number_of_densities() : 1);
}

Secretion::Secretion()
{
    sync_to_microenvironment(get_default_microenvironment());
}

/* A definition that is a global was constructed before there was any microenvironment. */
void Secretion::sync_to_current_microenvironment()
{
    sync_to_microenvironment(pMicroenvironment ? pMicroenvironment
                                               : get_default_microenvironment());
}

void Secretion::sync_to_microenvironment(Microenvironment *environment)
{
    pMicroenvironment = environment;
    for (std::vector<double> *rates :
         {&secretion_rates, &uptake_rates, &saturation_densities, &net_export_rates})
        rates->resize(environment ? environment->number_of_densities() : 0);
}

void Secretion::advance(Basic_Agent *cell, Phenotype &phenotype, double dt)
{
    if (!cell)
        return;
    if (!pMicroenvironment)
        sync_to_microenvironment(cell->get_microenvironment());
    if (cell->secretion_rates != &secretion_rates) {
        sync_to_cell(cell);
        cell->set_total_volume(phenotype.volume.total);
    }
    cell->simulate_secretion_and_uptake(pMicroenvironment, dt);
}

void Secretion::sync_to_cell(Basic_Agent *cell)
{
    cell->secretion_rates = &secretion_rates;
    cell->uptake_rates = &uptake_rates;
    cell->saturation_densities = &saturation_densities;
    cell->net_export_rates = &net_export_rates;
}

void Secretion::set_all_secretion_to_zero()
{
    scale_all_secretion_by_factor(0);
}

void Secretion::set_all_uptake_to_zero()
{
    scale_all_uptake_by_factor(0);
}

void Secretion::scale_all_secretion_by_factor(double factor)
{
    scale(secretion_rates, factor);
    scale(net_export_rates, factor);
}

void Secretion::scale_all_uptake_by_factor(double factor)
{
    scale(uptake_rates, factor);
}

double &Secretion::secretion_rate(const std::string &name)
{
    return of_substrate(secretion_rates, name);
}

double &Secretion::uptake_rate(const std::string &name)
{
    return of_substrate(uptake_rates, name);
}

double &Secretion::saturation_density(const std::string &name)
{
    return of_substrate(saturation_densities, name);
}

double &Secretion::net_export_rate(const std::string &name)
{
    return of_substrate(net_export_rates, name);
}

int Bools::size() const
{
    return static_cast<int>(values.size());
}

Molecular::Molecular()
{
    sync_to_microenvironment(get_default_microenvironment());
}

void Molecular::sync_to_current_microenvironment()
{
    sync_to_microenvironment(pMicroenvironment ? pMicroenvironment
                                               : get_default_microenvironment());
}

void Molecular::sync_to_microenvironment(Microenvironment *environment)
{
    const size_t substrates = environment ? environment->number_of_densities() : 0;
    pMicroenvironment = environment;
    internalized_total_substrates.resize(substrates, 0);
    fraction_released_at_death.resize(substrates, 0);
    fraction_transferred_when_ingested.resize(substrates, 1);
}

void Molecular::sync_to_cell(Basic_Agent *cell)
{
    cell->internalized_substrates = &internalized_total_substrates;
    cell->fraction_released_at_death = &fraction_released_at_death;
    cell->fraction_transferred_when_ingested = &fraction_transferred_when_ingested;
}

double &Molecular::internalized_total_substrate(const std::string &name)
{
    return of_substrate(internalized_total_substrates, name);
}

Intracellular::Intracellular()
{
    morula::has_intracellular_models = true;
}

Cell_Interactions::Cell_Interactions()
    : attack_damage_rate(mor_pc_default_value(PC_ATTACK_DAMAGE)),
      attack_duration(mor_pc_default_value(PC_ATTACK_DURATION))
{
}

void Cell_Interactions::sync_to_cell_definitions()
{
    for (std::vector<double> *rates : {&live_phagocytosis_rates, &attack_rates, &fusion_rates})
        rates->resize(morula::count_of_types());
    immunogenicities.resize(morula::count_of_types(), 1);
}

double &Cell_Interactions::live_phagocytosis_rate(const std::string &type_name)
{
    return of_type(live_phagocytosis_rates, type_name, 0);
}

double &Cell_Interactions::attack_rate(const std::string &type_name)
{
    return of_type(attack_rates, type_name, 0);
}

double &Cell_Interactions::fusion_rate(const std::string &type_name)
{
    return of_type(fusion_rates, type_name, 0);
}

double &Cell_Interactions::immunogenicity(const std::string &type_name)
{
    return of_type(immunogenicities, type_name, 1);
}

void Cell_Transformations::sync_to_cell_definitions()
{
    transformation_rates.resize(morula::count_of_types());
}

double &Cell_Transformations::transformation_rate(const std::string &type_name)
{
    return of_type(transformation_rates, type_name, 0);
}

void Asymmetric_Division::sync_to_cell_definitions()
{
    asymmetric_division_probabilities.resize(morula::count_of_types());
}

double Asymmetric_Division::probabilities_total() const
{
    double total = 0;
    for (const double chance : asymmetric_division_probabilities)
        total += chance;
    return total;
}

double &Asymmetric_Division::asymmetric_division_probability(const std::string &type_name)
{
    return of_type(asymmetric_division_probabilities, type_name, 0);
}

void Cell_Integrity::advance_damage(double dt)
{
    damage = mor_pc_damage_after(damage, damage_rate, damage_repair_rate, dt);
}

Phenotype::Phenotype() = default;

Phenotype::Phenotype(const Phenotype &other)
{
    *this = other;
}

Phenotype &Phenotype::operator=(const Phenotype &other)
{
    if (this == &other)
        return *this;
    geometry = other.geometry;
    mechanics = other.mechanics;
    motility = other.motility;
    cell_interactions = other.cell_interactions;
    delete intracellular;
    intracellular = other.intracellular ? other.intracellular->clone() : nullptr;
    death = other.death;
    volume = other.volume;
    cycle = other.cycle;
    secretion = other.secretion;
    molecular = other.molecular;
    cell_integrity = other.cell_integrity;
    cell_transformations = other.cell_transformations;
    flagged_for_division = other.flagged_for_division;
    flagged_for_removal = other.flagged_for_removal;
    return *this;
}

Phenotype::~Phenotype()
{
    delete intracellular;
}

void Phenotype::sync_to_functions(Cell_Functions &functions)
{
    cycle.sync_to_cycle_model(functions.cycle_model);
}

void Phenotype::sync_to_default_functions()
{
    sync_to_functions(cell_defaults.functions);
}

void Phenotype::sync_to_microenvironment(Microenvironment *environment)
{
    secretion.sync_to_microenvironment(environment);
    molecular.sync_to_microenvironment(environment);
}

} // namespace PhysiCell
