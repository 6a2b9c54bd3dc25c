/* Progress and warnings on standard error. */
#ifndef HV_CLI_TEXT_PROGRESS_H
#define HV_CLI_TEXT_PROGRESS_H

#include <hvopt/hvopt.h>

/* For the help of a command that logs iterations. */
#define CLI_PROGRESS_HELP                                                                          \
    "Progress has a line for each accepted step (only some, when there are many):\n"               \
    "  iter       accepted steps so far\n"                                                         \
    "  f          the objective\n"                                                                 \
    "  |gradient| its gradient's 2-norm, which must fall to gtol\n"                                \
    "  step       krylov (from products), factor (from a factorisation),\n"                        \
    "             curvature (along negative curvature) or gradient\n"                              \
    "  length     the step's 2-norm\n"                                                             \
    "  shift      what was added to the Hessian; near 0, the step is Newton's\n"                   \
    "  products   Hessian-vector products so far\n"                                                \
    "  seconds    time in the solver so far"

/* One line on standard error, unless `quiet`. */
void cli_warn(bool quiet, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* A zeroed log is ready. It must outlive the solves. */
typedef struct {
    double printed_at;
} cli_log;

void cli_log_iterations(cli_log *log, hv_solver *solver);

/* cli_read_part. With `show`, it keeps a line up to date on a terminal, and leaves a summary. */
hv_data *cli_read_data(const char *path, int threads, bool show, double *seconds, hv_error *error);

#endif
