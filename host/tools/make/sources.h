/* Chooses the sources to compile. Many projects keep files of other models beside their own. */
#ifndef MOR_HOST_TOOLS_MAKE_SOURCES_H
#define MOR_HOST_TOOLS_MAKE_SOURCES_H

#include "host/tools/make/makefile.h"

enum { MOR_MOST_CHOICES = 3 };

/* Lists of sources, each with main() first. A later one is tried if the earlier do not link. */
typedef struct mor_source_choices {
    mor_texts lists[MOR_MOST_CHOICES];
    size_t count;
} mor_source_choices;

/* Fills the job's own_files. */
void mor_list_own_files(mor_make_job *job);

/* The source with main(): the one named, or main.cpp, or the Makefile's, or the only main*.cpp. */
mor_status mor_find_main(mor_make_job *job, const mor_makefile *makefile, const mor_texts *named,
                         const char **main);

/* If several sources are named, those are the only choice. The Makefile's list comes first if it is
 * for this main(). Then come the sources of custom_modules but those whose own header nothing
 * includes, and then all of them. */
mor_status mor_choose_sources(mor_make_job *job, const mor_makefile *makefile,
                              const mor_texts *named, const char *main,
                              mor_source_choices *choices);

#endif
