/* A PhysiCell project as its files describe it. project.c reads the whole, with the help of the
 * other files here; the rest of the feature only looks at it. */
#ifndef MOR_FEATURES_PHYSICELL_PROJECT_PROJECT_H
#define MOR_FEATURES_PHYSICELL_PROJECT_PROJECT_H

#include "features/physicell/intracellular/model.h"
#include "features/physicell/project/definition.h"
#include "features/physicell/project/document.h"
#include "features/physicell/project/vocabulary.h"
#include "features/rules/rule.h"

typedef mor_rule mor_pc_rule;

/* All rules of one type on one behaviour. */
typedef struct mor_pc_response {
    size_t channel;
    double base;
    bool applies_to_dead;
    bool has_own_base; /* from a file of version 0 or 1, in place of the definition's value */
    mor_pc_rule *rules;
    struct mor_pc_response *next;
} mor_pc_response;

/* In place of a channel: the total volume. */
#define PC_VOLUME_CHANNEL SIZE_MAX

typedef struct mor_pc_distribution {
    size_t channel;
    bool normal;
    double scale;         /* a draw x gives exp(scale * x); with 0 it gives x */
    double first, second; /* the ends of the range of x, or its mean and standard deviation */
    double lower, upper;  /* a value outside these is drawn again */
    const mor_xml *element;
    struct mor_pc_distribution *next;
} mor_pc_distribution;

typedef struct mor_pc_substrate {
    const char *unit;
    double diffusion, decay, initial;
    bool held[PC_FACES];
    double faces[PC_FACES];
    const mor_xml *sources[PC_FACES]; /* the element that gave each held face its value */
} mor_pc_substrate;

/* What <SVG> asks for. */
typedef struct mor_pc_pictures {
    double interval; /* 0 for none */
    int substrate;   /* that is drawn behind the cells, or -1 */
    bool has_limits; /* Otherwise the colours span the values in each picture. */
    double least, most;
    const char *colour_map;
} mor_pc_pictures;

/* What was read from the files at the start. A checkpoint holds it, so it needs none of them. */
typedef struct mor_pc_sources {
    mor_words settings; /* the text */
    mor_words rules;    /* as mor_rules_read() gives them, with "" after each file */
    mor_words headings; /* of the table of cells */
    mor_words traits;   /* "attacks", if the cells could attack at the start */
    mor_words models;   /* the files of the intracellular models, in the order of the types */
    mor_words start;    /* names and values in turn, for settings_copy.c */
} mor_pc_sources;

typedef struct mor_pc_project {
    mor_pc_document document;
    mor_pc_sources sources;

    mor_box domain;
    int dimensions;
    double spacing;
    size_t voxels[3];

    /* The engine's step is `sweeps` steps of diffusion. The other two come every so many of those.
     */
    double max_time, step, diffusion_step, first_mechanics_step, first_phenotype_step;
    uint64_t sweeps, mechanics_every, phenotype_every;
    double save_interval; /* 0 for no saves */
    mor_pc_pictures pictures;
    bool has_wall, has_attacks, has_springs, polar_division, has_stores;
    bool networks_sense_contacts;

    const mor_added_words *added;
    mor_pc_names names[MOR_SUBJECTS]; /* For MOR_OF_ADDED it has only the count of behaviours. */
    mor_pc_substrate *substrates;
    mor_pc_definition *definitions;
    const char **variable_units;
    mor_pc_cycle deaths[PC_LIVES];
    mor_pc_model *models; /* a list of all that the definitions have */
    size_t model_bytes;   /* of `sources.models` that those were read from */
    /* This rises when keys change the definitions' `values` or the substrates' `faces` in a run. */
    uint64_t changes;

    /* A channel is a behaviour with its subject, such as the uptake of oxygen. */
    size_t first_channel[PC_BEHAVIOURS + 1];
    bool *varies;                /* for each channel: cells of one type may differ in it */
    mor_column *model_columns;   /* for each channel: the model's own column that holds it, or 0 */
    mor_column columns_of_model; /* The cells had this many columns before the project's. */
    bool *counted; /* for each kind of contact (see mor_pc_contact_of): a rule asks for it */

    size_t scattered; /* cells of each type */
    const char *cells_path, *substrates_path;
    bool substrates_are_matlab;
} mor_pc_project;

/* Saves the sources, or loads them. */
struct mor_archive;

static inline size_t mor_pc_count(const mor_pc_project *project, mor_pc_subject of)
{
    return project->names[of].count;
}

static inline size_t mor_pc_channel(const mor_pc_project *project, mor_pc_meaning behaviour)
{
    return project->first_channel[behaviour.word] + (size_t)behaviour.subject;
}

static inline mor_pc_meaning mor_pc_meaning_of(const mor_pc_project *project, size_t channel)
{
    int word = 0;
    while (channel >= project->first_channel[word + 1])
        word++;
    return (mor_pc_meaning){word, (int)(channel - project->first_channel[word])};
}

static inline size_t mor_pc_contact_of(mor_pc_meaning signal)
{
    return (size_t)signal.word + (size_t)signal.subject;
}

/* The value of a behaviour whose element holds a number. A phase's duration stands for its rate. */
static inline double mor_pc_value_from(const mor_xml *element, double number)
{
    return strcmp(element->tag, "duration") == 0 ? 1 / (number + 1e-16) : number;
}

/* Whether any cell can have a value other than `usual` in a behaviour, for any subject. */
static inline bool mor_pc_can_differ(const mor_pc_project *project, mor_pc_behaviour behaviour,
                                     double usual)
{
    bool can = false;
    for (size_t channel = project->first_channel[behaviour];
         channel < project->first_channel[behaviour + 1]; channel++)
        for (size_t type = 0; type < mor_pc_count(project, PC_OF_TYPE); type++)
            can |= project->varies[channel] || project->definitions[type].values[channel] != usual;
    return can;
}

#endif
