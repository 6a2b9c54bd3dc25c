#include "cli/commands.h"
#include "cli/solving.h"
#include "cli/subject.h"
#include "cli/text/output.h"
#include "cli/text/progress.h"

#include <stdlib.h>

typedef struct {
    cli_solving solving;
    cli_subject_settings settings;
    cli_words operands;
    const char *start_path;
    const char *output_path;
    bool check;

    hv_solver *solver;
    cli_subject subject;
    int64_t n;
    double *x;
    double read_seconds;
    bool succeeded;
} solve_run;

static hv_status parse(solve_run *run, int argc, char **argv, hv_error *error)
{
    const cli_syntax syntax = {
        "solve",
        "PROBLEM",
        1,
        1,
        "Minimises PROBLEM: one of 'hvopt list problems' or 'hvopt list bounded', or the\n"
        "folder of a compiled CUTEst problem.",
        {cli_subject_flags(&run->settings),
         {"Point",
          {{"--start", NULL, "FILE", "take the start from FILE, one number a line",
            .text = &run->start_path},
           {"--output", NULL, "FILE", "write the point reached in that form",
            .text = &run->output_path},
           {"--check", NULL, NULL, "test the derivatives at the start, and do not solve",
            .on = &run->check}}},
         cli_solving_flags(&run->solving)},
        CLI_PROGRESS_HELP,
    };
    CLI_TRY(cli_parse(&syntax, argc, argv, &run->operands, error));
    const char *operand = run->operands.item[0];
    CLI_TRY(cli_find_subject(&run->subject, operand, &run->settings, error));
    if (run->subject.kind == CLI_DATA)
        return CLI_FAIL(error, "%s is a file; use 'hvopt train' for data, or name a CUTEst folder",
                        operand);
    if (run->subject.kind == CLI_CUTEST && run->settings.size != 0)
        return CLI_FAIL(error,
                        "a CUTEst problem's size is fixed when it is compiled; leave out --size");
    if (run->subject.kind == CLI_BUILTIN && run->settings.hessian)
        return CLI_FAIL(error, "--hessian is for CUTEst problems; leave it out");
    if (run->check && run->output_path)
        return CLI_FAIL(error, "--check does not solve; leave out either it or --output");
    return run->output_path ? cli_check_output(run->output_path, "--output", error) : HV_OK;
}

/* A file of numbers is a LIBSVM file with labels alone. */
static hv_status read_start(solve_run *run, hv_error *error)
{
    hv_data *file = hv_data_read(run->start_path, 1, NULL, NULL, error);
    CLI_TRY(cli_made(file, error));
    const hv_data_info *point = hv_data_describe(file);
    const bool fits = point->rows == run->n && point->columns == 0;
    if (fits)
        cli_subject_start(&run->subject, point->label, run->x);
    else
        cli_report(error, HV_ERROR_INPUT,
                   "%s: this is no point of %s; give %lld lines of one number each",
                   run->start_path, run->subject.label, (long long)run->n);
    hv_data_free(file);
    return fits ? HV_OK : HV_ERROR_INPUT;
}

static hv_status prepare(solve_run *run, hv_error *error)
{
    run->solver = cli_create_solver(&run->solving, run->solving.method, error);
    CLI_TRY(cli_made(run->solver, error));
    const double began = cli_clock();
    CLI_TRY(cli_load_subject(&run->subject, cli_threads(run->solver), error));
    run->read_seconds = cli_clock() - began;
    run->n = hv_problem_size(run->subject.problem);
    run->x = calloc((size_t)run->n, sizeof *run->x);
    if (!run->x)
        return CLI_OUT_OF_MEMORY(error);
    if (run->start_path)
        return read_start(run, error);
    cli_subject_start(&run->subject, NULL, run->x);
    return HV_OK;
}

static cli_json open_json(const solve_run *run)
{
    cli_json json = {stdout};
    cli_json_open(&json, NULL, '{');
    cli_json_text(&json, "problem", run->subject.label);
    cli_json_integer(&json, "n", run->n);
    return json;
}

static hv_status check(solve_run *run, hv_error *error)
{
    static const char *const checks[] = {"gradient", "product", "symmetry", "pattern"};
    static const char *const verdicts[] = {"passed", "failed", "inconclusive", "not_declared"};
    hv_verdict verdict[CLI_COUNT(checks)];
    double discrepancy[CLI_COUNT(checks)];
    run->succeeded = true;
    for (int k = 0; k < CLI_COUNT(checks); k++) {
        CLI_TRY(hv_problem_check(run->subject.problem, run->x, (hv_check)k, &verdict[k],
                                 &discrepancy[k], error));
        run->succeeded &= verdict[k] == HV_PASSED || verdict[k] == HV_NOT_DECLARED;
        cli_warn(verdict[k] != HV_INCONCLUSIVE || run->solving.quiet,
                 "differences are too inexact here to test the %s; try --start-noise", checks[k]);
        if (run->solving.json || run->solving.quiet)
            continue;
        if (verdict[k] == HV_NOT_DECLARED)
            printf("%-9s none is declared\n", checks[k]);
        else
            printf("%-9s %s, relative discrepancy %.1e\n", checks[k], verdicts[verdict[k]],
                   discrepancy[k]);
    }
    if (!run->solving.json)
        return HV_OK;
    cli_json json = open_json(run);
    for (int k = 0; k < CLI_COUNT(checks); k++) {
        cli_json_open(&json, checks[k], '{');
        cli_json_text(&json, "verdict", verdicts[verdict[k]]);
        cli_json_real(&json, "discrepancy", discrepancy[k]);
        cli_json_close(&json, '}');
    }
    cli_json_close(&json, '}');
    return HV_OK;
}

static void write_point(const void *context, FILE *out)
{
    const solve_run *run = context;
    for (int64_t i = 0; i < run->n; i++)
        fprintf(out, "%.17g\n", run->x[i]);
}

static int64_t count_active(const solve_run *run, const hv_result *result)
{
    int64_t count = 0;
    for (int64_t i = 0; result->active && i < run->n; i++)
        count += result->active[i] != 0;
    return count;
}

static hv_status minimise(solve_run *run, hv_error *error)
{
    cli_log log = {0};
    if (cli_shows_progress(&run->solving))
        cli_log_iterations(&log, run->solver);
    cli_stop_on_interrupt(run->solver);
    const double began = cli_clock();
    CLI_TRY(hv_solve(run->solver, run->subject.problem, run->x, error));
    const double seconds = cli_clock() - began;
    const hv_result *result = hv_solver_result(run->solver);
    run->succeeded = result->outcome == HV_CONVERGED;
    if (run->solving.json) {
        cli_json json = open_json(run);
        cli_json_result(&json, result, run->read_seconds, seconds);
        cli_json_integer(&json, "active_bounds", count_active(run, result));
        cli_json_close(&json, '}');
    } else if (!run->solving.quiet) {
        printf("%s, n = %lld", run->subject.label, (long long)run->n);
        if (result->active)
            printf(", of which %lld end on a bound", (long long)count_active(run, result));
        printf("\n");
    }
    cli_print_result(&run->solving, result, seconds);
    return run->output_path ? cli_write_file(run->output_path, write_point, run, error) : HV_OK;
}

static hv_status solve(solve_run *run, int argc, char **argv, hv_error *error)
{
    CLI_TRY(parse(run, argc, argv, error));
    CLI_TRY(prepare(run, error));
    return run->check ? check(run, error) : minimise(run, error);
}

int cli_solve(int argc, char **argv, hv_error *error)
{
    solve_run run = {0};
    const hv_status status = solve(&run, argc, argv, error);
    cli_stop_on_interrupt(NULL);
    free(run.x);
    hv_problem_free(run.subject.problem);
    hv_solver_free(run.solver);
    cli_words_free(&run.operands);
    cli_words_free(&run.solving.options);
    return status == HV_OK && !run.succeeded ? CLI_NOT_CONVERGED : cli_exit_status(status, error);
}
