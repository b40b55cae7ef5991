#include "host/view/viewer/server.h"

#include "host/formats/text/embed.h"
#include "host/formats/text/text.h"

#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

MOR_EMBED(mor_page, MOR_SOURCE_FOLDER "/host/view/viewer/page.html");

enum { MOST_CLIENTS = 32, REQUEST_BYTES = 16384, IDLE_SECONDS = 15, FAREWELL_MILLISECONDS = 300 };

struct mor_server {
    mor_gate gate;
    char url[MOR_HOST_SIZE + 80];
    struct MHD_Daemon *daemon;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    mor_call *queue;
    atomic_int open_requests; /* whose answers are not sent yet */
    bool closed;
};

static void wait_for_answer(mor_server *server, mor_call *call)
{
    pthread_mutex_lock(&server->lock);
    mor_call **end = &server->queue;
    while (!server->closed && *end)
        end = &(*end)->next;
    *end = call;
    pthread_cond_broadcast(&server->changed);
    while (!call->answered && !server->closed)
        pthread_cond_wait(&server->changed, &server->lock);
    pthread_mutex_unlock(&server->lock);
}

mor_call *mor_server_take(mor_server *server, bool any, double seconds)
{
    if (seconds == 0 && server->open_requests == 0)
        return NULL;
    pthread_mutex_lock(&server->lock);
    if (!server->queue && seconds > 0) {
        const double end = mor_seconds() + seconds;
        pthread_cond_clockwait(&server->changed, &server->lock, CLOCK_MONOTONIC,
                               &(struct timespec){(time_t)end, (long)((end - floor(end)) * 1e9)});
    }
    mor_call **link = &server->queue;
    while (*link && !any && (*link)->request.ask < MOR_ASK_PAUSE)
        link = &(*link)->next;
    mor_call *call = *link;
    if (call)
        *link = call->next;
    pthread_mutex_unlock(&server->lock);
    return call;
}

void mor_server_answer(mor_server *server, mor_call *call)
{
    pthread_mutex_lock(&server->lock);
    call->answered = true;
    pthread_cond_broadcast(&server->changed);
    pthread_mutex_unlock(&server->lock);
}

static enum MHD_Result reply(struct MHD_Connection *connection, unsigned status, const char *type,
                             const void *body, size_t bytes)
{
    const char *const headers[][2] = {
        {"Content-Type", type},
        {"Cache-Control", "no-store"},
        {"Referrer-Policy", "same-origin"},
        {"X-Content-Type-Options", "nosniff"},
        {"Content-Security-Policy",
         "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
         "img-src blob: data:; connect-src 'self'; frame-ancestors 'none'"}};
    struct MHD_Response *response =
        MHD_create_response_from_buffer(bytes, (void *)body, MHD_RESPMEM_MUST_COPY);
    if (!response)
        return MHD_NO;
    enum MHD_Result result = MHD_YES;
    for (size_t i = 0; i < MOR_COUNT_OF(headers) && result == MHD_YES; i++)
        result = MHD_add_response_header(response, headers[i][0], headers[i][1]);
    result = result == MHD_YES ? MHD_queue_response(connection, status, response) : result;
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result reply_text(struct MHD_Connection *connection, unsigned status,
                                  const char *text)
{
    return reply(connection, status, "text/plain; charset=utf-8", text, strlen(text));
}

static enum MHD_Result reply_to_call(struct MHD_Connection *connection, mor_call *call)
{
    size_t bytes = 0;
    void *jpeg = call->status == 200 && call->request.ask == MOR_ASK_FRAME
                     ? mor_jpeg_make(&call->picture, &bytes)
                     : NULL;
    const bool is_json = call->status == 200 && call->request.ask != MOR_ASK_PLOTS;
    const enum MHD_Result result =
        jpeg          ? reply(connection, 200, "image/jpeg", jpeg, bytes)
        : !call->text ? reply_text(connection, 503, "the run has ended")
        : is_json     ? reply(connection, 200, "application/json", call->text, strlen(call->text))
                      : reply_text(connection, call->status, call->text);
    free(jpeg);
    free(call->text);
    mor_buffer_free(&call->picture.pixels);
    return result;
}

static const char *argument_of(void *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name);
}

static const char *header_of(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

/* A refusal is sent at the first call, before any body is read. Other answers wait for the second,
 * or the connection could not be kept. */
/* NOLINTBEGIN(readability-non-const-parameter): libmicrohttpd fixes this signature */
static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *body,
                              size_t *body_bytes, void **state)
/* NOLINTEND(readability-non-const-parameter) */
{
    mor_server *server = context;
    const char *length = header_of(connection, "Content-Length");
    const mor_knock knock = {method,
                             path,
                             header_of(connection, "Host"),
                             header_of(connection, "Origin"),
                             (length && strcmp(length, "0") != 0) ||
                                 header_of(connection, "Transfer-Encoding"),
                             argument_of,
                             connection};
    mor_call call = {0};
    mor_error refusal = {0};
    const unsigned status = mor_request_parse(&server->gate, &knock, &call.request, &refusal);
    if (status != 200)
        return reply_text(connection, status, refusal.message);
    if (!*state) {
        *state = server;
        server->open_requests++;
        return MHD_YES;
    }
    if (call.request.ask == MOR_ASK_PAGE)
        return reply(connection, 200, "text/html; charset=utf-8", mor_page, strlen(mor_page));
    wait_for_answer(server, &call);
    return reply_to_call(connection, &call);
}

static void note_end(void *context, struct MHD_Connection *connection, void **state,
                     enum MHD_RequestTerminationCode why)
{
    if (*state)
        ((mor_server *)context)->open_requests--;
    *state = NULL;
}

/* Returns the socket, or -1. */
static int listen_on(const char *host, uint16_t port, char bound[NI_MAXSERV], mor_error *error)
{
    struct addrinfo *found = NULL;
    snprintf(bound, NI_MAXSERV, "%u", port);
    const int trouble = getaddrinfo(
        host, bound,
        &(struct addrinfo){.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM},
        &found);
    if (trouble) {
        mor_report(error, MOR_ERR_ARGUMENT,
                   "--serve-host '%.100s': expected an address, such as 0.0.0.0", host);
        return -1;
    }
    const int listener = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    struct sockaddr_storage address;
    socklen_t size = sizeof address;
    const bool open = listener >= 0 &&
                      setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
                      bind(listener, found->ai_addr, found->ai_addrlen) == 0 &&
                      listen(listener, MOST_CLIENTS) == 0 &&
                      getsockname(listener, (struct sockaddr *)&address, &size) == 0 &&
                      getnameinfo((struct sockaddr *)&address, size, NULL, 0, bound, NI_MAXSERV,
                                  NI_NUMERICSERV) == 0;
    if (!open)
        mor_report(error, MOR_ERR_ARGUMENT,
                   "cannot serve on port %u of %s: %s; --serve 0 takes a free port", port, host,
                   strerror(errno));
    freeaddrinfo(found);
    if (!open && listener >= 0)
        close(listener);
    return open ? listener : -1;
}

mor_status mor_server_open(mor_server **out, mor_sim *sim, const mor_run_def *def)
{
    mor_error *error = &sim->world.error;
    mor_server *server = *out = mor_sim_alloc(sim, sizeof *server);
    if (!server)
        return MOR_ERR_MEMORY;
    *server = (mor_server){.gate.view = sim->view,
                           .lock = PTHREAD_MUTEX_INITIALIZER,
                           .changed = PTHREAD_COND_INITIALIZER};
    mor_gate *gate = &server->gate;
    unsigned long long secret[2];
    if (getentropy(secret, sizeof secret) != 0)
        return MOR_FAIL(error, MOR_ERR_DEVICE, "cannot draw the viewer's token: %s",
                        strerror(errno));
    snprintf(gate->token, sizeof gate->token, "%016llx%016llx", secret[0], secret[1]);
    const char *host = def->host ? def->host : "127.0.0.1";
    char port[NI_MAXSERV];
    const int listener = listen_on(host, def->port, port, error);
    if (listener < 0)
        return MOR_ERR_ARGUMENT;
    snprintf(gate->names[0], MOR_HOST_SIZE, strchr(host, ':') ? "[%s]" : "%s", host);
    if (def->host)
        gethostname(gate->names[1], MOR_HOST_SIZE - 1);
    snprintf(server->url, sizeof server->url, "http://%s:%s/?token=%s",
             gate->names[mor_word_index("0.0.0.0|::", host, strlen(host)) >= 0], port, gate->token);
    server->daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
        handle, server, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)MOST_CLIENTS, MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)REQUEST_BYTES,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_NOTIFY_COMPLETED,
        note_end, server, MHD_OPTION_END);
    return server->daemon ? MOR_OK
                          : MOR_FAIL(error, MOR_ERR_MEMORY, "cannot start the viewer's server");
}

const char *mor_server_address(const mor_server *server)
{
    return server->url;
}

void mor_server_announce(const mor_server *server)
{
    fprintf(stderr, "Watch at %s\n", server->url);
}

void mor_server_close(mor_server *server)
{
    if (!server || !server->daemon)
        return;
    pthread_mutex_lock(&server->lock);
    server->closed = true;
    pthread_cond_broadcast(&server->changed);
    pthread_mutex_unlock(&server->lock);
    for (int waited = 0; server->open_requests > 0 && waited < FAREWELL_MILLISECONDS; waited++)
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    MHD_stop_daemon(server->daemon);
    server->daemon = NULL;
}
