#include "features/phenotypes/names.h"

#include "features/phenotypes/own_columns.h"

static const char *subject_name(const void *context, mor_subject of, size_t index)
{
    const mor_sim *sim = context;
    if (of == MOR_OF_FIELD && index < mor_field_count(sim))
        return mor_field_name(mor_field_get(sim, index));
    if (of == MOR_OF_TYPE && index < sim->cells->types.count)
        return mor_type_name(sim->cells, (int32_t)index);
    const mor_phenotypes *all = sim->cells->columns[MOR_TYPE].feature;
    if (of == MOR_OF_PHASE && all && index < all->phase_names.count)
        return mor_cycle_phase_name(all, (int32_t)index);
    const mor_column column = of == MOR_OF_VARIABLE ? mor_named_column(sim->cells, index) : -1;
    return column >= 0 ? sim->cells->columns[column].heading : NULL;
}

mor_vocabulary mor_tissue_vocabulary(mor_sim *sim)
{
    return (mor_vocabulary){sim, MOR_TISSUE, subject_name, sim};
}

mor_word_ref mor_find_behaviour(mor_sim *sim, const char *text, mor_hint *hint)
{
    const mor_vocabulary known = mor_tissue_vocabulary(sim);
    return mor_word_find(&known, MOR_AS_BEHAVIOUR, text, hint);
}

mor_word_ref mor_find_type(mor_sim *sim, const char *text, mor_hint *hint)
{
    const mor_vocabulary known = mor_tissue_vocabulary(sim);
    return mor_word_find(&known, MOR_AS_TYPE, text, hint);
}
