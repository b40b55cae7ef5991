/* The NUMA nodes whose cores this process may use. The team of threads binds itself and places
 * memory by them. */
#ifndef MOR_CORE_OS_TOPOLOGY_H
#define MOR_CORE_OS_TOPOLOGY_H

#include <sched.h>
#include <stddef.h>

enum { MOR_MAX_NODES = 64 };

typedef struct mor_node {
    int number;      /* the system's */
    cpu_set_t cores; /* its cores, less those that the affinity mask rules out */
} mor_node;

typedef struct mor_topology {
    int count;
    mor_node nodes[MOR_MAX_NODES];
    /* Asks for whole pages to live on a node. */
    void (*place)(void *start, size_t bytes, int node);
} mor_topology;

/* One node if there is no libnuma, or if OpenMP was told to bind the threads itself. */
void mor_topology_detect(mor_topology *topology);

/* Keeps only the `allowed` cores, and the nodes that have any. */
void mor_topology_restrict(mor_topology *topology, const cpu_set_t *allowed);

int mor_topology_cores(const mor_topology *topology, int node);

/* Binds the calling thread to the cores of one node, or lets it run on those of all. */
void mor_topology_bind(const mor_topology *topology, int node);
void mor_topology_unbind(const mor_topology *topology);

#endif
