/* A data set laid out for a loss, on which many solves can be run. */
#ifndef HV_MODELS_TRAIN_TRAINING_H
#define HV_MODELS_TRAIN_TRAINING_H

#include "models/train/trainer.h"
#include "operators/linear/linear.h"

/* The sizes of the data, over the whole set. */
typedef struct {
    double weight; /* the mean of the rows' */
    double label;  /* in regression, the labels' standard deviation, about 0 if there is no bias;
                      else 1 */
    double row;    /* the root mean square of the rows' norms, without the constant */
} hv_training_units;

struct hv_training {
    const hv_data_info *data;
    hv_ranks *ranks; /* over which the set is spread, or NULL */
    hv_trainer_settings settings;
    hv_shape shape;
    hv_classes classes;
    int64_t outputs;
    double *target; /* as hv_linear_spec has it */

    double *given_weight; /* these three have a number for each class */
    double *class_weight;
    double *class_rows;
    double *output_gtol; /* what LIBLINEAR's rule wants of each output */
    double rows;         /* of the whole set, that are not held out */
    double *row_weight;
    hv_linear_terms terms;
    hv_training_units units;
    double default_goal; /* of the current solve: the gradient norm that stands for an unset gtol */

    hv_problem *problem;
    double *start;
    hv_validation last_solve; /* its outcome, gradient norm and counts */
    hv_arena arena;
};

/* A training that starts from zero, whatever the trainer's start. */
hv_training *hv_training_lay_out(const hv_trainer *trainer, const hv_data *data, hv_error *error);

/* Makes the objective that of the settings, on the rows i whose fold[i] is not `held_out`; on all
 * rows if `fold` is NULL. The layout stays as it is. */
hv_status hv_training_weigh(hv_training *self, const int32_t *fold, int32_t held_out,
                            hv_error *error);

/* Minimises from x, to the solver's tolerances or the trainer's, whichever is met first.
 * `error` must not be NULL. */
hv_status hv_training_solve(hv_training *self, hv_solver *solver, double *x, hv_error *error);

/* Gives every rank the point x and the outcome and counts of rank 0. */
hv_status hv_share_solution(hv_training *self, double *x, hv_error *error);

/* The value of one of the solver's common options. */
double hv_solver_option(const hv_solver *solver, const char *name);

#endif
