/* Takes from a Makefile of PhysiCell's kind what it says about the project's own code. The file is
 * only read: nothing is expanded or run, and what stands in a conditional is passed over. */
#ifndef MOR_HOST_TOOLS_MAKE_MAKEFILE_H
#define MOR_HOST_TOOLS_MAKE_MAKEFILE_H

#include "host/tools/make/job.h"

typedef struct mor_makefile {
    const char *main;    /* the source that the target `all` names, or NULL */
    mor_texts modules;   /* the sources of PhysiCell_custom_module_OBJECTS that exist */
    mor_texts flags;     /* the compiler's -std, -D and -I */
    mor_texts libraries; /* its -L and -l */
} mor_makefile;

/* Gives an empty one if there is no Makefile. */
mor_makefile mor_makefile_read(mor_make_job *job);

#endif
