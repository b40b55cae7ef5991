/* Says which colour stands for what in a scene. The spheres, the labels and stills all ask here. */
#ifndef MOR_HOST_VIEW_PICTURE_LEGEND_H
#define MOR_HOST_VIEW_PICTURE_LEGEND_H

#include "host/view/picture/scene.h"

enum { MOR_MOST_LISTED = 14, MOR_MOST_ENTRIES = MOR_LEGEND_CATEGORIES, MOR_HEADER_SIZE = 200 };

/* Finds what the names of the view's palette stand for in this scene. */
void mor_palette_bind(mor_scene *scene);

/* Gives a notice for a name of the palette that stands for nothing, and then returns false. */
bool mor_palette_check(mor_sim *sim, const mor_view *view);

/* `first_type` counts the types of the populations before this one. */
uint32_t mor_colour_of_type(const mor_scene *scene, const mor_population *population,
                            size_t first_type, int32_t type);

/* `value` is the agent's, in the column that colours it. */
uint32_t mor_colour_of_agent(const mor_scene *scene, const mor_population *population,
                             size_t first_type, size_t row, double value);

/* The column of the cells that colours them, or NULL. It may have labels for its values. */
const mor_column_data *mor_colouring_column(const mor_sim *sim, const mor_view *view);

typedef struct mor_legend_entry {
    const char *name;
    char number[32]; /* This holds the name of a category that has no label. */
    uint32_t colour;
    bool has_colour;
} mor_legend_entry;

/* Lists the types or the categories of a scene, and returns how many entries there are. */
size_t mor_legend_list(const mor_scene *scene, mor_legend_entry entries[MOR_MOST_ENTRIES]);

/* The name of the field or of the lattice's column, or NULL if there is none. */
const char *mor_layer_name(const mor_scene *scene);

void mor_header_write(const mor_sim *sim, char text[MOR_HEADER_SIZE]);

#endif
