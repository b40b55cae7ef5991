/* Each model's main(), renamed so that one test can hold them all. */
#ifndef MOR_TESTS_SUPPORT_MODELS_H
#define MOR_TESTS_SUPPORT_MODELS_H

typedef int model_main(int argc, char **argv);
model_main clustering_main, epidemic_main, melanoma_main, neuron_main, pairing_main, physicell_main,
    proliferation_main, scratch_main, sorting_main, spheroid_main, tissue_main, vocal_fold_main;

#endif
