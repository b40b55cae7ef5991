/* Turns pictures into an mp4 or a gif, through the program ffmpeg. film.c calls it. */
#ifndef MOR_HOST_VIEW_FILM_ENCODER_H
#define MOR_HOST_VIEW_FILM_ENCODER_H

#include "host/view/picture/picture.h"

#include <limits.h>
#include <sys/types.h>

/* It starts as zeros. */
typedef struct mor_encoder {
    mor_error *error;
    FILE *log; /* It takes what ffmpeg prints. */
    size_t frames;
    pid_t process; /* or 0 if none was started */
    int input;
    bool has_hung_up;
    char path[PATH_MAX];
    char partial[PATH_MAX + 32]; /* The film has this name until it is complete. */
} mor_encoder;

/* mor_encoder_close() is due even after a failure. */
mor_status mor_encoder_open(mor_encoder *encoder, const mor_film_def *def, const mor_view *view,
                            mor_error *error);
mor_status mor_encoder_add(mor_encoder *encoder, const mor_picture *picture);
mor_status mor_encoder_close(mor_encoder *encoder);

#endif
