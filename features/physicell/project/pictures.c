/* Reads what <SVG> asks for. */
#include "features/physicell/project/parts.h"

#include "features/physicell/svg/svg.h"

static void read_substrate(mor_pc_project *project, const mor_xml *plot)
{
    const mor_pc_document *document = &project->document;
    mor_pc_pictures *pictures = &project->pictures;
    const mor_xml *substrate = mor_pc_find(plot, "substrate"), *map = mor_pc_find(plot, "colormap");
    pictures->substrate =
        mor_pc_name_find(&project->names[PC_OF_SUBSTRATE], substrate ? substrate->text : NULL);
    if (pictures->substrate < 0 && !document->runs_code)
        mor_pc_notice_idle(document, plot, "there is no substrate '%.100s'",
                           substrate ? substrate->text : "");
    if (map && mor_svg_has_colour_map(map->text))
        pictures->colour_map = map->text;
    else if (map && *map->text)
        mor_pc_notice(document, map, "'%.80s' is none of " MOR_SVG_COLOUR_MAPS ", so %s is taken",
                      map->text, pictures->colour_map);
    pictures->has_limits = mor_pc_flag_of(document, plot, "limits", false);
    if (!pictures->has_limits)
        return;
    mor_pc_read_number(document, mor_pc_find(plot, "min_conc"), MOR_KEY_ANY, &pictures->least);
    mor_pc_read_number(document, mor_pc_find(plot, "max_conc"), MOR_KEY_ANY, &pictures->most);
}

void mor_pc_read_pictures(mor_pc_project *project)
{
    const mor_pc_document *document = &project->document;
    mor_xml *all = mor_pc_find(document->root, "save/SVG"),
            *plot = mor_pc_find(all, "plot_substrate");
    project->pictures = (mor_pc_pictures){.interval = mor_pc_read_interval(project, all, false),
                                          .substrate = -1,
                                          .colour_map = "YlOrRd"};
    if (project->pictures.interval == 0)
        mor_pc_notice_idle_keys(document, plot, "<SVG> is not enabled");
    else if (mor_pc_is_enabled(document, plot, false))
        read_substrate(project, plot);
    mor_pc_pass_over(plot);
}
