#include "cli/train/train.h"

#include "cli/commands.h"
#include "cli/ranks.h"
#include "cli/text/output.h"
#include "cli/text/progress.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define PARTIAL ".partial"

static hv_status parse(cli_training *run, int argc, char **argv, hv_error *error)
{
    const cli_syntax syntax = {
        "train",
        "DATA [MODEL]",
        1,
        2,
        "Fits a linear model to DATA, a LIBSVM file that may be compressed; - is standard\n"
        "input. With no MODEL nothing is written. Ctrl-C during the fit saves the point\n"
        "reached as MODEL" PARTIAL ", from which --warm-start goes on.",
        {cli_rank_flags(),
         cli_objective_flags(&run->objective),
         {"Training",
          {{"--warm-start", "-i", "FILE", "start from this model's weights",
            .text = &run->start_path},
           {"--folds", "-v", "N", "cross-validate in N folds, and write no model",
            .real = &run->folds},
           {"--search", "-C", NULL,
            "cross-validate (default: 5 folds) at doubling C, from -c if given; MODEL is then "
            "fitted with the best",
            .on = &run->search},
           {"--score", NULL, "SCORE",
            "what -C goes by: accuracy (the default), log-loss or auc; -v then prints it too",
            .text = &run->score}}},
         cli_solving_flags(&run->solving),
         cli_liblinear_flags(&run->objective)},
        CLI_PROGRESS_HELP,
    };
    CLI_TRY(cli_parse(&syntax, argc, argv, &run->operands, error));
    run->model_path = run->operands.count > 1 ? run->operands.item[1] : NULL;
    if (!isnan(run->folds) &&
        (run->folds < 2 || run->folds > INT32_MAX || run->folds != trunc(run->folds)))
        return CLI_FAIL(error, "-v cannot be %g; give a whole number of folds from 2 up",
                        run->folds);
    if (run->search && !isnan(run->objective.l2))
        return CLI_FAIL(error, "-C searches for the penalty; leave out --l2, or start it with -c");
    return HV_OK;
}

static bool validates(const cli_training *run)
{
    return run->search || !isnan(run->folds);
}

static bool fits(const cli_training *run)
{
    return !validates(run) || (run->search && run->model_path);
}

static bool sets_option(const cli_solving *flags, const char *start)
{
    for (int k = 0; k < flags->options.count; k++)
        if (strncmp(flags->options.item[k], start, strlen(start)) == 0)
            return true;
    return false;
}

/* LIBLINEAR's tolerance replaces the solver's default, but not one that was asked for. */
static hv_status set_tolerance(cli_training *run, hv_error *error)
{
    const bool has_gtol = run->solving.gtol || sets_option(&run->solving, "gtol=");
    const double tolerance =
        cli_tolerance(&run->objective, !has_gtol && !sets_option(&run->solving, "rtol="));
    if (tolerance > 0 && !has_gtol)
        CLI_TRY(hv_solver_set_number(run->solver, "gtol", 0, error));
    return hv_trainer_set_number(run->trainer, "liblinear_tolerance", tolerance, error);
}

static void warn_of_idle_options(const cli_solving *flags)
{
    const hv_option_info *option = NULL;
    for (int64_t k = 0; (option = hv_option_at(flags->method ? flags->method : "auto", k)); k++) {
        char start[128];
        snprintf(start, sizeof start, "%s=", option->name);
        cli_warn(flags->quiet || !sets_option(flags, start) ||
                     !strstr(option->help, "no effect in training"),
                 "the option '%s' has no effect in training", option->name);
    }
}

static hv_status check_model_path(const cli_training *run, hv_error *error)
{
    const char *path = run->model_path;
    const char *weights = run->objective.row_weights;
    if (cli_same_file(run->operands.item[0], path) || (weights && cli_same_file(weights, path)))
        return CLI_FAIL(error, "%s is an input, which would be lost; give another name for MODEL",
                        path);
    CLI_TRY(cli_check_output(path, "MODEL", error));
    char partial[PATH_MAX];
    snprintf(partial, sizeof partial, "%s" PARTIAL, path);
    return cli_protect_data(partial, "MODEL", error);
}

/* All that can be found wrong quickly comes before the data is read. */
static hv_status prepare(cli_training *run, int argc, char **argv, hv_error *error)
{
    CLI_TRY(parse(run, argc, argv, error));
    const bool quiet = run->solving.quiet;
    run->solver = cli_create_solver(&run->solving, run->solving.method, error);
    CLI_TRY(cli_made(run->solver, error));
    run->trainer = cli_create_trainer(&run->objective, run->search, error);
    CLI_TRY(cli_made(run->trainer, error));
    CLI_TRY(hv_trainer_set_score(run->trainer, run->score, error));
    CLI_TRY(set_tolerance(run, error));
    if (!cli_leads())
        return HV_OK;
    if (run->model_path && fits(run))
        CLI_TRY(check_model_path(run, error));
    cli_warn(quiet || fits(run) || !run->model_path, "-v writes no model; leave it out to train");
    cli_warn(quiet || fits(run) || !run->start_path, "cross-validation takes no warm start");
    cli_warn(quiet || validates(run) || !run->score, "--score has no effect without -C or -v");
    warn_of_idle_options(&run->solving);
    if (run->start_path) {
        run->start = hv_model_load(run->start_path, error);
        CLI_TRY(cli_made(run->start, error));
        hv_trainer_set_start(run->trainer, run->start);
    }
    return HV_OK;
}

static hv_status read_data(cli_training *run, hv_error *error)
{
    run->data = cli_read_data(run->operands.item[0], cli_threads(run->solver),
                              cli_shows_progress(&run->solving), &run->read_seconds, error);
    CLI_TRY(cli_made(run->data, error));
    return cli_prepare_data(&run->objective, run->data, run->solving.quiet, error);
}

/* A solve that was interrupted, or never began, does not replace MODEL. */
static hv_status save(cli_training *run, hv_outcome outcome, char saved[PATH_MAX], hv_error *error)
{
    if (!run->model_path || outcome == HV_EVALUATION_ERROR) {
        cli_warn(!run->model_path && (run->solving.quiet || !isatty(STDERR_FILENO)),
                 "no model was written%s", run->model_path ? "" : "; name a MODEL after DATA");
        return HV_OK;
    }
    struct stat facts;
    const bool is_stream = stat(run->model_path, &facts) == 0 && !S_ISREG(facts.st_mode);
    const bool partial = outcome == HV_STOPPED && !is_stream;
    snprintf(saved, PATH_MAX, "%s%s", run->model_path, partial ? PARTIAL : "");
    const double start = cli_clock();
    CLI_TRY(hv_model_save(run->model, saved, cli_threads(run->solver), error));
    run->write_seconds = cli_clock() - start;
    cli_warn(!partial, "saved the point reached; to go on, add --warm-start %s", saved);
    return HV_OK;
}

static hv_status fit(cli_training *run, char saved[PATH_MAX], hv_error *error)
{
    cli_log log = {0};
    if (cli_shows_progress(&run->solving))
        cli_log_iterations(&log, run->solver);
    const double start = cli_clock();
    run->model = hv_train(run->trainer, run->solver, run->data, error);
    const double seconds = cli_clock() - start;
    CLI_TRY(cli_made(run->model, error));
    if (!cli_leads())
        return HV_OK;
    const hv_result *result = hv_solver_result(run->solver);
    run->solve_seconds += seconds;
    run->converged &= result->outcome == HV_CONVERGED;
    cli_solving shown = run->solving; /* a summary must not run into the model */
    shown.quiet |= run->model_path && cli_is_standard_output(run->model_path);
    cli_print_result(&shown, result, seconds);
    cli_warn(run->solving.quiet || !hv_model_describe(run->model)->no_minimum,
             "the classes are " CLI_NO_MINIMUM);
    return save(run, result->outcome, saved, error);
}

/* Without a fit, the result is that of all the folds together. */
static void json_totals(cli_json *json, const cli_training *run)
{
    const hv_validation *totals = &run->totals;
    cli_json_text(json, "outcome", hv_outcome_name(totals->outcome));
    cli_json_text(json, "method", hv_solver_result(run->solver)->method);
    cli_json_real(json, "f", NAN);
    cli_json_real(json, "gradient_norm", totals->gradient_norm);
    cli_json_integer(json, "iterations", totals->iterations);
    cli_json_integer(json, "f_evals", totals->f_evals);
    cli_json_integer(json, "g_evals", totals->g_evals);
    cli_json_integer(json, "products", totals->products);
    cli_json_integer(json, "factorizations", totals->factorizations);
    cli_json_switch(json, "no_minimum", totals->no_minimum);
}

static void print_json(const cli_training *run, const char *saved)
{
    const hv_data_info *data = hv_data_describe(run->data);
    cli_json json = {stdout};
    cli_json_open(&json, NULL, '{');
    if (run->model) {
        cli_json_result(&json, hv_solver_result(run->solver), run->read_seconds,
                        run->solve_seconds);
        cli_json_real(&json, "write_seconds", run->write_seconds);
        cli_json_integer(&json, "classes", hv_model_describe(run->model)->classes);
        cli_json_switch(&json, "no_minimum", hv_model_describe(run->model)->no_minimum);
    } else {
        json_totals(&json, run);
        cli_json_real(&json, "read_seconds", run->read_seconds);
        cli_json_real(&json, "solve_seconds", run->solve_seconds);
    }
    cli_json_text(&json, "loss", cli_loss(&run->objective));
    cli_json_integer(&json, "rows", data->total_rows);
    cli_json_integer(&json, "columns", data->columns);
    cli_json_integer(&json, "nonzeros", data->total_nonzeros);
    cli_json_ranks(&json);
    cli_json_text(&json, "model", *saved ? saved : NULL);
    if (validates(run)) {
        cli_json_open(&json, "validation", '{');
        json_totals(&json, run);
        cli_json_validation(&json, run);
        cli_json_close(&json, '}');
    }
    cli_json_close(&json, '}');
}

/* So that a start that does not suit the data is refused before a long search. */
static hv_status try_start(const cli_training *run, hv_error *error)
{
    hv_training *training =
        hv_training_create(run->trainer, run->data, cli_threads(run->solver), error);
    const hv_status status = cli_made(training, error);
    hv_training_free(training);
    return status;
}

static hv_status train(cli_training *run, int argc, char **argv, hv_error *error)
{
    CLI_TRY(cli_agree(prepare(run, argc, argv, error), error));
    CLI_TRY(read_data(run, error));
    if (run->start_path && validates(run) && fits(run))
        CLI_TRY(try_start(run, error));
    cli_stop_on_interrupt(run->solver);
    char saved[PATH_MAX] = "";
    if (validates(run))
        CLI_TRY(cli_validate(run, error));
    if (fits(run))
        CLI_TRY(fit(run, saved, error));
    if (run->solving.json && cli_leads())
        print_json(run, saved);
    return HV_OK;
}

int cli_train(int argc, char **argv, hv_error *error)
{
    cli_training run = {.objective = cli_default_objective(), .folds = NAN, .converged = true};
    const hv_status status = train(&run, argc, argv, error);
    cli_stop_on_interrupt(NULL);
    hv_model_free(run.model);
    hv_model_free(run.start);
    hv_data_free(run.data);
    hv_trainer_free(run.trainer);
    hv_solver_free(run.solver);
    free(run.path);
    cli_words_free(&run.operands);
    cli_words_free(&run.solving.options);
    cli_words_free(&run.objective.class_weights);
    return status == HV_OK && !run.converged ? CLI_NOT_CONVERGED : cli_exit_status(status, error);
}
