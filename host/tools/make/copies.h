/* A project includes PhysiCell's headers by paths into its own folder, which a compiler would
 * follow. So the compiler gets copies of the project's files, whose includes lead to the library
 * and to the other copies. A copy starts with #line, so that messages name the original. */
#ifndef MOR_HOST_TOOLS_MAKE_COPIES_H
#define MOR_HOST_TOOLS_MAKE_COPIES_H

#include "host/tools/make/job.h"

/* Every include of PhysiCell's becomes one of this file in the scratch folder. */
#define MOR_LIBRARY_HEADER "morula-library.h"

/* An include that cannot be served gets one of these before its name. Whether it counts is then
 * left to the preprocessor, which fails on it if it does. */
#define MOR_LACKS_ADD_ON "morula-lacks-add-on/"
#define MOR_LACKS_HEADER "morula-lacks-header/"

typedef struct mor_copy {
    const char *original, *path;
    bool has_main;
} mor_copy;

/* Copies a file and all of the project's that it includes, unless that was done. NULL on failure.
 * `reached` gets the originals of the new copies. */
mor_copy *mor_copy_of(mor_make_job *job, const char *path, mor_texts *reached);

/* The length of the comment, literal, word or single sign that starts here. */
size_t mor_measure_piece(const char *at);

/* The name of the folder below `addons` in a path, or NULL. */
const char *mor_add_on_in(mor_make_job *job, const char *path);

#endif
