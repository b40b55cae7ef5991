#include "diffusion/kinetics.h"

#include "core/base/numbers.h"
#include "core/formula/ode.h"
#include "core/formula/subtree.h"

#include <string.h>

enum { CHUNK = 1024 };

/* The error that is allowed near 0, as a share of a field's scale. It bounds what raising a value
 * to 0 can add to an amount. */
#define NEAR_ZERO 1e-14

/* A field that has always been 0 has this scale. */
#define LEAST_SCALE 0x1p-150

typedef struct mor_kinetics_worker {
    mor_buffer frame, sources;
    mor_buffer room;    /* CHUNK doubles for each input */
    mor_buffer highest; /* Each variable has its greatest change here, and then its shortfall. */
    size_t failed;      /* The lowest voxel that was not solved, or SIZE_MAX. */
    double outcome;     /* of that voxel */
} worker;

static mor_expr add_meaning(mor_kinetics *kinetics, mor_expr input, mor_voxel_reading reading,
                            size_t index)
{
    const mor_voxel_input meaning = {input, reading, index, NULL};
    mor_list_append(&kinetics->meanings, &meaning, 1, sizeof meaning, &kinetics->world->error);
    return input;
}

/* The solver's tolerances are constants, so it gets each field in units of its scale. That is a
 * power of 2, which changes no rounding. */
static mor_status scale_rates(mor_kinetics *kinetics, mor_expr *fields, mor_expr *rates)
{
    mor_tree *tree = &kinetics->tree;
    const size_t count = kinetics->reactants.count;
    mor_expr *values = mor_exprs_new(tree, count);
    MOR_TRY(mor_error_status(tree->error));
    for (size_t i = 0; i < count; i++) {
        const mor_reactant *own = mor_reactant_at(kinetics, i);
        fields[i] = add_meaning(kinetics, own->input, MOR_VOXEL_FIELD, i);
        values[i] = MOR_TIMES(
            fields[i], add_meaning(kinetics, mor_tree_input(tree, NULL), MOR_VOXEL_SCALE, i));
        rates[i] = own->rate;
    }
    mor_subtree all;
    if (mor_subtree_open(&all, tree, rates, kinetics->variables) == MOR_OK)
        mor_substitute(&all, fields, values, count);
    for (size_t i = 0; i < kinetics->variables && mor_error_status(tree->error) == MOR_OK; i++)
        rates[i] = MOR_TIMES(mor_image_of(&all, rates[i]),
                             add_meaning(kinetics, mor_tree_input(tree, NULL), MOR_VOXEL_GAIN, i));
    mor_subtree_free(&all);
    return mor_error_status(tree->error);
}

static mor_voxel_input meaning_of(const mor_kinetics *kinetics, mor_expr input)
{
    const mor_voxel_input *meanings = kinetics->meanings.items.data;
    for (size_t i = 0; i < kinetics->meanings.count; i++)
        if (meanings[i].input == input)
            return meanings[i];
    return (mor_voxel_input){input, MOR_VOXEL_CONTROL, 0, NULL};
}

static mor_status equip(const mor_kinetics *kinetics, worker *own)
{
    mor_error *error = &kinetics->world->error;
    const size_t inputs = kinetics->loop.inputs.count;
    MOR_TRY(mor_buffer_reserve(&own->room, inputs * CHUNK, sizeof(double), error));
    MOR_TRY(mor_buffer_reserve(&own->sources, inputs, sizeof(mor_lane_source), error));
    MOR_TRY(mor_buffer_reserve(&own->highest, 2 * kinetics->variables, sizeof(double), error));
    return mor_frame_open(&kinetics->loop, &own->frame, error);
}

mor_status mor_kinetics_compile(mor_kinetics *kinetics, double tolerance)
{
    mor_world *world = kinetics->world;
    mor_tree *tree = &kinetics->tree;
    mor_expr *fields = mor_exprs_new(tree, kinetics->reactants.count);
    mor_expr *rates = mor_exprs_new(tree, kinetics->reactants.count);
    add_meaning(kinetics, mor_tree_input(tree, MOR_ODE_TIME), MOR_VOXEL_TIME, 0);
    add_meaning(kinetics, mor_tree_input(tree, MOR_ODE_SPAN), MOR_VOXEL_SPAN, 0);
    MOR_TRY(scale_rates(kinetics, fields, rates));
    const mor_ode_def def = {.count = kinetics->variables,
                             .variables = fields,
                             .rates = rates,
                             .relative = tolerance,
                             .absolute = NEAR_ZERO};
    MOR_TRY(mor_ode_compile(&kinetics->loop, tree, &def));
    const size_t inputs = kinetics->loop.inputs.count, threads = (size_t)world->team.threads;
    kinetics->inputs =
        mor_arena_alloc(&world->arena, inputs * sizeof *kinetics->inputs, &world->error);
    kinetics->workers = mor_arena_alloc(&world->arena, threads * sizeof(worker), &world->error);
    MOR_TRY(mor_error_status(&world->error));
    for (size_t i = 0; i < inputs; i++)
        kinetics->inputs[i] = meaning_of(kinetics, mor_formula_input(&kinetics->loop, i));
    for (size_t thread = 0; thread < threads; thread++)
        MOR_TRY(equip(kinetics, &kinetics->workers[thread]));
    return MOR_OK;
}

double mor_reactant_scale(const mor_reactant *reactant)
{
    return ldexp(1, ilogb(fmax(reactant->highest, LEAST_SCALE)));
}

/* mor_kinetics_advance() has borrowed them. */
static double *values_of(const mor_reactant *reactant)
{
    return mor_array_peek(&reactant->field->values);
}

static mor_vec3 centre_of(const mor_kinetics *kinetics, size_t voxel)
{
    const mor_field *field = mor_reactant_at(kinetics, 0)->field;
    return mor_cube_centre(&field->world->space, field->def.spacing, field->grid.size, voxel);
}

/* The held voxels are in rising order, so the first of a chunk is found by bisection. */
static mor_lane_source read_gain(const mor_reactant *reactant, mor_range chunk, double *room)
{
    const mor_source_terms *holds = &reactant->field->holds;
    const uint32_t *held = holds->voxels.data;
    const double gain = 1 / mor_reactant_scale(reactant);
    size_t next = 0;
    for (size_t end = holds->count; next < end;) {
        const size_t middle = next + (end - next) / 2;
        if (held[middle] < chunk.first)
            next = middle + 1;
        else
            end = middle;
    }
    if (holds->total == 0 || next == holds->count || held[next] >= chunk.end)
        return (mor_lane_source){NULL, gain};
    for (size_t i = 0; i < chunk.end - chunk.first; i++)
        room[i] = gain;
    for (; next < holds->count && held[next] < chunk.end; next++)
        room[held[next] - chunk.first] = 0;
    return (mor_lane_source){room, 0};
}

typedef struct reacting {
    const mor_kinetics *kinetics;
    mor_range own;
    double time, span;
} reacting;

static mor_lane_source read_input(const reacting *job, const mor_voxel_input *input,
                                  mor_range chunk, double *room)
{
    const mor_kinetics *kinetics = job->kinetics;
    switch (input->reading) {
    case MOR_VOXEL_CONTROL:
        return (mor_lane_source){NULL, 0};
    case MOR_VOXEL_PARAMETER:
        return (mor_lane_source){NULL, *input->parameter};
    case MOR_VOXEL_TIME:
        return (mor_lane_source){NULL, job->time};
    case MOR_VOXEL_SPAN:
        return (mor_lane_source){NULL, job->span};
    case MOR_VOXEL_SCALE:
        return (mor_lane_source){NULL, mor_reactant_scale(mor_reactant_at(kinetics, input->index))};
    case MOR_VOXEL_GAIN:
        return read_gain(mor_reactant_at(kinetics, input->index), chunk, room);
    case MOR_VOXEL_COORDINATE:
        for (size_t voxel = chunk.first; voxel < chunk.end; voxel++) {
            const mor_vec3 centre = centre_of(kinetics, voxel);
            room[voxel - chunk.first] = (double[]){centre.x, centre.y, centre.z}[input->index];
        }
        break;
    case MOR_VOXEL_FIELD: {
        const mor_reactant *reactant = mor_reactant_at(kinetics, input->index);
        const double *values = values_of(reactant) + chunk.first,
                     gain = 1 / mor_reactant_scale(reactant);
        for (size_t i = 0; i < chunk.end - chunk.first; i++)
            room[i] = gain * values[i];
        break;
    }
    }
    return (mor_lane_source){room, 0};
}

static void store(const mor_reactant *reactant, mor_range chunk, const double *solved,
                  double highest[2])
{
    double *values = values_of(reactant) + chunk.first;
    const double scale = mor_reactant_scale(reactant), lowest = reactant->field->lowest;
    double change = highest[0], shortfall = highest[1];
#pragma omp simd reduction(max : change, shortfall)
    for (size_t i = 0; i < chunk.end - chunk.first; i++) {
        const double value = scale * solved[i], kept = MOR_MAX(value, lowest);
        change = MOR_MAX(change, fabs(kept - values[i]));
        shortfall = MOR_MAX(shortfall, kept - value);
        values[i] = kept;
    }
    highest[0] = change;
    highest[1] = shortfall;
}

/* A chunk that fails keeps its values, so that the error can give them. */
static void react_chunk(const reacting *job, worker *own, mor_range chunk)
{
    const mor_kinetics *kinetics = job->kinetics;
    const mor_formula_program *loop = &kinetics->loop;
    const size_t count = chunk.end - chunk.first, last = loop->outputs.count - 1;
    mor_lane_source *sources = own->sources.data;
    double *room = own->room.data, *outcomes = room + last * CHUNK;
    for (size_t i = 0; i < loop->inputs.count; i++)
        sources[i] = read_input(job, &kinetics->inputs[i], chunk, room + i * CHUNK);
    sources[last].values = memset(outcomes, 0, count * sizeof *outcomes);
    mor_loop_run(loop, own->frame.data, sources, NULL, count);
    for (size_t i = 0; i < count; i++)
        if (outcomes[i] != MOR_ODE_DONE) {
            own->failed = chunk.first + i;
            own->outcome = outcomes[i];
            return;
        }
    for (size_t i = 0; i < kinetics->variables; i++)
        store(mor_reactant_at(kinetics, i), chunk, sources[i].values,
              (double *)own->highest.data + 2 * i);
}

static void react_chunks(void *context, size_t begin, size_t end, int thread)
{
    const reacting *job = context;
    worker *own = &job->kinetics->workers[thread];
    for (size_t chunk = begin; chunk < end; chunk++) {
        const size_t first = job->own.first + chunk * CHUNK;
        if (first < own->failed)
            react_chunk(job, own, (mor_range){first, MOR_MIN(first + CHUNK, job->own.end)});
    }
}

static mor_status fail(const reacting *job, const worker *culprit)
{
    const mor_kinetics *kinetics = job->kinetics;
    char keys[MOR_MESSAGE_SIZE / 4] = "", values[MOR_MESSAGE_SIZE / 4] = "";
    for (size_t i = 0; i < kinetics->reactants.count; i++) {
        const mor_reactant *own = mor_reactant_at(kinetics, i);
        if (own->key)
            snprintf(keys + strlen(keys), sizeof keys - strlen(keys), "%s%s", i ? ", " : "",
                     own->key);
        snprintf(values + strlen(values), sizeof values - strlen(values), "%s%s is %.6g",
                 i ? ", " : "", own->field->def.name, values_of(own)[culprit->failed]);
    }
    const mor_vec3 at = centre_of(kinetics, culprit->failed);
    return MOR_FAIL(
        &kinetics->world->error, MOR_ERR_NUMERIC,
        "%s: the voxel at %g, %g, %g cannot be solved from %g min on, where %s; %s", keys, at.x,
        at.y, at.z, job->time, values,
        culprit->outcome == MOR_ODE_STALLED
            ? "a rate is no number there, as after a division by 0, or a field grows without bound"
            : "a million inner steps were too few, so lower time.step");
}

mor_status mor_kinetics_advance(mor_kinetics *kinetics, double time, double span, bool *has_stalled)
{
    mor_world *world = kinetics->world;
    worker *const first = kinetics->workers, *const end = first + world->team.threads;
    for (size_t i = 0; i < kinetics->reactants.count; i++)
        mor_field_values_write(mor_reactant_at(kinetics, i)->field);
    for (worker *own = first; own < end; own++) {
        own->failed = SIZE_MAX;
        memset(own->highest.data, 0, 2 * kinetics->variables * sizeof(double));
    }
    reacting job = {kinetics, mor_own_voxels(world, &mor_reactant_at(kinetics, 0)->field->grid),
                    time, span};
    mor_team_for(&world->team, mor_divide_up(job.own.end - job.own.first, CHUNK), 1, react_chunks,
                 &job);
    const worker *culprit = first;
    for (const worker *own = first; own < end; own++)
        culprit = own->failed < culprit->failed ? own : culprit;
    if (culprit->failed != SIZE_MAX && !(has_stalled && culprit->outcome == MOR_ODE_STALLED))
        return fail(&job, culprit);
    if (has_stalled)
        *has_stalled = culprit->failed != SIZE_MAX;
    for (size_t i = 0; i < kinetics->variables; i++) {
        mor_reactant *reactant = mor_reactant_at(kinetics, i);
        reactant->change = 0;
        for (const worker *own = first; own < end; own++) {
            const double *highest = (const double *)own->highest.data + 2 * i;
            reactant->change = fmax(reactant->change, highest[0]);
            reactant->shortfall = fmax(reactant->shortfall, highest[1]);
        }
    }
    return MOR_OK;
}

void mor_kinetics_free(mor_kinetics *kinetics)
{
    for (int thread = 0; kinetics->workers && thread < kinetics->world->team.threads; thread++) {
        worker *own = &kinetics->workers[thread];
        mor_buffer *buffers[] = {&own->frame, &own->sources, &own->room, &own->highest};
        for (size_t i = 0; i < MOR_COUNT_OF(buffers); i++)
            mor_buffer_free(buffers[i]);
    }
    for (size_t i = 0; i < kinetics->reactants.count; i++) {
        mor_buffer_free(&mor_reactant_at(kinetics, i)->start);
        mor_buffer_free(&mor_reactant_at(kinetics, i)->coarse);
    }
    mor_buffer_free(&kinetics->reactants.items);
    mor_buffer_free(&kinetics->meanings.items);
    mor_formula_free(&kinetics->loop);
    mor_tree_free(&kinetics->tree);
}
