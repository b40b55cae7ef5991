/* Uses of BioFVM by itself. Each writes matrices, which test_program.py holds against its own. */
#ifndef PROBES_H
#define PROBES_H

#include <string>

/* Returns false if there is no probe of that name. */
bool run_probe(const std::string &name);

#endif
