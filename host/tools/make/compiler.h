/* Runs the C++ compiler, as a process with its own arguments. No shell is involved. */
#ifndef MOR_HOST_TOOLS_MAKE_COMPILER_H
#define MOR_HOST_TOOLS_MAKE_COMPILER_H

#include "host/tools/make/makefile.h"

typedef struct mor_compiler {
    mor_make_job *job;
    mor_texts command;   /* with the flags for compiling and linking alike */
    mor_texts libraries; /* which follow the objects */
    const char *entry;   /* the library's source that starts the project's main() */
    const char *output;  /* what the last call's processes printed */
} mor_compiler;

/* Finds the compiler and the library, or fails. */
mor_status mor_compiler_open(mor_compiler *compiler, mor_make_job *job,
                             const mor_makefile *makefile);

/* Writes the header that stands for all of PhysiCell's, in which these names are not declared. */
mor_status mor_compiler_write_header(mor_compiler *compiler, const mor_texts *hidden);

/* These say whether they succeeded. The first compiles the sources that have no object yet. */
bool mor_compile(mor_compiler *compiler, const mor_texts *sources);
bool mor_link(mor_compiler *compiler, const mor_texts *sources);

#endif
