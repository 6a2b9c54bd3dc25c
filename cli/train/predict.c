#include "cli/commands.h"
#include "cli/text/arguments.h"
#include "cli/text/output.h"
#include "cli/text/progress.h"
#include "cli/train/score.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_THREADS = 1024 };

typedef struct {
    cli_words operands;
    const char *output_path;
    bool probabilities, json, quiet;
    int64_t threads;
    hv_model *model;
    hv_data *data;
    double *label;
    double *probability;
    cli_digits *class_name;
} predictor;

static hv_status parse(predictor *run, int argc, char **argv, hv_error *error)
{
    int64_t estimates = 0;
    const cli_syntax syntax = {
        "predict",
        "DATA MODEL [OUTPUT]",
        2,
        3,
        "Applies MODEL, from hvopt or LIBLINEAR, to DATA, and prints how well it fits.\n"
        "OUTPUT gets a prediction for each row. A - is standard input or output.",
        {{"Flags",
          {{"--probabilities", NULL, NULL,
            "follow each label with the probability of each class, under a line that lists them",
            .on = &run->probabilities},
           {"-b", NULL, "1|0", "the same, or not, as in LIBLINEAR", .integer = &estimates},
           {"--threads", "-m", "T", "threads for reading (default: all cores)",
            .integer = &run->threads},
           {"--json", NULL, NULL, "print the scores as one JSON object", .on = &run->json},
           {"--quiet", "-q", NULL, "print no progress, scores or warnings", .on = &run->quiet}}}},
    };
    CLI_TRY(cli_parse(&syntax, argc, argv, &run->operands, error));
    if (estimates != 0 && estimates != 1)
        return CLI_FAIL(error, "-b cannot be %lld; give 1 or 0", (long long)estimates);
    run->probabilities |= estimates == 1;
    run->output_path = run->operands.count > 2 ? run->operands.item[2] : NULL;
    if (run->threads < 0 || run->threads > MOST_THREADS)
        return CLI_FAIL(error, "--threads is out of range; give 0 to %d", MOST_THREADS);
    return HV_OK;
}

static bool writes_standard_output(const predictor *run)
{
    return run->output_path && strcmp(run->output_path, "-") == 0;
}

static hv_status check_output(const predictor *run, hv_error *error)
{
    const hv_model_info *model = hv_model_describe(run->model);
    const char *path = run->output_path;
    if (run->probabilities && !model->has_probabilities)
        return CLI_FAIL(error,
                        "%s has the loss '%s', which gives no probabilities; train with --loss "
                        "logistic or softmax",
                        run->operands.item[1], model->loss);
    if (run->probabilities && !path)
        return CLI_FAIL(error, "the probabilities have nowhere to go; name an OUTPUT, or give -");
    if (writes_standard_output(run) && run->json)
        return CLI_FAIL(error, "--json needs standard output to itself; name a file as OUTPUT");
    if (!path || writes_standard_output(run))
        return HV_OK;
    if (cli_same_file(path, run->operands.item[0]) || cli_same_file(path, run->operands.item[1]))
        return CLI_FAIL(error, "%s is an input, which would be lost; give another name for OUTPUT",
                        path);
    return cli_check_output(path, "OUTPUT", error);
}

static void print_rows(const void *context, FILE *out)
{
    const predictor *run = context;
    const hv_model_info *model = hv_model_describe(run->model);
    for (int64_t k = 0; run->probability && k < model->classes; k++)
        fprintf(out, "%s %s%s", k == 0 ? "labels" : "", run->class_name[k].text,
                k == model->classes - 1 ? "\n" : "");
    for (int64_t i = 0; i < hv_data_describe(run->data)->rows; i++) {
        int64_t own = 0;
        while (own < model->classes && model->label[own] != run->label[i])
            own++;
        if (own < model->classes)
            fputs(run->class_name[own].text, out);
        else
            fprintf(out, "%.17g", run->label[i]);
        for (int64_t k = 0; run->probability && k < model->classes; k++)
            fprintf(out, " %g", run->probability[i * model->classes + k]);
        fputc('\n', out);
    }
}

static hv_status write_predictions(predictor *run, hv_error *error)
{
    const hv_model_info *model = hv_model_describe(run->model);
    const size_t rows = (size_t)hv_data_describe(run->data)->rows;
    run->label = calloc(rows, sizeof *run->label);
    run->class_name = calloc((size_t)model->classes + 1, sizeof *run->class_name);
    if (run->probabilities)
        run->probability = calloc(rows, (size_t)model->classes * sizeof *run->probability);
    if (!run->label || !run->class_name || (run->probabilities && !run->probability))
        return CLI_OUT_OF_MEMORY(error);
    for (int64_t k = 0; k < model->classes; k++)
        run->class_name[k] = cli_exact(model->label[k]);
    CLI_TRY(hv_predict(run->model, run->data, run->label, NULL, run->probability, error));
    return cli_write_file(run->output_path, print_rows, run, error);
}

static void print_scores(const predictor *run, const hv_score *score)
{
    if (run->json) {
        cli_json json = {stdout};
        cli_json_open(&json, NULL, '{');
        cli_json_integer(&json, "rows", score->rows);
        cli_json_score(&json, score);
        cli_json_integer(&json, "unknown_labels", score->unknown_labels);
        cli_json_close(&json, '}');
    } else if (!run->quiet) {
        cli_print_score(writes_standard_output(run) ? stderr : stdout, score, false);
    }
    fflush(stdout);
    cli_warn(run->quiet || score->unknown_labels == 0,
             "%lld of %lld rows have a label that the model does not know, and count as wrong",
             (long long)score->unknown_labels, (long long)score->rows);
    cli_warn(run->quiet || hv_data_describe(run->data)->index_base >=
                               hv_model_describe(run->model)->index_base,
             "index 0 was ignored, as the training data had none; if this file counts from 0 and "
             "that one from 1, renumber it");
}

static hv_status predict(predictor *run, int argc, char **argv, hv_error *error)
{
    CLI_TRY(parse(run, argc, argv, error));
    run->model = hv_model_load(run->operands.item[1], error);
    CLI_TRY(cli_made(run->model, error));
    CLI_TRY(check_output(run, error));
    double seconds;
    run->data = cli_read_data(run->operands.item[0], (int)run->threads,
                              !run->quiet && isatty(STDERR_FILENO), &seconds, error);
    CLI_TRY(cli_made(run->data, error));
    if (run->output_path)
        CLI_TRY(write_predictions(run, error));
    const hv_score *score = hv_model_score(run->model, run->data, error);
    CLI_TRY(cli_made(score, error));
    print_scores(run, score);
    return HV_OK;
}

int cli_predict(int argc, char **argv, hv_error *error)
{
    predictor run = {0};
    const hv_status status = predict(&run, argc, argv, error);
    hv_model_free(run.model);
    hv_data_free(run.data);
    free(run.label);
    free(run.probability);
    free(run.class_name);
    cli_words_free(&run.operands);
    return cli_exit_status(status, error);
}
