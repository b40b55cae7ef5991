#include "features/physicell/output/save_index.h"

#include "host/formats/text/markup.h"
#include "host/formats/text/number.h"

#include <morula/base.h>

const char *const mor_pc_save_suffixes[PC_SAVE_FILES] = {"_microenvironment0.mat",
                                                         "_cells.mat",
                                                         "_cell_neighbor_graph.txt",
                                                         "_attached_cells_graph.txt",
                                                         "_spring_attached_cells_graph.txt",
                                                         "_boolean_intracellular.csv",
                                                         ".xml"};

static void write_number(FILE *file, const char *before, double value, const char *after)
{
    char text[MOR_NUMBER_SIZE];
    mor_format_real(text, value);
    fprintf(file, "%s%s%s", before, text, after);
}

static void write_unit(FILE *file, const char *unit)
{
    fputs(" units=\"", file);
    mor_markup_write(file, unit ? unit : "dimensionless");
    fputc('"', file);
}

static void write_filename(FILE *file, const char *stem, const char *suffix)
{
    fputs("<filename>", file);
    mor_markup_write(file, stem);
    fprintf(file, "%s</filename>", suffix);
}

static void write_mesh(const mor_pc_save_index *index, FILE *file)
{
    fputs("<mesh type=\"Cartesian\" uniform=\"true\" regular=\"true\" units=\"micron\">\n"
          "<bounding_box type=\"axis-aligned\" units=\"micron\">",
          file);
    for (int k = 0; k < 6; k++)
        write_number(file, k ? " " : "", index->box[k], "");
    fputs("</bounding_box>\n", file);
    for (int axis = 0; axis < 3; axis++) {
        fprintf(file, "<%c_coordinates delimiter=\" \">", "xyz"[axis]);
        for (size_t i = 0; i < index->voxels[axis]; i++)
            write_number(file, i ? " " : "", index->coordinates[axis][i], "");
        fprintf(file, "</%c_coordinates>\n", "xyz"[axis]);
    }
    fputs("<voxels type=\"matlab\">", file);
    write_filename(file, index->mesh_file, "");
    fputs("</voxels>\n</mesh>\n", file);
}

static void write_variables(const mor_pc_save_index *index, FILE *file)
{
    fputs("<variables>\n", file);
    for (size_t i = 0; i < index->substrate_count; i++) {
        const mor_pc_saved_substrate *substrate = &index->substrates[i];
        fputs("<variable name=\"", file);
        mor_markup_write(file, substrate->name);
        fputc('"', file);
        write_unit(file, substrate->unit);
        fprintf(file, " ID=\"%zu\"><physical_parameter_set><conditions/>\n", i);
        write_number(file, "<diffusion_coefficient units=\"micron^2/min\">", substrate->diffusion,
                     "</diffusion_coefficient>\n");
        write_number(file, "<decay_rate units=\"1/min\">", substrate->decay,
                     "</decay_rate>\n</physical_parameter_set></variable>\n");
    }
    fputs("</variables>\n", file);
}

static void write_types_and_labels(const mor_pc_save_index *index, FILE *file)
{
    fputs("<cell_types>\n", file);
    for (size_t i = 0; i < index->type_count; i++) {
        fprintf(file, "<type ID=\"%zu\" type=\"%d\">", i, index->types[i].number);
        mor_markup_write(file, index->types[i].name);
        fputs("</type>\n", file);
    }
    fputs("</cell_types>\n<labels>\n", file);
    for (size_t i = 0, row = 0; i < index->label_count; row += index->labels[i++].size) {
        fprintf(file, "<label index=\"%zu\" size=\"%zu\"", row, index->labels[i].size);
        write_unit(file, index->labels[i].unit);
        fputc('>', file);
        mor_markup_write(file, index->labels[i].name);
        fputs("</label>\n", file);
    }
    fputs("</labels>\n", file);
}

static void write_population(const mor_pc_save_index *index, FILE *file)
{
    static const char *const graphs[] = {[PC_SAVE_NEIGHBOURS] = "neighbor_graph",
                                         "attached_cells_graph",
                                         "spring_attached_cells_graph"};
    fputs("<cellular_information><cell_populations><cell_population type=\"individual\"><custom>\n"
          "<simplified_data type=\"matlab\" source=\"PhysiCell\" data_version=\"2\">\n",
          file);
    write_types_and_labels(index, file);
    write_filename(file, index->stem, mor_pc_save_suffixes[PC_SAVE_CELLS]);
    fputs("\n</simplified_data>\n", file);
    if (index->has_states) {
        fputs("<boolean_intracellular_data type=\"text\" source=\"PhysiBoSS\" data_version=\"2\">",
              file);
        write_filename(file, index->stem, mor_pc_save_suffixes[PC_SAVE_STATES]);
        fputs("</boolean_intracellular_data>\n", file);
    }
    for (int part = PC_SAVE_NEIGHBOURS; part <= PC_SAVE_SPRINGS; part++) {
        fprintf(file, "<%s type=\"text\" source=\"PhysiCell\" data_version=\"2\">", graphs[part]);
        write_filename(file, index->stem, mor_pc_save_suffixes[part]);
        fprintf(file, "</%s>\n", graphs[part]);
    }
    fputs("</custom></cell_population></cell_populations></cellular_information>\n", file);
}

/* Readers need a date and a run time. They are constants, so that the same run gives the same
 * bytes. */
void mor_pc_save_index_write(const mor_pc_save_index *index, FILE *file)
{
    fputs("<?xml version=\"1.0\"?>\n<MultiCellDS version=\"2\" type=\"snapshot/simulation\">\n"
          "<metadata>\n<software><name>morula</name><version>" MOR_VERSION
          "</version></software>\n",
          file);
    write_number(file, "<current_time units=\"min\">", index->time, "</current_time>\n");
    fputs("<current_runtime units=\"sec\">0</current_runtime>\n"
          "<created>1970-01-01T00:00:00Z</created>\n"
          "<last_modified>1970-01-01T00:00:00Z</last_modified>\n</metadata>\n"
          "<microenvironment>\n<domain name=\"microenvironment\">\n",
          file);
    write_mesh(index, file);
    write_variables(index, file);
    fputs("<data type=\"matlab\">", file);
    write_filename(file, index->stem, mor_pc_save_suffixes[PC_SAVE_FIELDS]);
    fputs("</data>\n</domain>\n</microenvironment>\n", file);
    if (index->label_count)
        write_population(index, file);
    fputs("</MultiCellDS>\n", file);
}
