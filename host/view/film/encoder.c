#include "host/view/film/encoder.h"

#include "core/base/format.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* A gif counts its delays in hundredths of a second, and browsers slow down any below two. */
enum { MOST_FPS = 100, MOST_GIF_FPS = 50 };
#define LEAST_FPS 0.1

static mor_status fail_to_write(const mor_encoder *encoder, int reason)
{
    return MOR_FAIL(encoder->error, MOR_ERR_ARGUMENT, "cannot write the film '%s': %s",
                    encoder->path, strerror(reason));
}

/* The partial file is made here, so that a bad path shows at once. */
static mor_status take_path(mor_encoder *encoder, const char *path)
{
    struct stat known;
    if (snprintf(encoder->path, sizeof encoder->path, "%s", path) >= (int)sizeof encoder->path)
        return fail_to_write(encoder, ENAMETOOLONG);
    if (stat(path, &known) == 0 && S_ISDIR(known.st_mode))
        return fail_to_write(encoder, EISDIR);
    snprintf(encoder->partial, sizeof encoder->partial, "%s.%d.partial", path, (int)getpid());
    const int file =
        open(encoder->partial, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (file < 0) {
        *encoder->partial = '\0';
        return fail_to_write(encoder, errno);
    }
    close(file);
    return MOR_OK;
}

/* ffmpeg gets a process group of its own, so that Ctrl-C does not end it in the middle of a film.
 * It reads from a socket, since writing to a pipe that it had closed would raise SIGPIPE here. */
static mor_status start(mor_encoder *encoder, const char *const *command)
{
    int ends[2];
    encoder->log = tmpfile();
    if (!encoder->log || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return fail_to_write(encoder, errno);
    posix_spawn_file_actions_t files;
    posix_spawnattr_t group;
    posix_spawnattr_init(&group);
    posix_spawnattr_setflags(&group, POSIX_SPAWN_SETPGROUP);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, ends[1], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&files, fileno(encoder->log), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, fileno(encoder->log), STDERR_FILENO);
    const int failure = posix_spawnp(&encoder->process, command[0], &files, &group,
                                     (char *const *)command, environ);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&group);
    close(ends[1]);
    encoder->input = ends[0];
    if (!failure)
        return MOR_OK;
    close(encoder->input);
    encoder->process = 0;
    return MOR_FAIL(encoder->error, MOR_ERR_ARGUMENT,
                    "a film needs the program ffmpeg, and '%s' cannot be started: %s; install it, "
                    "or morula's extra 'films', or name it in IMAGEIO_FFMPEG_EXE",
                    command[0], strerror(failure));
}

mor_status mor_encoder_open(mor_encoder *encoder, const mor_film_def *def, const mor_view *view,
                            mor_error *error)
{
    const bool is_gif = mor_has_suffix(def->path, ".gif");
    const int most_fps = is_gif ? MOST_GIF_FPS : MOST_FPS;
    encoder->error = error;
    if (!is_gif && !mor_has_suffix(def->path, ".mp4"))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT,
                        "the name of a film ends in .mp4 or .gif, and '%s' does not", def->path);
    if (!(def->fps >= LEAST_FPS && def->fps <= most_fps))
        return MOR_FAIL(error, MOR_ERR_ARGUMENT, "fps is %g; give from %g to %d frames a second",
                        def->fps, LEAST_FPS, most_fps);
    MOR_TRY(take_path(encoder, def->path));

    char size[32], rate[32], to_yuv[200], target[sizeof encoder->partial + 8];
    snprintf(size, sizeof size, "%dx%d", (int)view->width, (int)view->height);
    mor_format(rate, sizeof rate, "%g", def->fps);
    /* Players need yuv420p, and that needs even sides. They must also be told its colour space. */
    snprintf(to_yuv, sizeof to_yuv,
             "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=0x%06x,"
             "scale=out_color_matrix=bt709:flags=accurate_rnd+full_chroma_int,format=yuv420p",
             view->background);
    /* With its protocol in front, no name is taken for an option or an address. */
    snprintf(target, sizeof target, "file:%s", encoder->partial);
    /* clang-format off */
#define FROM_PICTURES def->ffmpeg, "-loglevel", "error", "-y", "-f", "rawvideo", "-pix_fmt", \
    __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "bgr0" : "0rgb", \
    "-video_size", size, "-framerate", rate, "-i", "pipe:0"
    const char *const mp4[] = {
        FROM_PICTURES, "-vf", to_yuv, "-c:v", "libx264", "-crf", "16",
        "-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "iec61966-2-1",
        "-movflags", "+faststart", "-f", "mp4", target, NULL};
    /* Each frame has its own 256 colours, since one set for all would keep all frames in memory. */
    const char *const gif[] = {
        FROM_PICTURES, "-vf",
        "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=none",
        "-f", "gif", target, NULL};
    /* clang-format on */
    return start(encoder, is_gif ? gif : mp4);
}

/* Waits for ffmpeg's end, and fails with its own words if it has failed. */
static mor_status finish(mor_encoder *encoder)
{
    int status = 1;
    shutdown(encoder->input, SHUT_WR); /* A forked process may hold the socket too. */
    close(encoder->input);
    while (waitpid(encoder->process, &status, 0) < 0 && errno == EINTR) {
    }
    encoder->process = 0;
    struct stat made;
    const bool is_written = stat(encoder->partial, &made) == 0 && made.st_size > 0;
    if (status == 0 && is_written && !encoder->has_hung_up)
        return MOR_OK;
    if (encoder->frames == 0 && !encoder->has_hung_up)
        return MOR_OK;
    char said[400] = "it gave no reason";
    rewind(encoder->log);
    if (fgets(said, sizeof said, encoder->log))
        said[strcspn(said, "\n")] = '\0';
    encoder->frames = 0;
    return MOR_FAIL(encoder->error, MOR_ERR_OUTPUT, "ffmpeg could not write the film '%s': %s",
                    encoder->path, said);
}

mor_status mor_encoder_add(mor_encoder *encoder, const mor_picture *picture)
{
    const char *next = picture->pixels.data;
    size_t left = (size_t)picture->width * (size_t)picture->height * sizeof(uint32_t);
    if (!encoder->process)
        return MOR_FAIL(encoder->error, MOR_ERR_OUTPUT, "the film's encoder has failed");
    while (left) {
        const ssize_t sent = send(encoder->input, next, left, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR) {
            encoder->has_hung_up = true;
            return finish(encoder);
        }
        next += MOR_MAX(sent, 0);
        left -= (size_t)MOR_MAX(sent, 0);
    }
    encoder->frames++;
    return MOR_OK;
}

mor_status mor_encoder_close(mor_encoder *encoder)
{
    mor_status status = encoder->process ? finish(encoder) : MOR_OK;
    if (encoder->frames && rename(encoder->partial, encoder->path) != 0)
        status = fail_to_write(encoder, errno);
    if (*encoder->partial)
        unlink(encoder->partial);
    if (encoder->log)
        fclose(encoder->log);
    return status;
}
