/* One run of `hvopt train`. train.c fits; validate.c cross-validates and searches. */
#ifndef HV_CLI_TRAIN_TRAIN_H
#define HV_CLI_TRAIN_TRAIN_H

#include "cli/solving.h"
#include "cli/train/objective.h"

#define CLI_NO_MINIMUM                                                                             \
    "separable, wholly or in part, so with no penalty there is no minimum and the weights grow "   \
    "as "                                                                                          \
    "the tolerance falls; give -c, or an --l2 above 0"

typedef struct {
    double c, insensitivity;
    hv_score score;
} cli_candidate;

typedef struct {
    cli_solving solving;
    cli_objective objective;
    cli_words operands;
    const char *start_path;
    const char *model_path;
    double folds; /* NaN unless given */
    bool search;
    const char *score; /* NULL unless given */

    hv_solver *solver;
    hv_trainer *trainer;
    hv_model *start;
    hv_data *data;
    hv_model *model;
    double read_seconds, solve_seconds, write_seconds;
    bool converged;

    /* Of cross-validation. */
    hv_validation totals;
    cli_candidate best;
    cli_candidate *path;
    int path_length;
} cli_training;

/* Cross-validates or searches, and prints the scores unless --json. A search leaves the trainer at
 * the best candidate. */
hv_status cli_validate(cli_training *run, hv_error *error);

/* The members for cross-validation, in an object that is open. */
void cli_json_validation(cli_json *json, const cli_training *run);

#endif
