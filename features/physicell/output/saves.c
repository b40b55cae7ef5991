#include "features/physicell/output/saves.h"

#include "core/base/format.h"
#include "features/physicell/output/multicellds.h"
#include "host/sim/decoding.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#define SETTINGS_COPY "PhysiCell_settings.xml"

enum { STEM_SIZE = 32 };

/* The number of the last save up to the end of a step. */
static uint64_t last_save(const mor_pc_project *project, uint64_t step)
{
    return (uint64_t)(((double)step + 1e-4) * project->step / project->save_interval);
}

static const char *stem_of(uint64_t number, char stem[STEM_SIZE])
{
    mor_format(stem, STEM_SIZE, "output%08" PRIu64, number);
    return stem;
}

/* Gives whether any of a save's files was there. */
static bool remove_save(const mor_folder *folder, const char *stem)
{
    bool any = false;
    for (int part = PC_SAVE_FILES; part-- > 0;) {
        char name[NAME_MAX], path[MOR_FILE_PATH_SIZE];
        mor_format(name, sizeof name, "%s%s", stem, mor_pc_save_suffixes[part]);
        any |= unlink(mor_folder_reach(folder, name, path)) == 0;
    }
    return any;
}

static bool holds_settings(const mor_pc_project *project, const mor_folder *folder)
{
    char beside[PATH_MAX], path[MOR_FILE_PATH_SIZE];
    const char *settings = project->document.path, *slash = strrchr(settings, '/');
    mor_format(beside, sizeof beside, "%.*s.", slash ? (int)(slash + 1 - settings) : 0, settings);
    struct stat first, second;
    return stat(beside, &first) == 0 && stat(mor_folder_reach(folder, ".", path), &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* PhysiCell Studio copies the settings into the emptied folder before it starts the program. */
static bool is_copy_of_settings(const mor_pc_project *project, const char *path)
{
    mor_error error = {0};
    mor_words text = {0};
    mor_decoding decoding = mor_input_decoding(project->document.sim);
    decoding.on_guess = NULL;
    const bool same =
        mor_xml_load(path, decoding, &text, &error) == MOR_OK &&
        strcmp(mor_words_at(&text, 0), mor_words_at(&project->sources.settings, 0)) == 0;
    mor_buffer_free(&text.text);
    return same;
}

static mor_status expect_no_saves(const mor_pc_project *project, const mor_folder *folder,
                                  bool copies_settings)
{
    static const char *const names[] = {"output00000000.xml", "initial.xml", "final.xml"};
    char path[MOR_FILE_PATH_SIZE];
    for (size_t i = 0; i < MOR_COUNT_OF(names); i++)
        if (access(mor_folder_reach(folder, names[i], path), F_OK) == 0)
            return MOR_FAIL(
                folder->error, MOR_ERR_ARGUMENT,
                "'%s' already holds a run (%s); choose another --out, or add --force to replace it",
                folder->path, names[i]);
    if (copies_settings && access(mor_folder_reach(folder, SETTINGS_COPY, path), F_OK) == 0 &&
        !is_copy_of_settings(project, path))
        return MOR_FAIL(folder->error, MOR_ERR_ARGUMENT,
                        "'%s' already holds other settings (" SETTINGS_COPY
                        "); choose another --out, or add --force to replace them",
                        folder->path);
    return MOR_OK;
}

static mor_status write_settings(void *root, FILE *file)
{
    mor_xml_write(file, root);
    return MOR_OK;
}

mor_status mor_pc_saves_clear(const mor_pc_project *project, mor_folder *folder,
                              mor_takeover takeover)
{
    const bool copies_settings = project && !holds_settings(project, folder);
    if (takeover == MOR_REFUSE_RUN)
        MOR_TRY(expect_no_saves(project, folder, copies_settings));
    remove_save(folder, "final");
    if (takeover == MOR_REPLACE_RUN) {
        remove_save(folder, "initial");
        mor_folder_sweep(folder, ".", "output[0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9][._]*", NULL);
        mor_folder_sweep(folder, ".", "snapshot[0-9][0-9][0-9][0-9][0-9][0-9][0-9][0-9].svg", NULL);
    }
    return copies_settings
               ? mor_folder_write(folder, SETTINGS_COPY, write_settings, project->document.root)
               : MOR_OK;
}

mor_status mor_pc_saves_take_folder(const mor_pc_cells *all, mor_folder *folder,
                                    mor_takeover takeover)
{
    const mor_pc_project *project = all->project;
    char stem[STEM_SIZE];
    MOR_TRY(mor_pc_saves_clear(project, folder, takeover));
    if (takeover == MOR_CONTINUE_RUN && project->save_interval > 0)
        for (uint64_t number = last_save(project, all->population->world->step) + 1;
             remove_save(folder, stem_of(number, stem));)
            number++;
    return mor_folder_write(folder, PC_MESH_FILE, mor_pc_mesh_write, (void *)all);
}

mor_status mor_pc_saves_follow(mor_pc_motion *motion, mor_folder *folder)
{
    const mor_pc_project *project = motion->near.all->project;
    const uint64_t step = motion->events.world->step;
    char stem[STEM_SIZE];
    if (step == 0)
        MOR_TRY(mor_pc_save(motion, folder, "initial"));
    if (project->save_interval == 0 ||
        (step > 0 && last_save(project, step) == last_save(project, step - 1)))
        return MOR_OK;
    return mor_pc_save(motion, folder, stem_of(last_save(project, step), stem));
}
