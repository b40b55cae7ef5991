/** The limits of a text for one cell, and what it sees (see cell.h). The devices compile this too.
 */
#ifndef MORULA_CELL_MEMBERS_H
#define MORULA_CELL_MEMBERS_H

enum {
    MOR_CELL_COLUMNS = 32,
    MOR_CELL_FIELDS = 8,
    MOR_CELL_NEIGHBOURHOODS = 4,
    MOR_CELL_PARAMETER_BYTES = 512
};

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
