/* Joins the other ranks if a launcher such as mpirun started this process. mor_main() and sweeps
 * call it first. */
#ifndef MOR_HOST_SIM_CLUSTER_LAUNCH_H
#define MOR_HOST_SIM_CLUSTER_LAUNCH_H

#include "core/cluster/cluster.h"

#include <morula/many_runs.h>

/* Starts MPI if mor_is_launched(), and gives the network to close at the end. NULL is a lone
 * process, or a failure. */
const mor_network *mor_launch_join(mor_world *world, const mor_cluster_rules *rules);

/* Whether mpirun started `program` itself on every rank, and this is not the first. Such a rank
 * keeps quiet about --help and the like, for which ranks do not join. */
bool mor_launch_is_echo(const char *program);

/* Whether a variable, as NAME=VALUE, would make a child process take itself for a rank. */
bool mor_is_launcher_variable(const char *entry);

/* OMP_NUM_THREADS, else the cores that may be used, within a container's quota, shared among the
 * ranks of this machine. */
int mor_default_threads(const mor_world *world);

/* This rank's share of its machine's cores, if Open MPI's mpirun has bound it to at most half of
 * those; and else 0. */
int mor_launch_cores_withheld(const mor_world *world);

#endif
