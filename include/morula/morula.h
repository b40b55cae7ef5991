/** Morula: agent-based simulation of cells and tissue. A model includes this header alone.
 *
 *  Lengths are in um and times in min. Names and defs passed in are copied unless an entry says
 *  otherwise. Handles belong to their simulation and last until it is destroyed.
 */
#ifndef MORULA_H
#define MORULA_H

#include <morula/agents.h>
#include <morula/arrays.h>
#include <morula/base.h>
#include <morula/behaviour.h>
#include <morula/biology.h>
#include <morula/cell.h>
#include <morula/equations.h>
#include <morula/fields.h>
#include <morula/inspect.h>
#include <morula/keys.h>
#include <morula/lattice.h>
#include <morula/law.h>
#include <morula/lineage.h>
#include <morula/links.h>
#include <morula/many_runs.h>
#include <morula/neighbours.h>
#include <morula/neurites.h>
#include <morula/pairing.h>
#include <morula/physicell.h>
#include <morula/pictures.h>
#include <morula/random.h>
#include <morula/series.h>
#include <morula/session.h>
#include <morula/sim.h>
#include <morula/stock.h>
#include <morula/tables.h>
#include <morula/traces.h>

#endif
