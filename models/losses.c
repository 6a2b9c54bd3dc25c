#include "models/losses.h"

#include "lib/base/error.h"
#include "lib/base/text.h"

#include <math.h>
#include <string.h>

static double identity(double z)
{
    return z;
}

static double log_sigmoid(double z)
{
    return fmin(z, 0) - log1p(exp(-fabs(z)));
}

/* out = z - log(sum_k exp z_k). The two may be one array. */
static void log_softmax(int64_t classes, const double *z, double *out)
{
    double largest = z[0];
    for (int64_t k = 1; k < classes; k++)
        largest = z[k] > largest ? z[k] : largest;
    double sum = 0;
    for (int64_t k = 0; k < classes; k++) {
        out[k] = z[k] == largest ? 0 : z[k] - largest; /* which may be infinite */
        sum += exp(out[k]);
    }
    const double log_sum = log(sum);
    for (int64_t k = 0; k < classes; k++)
        out[k] -= log_sum;
}

/* Classes that were each taken against the rest have their probabilities scaled to a sum of 1. */
static void log_sigmoids(int64_t classes, const double *z, double *out)
{
    if (classes == 2) {
        out[0] = log_sigmoid(z[0]);
        out[1] = log_sigmoid(-z[0]);
        return;
    }
    for (int64_t k = 0; k < classes; k++)
        out[k] = log_sigmoid(z[k]);
    log_softmax(classes, out, out);
}

/* The first C is LIBLINEAR's. With classes, it keeps every margin below 1. */
static double logistic_first_c(const hv_data_scale *data)
{
    return 1 / (data->rows * data->largest_square);
}

static double squared_hinge_first_c(const hv_data_scale *data)
{
    return logistic_first_c(data) / 2;
}

/* Here the loss has hardly begun to fall. */
static double squared_first_c(const hv_data_scale *data)
{
    const double loss = data->excess_squares, sum = data->label_sum;
    return loss > 0 ? 0.01 * loss / (4 * sum * sum * data->largest_square) : INFINITY;
}

const hv_model_loss hv_model_losses[] = {
    {
        .name = "logistic",
        .log_probabilities = log_sigmoids,
        .solver_types = {"L2R_LR", "L2R_LR_DUAL", "L1R_LR"},
        .liblinear_reads = true,
        .trainable = true,
        .kind = HV_LOSS_LOGISTIC,
        .first_c = logistic_first_c,
        .largest_c = 0x1p10,
    },
    {
        .name = "squared-hinge",
        .solver_types = {"L2R_L2LOSS_SVC", "L2R_L2LOSS_SVC_DUAL", "L1R_L2LOSS_SVC"},
        .liblinear_reads = true,
        .trainable = true,
        .kind = HV_LOSS_SQUARED_HINGE,
        .first_c = squared_hinge_first_c,
        .largest_c = 0x1p10,
    },
    {
        .name = "squared",
        .regression = true,
        .mean = identity,
        .solver_types = {"L2R_L2LOSS_SVR", "L2R_L2LOSS_SVR_DUAL"},
        .liblinear_reads = true,
        .trainable = true,
        .kind = HV_LOSS_SQUARED,
        .has_insensitivity = true,
        .first_c = squared_first_c,
        .largest_c = 0x1p21,
    },
    {
        .name = "softmax",
        .couples_outputs = true,
        .log_probabilities = log_softmax,
        .solver_types = {"SOFTMAX"},
        .trainable = true,
        .kind = HV_LOSS_SOFTMAX,
        .first_c = logistic_first_c,
        .largest_c = 0x1p10,
    },
    {
        .name = "hinge",
        .solver_types = {"L2R_L1LOSS_SVC_DUAL"},
        .liblinear_reads = true,
    },
    {
        .name = "crammer-singer",
        .couples_outputs = true,
        .solver_types = {"MCSVM_CS"},
        .liblinear_reads = true,
    },
    {
        .name = "absolute",
        .regression = true,
        .mean = identity,
        .solver_types = {"L2R_L1LOSS_SVR_DUAL"},
        .liblinear_reads = true,
    },
    {0},
};

hv_loss_names hv_name_losses(bool (*wanted)(const hv_model_loss *loss), const char *quote)
{
    int left = 0;
    for (const hv_model_loss *loss = hv_model_losses; loss->name; loss++)
        left += wanted(loss);
    hv_loss_names names = {""};
    for (const hv_model_loss *loss = hv_model_losses; loss->name; loss++) {
        if (!wanted(loss))
            continue;
        left--;
        const size_t used = strlen(names.text);
        const char *separator = left > 0 ? ", " : " or ";
        hv_format(names.text + used, sizeof names.text - used, "%s%s%s%s",
                  used > 0 ? separator : "", quote, loss->name, quote);
    }
    return names;
}

static bool is_trainable(const hv_model_loss *loss)
{
    return loss->trainable;
}

const hv_model_loss *hv_find_loss(const char *name, bool trainable, hv_error *error)
{
    hv_suggestion suggestion = {.wanted = name ? name : hv_model_losses[0].name};
    for (const hv_model_loss *loss = hv_model_losses; loss->name; loss++) {
        if (trainable && !loss->trainable)
            continue;
        if (strcmp(suggestion.wanted, loss->name) == 0)
            return loss;
        hv_suggest(&suggestion, loss->name);
    }
    const hv_loss_names names = hv_name_losses(is_trainable, "");
    hv_report(error, HV_ERROR_ARGUMENT, "there is no loss '%.80s'; use %s (the nearest is '%s')",
              suggestion.wanted, names.text, suggestion.nearest);
    return NULL;
}
