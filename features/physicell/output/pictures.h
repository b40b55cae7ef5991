/* Draws a project's cells as PhysiCell's template does: the section at z = 0, in the usual colours.
 */
#ifndef MOR_FEATURES_PHYSICELL_OUTPUT_PICTURES_H
#define MOR_FEATURES_PHYSICELL_OUTPUT_PICTURES_H

#include "features/physicell/cells/cells.h"
#include "host/files/folder.h"

/* All ranks call these. */
mor_status mor_pc_picture_write(const mor_pc_cells *all, mor_folder *folder, const char *name);
mor_status mor_pc_legend_write(const mor_pc_cells *all, mor_folder *folder, const char *name);

#endif
