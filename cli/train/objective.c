#include "cli/train/objective.h"

#include "cli/ranks.h"
#include "cli/text/progress.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A dual solver's -e measures the dual problem. The factor is the one that LIBLINEAR applies to it
 * when it falls back on the primal solver. */
typedef struct {
    int number;
    const char *loss;
    double default_tolerance;
    double tolerance_factor;
} solver_type;

static const solver_type TYPES[] = {
    {0, "logistic", 0.01, 1},       {7, "logistic", 0.1, 0.1}, {2, "squared-hinge", 0.01, 1},
    {1, "squared-hinge", 0.1, 0.1}, {11, "squared", 1e-4, 1},  {12, "squared", 0.1, 1e-3},
};

static const double DEFAULT_INSENSITIVITY = 0.1;

cli_objective cli_default_objective(void)
{
    return (cli_objective){
        .l2 = NAN, .c = NAN, .type = NAN, .bias = NAN, .insensitivity = NAN, .tolerance = NAN};
}

cli_group cli_objective_flags(cli_objective *flags)
{
    return (cli_group){
        "Objective, which is (1/m) sum of losses + (GAMMA/2) |w|^2 on m rows",
        {
            {"--loss", NULL, "LOSS",
             "logistic (the default), squared-hinge, squared or softmax; the first two take each "
             "of many classes against the rest",
             .text = &flags->loss},
            {"--l2", NULL, "GAMMA", "the penalty", .real = &flags->l2},
            {"-c", NULL, "C", "GAMMA = 1/(C m) (default: C = 1)", .real = &flags->c},
            {"--intercept", NULL, NULL, "add an intercept, which is not penalised",
             .on = &flags->intercept},
            {"-w", NULL, "LABEL WEIGHT", "multiply the loss of a class, as in -w1 5 -w-1 2",
             .keyed = &flags->class_weights},
            {"--balanced", NULL, NULL, "give every class the same total weight",
             .on = &flags->balanced},
            {"--row-weights", "-W", "FILE", "multiply each row's loss by its line of FILE",
             .text = &flags->row_weights},
        },
    };
}

cli_group cli_liblinear_flags(cli_objective *flags)
{
    return (cli_group){
        "As in LIBLINEAR",
        {
            {"-s", NULL, "TYPE",
             "0 or 7: logistic; 2 or 1: squared hinge; 11 or 12: regression. Brings that type's "
             "default for -e, unless gtol or rtol is given",
             .real = &flags->type},
            {"-e", NULL, "EPS", "stop at EPS min(positives, negatives)/m of the gradient at w = 0",
             .real = &flags->tolerance},
            {"-p", NULL, "P", "regression ignores errors up to P (default: 0.1 with -s, else 0)",
             .real = &flags->insensitivity},
            {"-B", NULL, "BIAS", "if at least 0, add a feature of this value",
             .real = &flags->bias},
            {"-R", NULL, NULL, "with -B 1, do not penalise that feature",
             .on = &flags->unpenalized_bias},
        },
    };
}

static const solver_type *find_type(const cli_objective *flags)
{
    for (int k = 0; k < CLI_COUNT(TYPES); k++)
        if (TYPES[k].number == flags->type)
            return &TYPES[k];
    return NULL;
}

const char *cli_loss(const cli_objective *flags)
{
    const solver_type *type = find_type(flags);
    return type ? type->loss : flags->loss ? flags->loss : "logistic";
}

double cli_cost_factor(const cli_objective *flags)
{
    return find_type(flags) && flags->regression ? 2 : 1;
}

double cli_tolerance(const cli_objective *flags, bool by_default)
{
    const solver_type *type = find_type(flags);
    if (!isnan(flags->tolerance))
        return flags->tolerance * (type ? type->tolerance_factor : 1);
    return type && by_default ? type->default_tolerance * type->tolerance_factor : 0;
}

static hv_status check_flags(const cli_objective *flags, hv_error *error)
{
    if (!isnan(flags->type) && !find_type(flags))
        return CLI_FAIL(error,
                        "-s %g is not supported, as hvopt needs a smooth loss and an L2 penalty; "
                        "use -s 0 or 7 (logistic), 2 or 1 (squared hinge), 11 or 12 (regression), "
                        "or --loss softmax",
                        flags->type);
    if (flags->loss && strcmp(flags->loss, cli_loss(flags)) != 0)
        return CLI_FAIL(error, "-s %g means the loss '%s', not '%s'; give only one of the two",
                        flags->type, cli_loss(flags), flags->loss);
    if (!isnan(flags->c) && !isnan(flags->l2))
        return CLI_FAIL(error, "-c and --l2 both set the penalty; give only one");
    if (flags->c <= 0 || flags->tolerance <= 0)
        return CLI_FAIL(error, "%s is not positive; give a number above 0",
                        flags->c <= 0 ? "-c" : "-e");
    if (flags->unpenalized_bias && flags->bias != 1)
        return CLI_FAIL(error, "-R needs -B 1; add that, or use --intercept for both");
    if (flags->intercept && !isnan(flags->bias))
        return CLI_FAIL(error, "--intercept is the same as -B 1 -R; leave out either it or -B");
    return HV_OK;
}

/* Weights that are given for one label multiply, as in LIBLINEAR. */
static hv_status weigh_classes(const cli_objective *flags, hv_trainer *trainer, hv_error *error)
{
    const char **word = flags->class_weights.item;
    for (int k = 0; k < flags->class_weights.count; k += 2) {
        double label;
        double weight;
        CLI_TRY(cli_read_real("the label of -w", word[k], &label, error));
        CLI_TRY(cli_read_real("the weight of -w", word[k + 1], &weight, error));
        for (int earlier = 0; earlier < k && weight > 0; earlier += 2)
            if (strtod(word[earlier], NULL) == label)
                weight *= strtod(word[earlier + 1], NULL);
        if (!flags->regression)
            CLI_TRY(hv_trainer_set_class_weight(trainer, label, weight, error));
    }
    return HV_OK;
}

static hv_status configure(cli_objective *flags, bool searching, hv_trainer *trainer,
                           hv_error *error)
{
    /* Only a loss without classes refuses to balance them. The setting gets its value below. */
    flags->regression = hv_trainer_set_number(trainer, "balanced", 1, NULL) != HV_OK;
    double insensitivity = flags->regression ? flags->insensitivity : NAN;
    if (isnan(insensitivity) && cli_cost_factor(flags) != 1)
        insensitivity = DEFAULT_INSENSITIVITY;
    const struct {
        const char *name;
        double value;
    } settings[] = {
        {"c", (isnan(flags->c) && !searching ? 1 : flags->c) * cli_cost_factor(flags)},
        {"l2", flags->l2},
        {"intercept", flags->intercept || flags->unpenalized_bias},
        {"bias", flags->bias},
        {"insensitivity", insensitivity},
        {"balanced", flags->balanced},
        {"group_classes", 1},
    };
    for (int k = 0; k < CLI_COUNT(settings); k++)
        if (!isnan(settings[k].value))
            CLI_TRY(hv_trainer_set_number(trainer, settings[k].name, settings[k].value, error));
    return weigh_classes(flags, trainer, error);
}

hv_trainer *cli_create_trainer(cli_objective *flags, bool searching, hv_error *error)
{
    if (check_flags(flags, error) != HV_OK)
        return NULL;
    hv_trainer *trainer = hv_trainer_create(cli_loss(flags), error);
    if (trainer && configure(flags, searching, trainer, error) != HV_OK) {
        hv_trainer_free(trainer);
        return NULL;
    }
    return trainer;
}

static void warn_of_labels(const cli_objective *flags, const hv_data_info *data)
{
    for (int k = 0; k < flags->class_weights.count; k += 2) {
        const double label = strtod(flags->class_weights.item[k], NULL);
        int64_t i = 0;
        while (i < data->rows && data->label[i] != label)
            i++;
        cli_warn(cli_largest(i < data->rows) != 0, "no row has the label %g, so -w%s has no effect",
                 label, flags->class_weights.item[k]);
    }
    /* Two labels may be any numbers. A third, with fractions about, suggests quantities. */
    double lowest = INFINITY;
    double highest = -INFINITY;
    bool fractions = false;
    for (int64_t i = 0; i < data->rows; i++) {
        lowest = data->label[i] < lowest ? data->label[i] : lowest;
        highest = data->label[i] > highest ? data->label[i] : highest;
        fractions |= data->label[i] != trunc(data->label[i]);
    }
    lowest = -cli_largest(-lowest);
    highest = cli_largest(highest);
    cli_warn(fmax(highest, -lowest) < 0x1p53,
             "labels of 2^53 or more are rounded, so classes may merge; renumber them");
    if (cli_largest(fractions) == 0)
        return;
    bool many = false;
    for (int64_t i = 0; i < data->rows; i++)
        many |= data->label[i] != lowest && data->label[i] != highest;
    cli_warn(cli_largest(many) == 0,
             "the labels have fractions, and each value is taken as a class; "
             "for regression use --loss squared");
}

hv_status cli_prepare_data(const cli_objective *flags, hv_data *data, bool quiet, hv_error *error)
{
    cli_warn(quiet || hv_data_describe(data)->total_nonzeros > 0,
             "no row has a feature; check that DATA is the right file");
    if (flags->regression) {
        cli_warn(quiet || flags->class_weights.count == 0, "-w has no effect on regression");
    } else if (!quiet) {
        cli_warn(isnan(flags->insensitivity), "-p has no effect on classification");
        warn_of_labels(flags, hv_data_describe(data));
    }
    if (!flags->row_weights)
        return HV_OK;
    CLI_TRY(cli_check_shared(flags->row_weights, error));
    return cli_agree(hv_data_read_weights(data, flags->row_weights, error), error);
}
