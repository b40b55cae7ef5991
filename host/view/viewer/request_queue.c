#include "host/view/viewer/request_queue.h"

#include "host/sim/steering/steering.h"
#include "host/view/viewer/describe.h"
#include "host/view/viewer/report.h"
#include "host/view/viewer/server.h"
#include <stdlib.h>

enum { MOST_CALLS_A_STEP = 16 };

/* After a picture, a run steps this many times as long before it draws another. */
#define REST_FACTOR 7.0
#define PAUSED_WAIT 0.05 /* s */

static char *plots_of(const mor_run_job *job)
{
    char *text = NULL;
    size_t bytes;
    FILE *file = open_memstream(&text, &bytes);
    if (!file)
        return NULL;
    mor_plots_write(job, file);
    fclose(file);
    return text;
}

static mor_status look(mor_run_job *job, mor_call *call, mor_error *refusal)
{
    const mor_request *request = &call->request;
    const char *option = mor_view_fault(job->sim, &request->view);
    if (option) {
        mor_report(refusal, MOR_ERR_ARGUMENT, "%s names nothing that can be drawn", option);
        return MOR_OK;
    }
    return request->ask == MOR_ASK_PICK
               ? mor_pick(job->sim, &request->view, request->x, request->y, &call->text)
               : mor_picture_make(&call->picture, &job->canvas, job->sim, &request->view,
                                  job->queue.paused);
}

static mor_status obey(mor_run_job *job, const mor_request *request, mor_error *refusal)
{
    mor_request_queue *queue = &job->queue;
    const char *reason = job->sim->why_only_watched;
    if (reason && (request->ask == MOR_ASK_CHECKPOINT || request->ask == MOR_ASK_STEER)) {
        mor_report(refusal, MOR_ERR_ARGUMENT, "this run takes no %s, since %s",
                   request->ask == MOR_ASK_STEER ? "steering" : "checkpoints", reason);
        return MOR_OK;
    }
    if (request->ask == MOR_ASK_CHECKPOINT)
        return mor_run_checkpoint(job);
    if (request->ask == MOR_ASK_STEER) {
        MOR_TRY(mor_steer(job->sim, request->name, request->value, refusal));
        return mor_run_log_steering(job);
    }
    job->stopping |= request->ask == MOR_ASK_STOP;
    queue->paused = request->ask != MOR_ASK_RESUME;
    queue->stepping = request->ask == MOR_ASK_STEP;
    return MOR_OK;
}

mor_status mor_request_answer(mor_run_job *job, mor_call *call)
{
    const mor_ask ask = call->request.ask;
    const bool looks = ask == MOR_ASK_FRAME || ask == MOR_ASK_PICK;
    mor_error refusal = {0};
    if (looks)
        MOR_TRY(look(job, call, &refusal));
    if (ask >= MOR_ASK_PAUSE)
        MOR_TRY(obey(job, &call->request, &refusal));
    if (!job->queue.server)
        return MOR_OK;
    call->status = mor_error_status(&refusal) == MOR_OK ? 200 : 400;
    if (call->status != 200)
        call->text = strdup(refusal.message);
    else if (!looks)
        call->text = ask == MOR_ASK_MODEL   ? mor_describe_model(job, NULL, 0)
                     : ask == MOR_ASK_PLOTS ? plots_of(job)
                                            : mor_describe_state(job);
    return MOR_OK;
}

/* Sets `*served` if there was a call. */
static mor_status take_call(mor_run_job *job, bool rested, bool *served)
{
    mor_request_queue *queue = &job->queue;
    mor_world *world = &job->sim->world;
    mor_call copy = {0};
    mor_call *call = queue->server ? mor_server_take(queue->server, rested || queue->paused,
                                                     queue->paused ? PAUSED_WAIT : 0)
                                   : NULL;
    *served = call != NULL;
    mor_status status = mor_allreduce_any(world, served, "the viewer");
    if (status == MOR_OK && *served)
        status =
            mor_broadcast(world, &(call ? call : &copy)->request, sizeof copy.request, "a request");
    if (status == MOR_OK && *served)
        status = mor_request_answer(job, call ? call : &copy);
    if (call)
        mor_server_answer(queue->server, call);
    free(copy.text);
    return status;
}

mor_status mor_requests_serve(mor_run_job *job)
{
    mor_request_queue *queue = &job->queue;
    const double begin = mor_seconds();
    bool served = true, paused = false;
    queue->stepping = false;
    for (int calls = 0; !job->stopping && !queue->stepping &&
                        ((queue->paused && !(job->is_late && paused)) ||
                         (!queue->paused && served && calls < MOST_CALLS_A_STEP));
         calls += !queue->paused) {
        paused |= queue->paused;
        MOR_TRY(take_call(job, begin >= queue->rested_at && mor_seconds() - begin < PAUSED_WAIT / 5,
                          &served));
        if (queue->paused)
            MOR_TRY(mor_run_check_for_stop(job));
    }
    const double end = mor_seconds();
    queue->rested_at = paused ? end : fmax(queue->rested_at, end + REST_FACTOR * (end - begin));
    return MOR_OK;
}
