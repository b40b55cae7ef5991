#include "core/os/topology.h"

#include <omp.h>

#ifdef MOR_HAVE_NUMA
#include <limits.h>
#include <numa.h>
#include <numaif.h>

static void prefer_node(void *start, size_t bytes, int node)
{
    /* A preference, not a binding: a full node then spills over instead of failing. */
    const unsigned long mask = 1UL << node;
    mbind(start, bytes, MPOL_PREFERRED, &mask, sizeof mask * CHAR_BIT + 1, MPOL_MF_MOVE);
}

static void read_nodes(mor_topology *topology)
{
    if (numa_available() < 0 || numa_max_node() >= MOR_MAX_NODES)
        return;
    struct bitmask *cores = numa_allocate_cpumask();
    for (int number = 0; number <= numa_max_node(); number++) {
        if (!numa_bitmask_isbitset(numa_nodes_ptr, (unsigned)number) ||
            numa_node_to_cpus(number, cores) != 0)
            continue;
        mor_node *node = &topology->nodes[topology->count++];
        node->number = number;
        for (unsigned core = 0; core < CPU_SETSIZE; core++)
            if (numa_bitmask_isbitset(cores, core))
                CPU_SET(core, &node->cores);
    }
    numa_free_cpumask(cores);
    topology->place = prefer_node;
}
#else
static void read_nodes(mor_topology *topology)
{
    (void)topology;
}
#endif

void mor_topology_restrict(mor_topology *topology, const cpu_set_t *allowed)
{
    int kept = 0;
    for (int i = 0; i < topology->count; i++) {
        mor_node node = topology->nodes[i];
        CPU_AND(&node.cores, &node.cores, allowed);
        if (CPU_COUNT(&node.cores) > 0)
            topology->nodes[kept++] = node;
    }
    topology->count = kept;
    if (kept == 0)
        topology->nodes[topology->count++] = (mor_node){0, *allowed};
}

void mor_topology_detect(mor_topology *topology)
{
    *topology = (mor_topology){0};
    cpu_set_t allowed;
    CPU_ZERO(&allowed);
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0 &&
        omp_get_proc_bind() == omp_proc_bind_false)
        read_nodes(topology);
    mor_topology_restrict(topology, &allowed);
}

/* OpenMP's threads outlive a simulation, so each remembers where it is bound. */
static void bind_to(const cpu_set_t *cores)
{
    static _Thread_local cpu_set_t bound;
    if (!CPU_EQUAL(&bound, cores) && sched_setaffinity(0, sizeof *cores, cores) == 0)
        bound = *cores;
}

int mor_topology_cores(const mor_topology *topology, int node)
{
    return CPU_COUNT(&topology->nodes[node].cores);
}

void mor_topology_bind(const mor_topology *topology, int node)
{
    bind_to(&topology->nodes[node].cores);
}

void mor_topology_unbind(const mor_topology *topology)
{
    cpu_set_t all;
    CPU_ZERO(&all);
    for (int node = 0; node < topology->count; node++)
        CPU_OR(&all, &all, &topology->nodes[node].cores);
    bind_to(&all);
}
