#include "cli/text/progress.h"

#include "cli/ranks.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

enum { ALWAYS_SHOWN = 30 }; /* iterations */
static const double REDRAW_SECONDS = 0.1;
static const double LOG_SECONDS = 0.5;

void cli_warn(bool quiet, const char *format, ...)
{
    if (quiet || !cli_leads())
        return;
    va_list arguments;
    va_start(arguments, format);
    fputs("hvopt: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
}

static hv_status print_iteration(void *user, const hv_iteration *now)
{
    cli_log *log = user;
    int64_t stride = 1;
    while (now->iteration > ALWAYS_SHOWN * stride)
        stride *= 10;
    if (now->iteration % stride != 0 && now->seconds < log->printed_at + LOG_SECONDS)
        return HV_OK;
    log->printed_at = now->seconds;
    char step[32] = "";
    if (now->iteration == 0)
        fprintf(stderr, "%5s %17s %10s  %-9s %7s %8s %8s %7s\n", "iter", "f", "|gradient|", "step",
                "length", "shift", "products", "seconds");
    else
        snprintf(step, sizeof step, "%7.1e %8.1e", now->step_norm, now->shift);
    fprintf(stderr, "%5lld %17.10e %10.2e  %-9s %16s %8lld %7.2f\n", (long long)now->iteration,
            now->f, now->gradient_norm, now->step, step, (long long)now->products, now->seconds);
    return HV_OK;
}

void cli_log_iterations(cli_log *log, hv_solver *solver)
{
    hv_solver_set_callback(solver, print_iteration, log);
}

typedef struct {
    double drawn_at;
    int width; /* of the line on the screen */
} meter;

static hv_status draw(void *user, const hv_read_progress *progress)
{
    meter *self = user;
    if (cli_clock() < self->drawn_at + REDRAW_SECONDS)
        return HV_OK;
    self->drawn_at = cli_clock();
    char share[16] = "";
    if (progress->total_bytes >= progress->bytes && progress->total_bytes > 0)
        snprintf(share, sizeof share, " (%.0f%%)",
                 100 * (double)progress->bytes / (double)progress->total_bytes);
    self->width = fprintf(stderr, "\rreading: %.0f MB%s, %lld rows", 1e-6 * (double)progress->bytes,
                          share, (long long)progress->rows);
    return HV_OK;
}

hv_data *cli_read_data(const char *path, int threads, bool show, double *seconds, hv_error *error)
{
    const double start = cli_clock();
    meter line = {.drawn_at = start};
    hv_data *data =
        cli_read_part(path, threads, show && isatty(STDERR_FILENO) ? draw : NULL, &line, error);
    *seconds = cli_clock() - start;
    if (line.width > 0)
        fprintf(stderr, "\r%*s\r", line.width, "");
    if (data && show) {
        const hv_data_info *info = hv_data_describe(data);
        fprintf(stderr, "read %lld rows, %lld columns and %lld nonzeros in %.3f s\n",
                (long long)info->total_rows, (long long)info->columns,
                (long long)info->total_nonzeros, *seconds);
    }
    return data;
}
