/* The matrix A of a field's equation on one lattice, and the vectors that go with it. The other
 * files of this folder compute with these.
 *
 * (A u) at a voxel is diagonal * u - link * (the sum of u over its neighbours). A vector has a
 * layer of ghosts around this rank's voxels. Ghosts beyond a closed or fixed face stay 0, since the
 * diagonal accounts for those faces. Vectors are in double whatever the field's precision. */
#ifndef MOR_DIFFUSION_SOLVER_LEVEL_H
#define MOR_DIFFUSION_SOLVER_LEVEL_H

#include "device/array.h"
#include "diffusion/voxels/grid.h"

typedef enum mor_vector {
    MOR_DIAGONAL,
    MOR_RIGHT,      /* The right side of a multigrid cycle. Its ghosts may hold anything. */
    MOR_CORRECTION, /* The cycle's approximate solution for that right side. */
    MOR_SPARE,
    /* Only the finest level has the rest. */
    MOR_DIRECTION, /* The search direction of conjugate gradients. */
    MOR_SOLUTION,
    MOR_BASE, /* The vector to which a series in A is applied. */
    MOR_TERM, /* This and the next are consecutive terms of Clenshaw's recurrence. */
    MOR_LAST_TERM,
    MOR_VECTORS
} mor_vector;

/* Slabs start at multiples of 4 planes, so they can be halved twice. */
enum { MOR_SPLIT_LEVELS = 2 };

typedef struct mor_level {
    mor_world *world;
    const mor_voxel_grid *grid; /* This is the field's own grid, which is the finest. */
    mor_precision precision;    /* The field's values and terms have this. */
    int depth;                  /* That grid was coarsened this many times. */
    size_t size[3];
    size_t width[3];   /* A voxel of this level spans so many of the field's. */
    mor_range planes;  /* This rank holds these. From MOR_SPLIT_LEVELS on it holds all. */
    size_t extent[3];  /* This is the size of this rank's part, without the ghosts. */
    size_t stride[3];  /* In 2D the stride along z is 0. */
    size_t rows, room; /* These count the lines along x, and the doubles in a vector. */
    bool wraps[3];
    double link;
    mor_buffer starts; /* A size_t for each row says where it starts in a vector. */
    mor_buffer vectors[MOR_VECTORS];
    mor_buffer chain;  /* The finest level has the mor_chain of all. */
    mor_buffer pieces; /* A measure keeps a mor_extremes for each row here. */
    /* On a device the host's vectors only pass planes between ranks. There the second level has the
     * memory of all coarse ones, so that a single kernel can reach several. */
    mor_device *device;
    mor_device_memory on[MOR_VECTORS];
    size_t offset; /* This level's vectors start at this place in that memory. */
    /* The finest level has the groups' totals of two sums, their join, and the scalars of
     * rounds.h. */
    mor_device_memory totals[2];
    mor_device_array total, iterations;
} mor_level;

/* Distinct voxels as uint32_t, and a real for each. For a level on a device, both are given as
 * their mor_device_memory. */
typedef struct mor_voxel_terms {
    const void *voxels, *values;
    size_t count;
} mor_voxel_terms;

/* Lays the level out for a field. It keeps its memory, and its device, from one field to the
 * next. */
mor_status mor_level_open(mor_level *level, mor_world *world, const mor_voxel_grid *grid,
                          int depth);
void mor_level_free(mor_level *level);

/* Makes room for the vectors from `first` to `last`. */
mor_status mor_level_reserve(mor_level *level, mor_vector first, mor_vector last);

/* Makes room on the device for all that any solver may need for a field, on the finest level and
 * on the coarser ones that follow it in its array. It involves no other rank. */
mor_status mor_levels_reserve_on_device(mor_level *finest, mor_world *world,
                                        const mor_voxel_grid *grid);

/* Makes room on the device for the totals and the scalars. */
mor_status mor_level_reserve_totals(mor_level *level);

/* The coarsest level of the multigrid is a single voxel. */
static inline bool mor_level_is_coarsest(const mor_level *level)
{
    return level->size[0] * level->size[1] * level->size[2] == 1;
}

/* On the host each row's first voxel, which follows a ghost, is aligned to this many doubles. */
enum { MOR_ROW_ALIGNMENT = 4 };

/* Passes on the host may be put off; see chain.h. This runs those of all levels, and must be called
 * before anything else uses a vector there. */
void mor_level_catch_up(const mor_level *level);

/* Gives NULL if the vector is not reserved on the host. */
double *mor_level_vector(const mor_level *level, mor_vector vector);

/* Gives the memory on the device in which a vector lies. */
static inline const mor_device_memory *mor_level_memory(const mor_level *level, mor_vector vector)
{
    const mor_level *owner = level->depth > 1 ? level - (level->depth - 1) : level;
    return &owner->on[vector];
}

/* Applies only to the finest level. */
void mor_level_swap(mor_level *level, mor_vector one, mor_vector other);

/* Gives the place where one of this rank's voxels lies in a vector of the finest level. */
size_t mor_level_place(const mor_level *level, size_t voxel);

/* Gives the planes of this level that lie within a rank's slab of the field. */
mor_range mor_level_slab(const mor_level *level, int rank);

/* These are the parts of mor_level_add_diffusion(). The first sets the link, and gives what it adds
 * to the diagonal of an inner voxel. The second finds what must be added to that at each face. */
double mor_level_link(mor_level *level, double spread);
void mor_level_face_terms(const mor_level *level, double spread, double terms[3][2]);

/* Renews the ghosts across periodic faces and between ranks. */
mor_status mor_level_share(mor_level *level, mor_vector vector);

/* Sets the other ghosts to what lies beyond the field's closed and fixed faces. */
void mor_level_reflect(mor_level *level, mor_vector vector);

/* Gives every rank all planes of a vector, of which each has made its own. */
mor_status mor_level_gather(mor_level *level, mor_vector vector);

#endif
