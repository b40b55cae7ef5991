/* Cell cycles and deaths, as graphs of phases. The standard ones are built from the engine's. */
#include "physicell/cells/values.h"
#include "physicell/engine/engine.h"

using codes = PhysiCell::PhysiCell_constants;

namespace PhysiCell
{

Phase &Cycle_Data::current_phase()
{
    if (!pCycle_Model || static_cast<size_t>(current_phase_index) >= pCycle_Model->phases.size())
        morula::fail("a cell or a definition is in phase %d of a cycle that has %zu; give it a "
                     "cycle with initialize_default_cell_definition() or sync_to_cycle_model()",
                     current_phase_index, pCycle_Model ? pCycle_Model->phases.size() : 0);
    return pCycle_Model->phases[current_phase_index];
}

void Cycle_Data::sync_to_cycle_model()
{
    const std::vector<std::vector<Phase_Link>> &all = pCycle_Model->phase_links;
    transition_rates.resize(all.size());
    links.clear();
    for (size_t start = 0; start < all.size(); start++) {
        transition_rates[start].resize(all[start].size());
        for (size_t place = 0; place < all[start].size(); place++)
            links.push_back({static_cast<int>(start), all[start][place].end_phase_index,
                             static_cast<int>(place)});
    }
}

/* Projects often set a rate of the cycle without asking whether the cell has died, and its death
 * may have fewer phases. */
double &Cycle_Data::rate_at(int phase_index, int place)
{
    static double spare;
    if (static_cast<size_t>(phase_index) < transition_rates.size() &&
        static_cast<size_t>(place) < transition_rates[phase_index].size())
        return transition_rates[phase_index][place];
    morula::notice("the project's code asks for the rate of leaving phase %d of '%.100s', which "
                   "has no such link; it reads as 0, and what is written to it is lost",
                   phase_index, pCycle_Model ? pCycle_Model->name.c_str() : "no cycle");
    return spare = 0;
}

double &Cycle_Data::transition_rate(int start_phase_index, int end_phase_index)
{
    int place = 0;
    for (const Link &link : links)
        if (link.start == start_phase_index && link.end == end_phase_index)
            place = link.place;
    return rate_at(start_phase_index, place);
}

double &Cycle_Data::exit_rate(int phase_index)
{
    return rate_at(phase_index, 0);
}

Cycle_Model::Cycle_Model()
{
    data.pCycle_Model = this;
}

/* The data of a copy point to the original, until the copy gains a phase or a link of its own. */
int Cycle_Model::add_phase(int code, const std::string &name)
{
    const int index = static_cast<int>(phases.size());
    phases.push_back({index, code, name});
    phase_links.resize(phases.size());
    data.pCycle_Model = this;
    data.sync_to_cycle_model();
    return index;
}

int Cycle_Model::add_phase_link(int start_index, int end_index,
                                bool (*arrest_function)(Cell *, Phenotype &, double))
{
    if (static_cast<size_t>(start_index) >= phase_links.size() || end_index < 0)
        morula::fail("add_phase_link(%d, %d): '%.100s' has %zu phases", start_index, end_index,
                     name.c_str(), phases.size());
    phase_links[start_index].push_back({start_index, end_index, false, arrest_function});
    data.pCycle_Model = this;
    data.sync_to_cycle_model();
    return static_cast<int>(phase_links[start_index].size()) - 1;
}

int Cycle_Model::add_phase_link(int start_index, int end_index, double rate,
                                bool (*arrest_function)(Cell *, Phenotype &, double))
{
    const int place = add_phase_link(start_index, end_index, arrest_function);
    data.transition_rates[start_index][place] = rate;
    return place;
}

namespace
{

template <class Items, class Test> int index_or_first(const Items &items, Test is_wanted)
{
    const auto found = std::find_if(items.begin(), items.end(), is_wanted);
    return found == items.end() ? 0 : static_cast<int>(found - items.begin());
}

} // namespace

int Cycle_Model::find_phase_index(int code) const
{
    return index_or_first(phases, [&](const Phase &phase) { return phase.code == code; });
}

int Cycle_Model::find_phase_index(const std::string &name) const
{
    return index_or_first(phases, [&](const Phase &phase) { return phase.name == name; });
}

double &Cycle_Model::transition_rate(int start_index, int end_index)
{
    return data.transition_rate(start_index, end_index);
}

Phase_Link &Cycle_Model::phase_link(int start_index, int end_index)
{
    if (static_cast<size_t>(start_index) >= phase_links.size() || phase_links[start_index].empty())
        morula::fail("phase_link(%d, %d): no link leaves that phase of '%.100s'", start_index,
                     end_index, name.c_str());
    std::vector<Phase_Link> &links = phase_links[start_index];
    return links[index_or_first(
        links, [&](const Phase_Link &link) { return link.end_phase_index == end_index; })];
}

std::ostream &Cycle_Model::display(std::ostream &out)
{
    out << name << " (code " << code << ")\n";
    for (const std::vector<Phase_Link> &links : phase_links)
        for (const Phase_Link &link : links) {
            const Phase &start = phases.at(link.start_phase_index);
            out << "  " << start.name << " -> " << phases.at(link.end_phase_index).name << ": "
                << transition_rate(link.start_phase_index, link.end_phase_index) << " per "
                << data.time_units << (start.division_at_phase_exit ? ", divides\n" : "\n");
        }
    return out;
}

/* A callback may give the cell another model, so nothing of this one is kept across a call. */
void Cycle_Model::advance_model(Cell *cell, Phenotype &phenotype, double dt)
{
    Cycle_Data &own = phenotype.cycle.data;
    const size_t index = own.current_phase_index;
    if (index >= phase_links.size() || index >= own.transition_rates.size())
        morula::fail("a cell is in phase %d of '%.100s', which has %zu phases",
                     own.current_phase_index, name.c_str(), phases.size());
    own.elapsed_time_in_phase += dt;
    for (size_t place = 0; index < phase_links.size() && place < phase_links[index].size();
         place++) {
        const Phase_Link link = phase_links[index][place];
        if (link.arrest_function && link.arrest_function(cell, phenotype, dt))
            continue;
        const double rate =
            index < own.transition_rates.size()
                ? morula::entry_or(own.transition_rates[index], static_cast<int>(place), 0)
                : 0;
        if (!(link.fixed_duration ? mor_pc_is_phase_over(own.elapsed_time_in_phase, rate, dt)
                                  : morula::happens(rate, dt)))
            continue;
        if (link.exit_function)
            link.exit_function(cell, phenotype, dt);
        phenotype.flagged_for_division |= phases.at(index).division_at_phase_exit;
        if (phases[index].removal_at_phase_exit) {
            phenotype.flagged_for_removal = true;
            return;
        }
        own.current_phase_index = link.end_phase_index;
        own.elapsed_time_in_phase = 0;
        if (const auto enter = phases.at(link.end_phase_index).entry_function)
            enter(cell, phenotype, dt);
        return;
    }
}

void Cycle::advance_cycle(Cell *cell, Phenotype &phenotype, double dt)
{
    model().advance_model(cell, phenotype, dt);
}

Cycle_Model &Cycle::model()
{
    if (!pCycle_Model)
        morula::fail("a cell or a definition has no cycle; give it one with "
                     "initialize_default_cell_definition() or sync_to_cycle_model()");
    return *pCycle_Model;
}

Phase &Cycle::current_phase()
{
    return data.current_phase();
}

int &Cycle::current_phase_index()
{
    return data.current_phase_index;
}

void Cycle::sync_to_cycle_model(Cycle_Model &model)
{
    pCycle_Model = &model;
    data = model.data;
}

/* These are the rates of apoptosis, but for that of a lysed cell. */
Death_Parameters::Death_Parameters()
{
    const mor_pc_turnover *defaults = mor_pc_default_definition()->turnover;
    morula::set_turnover(*this, defaults[PC_APOPTOTIC]);
    lysed_fluid_change_rate = defaults[PC_NECROTIC].lysed_fluid;
}

int Death::add_death_model(double rate, Cycle_Model *model)
{
    return add_death_model(rate, model, Death_Parameters());
}

int Death::add_death_model(double rate, Cycle_Model *model,
                           const Death_Parameters &death_parameters)
{
    rates.push_back(rate);
    models.push_back(model);
    parameters.push_back(death_parameters);
    return static_cast<int>(rates.size()) - 1;
}

int Death::find_death_model_index(int code) const
{
    return index_or_first(models, [&](const Cycle_Model *model) { return model->code == code; });
}

int Death::find_death_model_index(const std::string &name) const
{
    return index_or_first(models, [&](const Cycle_Model *model) { return model->name == name; });
}

bool Death::check_for_death(double dt)
{
    for (size_t index = 0; !dead && index < rates.size(); index++)
        if (morula::happens(rates[index], dt)) {
            trigger_death(static_cast<int>(index));
            return true;
        }
    return false;
}

void Death::trigger_death(int death_model_index)
{
    dead = true;
    current_death_model_index = death_model_index;
}

namespace
{

template <class Item> Item &of_death(std::vector<Item> &items, int index)
{
    if (static_cast<size_t>(index) >= items.size())
        morula::fail("the project's code asks for death model number %d, but a cell or a "
                     "definition has %zu",
                     index, items.size());
    return items[index];
}

} // namespace

Cycle_Model &Death::current_model()
{
    return *of_death(models, current_death_model_index);
}

Death_Parameters &Death::current_parameters()
{
    return of_death(parameters, current_death_model_index);
}

double &Death::apoptosis_rate()
{
    return of_death(rates, find_death_model_index(codes::apoptosis_death_model));
}

double &Death::necrosis_rate()
{
    return of_death(rates, find_death_model_index(codes::necrosis_death_model));
}

MOR_EARLY(1) Cycle_Model Ki67_advanced;
MOR_EARLY(1) Cycle_Model Ki67_basic;
MOR_EARLY(1) Cycle_Model live;
MOR_EARLY(1) Cycle_Model flow_cytometry_cycle_model;
MOR_EARLY(1) Cycle_Model flow_cytometry_separated_cycle_model;
MOR_EARLY(1) Cycle_Model cycling_quiescent;
MOR_EARLY(1) Cycle_Model apoptosis;
MOR_EARLY(1) Cycle_Model necrosis;
MOR_EARLY(1) Death_Parameters apoptosis_parameters;
MOR_EARLY(1) Death_Parameters necrosis_parameters;
bool PhysiCell_standard_models_initialized, PhysiCell_standard_cycle_models_initialized,
    PhysiCell_standard_death_models_initialized;

namespace
{

/* The engine has the phases and their rates. This adds the names by which projects find them. */
struct Standard {
    Cycle_Model *model;
    int code;
    const char *name, *phases[4];
    void (*start_growth)(Cell *, Phenotype &, double);
};

const Standard standards[] = {
    {&Ki67_advanced,
     codes::advanced_Ki67_cycle_model,
     "Ki67 (advanced)",
     {"Ki67-", "Ki67+ (premitotic)", "Ki67+ (postmitotic)"},
     standard_Ki67_positive_phase_entry_function},
    {&Ki67_basic,
     codes::basic_Ki67_cycle_model,
     "Ki67 (basic)",
     {"Ki67-", "Ki67+"},
     standard_Ki67_positive_phase_entry_function},
    {&flow_cytometry_cycle_model,
     codes::flow_cytometry_cycle_model,
     "Flow cytometry model (basic)",
     {"G0/G1", "S", "G2/M"},
     S_phase_entry_function},
    {&live, codes::live_cells_cycle_model, "Live", {"Live"}, standard_live_phase_entry_function},
    {&flow_cytometry_separated_cycle_model,
     codes::flow_cytometry_separated_cycle_model,
     "Flow cytometry model (separated)",
     {"G0/G1", "S", "G2", "M"},
     S_phase_entry_function},
    {&cycling_quiescent,
     codes::cycling_quiescent_model,
     "Cycling-Quiescent model",
     {"Quiescent", "Cycling"},
     S_phase_entry_function},
    {&apoptosis, codes::apoptosis_death_model, "Apoptosis", {"Apoptotic"}, nullptr},
    {&necrosis,
     codes::necrosis_death_model,
     "Necrosis",
     {"Necrotic (swelling)", "Necrotic (lysed)"},
     nullptr}};

bool is_death(const Standard &standard)
{
    return standard.start_growth == nullptr;
}

/* A cycle is a ring. A death ends in debris, which no cell reaches, since it is removed first. */
void build(const Standard &standard)
{
    Cycle_Model &model = *standard.model;
    const mor_pc_cycle &cycle = *mor_pc_standard_cycle(standard.code);
    model.name = standard.name;
    model.code = standard.code;
    for (int index = 0; index < cycle.count; index++) {
        const mor_pc_phase &phase = cycle.phases[index];
        model.add_phase(phase.code, standard.phases[index]);
        model.phases[index].division_at_phase_exit = phase.divides;
        model.phases[index].entry_function = phase.grows ? standard.start_growth : nullptr;
    }
    if (is_death(standard)) {
        model.phases.back().removal_at_phase_exit = true;
        model.add_phase(codes::debris, "Debris");
    }
    for (int index = 0; index < cycle.count; index++) {
        const int next = (index + 1) % static_cast<int>(model.phases.size());
        model.add_phase_link(index, next, cycle.phases[index].rate, nullptr);
        model.phase_links[index][0].fixed_duration = cycle.phases[index].fixed;
    }
}

bool build_once(bool deaths, bool &is_built)
{
    if (is_built)
        return false;
    for (const Standard &standard : standards)
        if (is_death(standard) == deaths)
            build(standard);
    is_built = true;
    PhysiCell_standard_models_initialized =
        PhysiCell_standard_cycle_models_initialized && PhysiCell_standard_death_models_initialized;
    return true;
}

/* Each name may also be in small letters. */
std::unordered_map<std::string, int> codes_by_name()
{
    std::unordered_map<std::string, int> found;
    for (const Standard &standard : standards) {
        std::string name = standard.name;
        found[name] = standard.code;
        for (char &letter : name)
            letter = static_cast<char>(std::tolower(letter));
        found[name] = standard.code;
    }
    return found;
}

void double_targets(Volume &volume)
{
    volume.target_solid_nuclear *= 2;
    volume.target_solid_cytoplasmic *= 2;
}

void start_decay(Phenotype &phenotype, mor_pc_life death, bool is_lysed)
{
    Volume &volume = phenotype.volume;
    const mor_pc_growth decay =
        mor_pc_decay_of(morula::turnover_of(phenotype.death.current_parameters()), death, is_lysed);
    morula::set_turnover(volume, decay.rates);
    volume.target_fluid_fraction = decay.fluid_fraction;
    volume.target_solid_nuclear = decay.nuclear_solid;
    volume.target_solid_cytoplasmic = decay.cytoplasmic_solid;
    if (is_lysed)
        volume.relative_rupture_volume = 9e99;
    else
        volume.target_cytoplasmic_to_nuclear_ratio = 0;
    volume.rupture_volume = volume.relative_rupture_volume * volume.total;
}

} // namespace

MOR_EARLY(1) std::unordered_map<std::string, int> cycle_model_codes = codes_by_name();

int find_cycle_model_code(const std::string &model_name)
{
    const auto found = cycle_model_codes.find(model_name);
    return found == cycle_model_codes.end() ? -1 : found->second;
}

bool create_standard_cell_cycle_models()
{
    return build_once(false, PhysiCell_standard_cycle_models_initialized);
}

bool create_standard_cell_death_models()
{
    if (!build_once(true, PhysiCell_standard_death_models_initialized))
        return false;
    apoptosis.phases[0].entry_function = standard_apoptosis_entry_function;
    necrosis.phases[0].entry_function = standard_necrosis_entry_function;
    necrosis.phase_links[0][0].arrest_function = standard_necrosis_arrest_function;
    necrosis.phases[1].entry_function = standard_lysis_entry_function;
    morula::set_turnover(apoptosis_parameters, mor_pc_default_definition()->turnover[PC_APOPTOTIC]);
    morula::set_turnover(necrosis_parameters, mor_pc_default_definition()->turnover[PC_NECROTIC]);
    return true;
}

bool create_standard_cycle_and_death_models()
{
    const bool built_cycles = create_standard_cell_cycle_models();
    return create_standard_cell_death_models() || built_cycles;
}

void standard_Ki67_positive_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt)
{
    double_targets(phenotype.volume);
}

void standard_live_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt)
{
    double_targets(phenotype.volume);
}

void S_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt)
{
    double_targets(phenotype.volume);
}

void standard_Ki67_negative_phase_entry_function(Cell *cell, Phenotype &phenotype, double dt)
{
}

void standard_apoptosis_entry_function(Cell *cell, Phenotype &phenotype, double dt)
{
    start_decay(phenotype, PC_APOPTOTIC, false);
}

void standard_necrosis_entry_function(Cell *cell, Phenotype &phenotype, double dt)
{
    start_decay(phenotype, PC_NECROTIC, false);
}

void standard_lysis_entry_function(Cell *cell, Phenotype &phenotype, double dt)
{
    start_decay(phenotype, PC_NECROTIC, true);
}

bool standard_necrosis_arrest_function(Cell *cell, Phenotype &phenotype, double dt)
{
    return phenotype.volume.total < phenotype.volume.rupture_volume;
}

} // namespace PhysiCell

PhysiCell::Cycle_Model *morula::standard_model(int code)
{
    for (const PhysiCell::Standard &standard : PhysiCell::standards)
        if (standard.code == code)
            return standard.model;
    return nullptr;
}
