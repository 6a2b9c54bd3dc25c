/* One descriptor for each loss: all that models/ knows of it. Its value and derivatives are
 * kernels, in operators/linear/kernels/losses.c. */
#ifndef HV_MODELS_LOSSES_H
#define HV_MODELS_LOSSES_H

#include "operators/linear/spec.h"

#include <hvopt/base.h>

/* What the first C of a search depends on. The rows are a_i, with their constant feature. */
typedef struct {
    double rows;
    double largest_square; /* max_i |a_i|^2 */
    double label_sum;      /* sum_i |y_i| */
    double excess_squares; /* sum_i max(0, |y_i| - insensitivity)^2 */
} hv_data_scale;

enum { HV_MOST_SOLVER_TYPES = 3 };

typedef struct {
    const char *name;
    bool regression; /* the labels are quantities, and not classes */

    /* The loss takes the outputs of all classes together, so that even two have one each.
     * Otherwise two classes share an output, and more are each taken against the rest. */
    bool couples_outputs;

    /* The inverse link, from a row's outputs z. Regression has `mean`. A loss on classes has
     * `log_probabilities` if it is a likelihood. */
    double (*mean)(double z);
    void (*log_probabilities)(int64_t classes, const double *z, double *out);

    /* Its names in a model file. All are read, and the first is written. */
    const char *solver_types[HV_MOST_SOLVER_TYPES];
    bool liblinear_reads;

    /* The rest is for a loss that has kernels. The others only predict with LIBLINEAR's models. */
    bool trainable;
    bool has_insensitivity;
    hv_loss_kind kind;

    /* The ends of a search over C. At the first, the weights are still near zero. */
    double (*first_c)(const hv_data_scale *data);
    double largest_c;
} hv_model_loss;

/* The first is the default. The table ends with a row of zeros. */
extern const hv_model_loss hv_model_losses[];

/* NULL, with an error, if there is no such loss. */
const hv_model_loss *hv_find_loss(const char *name, bool trainable, hv_error *error);

static inline bool hv_has_probabilities(const hv_model_loss *loss)
{
    return loss->log_probabilities;
}

typedef struct {
    char text[256];
} hv_loss_names;

/* For a message: "a, b or c" of the losses that are `wanted`, each between two of `quote`. */
hv_loss_names hv_name_losses(bool (*wanted)(const hv_model_loss *loss), const char *quote);

#endif
