/* The PhysiCell project of `morula selftest`, whose settings are in project.xml. */
#ifndef MOR_HOST_TOOLS_SELFTEST_PROJECT_H
#define MOR_HOST_TOOLS_SELFTEST_PROJECT_H

#include <morula/morula.h>

/* Defines the project with so many cells, at about the density of a tissue. */
void mor_trial_add_project(mor_sim *sim, size_t cells);

#endif
