/* The flags that say what to minimise on a data set, ours and LIBLINEAR's. */
#ifndef HV_CLI_TRAIN_OBJECTIVE_H
#define HV_CLI_TRAIN_OBJECTIVE_H

#include "cli/text/arguments.h"

/* A number that is NaN was not given. */
typedef struct {
    const char *loss;
    double l2, c;
    bool intercept;
    bool balanced;
    cli_words class_weights; /* label, weight, label, weight, ... */
    const char *row_weights;
    double type, bias, insensitivity, tolerance;
    bool unpenalized_bias;
    bool regression; /* no flag: cli_create_trainer learns it from the library */
} cli_objective;

/* With no flag given. Free `class_weights` after parsing. */
cli_objective cli_default_objective(void);

cli_group cli_objective_flags(cli_objective *flags);
cli_group cli_liblinear_flags(cli_objective *flags);

/* The name of the loss, from --loss or -s. */
const char *cli_loss(const cli_objective *flags);

/* With `searching`, c is left unset unless it was given. Call it before the functions below. */
hv_trainer *cli_create_trainer(cli_objective *flags, bool searching, hv_error *error);

/* The trainer's c over the user's: 2 under LIBLINEAR's regression types, whose loss has no half. */
double cli_cost_factor(const cli_objective *flags);

/* The trainer's tolerance from -e; else, if `by_default`, the default of -s; else 0. */
double cli_tolerance(const cli_objective *flags, bool by_default);

/* Gives the data its row weights, and warns of flags that do not suit it. */
hv_status cli_prepare_data(const cli_objective *flags, hv_data *data, bool quiet, hv_error *error);

#endif
