#include "physicell/fields/exchange.h"

#include "physicell/core/PhysiCell_cell.h"
#include "physicell/engine/engine.h"
#include "physicell/fields/densities.h"

using BioFVM::Basic_Agent;

namespace morula
{
namespace
{

struct Term {
    double loss, gain;
    size_t substrate;
};

struct Member {
    const Basic_Agent *agent;
    Densities *densities;
    std::vector<double> *stores;
    double voxel_volume;
    uint32_t voxel;
    uint32_t term_count; /* Its terms follow those of the member before it. */
};

MOR_EARLY(0) std::vector<Member> members;
MOR_EARLY(0) std::vector<Term> terms;
bool is_list_stale = true;

/* Adds the terms of an agent that are not 0, and returns their number. */
uint32_t add_terms(const std::vector<double> &all, size_t substrates, std::vector<Term> &list)
{
    const size_t before = list.size();
    for (size_t substrate = 0; substrate < std::min(all.size() / 2, substrates); substrate++)
        if (all[2 * substrate] != 0 || all[2 * substrate + 1] != 0)
            list.push_back({all[2 * substrate], all[2 * substrate + 1], substrate});
    return static_cast<uint32_t>(list.size() - before);
}

template <bool has_stores> inline void act(const Member &member, const Term *term)
{
    Densities &densities = *member.densities;
    double *row = densities.row(member.voxel);
    const uint32_t place = densities.place(member.voxel);
    for (const Term *end = term + member.term_count; term < end; term++) {
        const size_t substrate = term->substrate;
        const double found = row ? row[substrate] : densities.load(place, substrate);
        const double change = term->gain - term->loss * found;
        if (row)
            row[substrate] = found + change;
        else
            densities.store(place, substrate, found + change);
        if (has_stores && substrate < member.stores->size())
            (*member.stores)[substrate] -= member.voxel_volume * change;
    }
}

template <bool has_stores> void act_all()
{
    const Term *next = terms.data();
    for (const Member &member : members) {
        act<has_stores>(member, next);
        next += member.term_count;
    }
}

bool tracks_stores()
{
    return BioFVM::default_microenvironment_options.track_internalized_substrates_in_each_agent;
}

Member member_of(Basic_Agent &agent, BioFVM::Microenvironment &where)
{
    const int voxel = agent.get_current_voxel_index();
    densities_of(where).expect_voxel(voxel);
    return {&agent,
            &densities_of(where),
            agent.internalized_substrates,
            where.mesh.voxels[voxel].volume,
            static_cast<uint32_t>(voxel),
            0};
}

/* A cell secretes into the microenvironment of its phenotype, which may not be the agent's own. */
BioFVM::Microenvironment *environment_of(Basic_Agent &agent, size_t index)
{
    const std::vector<PhysiCell::Cell *> *cells = PhysiCell::all_cells;
    const bool is_cell = cells && index < cells->size() && (*cells)[index] == &agent;
    BioFVM::Microenvironment *own =
        is_cell ? (*cells)[index]->phenotype.secretion.pMicroenvironment : nullptr;
    return own ? own : agent.get_microenvironment();
}

} // namespace

void agents_changed()
{
    is_list_stale = true;
}

Activity &Activity::operator=(bool wanted)
{
    is_list_stale |= wanted != static_cast<bool>(*this);
    value = wanted;
    return *this;
}

void Exchange::list_agents(double dt)
{
    members.clear();
    terms.clear();
    for (size_t i = 0; i < BioFVM::all_basic_agents.size(); i++) {
        Basic_Agent &agent = *BioFVM::all_basic_agents[i];
        agent.exchange_slot = -1;
        if (!agent.is_active || agent.current_voxel < 0)
            continue;
        if (agent.has_new_volume)
            agent.set_internal_uptake_constants(dt);
        Member member = member_of(agent, *environment_of(agent, i));
        member.term_count = add_terms(agent.exchange_terms, member.densities->substrates(), terms);
        if (!member.term_count)
            continue;
        agent.exchange_slot = static_cast<int>(members.size());
        members.push_back(member);
    }
    is_list_stale = false;
}

void Exchange::step(double dt)
{
    if (is_list_stale)
        list_agents(dt);
    if (tracks_stores())
        act_all<true>();
    else
        act_all<false>();
}

void Exchange::step_one(Basic_Agent &agent, BioFVM::Microenvironment &where, double dt)
{
    static auto *own_terms = new std::vector<Term>;
    if (!agent.is_active || agent.current_voxel < 0)
        return;
    if (agent.has_new_volume)
        agent.set_internal_uptake_constants(dt);
    Member member = member_of(agent, where);
    own_terms->clear();
    member.term_count = add_terms(agent.exchange_terms, member.densities->substrates(), *own_terms);
    if (tracks_stores())
        act<true>(member, own_terms->data());
    else
        act<false>(member, own_terms->data());
}

void Exchange::follow(const Basic_Agent &agent)
{
    const auto slot = static_cast<size_t>(agent.exchange_slot);
    if (is_list_stale || slot >= members.size() || members[slot].agent != &agent)
        return;
    if (static_cast<size_t>(agent.current_voxel) < members[slot].densities->voxels())
        members[slot].voxel = agent.current_voxel;
    else
        is_list_stale = true;
}

} // namespace morula
