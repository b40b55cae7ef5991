/* Kernel text: the search for neighbours in the uniform grid of search/grid.h, and the sum of their
 * forces. Three kernels share the work among threads in different ways, and give the same bits.
 * device/backend/forces.c launches one of them. */
#ifndef MOR_KERNELS_COMMON_FORCES_FORCES_H
#define MOR_KERNELS_COMMON_FORCES_FORCES_H

#include "kernels_common/forces/integrator.h"
#include "kernels_common/forces/pair.h"
#include "kernels_common/search/grid.h"

/* The parameters of every kernel that sums forces. `moves` gets x, y and z for each row.
 *
 * `notes[0]` counts the agents that share their centre with another. Only such agents need ids, so
 * the host uploads ids only while there are any. `notes[1]` counts the agents for which a model's
 * own law failed.
 *
 * Agents wider than `common_diameter` are outliers, and are listed in `outliers`; see outliers.h.
 */
#define MOR_FORCE_PARAMETERS                                                                      \
    MOR_GRID_PARAMETERS, MOR_GLOBAL const uint64_t *ids, MOR_GLOBAL const uint8_t *awake,         \
        MOR_GLOBAL const real *traits, MOR_GLOBAL const uint32_t *outliers,                       \
        MOR_GLOBAL real *moves, MOR_GLOBAL uint32_t *notes, mor_grid_shape grid, mor_frame frame, \
        mor_law law, mor_integrator integrator, real common_diameter

/* The kernels' parameters, bundled for the functions below. */
typedef struct mor_scene {
    MOR_GLOBAL const mor_sphere *sorted;
    MOR_GLOBAL const uint32_t *rows, *starts, *totals, *high_words, *outliers;
    MOR_GLOBAL const uint64_t *ids;
    MOR_GLOBAL const real *traits;
    const mor_grid_shape *grid;
    const mor_frame *frame;
    const mor_law *law;
    const mor_integrator *integrator;
    real common_diameter;
} mor_scene;

#define MOR_SCENE                                                                             \
    {                                                                                         \
        sorted, rows, starts, totals, high_words, outliers, ids, traits, &grid, &frame, &law, \
            &integrator, common_diameter                                                      \
    }

/* The agent whose forces a thread sums, and the periodic image of the other agents that it is being
 * tested against. */
typedef struct mor_probe {
    mor_sphere sphere;
    /* The place is shifted the opposite way to the image, so that one grid serves all images. */
    mor_place place;
    mor_coordinate shift_x, shift_y, shift_z; /* These move the others to the image. */
    uint32_t index;                           /* The agent's index in `sorted`. */
    bool coincides;                           /* Another agent has the same centre. */
    mor_force sum;
} mor_probe;

MOR_FN mor_probe probe_of(const mor_scene *scene, uint32_t index)
{
    mor_probe probe;
    probe.sphere = scene->sorted[index];
    probe.place =
        place_of(scene->grid, scene->frame, probe.sphere, scene->high_words, scene->rows[index]);
    probe.shift_x = probe.shift_y = probe.shift_z = 0;
    probe.index = index;
    probe.coincides = false;
    const mor_force none = {0};
    probe.sum = none;
    return probe;
}

/* In float, offsets are computed from the low 32 bits of the coordinates, so agents that are a
 * multiple of 2^32 units apart look near. This checks the full coordinates: each difference must be
 * within 2^30 units, so that it has no bit from 31 up once 2^30 is added. */
MOR_FN bool is_really_near(const mor_scene *scene, const mor_probe *probe, mor_sphere other,
                           uint32_t index)
{
    if (!MOR_SINGLE || !scene->grid->wide)
        return true;
    const mor_place place =
        place_of(scene->grid, scene->frame, other, scene->high_words, scene->rows[index]);
    const int64_t near = 1L << 30;
    return (((place.x - probe->place.x + near) | (place.y - probe->place.y + near) |
             (place.z - probe->place.z + near)) >>
            31) == 0;
}

MOR_FN mor_body body_of(const mor_scene *scene, mor_sphere sphere, uint32_t index)
{
#ifdef MOR_OWN_LAW
    const uint32_t count = MOR_OWN_LAW;
#else
    const uint32_t count = scene->law->classes > 0 ? MOR_FACTOR_TRAITS : 0;
#endif
    return mor_body_in(scene->law, MOR_RADIUS(*scene->law, sphere.diameter), scene->traits, count,
                       count ? scene->rows[index] : 0);
}

/* Returns where the probe lies from `other`. In float, the unsigned difference of two coordinates
 * wraps, and the cast to int32_t recovers its sign. */
MOR_FN mor_offset offset_from(const mor_law *law, const mor_probe *probe, mor_sphere other)
{
    mor_offset offset;
#if MOR_SINGLE
    offset.x = (real)(int32_t)(probe->sphere.x - (other.x + probe->shift_x)) * law->length_unit;
    offset.y = (real)(int32_t)(probe->sphere.y - (other.y + probe->shift_y)) * law->length_unit;
    offset.z = (real)(int32_t)(probe->sphere.z - (other.z + probe->shift_z)) * law->length_unit;
#else
    offset.x = probe->sphere.x - (other.x + probe->shift_x);
    offset.y = probe->sphere.y - (other.y + probe->shift_y);
    offset.z = probe->sphere.z - (other.z + probe->shift_z);
#endif
    return offset;
}

/* Returns a distance beyond which spheres of these diameters feel no force. The extra 0.1% covers
 * the rounding of the law. */
MOR_FN real pair_reach(const mor_law *law, real diameter, real other)
{
    const real stretch = (real)1.001f / (law->per_reach > 0 ? law->per_reach : 1);
    return (MOR_RADIUS(*law, diameter) + MOR_RADIUS(*law, other)) * stretch;
}

/* Adds the force of `other` on the probe, if the two are within the cutoff. */
MOR_FN void add_pair_force(const mor_scene *scene, mor_probe *probe, mor_sphere other,
                           uint32_t index)
{
    const mor_law *law = scene->law;
    const mor_offset offset = offset_from(law, probe, other);
    if (MOR_SQUARED(offset.x, offset.y, offset.z) >= law->cutoff_squared || index == probe->index ||
        !is_really_near(scene, probe, other, index))
        return;
    const mor_body a = body_of(scene, probe->sphere, probe->index),
                   b = body_of(scene, other, index);
    if (mor_pair_add(law, offset, a, b, &probe->sum))
        return;
    probe->coincides = true;
    if (scene->grid->has_ids)
        mor_pair_part(law, scene->ids[scene->rows[probe->index]], scene->ids[scene->rows[index]], a,
                      b, &probe->sum);
}

MOR_FN bool is_outlier(const mor_scene *scene, mor_sphere sphere)
{
    return sphere.diameter > scene->common_diameter;
}

/* Only one candidate in several is near enough to push, and a GPU runs the pair's arithmetic for a
 * whole warp whenever one of its threads needs it. So a thread first collects its hits, and then
 * all threads go through theirs together. They lie in local memory, a group's width apart. */
enum { MOR_MOST_HITS = 24 };
#define MOR_DECLARE_HITS MOR_SHARED uint32_t hit_room[MOR_MOST_HITS * MOR_GROUP_SIZE]

typedef struct mor_hits {
    MOR_LOCAL uint32_t *indices;
    uint32_t count;
} mor_hits;

/* There must be room for one more hit. Outliers are skipped, since add_outlier_forces() visits each
 * of them directly. */
MOR_FN void collect_hit(const mor_scene *scene, const mor_probe *probe, mor_sphere other,
                        uint32_t index, mor_hits *hits)
{
    const mor_offset offset = offset_from(scene->law, probe, other);
    const real reach = pair_reach(scene->law, probe->sphere.diameter, other.diameter);
    if (MOR_SQUARED(offset.x, offset.y, offset.z) <= reach * reach && index != probe->index &&
        !is_outlier(scene, other))
        hits->indices[(uint64_t)hits->count++ * MOR_GROUP_SIZE] = index;
}

MOR_FN void add_hits(const mor_scene *scene, mor_probe *probe, mor_hits *hits)
{
    for (uint32_t k = 0; k < hits->count; k++) {
        const uint32_t index = hits->indices[(uint64_t)k * MOR_GROUP_SIZE];
        add_pair_force(scene, probe, scene->sorted[index], index);
    }
    hits->count = 0;
}

/* The 27 boxes around `box` form nine strips of three boxes along x, and the agents of a strip are
 * consecutive in `sorted`. Returns the range of the strip with this number. */
MOR_FN mor_range strip_of(const mor_scene *scene, mor_place box, int strip)
{
    const mor_grid_shape *grid = scene->grid;
    const int64_t y = box.y + strip % 3 - 1;
    const int64_t z = box.z + strip / 3 - 1;
    const int64_t first = box.x > 0 ? box.x - 1 : 0;
    const int64_t last = box.x + 1 < grid->count[0] ? box.x + 1 : grid->count[0] - 1;
    const mor_range range = {0, 0};
    if (y < 0 || y >= grid->count[1] || z < 0 || z >= grid->count[2] || last < first)
        return range;
    return range_of(grid, scene->starts, scene->totals, first, last, y, z);
}

MOR_FN mor_place box_around(const mor_grid_shape *grid, mor_place place)
{
    const mor_place box = {box_of(grid, place.x), box_of(grid, place.y), box_of(grid, place.z)};
    return box;
}

/* Adds the forces from the nine strips around the probe. `stride` threads may share the work, of
 * which this thread is number `lane`. */
MOR_FN void sweep(const mor_scene *scene, mor_probe *probe, mor_hits *hits, uint32_t lane,
                  uint32_t stride)
{
    const uint32_t agents = scene->grid->agents;
    const mor_place box = box_around(scene->grid, probe->place);
    for (int strip = 0; strip < 9; strip++) {
        const mor_range range = strip_of(scene, box, strip);
        uint32_t i = range.begin + lane;
        do {
            for (; i < range.end && hits->count < MOR_MOST_HITS; i += stride) {
                const uint32_t index = i < agents ? i : i - agents;
                collect_hit(scene, probe, scene->sorted[index], index, hits);
            }
            if (hits->count == MOR_MOST_HITS || strip == 8)
                add_hits(scene, probe, hits);
        } while (i < range.end);
    }
}

/* Returns the side on which an agent at `units` can reach a periodic image: -1 near the lower face,
 * 1 near the upper face, and otherwise 0. In periodic space the grid starts at the lower face. */
MOR_FN int image_side(const mor_grid_shape *grid, int axis, int64_t units, int64_t reach)
{
    const int64_t period = grid->period[axis];
    if (period == 0)
        return 0;
    if (2 * units < period)
        return units <= reach ? -1 : 0;
    return period - units <= reach ? 1 : 0;
}

MOR_FN mor_coordinate image_shift(const mor_scene *scene, int axis, int side)
{
#if MOR_SINGLE
    return (uint32_t)(side * scene->grid->period[axis]);
#else
    return side * scene->frame->period[axis];
#endif
}

/* Points the probe at the image that lies x, y and z periods away. `home` is its true place. */
MOR_FN void shift_to_image(const mor_scene *scene, mor_probe *probe, mor_place home, int x, int y,
                           int z)
{
    probe->place.x = home.x - x * scene->grid->period[0];
    probe->place.y = home.y - y * scene->grid->period[1];
    probe->place.z = home.z - z * scene->grid->period[2];
    probe->shift_x = image_shift(scene, 0, x);
    probe->shift_y = image_shift(scene, 1, y);
    probe->shift_z = image_shift(scene, 2, z);
}

/* Applies the minimum image convention: returns the number of periods, from -1 to 1, by which to
 * shift an agent that is `apart` from the probe. */
MOR_FN int nearest_side(int64_t period, int64_t apart)
{
    return period == 0 ? 0 : (2 * apart > period) - (2 * apart < -period);
}

MOR_FN void add_nearest_image_force(const mor_scene *scene, mor_probe *probe, uint32_t index)
{
    const mor_grid_shape *grid = scene->grid;
    const mor_sphere other = scene->sorted[index];
    const mor_place home = probe->place, there = place_of(grid, scene->frame, other,
                                                          scene->high_words, scene->rows[index]);
    shift_to_image(scene, probe, home, nearest_side(grid->period[0], home.x - there.x),
                   nearest_side(grid->period[1], home.y - there.y),
                   nearest_side(grid->period[2], home.z - there.z));
    add_pair_force(scene, probe, other, index);
    probe->place = home;
}

MOR_FN void add_outlier_forces(const mor_scene *scene, mor_probe *probe, uint32_t lane,
                               uint32_t stride)
{
    for (uint32_t i = lane; scene->grid->has_outliers && i < scene->outliers[0]; i += stride)
        add_nearest_image_force(scene, probe, scene->outliers[1 + i]);
}

/* The periodic images that an agent can reach. Bit k of an image's number says that it is shifted
 * along axis k, so image 0 is the space itself. `needed` has the bits that may be set. */
typedef struct mor_images {
    int x, y, z, needed;
} mor_images;

MOR_FN mor_images images_around(const mor_grid_shape *grid, mor_place home, int64_t reach)
{
    const int x = image_side(grid, 0, home.x, reach), y = image_side(grid, 1, home.y, reach),
              z = image_side(grid, 2, home.z, reach);
    const mor_images images = {x, y, z, (x != 0) | (y != 0) << 1 | (z != 0) << 2};
    return images;
}

/* Points the probe at the image with this number, or returns false if that is out of reach. */
MOR_FN bool turn_to_image(const mor_scene *scene, mor_probe *probe, mor_place home,
                          mor_images images, int image)
{
    if (image & ~images.needed)
        return false;
    shift_to_image(scene, probe, home, image & 1 ? images.x : 0, image & 2 ? images.y : 0,
                   image & 4 ? images.z : 0);
    return true;
}

/* Adds the forces from the periodic images in reach, and then from the outliers. Images below
 * `first` are skipped. */
MOR_FN void sweep_images(const mor_scene *scene, mor_probe *probe, mor_hits *hits, int first,
                         uint32_t lane, uint32_t stride)
{
    const mor_place home = probe->place;
    const mor_images images = images_around(scene->grid, home, scene->grid->reach);
    for (int image = first; image <= images.needed; image++)
        if (turn_to_image(scene, probe, home, images, image))
            sweep(scene, probe, hits, lane, stride);
    probe->place = home;
    add_outlier_forces(scene, probe, lane, stride);
}

MOR_FN bool is_awake(const mor_scene *scene, MOR_GLOBAL const uint8_t *awake, uint32_t index)
{
    /* Bit 0 of a row's state is MOR_AWAKE of core/mechanics/plan.h. */
    return !scene->grid->has_awake || awake[scene->rows[index]] & 1;
}

MOR_FN bool needs_sweep(const mor_scene *scene, MOR_GLOBAL const uint8_t *awake,
                        const mor_probe *probe)
{
    return is_awake(scene, awake, probe->index) && !is_outlier(scene, probe->sphere);
}

/* Adds the partial sums of the other threads that worked on the probe's agent. */
MOR_FN void add_shares(mor_probe *probe, MOR_LOCAL const mor_force *shares, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        probe->sum.x += shares[i].x;
        probe->sum.y += shares[i].y;
        probe->sum.z += shares[i].z;
    }
}

MOR_FN void write_move(const mor_scene *scene, const mor_probe *probe, MOR_GLOBAL real *moves)
{
    const mor_offset move = mor_move_of(scene->integrator, probe->sum, probe->sphere.diameter);
    MOR_GLOBAL real *own = moves + 3 * (uint64_t)scene->rows[probe->index];
    own[0] = move.x;
    own[1] = move.y;
    own[2] = move.z;
}

/* Counts the agent in `notes`, which MOR_FORCE_PARAMETERS describes. */
MOR_FN void take_notes(const mor_probe *probe, MOR_GLOBAL uint32_t *notes)
{
    if (probe->coincides)
        MOR_ATOMIC_INCREMENT(&notes[0]);
#ifdef MOR_OWN_LAW
    if (probe->sum.faulty)
        MOR_ATOMIC_INCREMENT(&notes[1]);
#endif
}

/* Each thread takes one agent. Neighbouring threads read the same strips, so their loads
 * coalesce. */
MOR_KERNEL void forces_by_agent(MOR_FORCE_PARAMETERS)
{
    MOR_DECLARE_HITS;
    mor_hits hits = {hit_room + MOR_LANE, 0};
    const mor_scene scene = MOR_SCENE;
    if (MOR_THREAD >= grid.agents)
        return;
    mor_probe probe = probe_of(&scene, MOR_THREAD);
    if (needs_sweep(&scene, awake, &probe))
        sweep_images(&scene, &probe, &hits, 0, 0, 1);
    write_move(&scene, &probe, moves);
    take_notes(&probe, notes);
}

MOR_FN uint32_t clamp_slot(const mor_grid_shape *grid, int64_t slot)
{
    if (slot < 0)
        return 0;
    return slot < grid->slots ? (uint32_t)slot : grid->slots;
}

/* Each thread takes one agent, and the group shares its reads through local memory. A group's
 * agents are consecutive in row-major order, so their strips of one number join into a single
 * range, which is staged piece by piece. Threads without work stay to the end, since all must reach
 * the barriers. */
MOR_KERNEL void forces_by_tile(MOR_FORCE_PARAMETERS)
{
    MOR_SHARED mor_sphere staged[2 * MOR_GROUP_SIZE];
    MOR_SHARED uint32_t end_slots[2];
    MOR_DECLARE_HITS;
    mor_hits hits = {hit_room + MOR_LANE, 0};
    const mor_scene scene = MOR_SCENE;
    const uint32_t lane = MOR_LANE;
    const bool exists = MOR_THREAD < grid.agents;
    mor_probe probe = probe_of(&scene, exists ? MOR_THREAD : grid.agents - 1);
    const bool works = exists && needs_sweep(&scene, awake, &probe);
    const mor_place box = box_around(&grid, probe.place);
    if (lane == 0 || lane == MOR_GROUP_SIZE - 1)
        end_slots[lane != 0] = slot_of(&grid, box.x, box.y, box.z);
    MOR_BARRIER();
    /* Hashed slots do not join into one range, so a hashed grid skips this loop, and sweep_images()
     * reads it from global memory. */
    for (int strip = 0; strip < (grid.hashed ? 0 : 9); strip++) {
        const int64_t offset =
            (strip % 3 - 1) * (int64_t)grid.stride_y + (strip / 3 - 1) * (int64_t)grid.stride_z;
        const int64_t low = end_slots[0] + offset - 1, high = end_slots[1] + offset + 2;
        const uint32_t begin = start_of(starts, totals, clamp_slot(&grid, low));
        const uint32_t end = start_of(starts, totals, clamp_slot(&grid, high));
        const mor_range own = strip_of(&scene, box, strip);
        for (uint32_t piece = begin; piece < end; piece += 2 * MOR_GROUP_SIZE) {
            const uint32_t piece_end =
                end - piece < 2 * MOR_GROUP_SIZE ? end : piece + 2 * MOR_GROUP_SIZE;
            for (uint32_t i = piece + lane; i < piece_end; i += MOR_GROUP_SIZE)
                staged[i - piece] = sorted[i];
            MOR_BARRIER();
            const uint32_t own_end = own.end < piece_end ? own.end : piece_end;
            const uint32_t last = works ? own_end : 0;
            for (uint32_t i = own.begin > piece ? own.begin : piece; i < last; i++) {
                collect_hit(&scene, &probe, staged[i - piece], i, &hits);
                if (hits.count == MOR_MOST_HITS)
                    add_hits(&scene, &probe, &hits);
            }
            MOR_BARRIER();
        }
    }
    add_hits(&scene, &probe, &hits);
    /* Unless the grid is hashed, the loop above has dealt with image 0. */
    if (works)
        sweep_images(&scene, &probe, &hits, grid.hashed ? 0 : 1, 0, 1);
    if (exists)
        write_move(&scene, &probe, moves);
    take_notes(&probe, notes);
}

/* MOR_TEAM_SIZE threads share the neighbours of one agent, which suits dense tissue. */
MOR_KERNEL void forces_by_team(MOR_FORCE_PARAMETERS)
{
    MOR_SHARED mor_force shares[MOR_GROUP_SIZE];
    MOR_DECLARE_HITS;
    mor_hits hits = {hit_room + MOR_LANE, 0};
    const mor_scene scene = MOR_SCENE;
    const uint32_t lane = MOR_LANE;
    const uint32_t index = MOR_GROUP * (MOR_GROUP_SIZE / MOR_TEAM_SIZE) + lane / MOR_TEAM_SIZE;
    const bool exists = index < grid.agents;
    mor_probe probe = probe_of(&scene, exists ? index : 0);
    if (exists && needs_sweep(&scene, awake, &probe))
        sweep_images(&scene, &probe, &hits, 0, lane % MOR_TEAM_SIZE, MOR_TEAM_SIZE);
    shares[lane] = probe.sum;
    MOR_BARRIER();
    if (exists && lane % MOR_TEAM_SIZE == 0) {
        add_shares(&probe, shares + lane + 1, MOR_TEAM_SIZE - 1);
        write_move(&scene, &probe, moves);
    }
    take_notes(&probe, notes);
}

#endif
