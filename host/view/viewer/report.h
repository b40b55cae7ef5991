/* Writes report.html and the PNG frames, for the run's loop; and the plots, which the viewer
 * shows too. */
#ifndef MOR_HOST_VIEW_VIEWER_REPORT_H
#define MOR_HOST_VIEW_VIEWER_REPORT_H

#include "host/run/job/job.h"

/* All ranks call these: for report.html, and for the PNG of this step. */
mor_status mor_report_write(mor_run_job *job);
mor_status mor_frame_write(mor_run_job *job);

/* An SVG for each series. */
void mor_plots_write(const mor_run_job *job, FILE *file);

/* After each step: keeps a small picture for the report, if one is due. */
mor_status mor_report_follow(mor_run_job *job);
bool mor_report_wants_still(const mor_sim *sim);

#endif
