/* What the commands that solve have in common: flags, the solver, interruption and the result. */
#ifndef HV_CLI_SOLVING_H
#define HV_CLI_SOLVING_H

#include "cli/text/arguments.h"
#include "cli/text/json.h"

/* Start from a zeroed one, and free `options`. Numbers stay text, for the solver to judge. */
typedef struct {
    const char *method;
    const char *gtol;
    const char *threads;
    cli_words options; /* NAME=VALUE */
    bool json;
    bool quiet;
    bool progress;
} cli_solving;

/* --method, --gtol, --threads, -o, --json, -q and --progress. */
cli_group cli_solving_flags(cli_solving *flags);

/* A solver for `method` with the flags' options. */
hv_solver *cli_create_solver(const cli_solving *flags, const char *method, hv_error *error);

/* Sets an option from NAME=VALUE. */
hv_status cli_set_option(hv_solver *solver, const char *assignment, hv_error *error);

/* The solver's `threads`, which is 0 for the default. */
int cli_threads(const hv_solver *solver);

/* True on a terminal or with --progress, unless -q. */
bool cli_shows_progress(const cli_solving *flags);

/* Makes SIGINT and SIGTERM stop this solver, until it is called with NULL. A second signal of one
 * kind ends the program. */
void cli_stop_on_interrupt(hv_solver *solver);

/* The result's members, in an object that is open. */
void cli_json_result(cli_json *json, const hv_result *result, double read_seconds,
                     double solve_seconds);

/* A summary on standard output, unless -q or --json. A solve that did not converge is explained on
 * standard error in any case. */
void cli_print_result(const cli_solving *flags, const hv_result *result, double solve_seconds);

#endif
