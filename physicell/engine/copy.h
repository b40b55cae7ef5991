/* The simulation's copy of a project's cells and substrates, from which come series.csv,
 * agents.csv, the report and the viewer's pictures. Nothing is ever copied back. */
#ifndef MOR_PHYSICELL_ENGINE_COPY_H
#define MOR_PHYSICELL_ENGINE_COPY_H

#include "physicell/engine/program.h"

namespace morula
{

/* Declares the types, columns, fields and series for what the project has defined by now. */
void define_copy(mor_program *program);
void renew_copy(mor_program *program);

} // namespace morula

#endif
