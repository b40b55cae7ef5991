/** Links: columns that hold the id of another agent, and so survive sorting and removal. */
#ifndef MORULA_LINKS_H
#define MORULA_LINKS_H

#include <morula/agents.h>

/** Adds a MOR_U64 column of links to agents of `target`, which may be the population itself.
 *  A link starts as MOR_NOBODY, and turns so when its agent is gone or never was. A daughter has
 *  her mother's links. Tables show MOR_NOBODY as -1. Call this in `define`. */
MOR_API mor_column mor_link_add(mor_population *population, const char *name,
                                mor_population *target);

/** The row in the target of the agent to which `row` was linked when the last step ended, or
 *  MOR_NONE. Behaviours, terms and operations may call this. */
MOR_API size_t mor_link_row(mor_population *population, mor_column link, size_t row);

#endif
