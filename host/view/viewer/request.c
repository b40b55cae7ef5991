#include "host/view/viewer/request.h"

#include "host/formats/text/number.h"
#include "host/formats/text/text.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#define ROUTES "/|/model|/state|/plots|/frame|/pick|/pause|/resume|/step|/checkpoint|/stop|/steer"
#define REFUSE(code, ...) (mor_report(refusal, MOR_ERR_ARGUMENT, __VA_ARGS__), (unsigned)(code))

/* It takes as long whichever letter is wrong. */
static bool is_token(const mor_gate *gate, const char *text)
{
    if (!text || strlen(text) != MOR_TOKEN_SIZE - 1)
        return false;
    int difference = 0;
    for (size_t i = 0; i < MOR_TOKEN_SIZE - 1; i++)
        difference |= text[i] ^ gate->token[i];
    return difference == 0;
}

/* Any port will do, since a tunnel may start at another. A foreign name is a page that had its own
 * pointed here. */
static bool is_own_host(const mor_gate *gate, const char *host)
{
    const char *colon = strrchr(host, ':');
    const bool has_port = colon && mor_is_digits(colon + 1);
    const size_t length = has_port ? (size_t)(colon - host) : strlen(host);
    return mor_word_index("localhost|127.0.0.1|[::1]", host, length) >= 0 ||
           mor_word_index(gate->names[0], host, length) >= 0 ||
           mor_word_index(gate->names[1], host, length) >= 0;
}

static unsigned parse_view(const mor_knock *knock, mor_request *request, mor_error *refusal)
{
    for (size_t i = 0; mor_view_option(i); i++) {
        const char *option = mor_view_option(i), *text = knock->argument(knock->context, option);
        const char *wanted = text ? mor_view_set(&request->view, option, text) : NULL;
        if (wanted)
            return REFUSE(400, "%s = '%.80s': expected %s", option, text, wanted);
    }
    if (request->view.width * request->view.height > MOR_MOST_LIVE_PIXELS)
        return REFUSE(400, "a picture can have %d pixels", MOR_MOST_LIVE_PIXELS);
    const char *snapshot = knock->argument(knock->context, "snapshot");
    bool negative = false;
    if (snapshot && (!mor_parse_whole(snapshot, '.', &negative, &request->snapshot) || negative))
        return REFUSE(400, "snapshot = '%.80s': expected a whole number, 0 or more", snapshot);
    const char *x = knock->argument(knock->context, "x"), *y = knock->argument(knock->context, "y");
    if (request->ask == MOR_ASK_PICK &&
        !(x && y && mor_parse_real(x, '.', &request->x) && mor_parse_real(y, '.', &request->y)))
        return REFUSE(400, "a pick needs the numbers x and y");
    return 200;
}

static unsigned parse_change(const mor_knock *knock, mor_request *request, mor_error *refusal)
{
    const char *name = knock->argument(knock->context, "name"),
               *value = knock->argument(knock->context, "value");
    value = value ? value : "";
    if (!name || strlen(name) >= sizeof request->name || strlen(value) >= sizeof request->value ||
        strpbrk(value, "\r\n"))
        return REFUSE(
            400, "steering needs a name and, for a key, a value: each one line of up to %d bytes",
            MOR_LONGEST_KEY);
    snprintf(request->name, sizeof request->name, "%s", name);
    snprintf(request->value, sizeof request->value, "%s", value);
    return 200;
}

unsigned mor_request_parse(const mor_gate *gate, const mor_knock *knock, mor_request *request,
                           mor_error *refusal)
{
    if (!knock->host || !is_own_host(gate, knock->host))
        return REFUSE(403, "the Host header names another machine");
    if (knock->origin && (strncmp(knock->origin, "http://", 7) != 0 ||
                          strcasecmp(knock->origin + 7, knock->host) != 0))
        return REFUSE(403, "the Origin header names another page");
    if (!is_token(gate, knock->argument(knock->context, "token")))
        return REFUSE(403,
                      "the token is missing or wrong; open the whole URL that the run printed");
    *request = (mor_request){
        .ask = (mor_ask)(mor_word_index(ROUTES, knock->path, strlen(knock->path)) + 1),
        .view = gate->view};
    const char *method = request->ask >= MOR_ASK_PAUSE ? "POST" : "GET";
    if (request->ask == MOR_ASK_NOTHING)
        return REFUSE(404, "there is no such route");
    if (strcmp(knock->method, method) != 0)
        return REFUSE(405, "this route takes %s", method);
    if (knock->has_body)
        return REFUSE(413, "a request has no body; its values go in the URL");
    return request->ask == MOR_ASK_FRAME || request->ask == MOR_ASK_PICK
               ? parse_view(knock, request, refusal)
           : request->ask == MOR_ASK_STEER ? parse_change(knock, request, refusal)
                                           : 200;
}
