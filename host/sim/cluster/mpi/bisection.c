#include "host/sim/cluster/mpi/bisection.h"

#include <zoltan.h>

typedef struct cloud {
    const mor_sample *samples;
    int count, rank, first_axis, axes;
} cloud;

static int count_samples(void *context, int *error)
{
    *error = ZOLTAN_OK;
    return ((const cloud *)context)->count;
}

static int count_axes(void *context, int *error)
{
    *error = ZOLTAN_OK;
    return ((const cloud *)context)->axes;
}

/* A word of an id has 32 bits, so an id is two: the rank and the index. */
static void list_samples(void *context, int id_words, int index_words, ZOLTAN_ID_PTR ids,
                         ZOLTAN_ID_PTR indices, int weight_count, float *weights, int *error)
{
    const cloud *all = context;
    for (size_t i = 0; i < (size_t)all->count; i++) {
        ids[2 * i] = (ZOLTAN_ID_TYPE)all->rank;
        ids[2 * i + 1] = indices[i] = (ZOLTAN_ID_TYPE)i;
        weights[i] = (float)all->samples[i].weight;
    }
    *error = ZOLTAN_OK;
}

/* NOLINTBEGIN(readability-non-const-parameter): Zoltan fixes this signature */
static void place_samples(void *context, int id_words, int index_words, int count,
                          ZOLTAN_ID_PTR ids, ZOLTAN_ID_PTR indices, int axes, double *places,
                          int *error)
/* NOLINTEND(readability-non-const-parameter) */
{
    const cloud *all = context;
    for (int i = 0; i < count; i++)
        for (int axis = 0; axis < axes; axis++)
            *places++ = all->samples[indices[i]].at[all->first_axis + axis];
    *error = ZOLTAN_OK;
}

static bool cut(struct Zoltan_Struct *zoltan, cloud *all)
{
    static const char *const parameters[][2] = {
        {"DEBUG_LEVEL", "0"},      {"LB_METHOD", "RCB"},    {"NUM_GID_ENTRIES", "2"},
        {"NUM_LID_ENTRIES", "1"},  {"OBJ_WEIGHT_DIM", "1"}, {"RETURN_LISTS", "NONE"},
        {"KEEP_CUTS", "1"},        {"REMAP", "0"},          {"AVERAGE_CUTS", "1"},
        {"RCB_OUTPUT_LEVEL", "0"}, {"CHECK_GEOM", "0"},     {"IMBALANCE_TOL", "1000000"}};
    for (size_t i = 0; i < sizeof parameters / sizeof *parameters; i++)
        Zoltan_Set_Param(zoltan, parameters[i][0], parameters[i][1]);
    Zoltan_Set_Num_Obj_Fn(zoltan, count_samples, all);
    Zoltan_Set_Obj_List_Fn(zoltan, list_samples, all);
    Zoltan_Set_Num_Geom_Fn(zoltan, count_axes, all);
    Zoltan_Set_Geom_Multi_Fn(zoltan, place_samples, all);
    int changes, words[2], counts[2], *ranks[4];
    ZOLTAN_ID_PTR ids[4];
    const int status = Zoltan_LB_Partition(zoltan, &changes, &words[0], &words[1], &counts[0],
                                           &ids[0], &ids[1], &ranks[0], &ranks[1], &counts[1],
                                           &ids[2], &ids[3], &ranks[2], &ranks[3]);
    return status == ZOLTAN_OK || status == ZOLTAN_WARN;
}

bool mor_zoltan_bisect(MPI_Comm ranks, const mor_sample *samples, int count, int first_axis,
                       int last_axis, mor_box *boxes)
{
    cloud all = {samples, count, 0, first_axis, last_axis - first_axis + 1};
    int size;
    float version;
    MPI_Comm_rank(ranks, &all.rank);
    MPI_Comm_size(ranks, &size);
    struct Zoltan_Struct *zoltan =
        Zoltan_Initialize(0, NULL, &version) == ZOLTAN_OK ? Zoltan_Create(ranks) : NULL;
    bool done = zoltan && cut(zoltan, &all);
    for (int rank = 0; done && rank < size; rank++) {
        int axes;
        double min[3], max[3];
        done = Zoltan_RCB_Box(zoltan, rank, &axes, &min[0], &min[1], &min[2], &max[0], &max[1],
                              &max[2]) == ZOLTAN_OK;
        for (int axis = 0; axis < 3; axis++) {
            const bool is_cut = axis >= first_axis && axis <= last_axis;
            boxes[rank].min[axis] = is_cut ? min[axis - first_axis] : -INFINITY;
            boxes[rank].max[axis] = is_cut ? max[axis - first_axis] : INFINITY;
        }
    }
    Zoltan_Destroy(&zoltan);
    return done;
}
