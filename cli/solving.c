#include "cli/solving.h"

#include "cli/ranks.h"
#include "cli/text/progress.h"

#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

cli_group cli_solving_flags(cli_solving *flags)
{
    return (cli_group){
        "Solving",
        {
            {"--method", NULL, "M", "one of 'hvopt list methods' (default: auto)",
             .text = &flags->method},
            {"--gtol", NULL, "G",
             "stop at this gradient norm (default: 1e-6, and then only once x has settled)",
             .text = &flags->gtol},
            {"--threads", "-m", "T", "threads to use (default: all cores)",
             .text = &flags->threads},
            {"--option", "-o", "NAME=VALUE", "set one of 'hvopt list options'",
             .each = &flags->options},
            {"--json", NULL, NULL, "print the result as one JSON object", .on = &flags->json},
            {"--quiet", "-q", NULL, "print no progress, summary or warnings", .on = &flags->quiet},
            {"--progress", NULL, NULL, "show progress even when not on a terminal",
             .on = &flags->progress},
        },
    };
}

hv_status cli_set_option(hv_solver *solver, const char *assignment, hv_error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return CLI_FAIL(error, "the option '%s' has no value; write NAME=VALUE", assignment);
    char name[128];
    snprintf(name, sizeof name, "%.*s", (int)(equals - assignment), assignment);
    return hv_solver_set(solver, name, equals + 1, error);
}

static hv_status configure(hv_solver *solver, const cli_solving *flags, hv_error *error)
{
    if (flags->gtol)
        CLI_TRY(hv_solver_set(solver, "gtol", flags->gtol, error));
    if (flags->threads)
        CLI_TRY(hv_solver_set(solver, "threads", flags->threads, error));
    for (int k = 0; k < flags->options.count; k++)
        CLI_TRY(cli_set_option(solver, flags->options.item[k], error));
    return HV_OK;
}

hv_solver *cli_create_solver(const cli_solving *flags, const char *method, hv_error *error)
{
    hv_solver *solver = hv_solver_create(method, error);
    if (solver && configure(solver, flags, error) != HV_OK) {
        hv_solver_free(solver);
        return NULL;
    }
    return solver;
}

int cli_threads(const hv_solver *solver)
{
    double threads = 0;
    hv_solver_get_number(solver, "threads", &threads, NULL);
    return (int)threads;
}

bool cli_shows_progress(const cli_solving *flags)
{
    return !flags->quiet && cli_leads() && (flags->progress || isatty(STDERR_FILENO));
}

static hv_solver *_Atomic interruptible;

static void stop_solver(int signal_number)
{
    (void)signal_number;
    hv_solver *solver = interruptible;
    if (solver)
        hv_solver_stop(solver);
}

void cli_stop_on_interrupt(hv_solver *solver)
{
    static const int signals[] = {SIGINT, SIGTERM};
    const struct sigaction action = {.sa_handler = solver ? stop_solver : SIG_DFL,
                                     .sa_flags = SA_RESETHAND | SA_RESTART};
    interruptible = solver;
    for (int k = 0; k < CLI_COUNT(signals); k++) {
        /* A shell has its background jobs ignore Ctrl-C, and that stands. */
        struct sigaction previous;
        if (sigaction(signals[k], NULL, &previous) == 0 && previous.sa_handler != SIG_IGN)
            sigaction(signals[k], &action, NULL);
    }
}

void cli_json_result(cli_json *json, const hv_result *result, double read_seconds,
                     double solve_seconds)
{
    cli_json_text(json, "outcome", hv_outcome_name(result->outcome));
    cli_json_text(json, "message", result->message);
    cli_json_text(json, "method", result->method);
    cli_json_real(json, "f", result->f);
    cli_json_real(json, "gradient_norm", result->gradient_norm);
    cli_json_text(json, "second_order", result->second_order);
    cli_json_real(json, "lowest_eigenvalue", result->lowest_eigenvalue);
    cli_json_integer(json, "iterations", result->iterations);
    cli_json_integer(json, "krylov_steps", result->krylov_steps);
    cli_json_integer(json, "factor_steps", result->factor_steps);
    cli_json_integer(json, "curvature_steps", result->curvature_steps);
    cli_json_integer(json, "gradient_steps", result->gradient_steps);
    cli_json_integer(json, "secant_steps", result->secant_steps);
    cli_json_integer(json, "rejected_steps", result->rejected_steps);
    cli_json_integer(json, "f_evals", result->f_evals);
    cli_json_integer(json, "g_evals", result->g_evals);
    cli_json_integer(json, "products", result->products);
    cli_json_integer(json, "factorizations", result->factorizations);
    cli_json_real(json, "read_seconds", read_seconds);
    cli_json_real(json, "solve_seconds", solve_seconds);
}

void cli_print_result(const cli_solving *flags, const hv_result *result, double solve_seconds)
{
    const char *outcome = hv_outcome_name(result->outcome);
    if (!flags->quiet && !flags->json) {
        printf("%s: f = %.15g, gradient norm %.2e\n", outcome, result->f, result->gradient_norm);
        printf("%s: %lld iterations, %lld gradients, %lld products, %lld factorisations, %.3f s\n",
               result->method, (long long)result->iterations, (long long)result->g_evals,
               (long long)result->products, (long long)result->factorizations, solve_seconds);
        fflush(stdout);
    }
    const bool named = strncmp(result->message, outcome, strlen(outcome)) == 0;
    /* A message with a second clause qualifies the outcome. */
    const bool plain = result->outcome == HV_CONVERGED && !strpbrk(result->message, ",;");
    cli_warn(plain, "%s%s%s", named ? "" : outcome, named ? "" : ": ", result->message);
}
