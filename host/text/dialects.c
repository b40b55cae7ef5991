#include "host/text/dialects.h"

#include "core/base/numbers.h"

#define CENTRE(before, after, dialect)                                                  \
    {before "x" after, MOR_MEANS_X, dialect}, {before "y" after, MOR_MEANS_Y, dialect}, \
    {                                                                                   \
        before "z" after, MOR_MEANS_Z, dialect                                          \
    }

static const mor_known_name known[] = {
    CENTRE("", "", MOR_PLAIN),
    CENTRE("position_", "", MOR_IMARIS),
    CENTRE("", "_centroid", MOR_XENIUM),
    CENTRE("center_", "", MOR_VIZGEN),
    CENTRE("location_center_", "", MOR_CELLPROFILER),
    CENTRE("areashape_center_", "", MOR_CELLPROFILER),
    CENTRE("centroid_", "", MOR_QUPATH),
    {"type", MOR_MEANS_TYPE, MOR_PLAIN},
    {"cell_type", MOR_MEANS_TYPE, MOR_PLAIN},
    {"celltype", MOR_MEANS_TYPE, MOR_PLAIN},
    {"classification", MOR_MEANS_TYPE, MOR_QUPATH},
    {"class", MOR_MEANS_TYPE, MOR_QUPATH},
    {"frame", MOR_MEANS_FRAME, MOR_PLAIN},
    {"timepoint", MOR_MEANS_FRAME, MOR_PLAIN},
    {"time_index", MOR_MEANS_FRAME, MOR_IMARIS},
    {"time", MOR_MEANS_FRAME, MOR_PLAIN},
    {"imagenumber", MOR_MEANS_FRAME, MOR_PLAIN},
    {"image", MOR_MEANS_FRAME, MOR_PLAIN},
    {"diameter", MOR_MEANS_DIAMETER, MOR_PLAIN},
    {"diameter_x", MOR_MEANS_DIAMETER, MOR_IMARIS},
    {"areashape_equivalentdiameter", MOR_MEANS_DIAMETER, MOR_CELLPROFILER},
    {"radius", MOR_MEANS_RADIUS, MOR_PLAIN},
    {"volume", MOR_MEANS_VOLUME, MOR_PLAIN},
    {"areashape_volume", MOR_MEANS_VOLUME, MOR_CELLPROFILER},
    /* Elsewhere an area may be a surface, as it is in Imaris. */
    {"cell_area", MOR_MEANS_AREA, MOR_XENIUM},
    {"areashape_area", MOR_MEANS_AREA, MOR_CELLPROFILER},
    {"cell_area", MOR_MEANS_AREA, MOR_QUPATH},
    {"area", MOR_MEANS_AREA, MOR_QUPATH},
    {"nucleus_area", MOR_MEANS_AREA, MOR_QUPATH},
    {"unit", MOR_MEANS_UNIT, MOR_IMARIS}};

const char *mor_meaning_name(mor_meaning meaning)
{
    static const char *const names[MOR_MEANINGS] = {"x",        "y",      "z",      "type", "frame",
                                                    "diameter", "radius", "volume", "area", "unit"};
    return names[meaning];
}

const char *mor_dialect_name(mor_dialect dialect)
{
    static const char *const names[MOR_DIALECTS] = {
        "a table",         "an Imaris export",      "a Xenium export",
        "a Vizgen export", "a CellProfiler export", "a QuPath export"};
    return names[dialect];
}

const mor_known_name *mor_known_name_of(const mor_heading *heading, mor_dialect dialect)
{
    for (const mor_known_name *entry = known; entry < known + MOR_COUNT_OF(known); entry++)
        if ((entry->dialect == MOR_PLAIN || entry->dialect == dialect) &&
            strcmp(heading->name, entry->name) == 0)
            return entry;
    return NULL;
}
