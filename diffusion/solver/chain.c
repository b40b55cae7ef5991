#include "diffusion/solver/chain.h"

#include "core/base/numbers.h"

/* These count voxels. Threads are woken only for a chain with a pass of more than TASK_VOXELS.
 * Once they are awake, a span of LEAST_SPAN is worth a thread. Up to LARGEST_SHARE each thread gets
 * one span, and beyond that it gets tasks, which others can steal. The passes of a stage take turns
 * on pieces that stay in the first cache. */
enum { TASK_VOXELS = 16384, LEAST_SPAN = 1000, LARGEST_SHARE = 65536, PIECE_VOXELS = 1024 };

typedef struct stage {
    const mor_row_pass *first, *end;
    const mor_row_layout *before; /* That of the stage before, if any. */
    size_t voxels_in_row;
} stage;

static void run_rows(void *context, size_t begin, size_t end, int thread)
{
    const stage *own = context;
    const bool is_lone = own->first + 1 == own->end;
    const size_t piece = is_lone ? end - begin : mor_divide_up(PIECE_VOXELS, own->voxels_in_row);
    for (; begin < end; begin += piece)
        for (const mor_row_pass *pass = own->first; pass < own->end; pass++)
            pass->work(pass, begin, MOR_MIN(begin + piece, end));
}

/* Returns the first row of a plane, which may lie beyond this rank's. */
static size_t row_of_plane(const mor_row_layout *layout, size_t plane)
{
    const size_t own = plane > layout->first_plane ? plane - layout->first_plane : 0;
    return MOR_MIN(own * layout->rows_in_plane, layout->rows);
}

/* Rows wait for those of the stage before that lie in their planes or next to them. Those have
 * waited likewise, so the same holds for all earlier stages. */
static mor_items rows_needed(void *context, size_t begin, size_t end)
{
    const stage *own = context;
    const mor_row_layout *layout = &own->first->layout, *before = own->before;
    const size_t lowest = layout->first_plane + begin / layout->rows_in_plane;
    const size_t highest = layout->first_plane + (end - 1) / layout->rows_in_plane;
    const size_t from = (lowest ? lowest - 1 : 0) * layout->width;
    const size_t to = (highest + 2) * layout->width;
    return (mor_items){row_of_plane(before, from / before->width),
                       row_of_plane(before, mor_divide_up(to, before->width))};
}

static size_t rows_in_span(size_t rows, size_t voxels_in_row, int threads)
{
    const size_t share = mor_divide_up(rows, (size_t)threads);
    if (threads == 1)
        return mor_divide_up(TASK_VOXELS / 4, voxels_in_row);
    if (share * voxels_in_row > LARGEST_SHARE)
        return mor_divide_up(TASK_VOXELS, voxels_in_row);
    return MOR_MAX(share, mor_divide_up(LEAST_SPAN, voxels_in_row));
}

void mor_chain_run(mor_chain *chain, mor_team *team)
{
    const size_t count = chain->stages;
    if (count == 0)
        return;
    stage stages[MOR_MOST_STAGES];
    mor_loop loops[MOR_MOST_STAGES];
    size_t largest = 0;
    for (size_t k = 0; k < count; k++) {
        stage *own = &stages[k];
        *own = (stage){chain->passes + chain->stage_starts[k],
                       chain->passes + chain->stage_starts[k + 1],
                       k ? &stages[k - 1].first->layout : NULL, .voxels_in_row = 1};
        for (const mor_row_pass *pass = own->first; pass < own->end; pass++)
            own->voxels_in_row = MOR_MAX(own->voxels_in_row, pass->voxels_in_row);
        largest = MOR_MAX(largest, own->first->layout.rows * own->voxels_in_row);
    }
    for (size_t k = 0; k < count; k++) {
        const size_t rows = stages[k].first->layout.rows;
        const size_t grain = largest > TASK_VOXELS
                                 ? rows_in_span(rows, stages[k].voxels_in_row, team->threads)
                                 : rows;
        loops[k] = (mor_loop){rows, grain, run_rows, &stages[k], .needs = rows_needed};
    }
    mor_team_for_stages(team, loops, count);
    chain->stages = 0;
}

static bool reads_around(const mor_row_pass *reader, const mor_row_pass *writer)
{
    return reader->reads_around && reader->of.from == writer->to;
}

static bool fits_last_stage(const mor_chain *chain, const mor_row_pass *pass)
{
    if (chain->stages == 0)
        return false;
    const mor_row_pass *first = chain->passes + chain->stage_starts[chain->stages - 1];
    const mor_row_pass *end = chain->passes + chain->stage_starts[chain->stages];
    bool fits = memcmp(&first->layout, &pass->layout, sizeof pass->layout) == 0;
    for (const mor_row_pass *other = first; fits && other < end; other++)
        fits = !reads_around(pass, other) && !reads_around(other, pass);
    return fits;
}

void mor_chain_add(mor_chain *chain, mor_team *team, const mor_row_pass *pass)
{
    if (pass->layout.rows == 0)
        return;
    if (chain->stage_starts[chain->stages] == MOR_MOST_CHAINED)
        mor_chain_run(chain, team);
    if (!fits_last_stage(chain, pass)) {
        /* All threads would wait for a stage of one span, so such a pass ends the chain. */
        const bool is_small = pass->layout.rows * pass->voxels_in_row < (size_t)2 * LEAST_SPAN;
        if (is_small || chain->stages == MOR_MOST_STAGES)
            mor_chain_run(chain, team);
        if (is_small) {
            pass->work(pass, 0, pass->layout.rows);
            return;
        }
        chain->stage_starts[chain->stages + 1] = chain->stage_starts[chain->stages];
        chain->stages++;
    }
    chain->passes[chain->stage_starts[chain->stages]++] = *pass;
}
