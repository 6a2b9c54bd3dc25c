/* Training a linear model on m rows, by minimising
 *
 *     (1/m) sum_i weight_i loss(z_i, y_i) + (l2 / 2) |w|^2.
 *
 * With more than two classes, logistic and squared-hinge take each class against the rest.
 *
 * With the setting `group_classes` such classes may be solved a few at a time, as the targets of
 * hv_train_targets always may. The solver's result and callback are still about all of them. A
 * count is then the mean over the outputs, rounded up, and max_iterations and max_products limit
 * each output. The callback's x and the result's gradient are then laid out as a model's weights.
 * Past 2^22 weights that gradient is NULL, except with keep_columns or targets. */
#ifndef HVOPT_TRAIN_H
#define HVOPT_TRAIN_H

#include <hvopt/model.h>
#include <hvopt/solver.h>

typedef struct hv_trainer hv_trainer;   /* a loss and its settings */
typedef struct hv_training hv_training; /* a trainer applied to one data set */

/* `loss` is "logistic" (also for NULL), "squared-hinge", "squared" or "softmax". */
HV_API hv_trainer *hv_trainer_create(const char *loss, hv_error *error);
HV_API void hv_trainer_free(hv_trainer *trainer);

/* The settings, with their defaults:
 *
 *   c                    1  l2 = 1 / (c m). Of c and l2, the one set last holds.
 *   l2
 *   intercept            0  1 adds an intercept, which is not penalised
 *   bias                -1  from 0 up, adds a feature of this value: penalised, or the intercept
 *   insensitivity        0  p in the regression loss max(0, |z - y| - p)^2 / 2
 *   balanced             0  1 weights the classes so that each has the same total weight
 *   liblinear_tolerance  0  also stop where each output's gradient is at most this share of its
 *                           norm at w = 0; with classes, times min(positives, negatives) / m
 *   weight_tolerance     0  with a penalty, go on from where the method ends until the weights are
 *                           within this share of their norm of the minimum, if rounding allows
 *   keep_columns         0  1 makes the variables of hv_training_problem the weights themselves
 *   group_classes        0  1 solves classes against the rest a few at a time, to save memory */
HV_API hv_status hv_trainer_set_number(hv_trainer *trainer, const char *name, double value,
                                       hv_error *error);

/* Sets the factor, by default 1, on the loss of the rows with this label. Where each class is taken
 * against the rest, it acts only on their own class's output.
 * A label that is no class has no effect. */
HV_API hv_status hv_trainer_set_class_weight(hv_trainer *trainer, double label, double weight,
                                             hv_error *error);

/* Fixes the classes and their order. By default they are the data's labels in order of first
 * appearance, except that 1 comes before -1 where those are the only two. */
HV_API hv_status hv_trainer_set_classes(hv_trainer *trainer, int64_t count, const double *label,
                                        hv_error *error);

/* Starts from the weights of a model with the same classes, in any order; NULL starts from zero.
 * The model is borrowed. Cross-validation ignores it, as it may have seen the held-out rows. */
HV_API void hv_trainer_set_start(hv_trainer *trainer, const hv_model *model);

/* The model at the point where the solve ended; hv_solver_result says how it did. With l2 = 0,
 * look at the model's `no_minimum` too: the gradient test passes even where there is none. Unless
 * the solver's gtol was set, the solve goes further where row weights, labels or rows are small. */
HV_API hv_model *hv_train(const hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                          hv_error *error);

/* Regression on `count` targets, which share the passes over the rows and the preconditioner.
 * `target` has `count` numbers for each row, in place of the data's labels. `l2` has a penalty for
 * each target, or is NULL for the trainer's; targets share work where theirs are equal. `weight`
 * receives `count` numbers for each column, and then for any constant feature, as in hv_model_info.
 * `start` is another such array, or NULL for zeros. The trainer's start is ignored.
 *
 * Every tolerance but rtol holds for each target by itself, whatever its size. With `intercept`, w
 * = 0 has the target's mean as its intercept. hv_solver_result is that of the sum of the
 * objectives. The callback sees a sum in which far smaller targets are scaled up to the largest. */
HV_API hv_status hv_train_targets(const hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                                  int64_t count, const double *target, const double *l2,
                                  const double *start, double *weight, hv_error *error);

/* The steps of hv_train, for a caller who solves, and so chooses when to stop. A training borrows
 * the data, but not the trainer. `threads`, 0 for OpenMP's default, is for laying out the rows. */
HV_API hv_training *hv_training_create(const hv_trainer *trainer, const hv_data *data, int threads,
                                       hv_error *error);
HV_API void hv_training_free(hv_training *training);

/* The objective, with a starting point. The training owns it. Its variables are a rotated and
 * shortened form of the weights, with the same value and gradient norm. After hv_data_spread it is
 * this rank's part of the objective, for hv_problem_sum and hv_problem_serve. */
HV_API hv_problem *hv_training_problem(hv_training *training);

/* The model at the point x of that problem, which must be finite. */
HV_API hv_model *hv_training_model(const hv_training *training, const double *x, hv_error *error);

typedef struct {
    const hv_score *score; /* of each row's prediction by the model that did not see it */
    double c;              /* NaN if l2 was set */
    int64_t folds;
    hv_outcome outcome;   /* HV_CONVERGED if every solve did, else that of one which did not */
    double gradient_norm; /* the largest that a solve ended with */
    int64_t iterations;   /* these are totals over the solves so far */
    int64_t f_evals;
    int64_t g_evals;
    int64_t products;
    int64_t factorizations;
    bool no_minimum; /* as in hv_model_info, for the rows of some fold's model */
} hv_validation;

/* Anything but HV_OK ends the search with HV_GIVE_UP. */
typedef hv_status (*hv_validation_fn)(void *user, const hv_validation *validation);

/* Chooses what hv_search_c goes by: "accuracy" (the default), "log-loss" or "auc". All three need
 * classes, and log loss needs probabilities. NULL restores the default, for any loss.
 *
 * With "auc", both calls below also find that score. It is the mean over the folds that hold rows
 * of both kinds; with more than two classes, the mean of that for each class against the rest. */
HV_API hv_status hv_trainer_set_score(hv_trainer *trainer, const char *score, hv_error *error);

/* Scores each row by a model of the rows in the other folds.
 *
 * The solver's `seed` draws the folds, of which there are at most m. A solve that is stopped makes
 * the call fail with HV_GIVE_UP. The result is valid until the trainer's next one. */
HV_API const hv_validation *hv_cross_validate(hv_trainer *trainer, hv_solver *solver,
                                              const hv_data *data, int64_t folds, hv_error *error);

/* Cross-validates at c, 2 c, 4 c and so on, each fold starting from its last answer, and gives the
 * first with the best score, which in regression is the squared error. It starts at the trainer's c
 * if that was set, else where the weights are still near zero. `callback`, which may be NULL, sees
 * each c. */
HV_API const hv_validation *hv_search_c(hv_trainer *trainer, hv_solver *solver, const hv_data *data,
                                        int64_t folds, hv_validation_fn callback, void *user,
                                        hv_error *error);

#endif
