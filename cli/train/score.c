#include "cli/train/score.h"

#include <math.h>

void cli_print_score(FILE *out, const hv_score *score, bool cross_validated)
{
    const char *start = cross_validated ? "Cross Validation " : "";
    if (isnan(score->accuracy)) {
        const char *end = cross_validated ? "" : " (regression)";
        fprintf(out, "%sMean squared error = %g%s\n", start, score->mean_squared_error, end);
        fprintf(out, "%sSquared correlation coefficient = %g%s\n", start,
                score->squared_correlation, end);
        return;
    }
    fprintf(out, "%sAccuracy = %g%%", start, 100 * score->accuracy);
    if (!cross_validated)
        fprintf(out, " (%lld/%lld)", (long long)score->correct, (long long)score->rows);
    fputc('\n', out);
    if (!isnan(score->log_loss))
        fprintf(out, "%sLog loss = %g\n", start, score->log_loss);
    if (!isnan(score->auc))
        fprintf(out, "%sAUC = %g\n", start, score->auc);
}

void cli_json_score(cli_json *json, const hv_score *score)
{
    if (isnan(score->accuracy)) {
        cli_json_real(json, "mean_squared_error", score->mean_squared_error);
        cli_json_real(json, "squared_correlation", score->squared_correlation);
        return;
    }
    cli_json_real(json, "accuracy", score->accuracy);
    cli_json_integer(json, "correct", score->correct);
    cli_json_real(json, "log_loss", score->log_loss);
    if (!isnan(score->auc))
        cli_json_real(json, "auc", score->auc);
}
