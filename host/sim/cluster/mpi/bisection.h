/* Cuts space into a box for each rank, by Zoltan's recursive coordinate bisection. It is the
 * `bisect` of network.c. */
#ifndef MOR_HOST_SIM_CLUSTER_MPI_BISECTION_H
#define MOR_HOST_SIM_CLUSTER_MPI_BISECTION_H

#include "core/cluster/network.h"

#include <mpi.h>

/* As mor_network's `bisect`. */
bool mor_zoltan_bisect(MPI_Comm ranks, const mor_sample *samples, int count, int first_axis,
                       int last_axis, mor_box *boxes);

#endif
