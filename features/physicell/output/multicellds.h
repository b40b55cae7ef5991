/* One save in PhysiCell's format, MultiCellDS: an XML file that names two matrices and three
 * graphs. */
#ifndef MOR_FEATURES_PHYSICELL_OUTPUT_MULTICELLDS_H
#define MOR_FEATURES_PHYSICELL_OUTPUT_MULTICELLDS_H

#include "features/physicell/motion/motion.h"
#include "features/physicell/output/save_index.h"
#include "host/files/folder.h"

/* All ranks call this. */
mor_status mor_pc_save(mor_pc_motion *motion, mor_folder *folder, const char *stem);

/* A mor_file_writer of the voxels' centres, whose context is the mor_pc_cells. */
mor_status mor_pc_mesh_write(void *cells, FILE *file);

#endif
