#include "features/phenotypes/resident/terms.h"

#include "device/store/reductions.h"
#include "kernels_common/lists/tissue.h"

static void terms_of_batch(mor_batch *cells, double *values, const void *context)
{
    const mor_type_term term = *(const mor_type_term *)context;
    for (size_t i = 0; i < cells->count; i++) {
        const mor_agent agent = mor_agent_of(cells, i);
        values[i] = mor_type_term_of(&agent, term);
    }
}

mor_summary mor_type_reduce(const mor_phenotypes *all, int32_t type, int32_t kind)
{
    const mor_type_term term = {kind, type, all->dead, all->damage};
    mor_store *store = all->cells->store;
    if (store && mor_store_is_current(store)) {
        const uint32_t plane = mor_spare_plane(store);
        MOR_LAUNCH(store->device, MOR_KERNEL_find_type_terms, store->shape.count,
                   MOR_STORE_ARGUMENTS(store), MOR_VALUE(term), MOR_VALUE(plane));
        mor_summary summary;
        if (mor_resident_reduce(all->cells, mor_spare_term(store), &summary))
            return summary;
    }
    return mor_population_reduce(all->cells, terms_of_batch, &term);
}
