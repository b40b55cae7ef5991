/* Diffusion that differs from voxel to voxel, and a flow. For a field that has either, these take
 * the place of the even diffusion in the matrix A of level.h, on the host and the finest level.
 *
 * This is a method of finite volumes: what leaves a voxel through a face enters its neighbour, so
 * amounts are conserved. No rate of passage is negative, so the exact solution never is. */
#ifndef MOR_DIFFUSION_SOLVER_TRANSPORT_H
#define MOR_DIFFUSION_SOLVER_TRANSPORT_H

#include "diffusion/solver/passes.h"

/* The rates of passage follow from these, and from the maps, which never change. */
typedef struct mor_medium {
    double spacing, diffusion, velocity[3];
    int32_t signs[3][2];
} mor_medium;

typedef struct mor_transport {
    /* Every rank holds the whole of these. A map that has no data leaves it to the medium. */
    mor_buffer diffusion_map; /* a double for each voxel */
    mor_buffer flow_map;      /* a double for each voxel and dimension */
    double velocity[3];       /* as the key now has it */

    /* mor_transport_follow() derives the rest. */
    mor_medium medium;
    /* These are laid out as a level's vectors. They give the share of a voxel's content that passes
     * its upper face in a minute, and that of its upper neighbour's which comes back. */
    mor_buffer forward[3], backward[3];
    double most_leaving;    /* The greatest sum of the rates at which one voxel loses. */
    double least_diffusion; /* of any voxel */
    double drift;           /* The greatest of velocity^2 / diffusion, in 1/min. */
    double smear; /* The most diffusion that had to be added to keep a rate from being negative. */
} mor_transport;

/* Finds the rates anew if the field's keys have changed. All ranks call it. */
mor_status mor_transport_follow(mor_transport *transport, const mor_level *level, double spacing,
                                double diffusion);

/* mor_level_blend(), where A is the losses in MOR_DIAGONAL and so many minutes of transport. */
mor_status mor_transport_blend(const mor_transport *transport, mor_level *level, double minutes,
                               mor_blending blend);

/* Sets MOR_BASE to the rate of change of the values in MOR_RIGHT. It uses up MOR_TERM. */
mor_status mor_transport_rate(const mor_transport *transport, mor_level *level, double minutes);

void mor_transport_free(mor_transport *transport);

#endif
