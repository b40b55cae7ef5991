/* Cells under the built-in force, written as a model's own law. */
#include <morula/morula.h>

MOR_FORCE_LAW(law, {
    return pair.repulsion * pair.overlap -
           pair.attraction * sqrt(pair.reduced_radius * pair.overlap);
})

static void define(mor_sim *sim, void *state)
{
    mor_type_add(mor_sim_cells(sim), "cell");
    mor_law_set(sim, &(mor_law_def){.law = &law});
}

int main(int argc, char **argv)
{
    return mor_main(argc, argv, &(mor_model){.name = "own-law", .define = define});
}
