/** The limits of a text for one cell, and what it sees (see cell.h). The devices compile this too.
 */
#ifndef MORULA_CELL_MEMBERS_H
#define MORULA_CELL_MEMBERS_H

/** The most that one MOR_BEHAVIOUR or MOR_TERM may have. */
enum {
    MOR_CELL_COLUMNS = 32,         /**< columns */
    MOR_CELL_FIELDS = 8,           /**< fields */
    MOR_CELL_NEIGHBOURHOODS = 4,   /**< neighbourhoods */
    MOR_CELL_PARAMETER_BYTES = 512 /**< bytes of parameters */
};

/* The rest is private. */

#define MOR_SELF_MEMBERS \
    uint64_t id;         \
    mor_vec3 position;   \
    uint64_t step;       \
    double dt, time;     \
    int dimensions;

/* `mor_visited` counts the neighbours that the loop has had. */
#define MOR_OTHER_MEMBERS \
    uint64_t id;          \
    mor_vec3 offset;      \
    double distance;      \
    uint64_t mor_visited;

#endif
