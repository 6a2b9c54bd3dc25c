#include "cli/ranks.h"
#include "cli/text/progress.h"
#include "cli/train/score.h"
#include "cli/train/train.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_FOLDS = 5, INSENSITIVITY_STEPS = 20 };

/* A tie in accuracy matters if it hides a log loss that is lower by this factor. */
static const double MUCH_LOWER = 0.9;

typedef struct {
    cli_training *run;
    double insensitivity; /* NaN unless it is searched too */
    bool out_of_memory;
} searcher;

static int64_t folds_of(const cli_training *run)
{
    return isnan(run->folds) ? DEFAULT_FOLDS : (int64_t)run->folds;
}

static cli_candidate candidate_of(const cli_training *run, const hv_validation *validation,
                                  double insensitivity)
{
    return (cli_candidate){validation->c / cli_cost_factor(&run->objective), insensitivity,
                           *validation->score};
}

static void add_totals(hv_validation *total, const hv_validation *more)
{
    total->folds = more->folds;
    total->outcome = total->outcome == HV_CONVERGED ? more->outcome : total->outcome;
    total->gradient_norm = fmax(total->gradient_norm, more->gradient_norm);
    total->iterations += more->iterations;
    total->f_evals += more->f_evals;
    total->g_evals += more->g_evals;
    total->products += more->products;
    total->factorizations += more->factorizations;
    total->no_minimum |= more->no_minimum;
}

static void print_candidate(const cli_candidate *candidate)
{
    const hv_score *score = &candidate->score;
    printf("log2c=%7.2f", log2(candidate->c));
    if (!isnan(candidate->insensitivity))
        printf("\tp=%7.2f", candidate->insensitivity);
    if (isnan(score->accuracy))
        printf("\tMean squared error=%g", score->mean_squared_error);
    else
        printf("\trate=%g", 100 * score->accuracy);
    if (!isnan(score->log_loss))
        printf("\tlog loss=%g", score->log_loss);
    if (!isnan(score->auc))
        printf("\tAUC=%g", score->auc);
    putchar('\n');
    fflush(stdout);
}

static hv_status record(void *user, const hv_validation *validation)
{
    searcher *self = user;
    cli_training *run = self->run;
    cli_candidate *path = realloc(run->path, ((size_t)run->path_length + 1) * sizeof *path);
    self->out_of_memory = !path;
    if (!path)
        return HV_GIVE_UP;
    run->path = path;
    path[run->path_length] = candidate_of(run, validation, self->insensitivity);
    if (!run->solving.quiet && !run->solving.json)
        print_candidate(&path[run->path_length]);
    run->path_length++;
    return HV_OK;
}

static hv_status search_c(cli_training *run, double insensitivity, hv_error *error)
{
    if (!isnan(insensitivity))
        CLI_TRY(hv_trainer_set_number(run->trainer, "insensitivity", insensitivity, error));
    const bool first = run->path_length == 0;
    searcher self = {run, insensitivity};
    const hv_validation *best =
        hv_search_c(run->trainer, run->solver, run->data, folds_of(run), record, &self, error);
    if (!best)
        return self.out_of_memory ? CLI_OUT_OF_MEMORY(error) : error->status;
    add_totals(&run->totals, best);
    if (first || best->score->mean_squared_error < run->best.score.mean_squared_error)
        run->best = candidate_of(run, best, insensitivity);
    return HV_OK;
}

/* LIBLINEAR's regression also tries p in equal steps, from below the largest label, or from -p,
 * down to 0. */
static hv_status search_c_and_insensitivity(cli_training *run, hv_error *error)
{
    const hv_data_info *data = hv_data_describe(run->data);
    double largest = 0;
    for (int64_t i = 0; i < data->rows; i++)
        largest = fmax(largest, fabs(data->label[i]));
    largest = cli_largest(largest);
    double first = INSENSITIVITY_STEPS - 1;
    if (run->objective.insensitivity > 0)
        first = fmin(first, run->objective.insensitivity / (largest / INSENSITIVITY_STEPS));
    for (int step = (int)first; step >= 0; step--)
        CLI_TRY(search_c(run, step * largest / INSENSITIVITY_STEPS, error));
    return hv_trainer_set_number(run->trainer, "insensitivity", run->best.insensitivity, error);
}

static bool goes_by(const cli_training *run, const char *score)
{
    return strcmp(run->score ? run->score : "accuracy", score) == 0;
}

static void print_best(const cli_training *run)
{
    const cli_candidate *best = &run->best;
    printf("Best C = %g", best->c);
    if (!isnan(best->insensitivity))
        printf(" Best p = %g", best->insensitivity);
    if (isnan(best->score.accuracy))
        printf("  CV MSE = %g", best->score.mean_squared_error);
    else
        printf("  CV accuracy = %g%%", 100 * best->score.accuracy);
    if (goes_by(run, "log-loss"))
        printf("  CV log loss = %g", best->score.log_loss);
    if (goes_by(run, "auc"))
        printf("  CV AUC = %g", best->score.auc);
    putchar('\n');
    fflush(stdout);
}

/* A tie goes to the smallest C. That is harmless near a peak, but not where the search never got
 * beyond the accuracy of its first model, which with a rare class predicts one label for all rows.
 */
static void warn_of_ties(const cli_training *run)
{
    const cli_candidate *best = &run->best;
    bool matters = best->c == run->path[0].c;
    int ties = 0;
    for (int k = 0; k < run->path_length; k++) {
        const hv_score *score = &run->path[k].score;
        if (score->accuracy == best->score.accuracy) {
            ties++;
            matters |= score->log_loss < MUCH_LOWER * best->score.log_loss;
        }
    }
    cli_warn(run->solving.quiet || ties < 2 || !matters,
             "accuracy cannot tell the values of C apart: %d of %d tie at %g%%, and the smallest "
             "was taken; choose with --score %s",
             ties, run->path_length, 100 * best->score.accuracy,
             isnan(best->score.log_loss) ? "auc" : "log-loss or --score auc");
}

static hv_status search(cli_training *run, hv_error *error)
{
    const double factor = cli_cost_factor(&run->objective);
    CLI_TRY(factor != 1 ? search_c_and_insensitivity(run, error) : search_c(run, NAN, error));
    if (!run->solving.json)
        print_best(run);
    if (goes_by(run, "accuracy"))
        warn_of_ties(run);
    return hv_trainer_set_number(run->trainer, "c", run->best.c * factor, error);
}

static hv_status cross_validate(cli_training *run, hv_error *error)
{
    const hv_validation *validation =
        hv_cross_validate(run->trainer, run->solver, run->data, folds_of(run), error);
    CLI_TRY(cli_made(validation, error));
    add_totals(&run->totals, validation);
    run->best = candidate_of(run, validation, NAN);
    if (!run->solving.json)
        cli_print_score(stdout, validation->score, true);
    return HV_OK;
}

hv_status cli_validate(cli_training *run, hv_error *error)
{
    const double start = cli_clock();
    CLI_TRY(run->search ? search(run, error) : cross_validate(run, error));
    run->solve_seconds += cli_clock() - start;
    fflush(stdout);
    cli_warn(run->solving.quiet || run->totals.folds == folds_of(run),
             "there are fewer rows than folds, so each row was left out in turn");
    cli_warn(run->solving.quiet || !run->totals.no_minimum,
             "in a fold the classes are " CLI_NO_MINIMUM);
    run->converged = run->totals.outcome == HV_CONVERGED;
    cli_warn(run->converged, "a fold ended as %s, so the scores are not those of the optimum",
             hv_outcome_name(run->totals.outcome));
    return HV_OK;
}

static void json_candidate(cli_json *json, const cli_candidate *candidate)
{
    cli_json_real(json, "c", candidate->c);
    if (!isnan(candidate->insensitivity))
        cli_json_real(json, "p", candidate->insensitivity);
    cli_json_score(json, &candidate->score);
}

void cli_json_validation(cli_json *json, const cli_training *run)
{
    cli_json_integer(json, "folds", run->totals.folds);
    json_candidate(json, &run->best);
    if (!run->search)
        return;
    cli_json_open(json, "path", '[');
    for (int k = 0; k < run->path_length; k++) {
        cli_json_open(json, NULL, '{');
        json_candidate(json, &run->path[k]);
        cli_json_close(json, '}');
    }
    cli_json_close(json, ']');
}
