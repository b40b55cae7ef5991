#include "host/sim/cluster/launch.h"

#include "core/domains/domains.h"
#include "core/os/os.h"
#include "device/queue.h"

#include <dlfcn.h>
#include <morula/session.h>
#include <omp.h>
#include <stdlib.h>
#include <unistd.h>

static long number_in(const char *variable)
{
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

/* Slurm's count alone is no sign: its tasks are ranks only if it also offers them PMIx. */
bool mor_is_launched(void)
{
    if (number_in("MORULA_ALONE"))
        return false;
    return number_in("OMPI_COMM_WORLD_SIZE") > 1 || number_in("PMI_SIZE") > 1 ||
           (getenv("PMIX_RANK") && number_in("SLURM_STEP_NUM_TASKS") > 1);
}

bool mor_launch_is_echo(const char *program)
{
    const char *launched = getenv("OMPI_COMMAND"), *slash = strrchr(program, '/');
    return launched && strcmp(launched, slash ? slash + 1 : program) == 0 &&
           number_in("OMPI_NUM_APP_CTX") <= 1 && number_in("OMPI_COMM_WORLD_RANK") > 0;
}

bool mor_is_launcher_variable(const char *entry)
{
    return strncmp(entry, "OMPI_", 5) == 0 || strncmp(entry, "PMI", 3) == 0;
}

/* MPI starts once in a process, whatever the number of simulations. */
static const mor_network *joined;

void mor_ranks_leave(void)
{
    if (joined)
        joined->close();
    joined = NULL;
}

static mor_status open_network(const mor_network **network, mor_error *error)
{
    *network = joined;
    char path[PATH_MAX];
    if (joined || !mor_is_launched())
        return MOR_OK;
    if (!mor_module_find("mpi", path))
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "this is one of several MPI ranks, but MPI is not in this build: it needs "
                        "Open MPI and Zoltan");
    /* PMIx's shared store forgets a rank that has finished, so a script's second run would fail. */
    if (getenv("OMPI_COMMAND"))
        setenv("PMIX_MCA_gds", "hash", 0);
    /* MPI's own plug-ins may look for its symbols. */
    void *module = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    void *symbol = module ? dlsym(module, "mor_network_module") : NULL;
    if (!symbol)
        return MOR_FAIL(error, MOR_ERR_DEVICE, "cannot load MPI: %s", dlerror());
    const mor_network *(*entry)(void);
    memcpy(&entry, &symbol, sizeof entry);
    const mor_network *opened = entry();
    if (!opened || strcmp(opened->version, MOR_VERSION) != 0)
        return MOR_FAIL(error, MOR_ERR_DEVICE, "MPI did not start, or %s is from another morula",
                        path);
    if (opened->size < 2)
        return MOR_FAIL(error, MOR_ERR_DEVICE,
                        "the launcher started several ranks, but MPI sees only this one; use the "
                        "mpirun of the MPI that morula was built with");
    *network = joined = opened;
    return MOR_OK;
}

const mor_network *mor_launch_join(mor_world *world, const mor_cluster_rules *rules)
{
    const mor_network *network;
    /* A rank that cannot even join leaves MPI open, and so has the launcher end the others. */
    if (open_network(&network, &world->error) != MOR_OK || !network ||
        mor_cluster_join(world, network, rules) != MOR_OK)
        return NULL;
    mor_domains_update(world);
    return network;
}

static long share_of(const mor_world *world, double cores)
{
    return lround(fmin(cores, mor_os_core_quota())) /
           (world->cluster ? world->cluster->network->node_size : 1);
}

int mor_default_threads(const mor_world *world)
{
    const int threads = omp_get_max_threads();
    if (getenv("OMP_NUM_THREADS"))
        return threads;
    const long share = share_of(world, (double)sysconf(_SC_NPROCESSORS_ONLN));
    return (int)MOR_MAX(MOR_MIN(share, threads), 1);
}

int mor_launch_cores_withheld(const mor_world *world)
{
    /* Runs that are launched apart share the machine in a way that this process cannot see. */
    const long launched = number_in("OMPI_COMM_WORLD_SIZE");
    if (launched == 0 || (launched > 1 && !world->cluster))
        return 0;
    const long share = share_of(world, mor_os_cores_unbound());
    return share >= 2L * omp_get_num_procs() ? (int)share : 0;
}
