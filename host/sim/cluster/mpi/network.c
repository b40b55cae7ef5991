/* The network on MPI. MPI is one for the whole process, so its state is too. */
#include "core/cluster/network.h"

#include "host/sim/cluster/mpi/bisection.h"

#include <mpi.h>
#include <stdlib.h>
#include <string.h>

/* MPI counts in ints, so messages go in units, which lets them hold 128 GiB. The true length lies
 * at the end of the last one. */
enum { UNIT = 64 };

static mor_network network;
static MPI_Comm collectives, messages;
static MPI_Datatype reduction_type, unit_type;
static MPI_Op count_op;
static MPI_Request *sends;
static int send_count;

/* NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes this signature */
static void count_ballots(void *from, void *to, int *count, MPI_Datatype *type)
{
    const mor_reduction *in = from;
    for (mor_reduction *out = to; out < (mor_reduction *)to + *count; out++, in++) {
        for (int i = 0; i < MOR_HIGHEST; i++)
            out->highest[i] = fmax(out->highest[i], in->highest[i]);
        for (int i = 0; i < 3; i++)
            out->checks[i] = fmax(out->checks[i], in->checks[i]);
        for (int i = 0; i < MOR_TOTALS; i++)
            out->totals[i] += in->totals[i];
        mor_sum other = in->sum;
        mor_sum_merge(&out->sum, &other);
    }
}

static void allreduce(mor_reduction *reduced)
{
    MPI_Allreduce(MPI_IN_PLACE, reduced, 1, reduction_type, count_op, collectives);
}

static void broadcast(void *data, size_t bytes, int from)
{
    MPI_Bcast(data, (int)bytes, MPI_BYTE, from, collectives);
}

static void gather(const void *own, void *all, size_t bytes)
{
    MPI_Allgather(own, (int)bytes, MPI_BYTE, all, (int)bytes, MPI_BYTE, collectives);
}

static void send_to(int to, void *data, size_t bytes)
{
    const size_t units = (bytes + sizeof bytes + UNIT - 1) / UNIT;
    memcpy((char *)data + units * UNIT - sizeof bytes, &bytes, sizeof bytes);
    MPI_Issend(data, (int)units, unit_type, to, 0, messages, &sends[send_count++]);
}

/* A message without room is cut to nothing, which is an error that MPI must return for once. */
static void receive(const MPI_Status *status, mor_receiver room, mor_receiver arrived,
                    void *context)
{
    int units;
    MPI_Get_count(status, unit_type, &units);
    size_t bytes = (size_t)units * UNIT;
    char *data = room(context, status->MPI_SOURCE, bytes);
    if (!data)
        MPI_Comm_set_errhandler(messages, MPI_ERRORS_RETURN);
    MPI_Recv(data, data ? units : 0, unit_type, status->MPI_SOURCE, 0, messages, MPI_STATUS_IGNORE);
    if (!data)
        return;
    memcpy(&bytes, data + bytes - sizeof bytes, sizeof bytes);
    arrived(context, status->MPI_SOURCE, bytes);
}

/* Nobody knows who writes to it. A rank whose own messages have all been taken enters a barrier,
 * and goes on receiving until all have: the consensus of Hoefler, Siebert and Lumsdaine. */
static void collect(mor_receiver room, mor_receiver arrived, void *context)
{
    MPI_Request barrier = MPI_REQUEST_NULL;
    for (int sent = 0, done = 0; !done;) {
        int waiting;
        MPI_Status status;
        MPI_Iprobe(MPI_ANY_SOURCE, 0, messages, &waiting, &status);
        if (waiting)
            receive(&status, room, arrived, context);
        if (sent) {
            MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
            continue;
        }
        MPI_Testall(send_count, sends, &sent, MPI_STATUSES_IGNORE);
        if (sent)
            MPI_Ibarrier(collectives, &barrier);
    }
    send_count = 0;
}

static bool bisect(const mor_sample *samples, int count, int first_axis, int last_axis,
                   mor_box *boxes)
{
    return mor_zoltan_bisect(collectives, samples, count, first_axis, last_axis, boxes);
}

/* A program may have started MPI itself, as mpi4py does, and then ends it too. */
static int was_started;

static void close_network(void)
{
    free(sends);
    if (!was_started)
        MPI_Finalize();
}

const mor_network *mor_network_module(void)
{
    int support;
    MPI_Initialized(&was_started);
    if (!was_started && MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &support) != MPI_SUCCESS)
        return NULL;
    network = (mor_network){.version = MOR_VERSION,
                            .allreduce = allreduce,
                            .broadcast = broadcast,
                            .gather = gather,
                            .send = send_to,
                            .collect = collect,
                            .bisect = bisect,
                            .close = close_network};
    MPI_Comm node;
    MPI_Comm_dup(MPI_COMM_WORLD, &collectives);
    MPI_Comm_dup(MPI_COMM_WORLD, &messages);
    MPI_Comm_rank(collectives, &network.rank);
    MPI_Comm_size(collectives, &network.size);
    MPI_Comm_split_type(collectives, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &network.node_rank);
    MPI_Comm_size(node, &network.node_size);
    MPI_Comm_free(&node);
    MPI_Type_contiguous(sizeof(mor_reduction), MPI_BYTE, &reduction_type);
    MPI_Type_commit(&reduction_type);
    MPI_Type_contiguous(UNIT, MPI_BYTE, &unit_type);
    MPI_Type_commit(&unit_type);
    MPI_Op_create(count_ballots, true, &count_op);
    sends = calloc((size_t)network.size, sizeof(MPI_Request));
    return sends ? &network : NULL;
}
