/* The viewer's HTTP server. Each client has a thread, which queues its request and waits. The run
 * takes requests from the queue between steps, and never waits for a client. */
#ifndef MOR_HOST_VIEW_VIEWER_SERVER_H
#define MOR_HOST_VIEW_VIEWER_SERVER_H

#include "host/view/picture/picture.h"
#include "host/view/viewer/request.h"

typedef struct mor_server mor_server;

typedef struct mor_call {
    mor_request request;
    /* The answer: a picture, or else a text to free(). */
    unsigned status;
    mor_picture picture;
    char *text;
    bool answered;
    struct mor_call *next;
} mor_call;

/* mor_server_close() is due even after a failure. */
mor_status mor_server_open(mor_server **out, mor_sim *sim, const mor_run_def *def);
void mor_server_close(mor_server *server);
const char *mor_server_address(const mor_server *server);
void mor_server_announce(const mor_server *server);

/* The first call in the queue; or NULL if none comes within `seconds`. Unless `any`, only changes
 * count. */
mor_call *mor_server_take(mor_server *server, bool any, double seconds);
void mor_server_answer(mor_server *server, mor_call *call);

#endif
