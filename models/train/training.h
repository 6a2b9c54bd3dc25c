/* A data set laid out for a loss, on which many solves can be run.
 *
 * Unless the loss couples them, a model's outputs are independent problems. They are solved in
 * groups, one after another on one layout, so that the solver's vectors stay short. */
#ifndef HV_MODELS_TRAIN_TRAINING_H
#define HV_MODELS_TRAIN_TRAINING_H

#include "models/train/trainer.h"
#include "operators/linear/linear.h"
#include "solvers/stopping.h"

/* The sizes of the data, over the whole set. */
typedef struct {
    double weight; /* the mean of the rows' */
    double label;  /* in regression, the labels' standard deviation, about 0 if there is no bias;
                      else 1 */
    double row;    /* the root mean square of the rows' norms, without the constant */
} hv_training_units;

/* Regression on several targets, in place of the data's labels. */
typedef struct {
    int64_t count;
    const double *value; /* for each row and target, by rows */
    const double *l2;    /* for each target; NULL for the trainer's */
} hv_targets;

/* Outputs that are solved together. Classes are consecutive. */
typedef struct {
    int64_t width;
    const int64_t *output;
} hv_group;

struct hv_training {
    const hv_data *set;
    const hv_data_info *data;
    hv_ranks *ranks; /* over which the set is spread, or NULL */
    hv_trainer_settings settings;
    hv_shape shape;
    hv_classes classes;
    int32_t *class_of_row;
    hv_targets targets; /* their count is 0 if the labels serve */
    int64_t all_outputs;
    int64_t variables; /* of one output, or a bound on them */
    hv_group *groups;
    int64_t group_count;

    /* Of the last hv_training_weigh. */
    const int32_t *fold;
    int32_t held_out;
    double rows;          /* of the whole set, that are not held out */
    double *given_weight; /* these three have a number for each class */
    double *class_weight;
    double *class_rows;
    bool weighs_classes; /* some class_weight is not 1 */

    /* Of the last hv_training_select. The arrays lie in group_arena. */
    hv_group group;
    hv_problem *problem;
    double *target; /* as hv_linear_spec has it */
    double *row_weight;
    hv_linear_terms terms;
    double *centre, *scale; /* the problem's target k is scale[k] (y - centre[k]) */
    double *start;
    double *unscaled; /* work space */

    /* Of the current solve. */
    hv_training_units units;
    double *output_gtol; /* what LIBLINEAR's rule wants of each output */
    double default_goal; /* the gradient norm that stands for an unset gtol */

    hv_validation last_solve; /* its outcome, gradient norm and counts */
    hv_arena arena, group_arena;
};

/* A training that has no groups yet. `targets` may be NULL. */
hv_training *hv_training_describe(const hv_trainer *trainer, const hv_data *data,
                                  const hv_targets *targets, hv_error *error);

/* Chooses the rows i whose fold[i] is not `held_out`, or all rows if `fold` is NULL. It takes
 * effect, as do changes to the settings, when a group is next selected. */
hv_status hv_training_weigh(hv_training *self, const int32_t *fold, int32_t held_out,
                            hv_error *error);

/* The weight of a row before those of the classes; 0 if it is held out. */
static inline double hv_given_row_weight(const hv_training *self, int64_t i)
{
    const bool held_out = self->fold && self->fold[i] == self->held_out;
    return held_out ? 0 : self->data->weight ? self->data->weight[i] : 1;
}

/* The weights of one output, with that of any constant feature. */
static inline int64_t hv_output_weights(const hv_training *self)
{
    return self->shape.columns + (self->shape.bias >= 0);
}

/* Minimises the selected group's objective from x, to the solver's tolerances or the trainer's,
 * whichever is met first. `term` may be NULL, and `error` must not be. */
hv_status hv_training_solve(hv_training *self, hv_solver *solver, const hv_term *term, double *x,
                            hv_error *error);

/* Makes last_solve the result of rank 0's solver, on every rank. */
hv_status hv_share_result(hv_training *self, const hv_solver *solver, hv_error *error);

/* Around a call that trains: takes the solver's number of threads, and throttles them. The first
 * gives the number that the second restores. */
int hv_begin_threads(hv_solver *solver, const hv_data *data);
void hv_end_threads(hv_solver *solver, int threads);

/* The value of one of the solver's common options. */
double hv_solver_option(const hv_solver *solver, const char *name);

#endif
