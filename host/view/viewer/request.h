/* What the page may ask, and the checks that a request must pass. The server's threads call it
 * before they queue one. */
#ifndef MOR_HOST_VIEW_VIEWER_REQUEST_H
#define MOR_HOST_VIEW_VIEWER_REQUEST_H

#include "host/sim/settings/settings.h"
#include "host/sim/settings/view.h"

enum { MOR_TOKEN_SIZE = 33, MOR_HOST_SIZE = 256, MOR_MOST_LIVE_PIXELS = 3840 * 2160 };

/* Those from MOR_ASK_PAUSE on change something, and so need POST. */
typedef enum mor_ask {
    MOR_ASK_NOTHING,
    MOR_ASK_PAGE,
    MOR_ASK_MODEL,
    MOR_ASK_STATE,
    MOR_ASK_PLOTS,
    MOR_ASK_FRAME,
    MOR_ASK_PICK,
    MOR_ASK_PAUSE,
    MOR_ASK_RESUME,
    MOR_ASK_STEP,
    MOR_ASK_CHECKPOINT,
    MOR_ASK_STOP,
    MOR_ASK_STEER
} mor_ask;

/* It holds no pointer, so that all ranks can be sent it. */
typedef struct mor_request {
    mor_ask ask;
    mor_view view;
    double x, y;       /* of a pick */
    uint64_t snapshot; /* to show, in playback */
    char name[MOR_LONGEST_KEY + 1], value[MOR_LONGEST_KEY + 1];
} mor_request;

typedef struct mor_gate {
    char token[MOR_TOKEN_SIZE];
    char names[2][MOR_HOST_SIZE]; /* that a Host header may hold, beside those of the loopback */
    mor_view view;                /* that options start from */
} mor_gate;

/* A request as it came. What it lacks is NULL. */
typedef struct mor_knock {
    const char *method, *path, *host, *origin;
    bool has_body;
    const char *(*argument)(void *context, const char *name);
    void *context;
} mor_knock;

/* Returns an HTTP status; with any but 200, the reason is in `refusal`. */
unsigned mor_request_parse(const mor_gate *gate, const mor_knock *knock, mor_request *request,
                           mor_error *refusal);

#endif
