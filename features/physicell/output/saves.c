#include "features/physicell/output/saves.h"

#include "core/base/format.h"
#include "features/physicell/output/multicellds.h"
#include "features/physicell/output/pictures.h"
#include "host/sim/decoding.h"

#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#define SETTINGS_COPY "PhysiCell_settings.xml"

enum { STEM_SIZE = 40 };

/* The number of the last save or picture up to the end of a step. */
static uint64_t last_number(const mor_pc_project *project, double interval, uint64_t step)
{
    return (uint64_t)(((double)step + 1e-4) * project->step / interval);
}

static bool is_due(const mor_pc_project *project, double interval, uint64_t step)
{
    return interval > 0 && (step == 0 || last_number(project, interval, step) !=
                                             last_number(project, interval, step - 1));
}

static const char *stem_of(uint64_t number, char stem[STEM_SIZE])
{
    mor_format(stem, STEM_SIZE, "output%08" PRIu64, number);
    return stem;
}

static const char *picture_name(uint64_t number, char name[STEM_SIZE])
{
    mor_format(name, STEM_SIZE, "snapshot%08" PRIu64 ".svg", number);
    return name;
}

static bool remove_file(const mor_folder *folder, const char *name)
{
    char path[MOR_FILE_PATH_SIZE];
    return unlink(mor_folder_reach(folder, name, path)) == 0;
}

/* Gives whether any of a save's files was there. */
static bool remove_save(const mor_folder *folder, const char *stem)
{
    bool any = false;
    for (int part = PC_SAVE_FILES; part-- > 0;) {
        char name[NAME_MAX];
        mor_format(name, sizeof name, "%s%s", stem, mor_pc_save_suffixes[part]);
        any |= remove_file(folder, name);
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
    static const char *const names[] = {"output00000000.xml", "initial.xml", "final.xml",
                                        "snapshot00000000.svg"};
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
    remove_file(folder, "final.svg");
    if (takeover == MOR_REPLACE_RUN) {
        remove_save(folder, "initial");
        remove_file(folder, "initial.svg");
        remove_file(folder, "legend.svg");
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
    const uint64_t step = all->population->world->step;
    MOR_TRY(mor_pc_saves_clear(project, folder, takeover));
    if (takeover == MOR_CONTINUE_RUN && project->save_interval > 0)
        for (uint64_t number = last_number(project, project->save_interval, step) + 1;
             remove_save(folder, stem_of(number, stem));)
            number++;
    if (takeover == MOR_CONTINUE_RUN && project->pictures.interval > 0)
        for (uint64_t number = last_number(project, project->pictures.interval, step) + 1;
             remove_file(folder, picture_name(number, stem));)
            number++;
    return mor_folder_write(folder, PC_MESH_FILE, mor_pc_mesh_write, (void *)all);
}

bool mor_pc_save_is_due(const mor_pc_project *project, uint64_t step)
{
    return is_due(project, project->save_interval, step);
}

mor_status mor_pc_saves_follow(mor_pc_motion *motion, mor_folder *folder)
{
    const mor_pc_cells *all = motion->near.all;
    const mor_pc_project *project = all->project;
    const uint64_t step = all->population->world->step;
    const double saves = project->save_interval, pictures = project->pictures.interval;
    char name[STEM_SIZE];
    if (step == 0)
        MOR_TRY(mor_pc_save(motion, folder, "initial"));
    if (step == 0 && pictures > 0) {
        MOR_TRY(mor_pc_legend_write(all, folder, "legend.svg"));
        MOR_TRY(mor_pc_picture_write(all, folder, "initial.svg"));
    }
    if (mor_pc_save_is_due(project, step))
        MOR_TRY(mor_pc_save(motion, folder, stem_of(last_number(project, saves, step), name)));
    if (!is_due(project, pictures, step))
        return MOR_OK;
    return mor_pc_picture_write(all, folder,
                                picture_name(last_number(project, pictures, step), name));
}

mor_status mor_pc_saves_finish(mor_pc_motion *motion, mor_folder *folder)
{
    const mor_pc_cells *all = motion->near.all;
    MOR_TRY(mor_pc_save(motion, folder, "final"));
    return all->project->pictures.interval > 0 ? mor_pc_picture_write(all, folder, "final.svg")
                                               : MOR_OK;
}
