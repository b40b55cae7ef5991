#include "host/formats/text/dialects.h"

#include "core/base/numbers.h"
#include "host/formats/text/text.h"

#define AXES(before, after)                                  \
    {                                                        \
        before "x" after, before "y" after, before "z" after \
    }

const mor_family_of_axes mor_axes_families[] = {
    {AXES("", ""), .usual = MOR_PLAIN},
    {AXES("position_", ""), .usual = MOR_IMARIS},
    {AXES("", "_centroid"), .usual = MOR_XENIUM},
    {AXES("center_", ""), .usual = MOR_VIZGEN},
    {AXES("location_center_", ""), .usual = MOR_CELLPROFILER},
    {AXES("areashape_center_", ""), .usual = MOR_CELLPROFILER},
    {AXES("centroid_", ""), .usual = MOR_QUPATH},
    {AXES("center", "_global"), .usual = MOR_COSMX},
    {AXES("", "_slide"), .usual = MOR_COSMX},
    {AXES("center", "_local"), .usual = MOR_COSMX, .is_local = true},
    {AXES("", "_fov"), .usual = MOR_COSMX, .is_local = true},
    {AXES("cell_", "_position"), .usual = MOR_INFORM},
    {AXES("", "min"), AXES("", "max"), MOR_HALO, false},
    {{NULL}, .usual = MOR_PLAIN}};

/* clang-format off */
const mor_maker mor_makers[MOR_DIALECTS] = {
    [MOR_PLAIN] = {"a table", "", "", 0, false},
    [MOR_IMARIS] = {"an Imaris export", "position_x",
        "unit|category|collection|trackid|time_index", 2, false},
    [MOR_TRACKMATE] = {"a TrackMate export", "position_x",
        "track_id|quality|position_t|visibility|manual_spot_color", 2, false},
    [MOR_PCDL] = {"a pcdl export", "position_x",
        "current_phase|cycle_model|total_volume|voxel_i|cell_count_voxel|dead", 2, false},
    [MOR_XENIUM] = {"a Xenium export", "x_centroid",
        "cell_id|cell_area|nucleus_area|transcript_counts|control_probe_counts", 3, false},
    [MOR_MCMICRO] = {"an MCMICRO export", "x_centroid",
        "cellid|area|majoraxislength|minoraxislength|eccentricity|solidity|extent", 2, true},
    [MOR_VIZGEN] = {"a Vizgen export", "center_x", "entityid|fov|volume|min_x|max_x", 2, false},
    [MOR_CELLPROFILER] = {"a CellProfiler export", "location_center_x|areashape_center_x",
        "", 0, true},
    [MOR_QUPATH] = {"a QuPath export", "centroid_x",
        "image|classification|class|parent|roi|object_id|object_type|cell_area|nucleus_area", 2,
        false},
    [MOR_COSMX] = {"a CosMx export", "centerx_global|centerx_local|x_slide|x_fov", "fov", 1, true},
    [MOR_HALO] = {"a HALO export", "xmin",
        "object_id|image_location|analysis_region|algorithm_name|cell_area|classifier_label", 1,
        true},
    [MOR_INFORM] = {"an inForm export", "cell_x_position", "", 0, false},
    [MOR_IMAGEJ] = {"an ImageJ table", "x",
        "|Area|Mean|StdDev|Slice|XM|BX|Perim.|Circ.|Feret|IntDen|Major", 2, false}};
/* clang-format on */

/* ImageJ's headings are common words, so they count only as it spells them. Its first is empty. */
bool mor_is_evidence(mor_dialect dialect, const char *text, const mor_heading *heading)
{
    if (dialect != MOR_IMAGEJ)
        return mor_is_one_of(mor_makers[dialect].evidence, heading->name);
    return mor_is_one_of(mor_makers[dialect].evidence, text) && !(*text >= 'a' && *text <= 'z');
}

const mor_known_name mor_known_names[] = {
    {"type", MOR_MEANS_TYPE, MOR_PLAIN},
    {"cell_type", MOR_MEANS_TYPE, MOR_PLAIN},
    {"celltype", MOR_MEANS_TYPE, MOR_PLAIN},
    {"classification", MOR_MEANS_TYPE, MOR_QUPATH},
    {"class", MOR_MEANS_TYPE, MOR_QUPATH},
    {"phenotype", MOR_MEANS_TYPE, MOR_INFORM},
    {"diameter", MOR_MEANS_DIAMETER, MOR_PLAIN},
    {"diameter_x", MOR_MEANS_DIAMETER, MOR_IMARIS},
    {"areashape_equivalentdiameter", MOR_MEANS_DIAMETER, MOR_CELLPROFILER},
    {"radius", MOR_MEANS_RADIUS, MOR_PLAIN},
    {"volume", MOR_MEANS_VOLUME, MOR_PLAIN},
    {"areashape_volume", MOR_MEANS_VOLUME, MOR_CELLPROFILER},
    {"total_volume", MOR_MEANS_VOLUME, MOR_PCDL},
    /* Elsewhere an area may be a surface, as it is in Imaris. */
    {"cell_area", MOR_MEANS_AREA, MOR_XENIUM},
    {"areashape_area", MOR_MEANS_AREA, MOR_CELLPROFILER},
    {"cell_area", MOR_MEANS_AREA, MOR_QUPATH},
    {"area", MOR_MEANS_AREA, MOR_QUPATH},
    {"nucleus_area", MOR_MEANS_AREA, MOR_QUPATH},
    {"area", MOR_MEANS_AREA, MOR_MCMICRO},
    {"area", MOR_MEANS_AREA, MOR_COSMX},
    {"cell_area", MOR_MEANS_AREA, MOR_HALO},
    {"entire_cell_area", MOR_MEANS_AREA, MOR_INFORM},
    {"area", MOR_MEANS_AREA, MOR_IMAGEJ},
    {"dead", MOR_MEANS_DEAD, MOR_PLAIN},
    {"is_dead", MOR_MEANS_DEAD, MOR_PLAIN},
    {"unit", MOR_MEANS_UNIT, MOR_PLAIN},
    {"units", MOR_MEANS_UNIT, MOR_PLAIN},
    {"current_phase", MOR_MEANS_PHASE, MOR_PCDL},
    {NULL, MOR_MEANINGS, MOR_PLAIN}};

const char *mor_meaning_name(mor_meaning meaning)
{
    static const char *const names[MOR_MEANINGS] = {"x",     "y",        "z",      "type",
                                                    "frame", "diameter", "radius", "volume",
                                                    "area",  "dead",     "unit",   "phase"};
    return names[meaning];
}

/* Whether a name is one of the stems, followed by nothing but endings, joined or not. */
static bool has_stem(const char *name, const char *stems, const char *endings)
{
    const size_t whole = strlen(name);
    bool ends[MOR_HEADING_SIZE + 1] = {false}; /* from each place on, there are only endings */
    ends[whole] = true;
    for (size_t at = whole; at-- > 0;)
        for (size_t end = at + 1; end <= whole; end++)
            ends[at] |= ends[end] && ((end == at + 1 && name[at] == '_') ||
                                      (mor_word_index(endings, name + at, end - at) >= 0 &&
                                       (end - at > 1 || (at > 0 && name[at - 1] == '_'))));
    for (size_t length = 1; length <= whole; length++)
        if (ends[length] && mor_word_index(stems, name, length) >= 0)
            return true;
    return false;
}

#define NAMING "id|name|number|num|nr|no|index|idx|label|code|tag|location|file|path"

int mor_frame_rank(const mor_heading *heading)
{
    const char *name = heading->name + (strncmp(heading->name, "metadata_", 9) == 0 ? 9 : 0);
    const int plain = mor_word_index("image|imagenumber|time|time_index|timepoint|frame",
                                     heading->name, strlen(heading->name));
    if (plain >= 0)
        return plain + 2;
    return mor_is_one_of("t|position_t|t_index|orig_ident|roi_id|roi_name|roi_number", name) ||
           (strncmp(name, "t_", 2) == 0 &&
            mor_is_one_of("s|sec|min|h|hr|hours|d|days", name + 2)) ||
           has_stem(name, "time|timepoint|frame|step|day|days|hour|hours",
                    NAMING "|point|step|stamp|s|sec|seconds|min|minutes|h|hr|hours|d|days") ||
           has_stem(name,
                    "image|img|sample|specimen|slice|section|slide|core|well|plate|patient|donor|"
                    "replicate|experiment|file|series|scene|stack|library|acquisition",
                    NAMING);
}

int mor_id_rank(const mor_heading *heading)
{
    const char *name = heading->name;
    if (mor_is_one_of("label|cell|object", name))
        return MOR_LABEL_RANK;
    if (has_stem(name, "track|particle", "id"))
        return MOR_TRACK_RANK;
    if (strcmp(name, "id") == 0)
        return MOR_TRACK_RANK + 1;
    return has_stem(name, "cell|object|entity|spot|nucleus|instance",
                    "id|number|num|no|index|label") &&
                   !mor_is_one_of("entity|spot|nucleus|instance", name)
               ? MOR_TRACK_RANK + 2
               : 0;
}

bool mor_is_tile(const mor_heading *heading)
{
    return has_stem(heading->name, "fov|tile|field_of_view", NAMING);
}

mor_meaning mor_meaning_hinted(const mor_heading *heading)
{
    static const struct {
        const char *words;
        mor_meaning meaning;
    } hints[] = {
        {"dead|death|alive|live|viable|viability|apoptotic|necrotic", MOR_MEANS_DEAD},
        {"diameter|diam|size|equivdiameter|equivalentdiameter", MOR_MEANS_DIAMETER},
        {"radius", MOR_MEANS_RADIUS},
        {"volume|vol", MOR_MEANS_VOLUME},
        {"area", MOR_MEANS_AREA},
        {"type|celltype|phenotype|class|classification|cluster|annotation", MOR_MEANS_TYPE},
        {"z|centerz|zmin", MOR_MEANS_Z}};
    for (size_t i = 0; i < MOR_COUNT_OF(hints); i++)
        for (const char *word = heading->name; *word; word += *word == '_') {
            const size_t length = strcspn(word, "_");
            if (mor_word_index(hints[i].words, word, length) >= 0)
                return hints[i].meaning;
            word += length;
        }
    return MOR_MEANINGS;
}
