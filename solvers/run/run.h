/* One solve in progress, as a method sees it. At each point the run gives the method a local model
 * of four parts, and a method knows the problem through nothing else but its traits:
 *
 *     gradient       run->current.g, which is reduced to the free variables
 *     curvature      hv_run_hessian, an operator
 *     move           hv_run_try, which makes the point that run->step leads to
 *     stationarity   run->current.gradient_norm
 *
 * All but the curvature come from lib/problem/domain.h, and steps that keep to the bounds from
 * subproblem.h. */
#ifndef HV_SOLVERS_RUN_RUN_H
#define HV_SOLVERS_RUN_RUN_H

#include "lib/box/step.h"
#include "lib/factor/units.h"
#include "lib/problem/domain.h"
#include "lib/step/assembled.h"
#include "solvers/run/progress.h"
#include "solvers/stopping.h"

#include <stdatomic.h>

/* The Hessian at the current point. */
typedef struct {
    const hv_operator *given; /* the problem's */
    hv_operator counted;      /* the same, within the limits and checked */
    bool asked;               /* for any Hessian, in this solve */
    double next_tuning;       /* the work after which the problem may tune its products again */
    bool precise;             /* it has been asked for its most exact products */
    bool corrected;           /* the hint of that name */
    bool for_products;        /* and not only for a look */
    bool approximate;         /* it only stands in for the Hessian, so no check may use it */
    bool ready;               /* these are of run->current */
    bool prepared;            /* and so is the back end */
    int failures;             /* steps in a row that could not be computed */
    const char *fault;        /* the problem's part in those, as a message; NULL if it had none */
} hv_curvature;

typedef enum { HV_KRYLOV, HV_FACTOR } hv_backend_kind;
/* A method may have a test of convergence that replaces the driver's. It then ends the solve as
 * HV_CONVERGED itself, and the driver goes on to the check for a saddle. */
typedef struct {
    bool in_force;
    bool skips_saddle_check;
    const char *message; /* and the same if that check is inconclusive: */
    const char *doubtful_message;
} hv_own_test;

/* What can end a solve from outside. */
typedef struct {
    atomic_bool *stop;
    hv_poll_fn poll;
    void *poll_user;
} hv_interrupts;

typedef struct {
    /* For methods to read. */
    int64_t n;
    hv_settings settings;
    hv_stopping stopping;
    const hv_traits *traits;
    hv_point current;
    hv_point trial;
    bool moved; /* this is the method's first try from run->current */
    hv_progress progress;
    hv_noise noise;
    hv_result *result; /* the counts so far */
    const double *start;
    bool uneven_start;    /* the entries of the first gradient differ widely in size */
    double *units;        /* of the variables, as in units.h; NULL until they prove uneven */
    int64_t unit_changes; /* how often they have changed */

    /* For methods to use. */
    hv_resources resources;
    hv_arena arena;
    hv_step step;
    hv_backend *backend; /* freed with the run */
    hv_assembled assembled;
    hv_own_test own_test;

    /* The run's and the driver's own. */
    hv_problem *problem;
    hv_curvature hessian;
    hv_backend_kind backend_kind;
    struct {
        hv_backend *krylov;
        hv_box_step *in_box;
    } posed;              /* for subproblem.h */
    bool singular_bounds; /* a trial on one has been undefined */
    hv_point spare;       /* the better trial, while another is made */
    hv_iteration iteration;
    hv_calls calls_before;
    double started;
    hv_interrupts interrupts;
    bool precise_gradient, ended_by_poll; /* for estimation.h */
} hv_run;

/* Steps and products so far. */
static inline double hv_run_work(const hv_run *run)
{
    return (double)(run->result->iterations + run->result->products);
}

static inline bool hv_run_is_stuck(const hv_run *run)
{
    return run->progress.stuck;
}

/* The error in a computed value of f near run->current. */
static inline double hv_run_noise(const hv_run *run)
{
    return hv_noise_of_value(&run->noise, run->current.f);
}

/* The slope of f along run->step, at a point that has its gradient. */
static inline double hv_run_slope(const hv_run *run, const hv_point *point)
{
    return hv_domain_slope(run->problem, point->x, point->whole_g, run->step.d);
}

/* The same along the straight line from run->current to run->trial, at either of them. */
static inline double hv_run_chord_slope(const hv_run *run, const hv_point *point)
{
    return hv_domain_chord_slope(run->problem, run->current.x, run->trial.length, run->step.d,
                                 point->whole_g);
}

static inline bool hv_run_has_bounds(const hv_run *run)
{
    return run->problem->box != NULL;
}

static inline double hv_run_block_stationarity(const hv_run *run, int64_t block)
{
    return hv_domain_block_stationarity(run->problem, run->current.g, block);
}

/* Values and gradients (evaluation.c). */

/* HV_GIVE_UP if the solve is to end; run->result->outcome then says why. */
hv_status hv_run_check_limits(hv_run *run);

/* Ends the solve with this outcome, by giving HV_GIVE_UP. A NULL message is the usual one. */
hv_status hv_run_end(hv_run *run, hv_outcome outcome, const char *message);

/* What a callback returned, as the rest of the library may see it. */
hv_status hv_run_translate(hv_run *run, hv_status status);

/* Evaluates at point->x. Where the problem is undefined, point->f becomes INFINITY. */
hv_status hv_run_evaluate(hv_run *run, hv_point *point, bool value, bool gradient);
hv_status hv_run_evaluate_past_limits(hv_run *run, hv_point *point, bool value, bool gradient);

/* Evaluates the gradient at run->trial, unless that is known or f is undefined there. */
hv_status hv_run_complete_trial(hv_run *run);

/* Curvature (curvature.c). */

/* The Hessian at run->current. A product that is not finite gives HV_CANNOT_EVALUATE. */
hv_status hv_run_hessian(hv_run *run, const hv_operator **hessian);

/* The same, for a look at what it offers. Nothing is spent on tuning its products. */
hv_status hv_run_peek_hessian(hv_run *run, const hv_operator **hessian);

/* The same for a method that solves no further than the goal needs, which the problem is told. */
hv_status hv_run_hessian_for_goal(hv_run *run, const hv_operator **hessian);

/* What stands in for the Hessian, in a problem made from residuals. It lasts until one of the calls
 * above, none of which will give it. */
hv_status hv_run_approximate_hessian(hv_run *run, hv_approximation approximation,
                                     const hv_operator **hessian);

/* Makes the next of those calls ask the problem again. */
void hv_run_discard_hessian(hv_run *run);

/* If the products are inexact, has them tuned to this point, and made as exact as can be from now
 * on. */
void hv_run_sharpen_hessian(hv_run *run);

/* Measures run->units at run->current, for two products if they stay as they were. */
hv_status hv_run_measure_units(hv_run *run, bool *changed);

/* sqrt(v' inverse(M) v), once hv_run_hessian has been called. If there is a preconditioner,
 * `work` is left holding inverse(M) v. */
hv_status hv_run_dual_norm(hv_run *run, const double *v, double *work, double *norm);

/* Steps from the back end (steps.c). */

/* The row of the option `backend`, for a method that can use either. */
#define HV_BACKEND_OPTION(owner, default_value)                                                    \
    HV_OPTION(owner, backend, HV_CHOICE, "krylov|factor", default_value, NULL,                     \
              "steps from a Lanczos basis, or from Cholesky factors")

hv_status hv_run_use_backend(hv_run *run, hv_backend_kind kind);

/* The next gradient is about the residual, so a residual much below the goal is wasted work. */
#define HV_SHARE_OF_GOAL 0.8

/* How exactly to solve at run->current, for a method with no rule of its own. */
hv_inexactness hv_run_inexactness(const hv_run *run);

/* The same, but under preset=paper with no `forcing` given: |r| <= min(residual, forcing |g|). */
hv_inexactness hv_run_paper_inexactness(const hv_run *run, double residual, double forcing);

/* Fills run->step by applying a rule at run->current. */
hv_status hv_run_solve(hv_run *run, hv_rule rule, void *context, hv_inexactness inexactness);

/* Trials along run->step, whose slope and curvature must be set (trial.c). */

/* Sets run->trial.x to the point that a move of this length leads to, and evaluates nothing. */
void hv_run_move(hv_run *run, double length);

/* Moves and evaluates, with none of the rules of hv_run_try. */
hv_status hv_run_evaluate_move(hv_run *run, double length, bool gradient);

/* Evaluates f, and g if asked, after a move of this length. The decrease in f is -INFINITY
 * where it is undefined, and is taken from gradients where rounding would hide it. The first d
 * from a point may be scaled up, if it is too short to change x. */
hv_status hv_run_try(hv_run *run, double length, bool gradient, double *decrease);

/* Doubles the length of the trial for as long as f falls, and evaluates the gradient there. */
hv_status hv_run_lengthen(hv_run *run);

/* Moves to the trial, unless its gradient is undefined. run->current.length is the length taken. */
hv_status hv_run_accept(hv_run *run, bool *accepted);

/* The ratio test: tries the whole step, and accepts it if decrease / predicted >= threshold.
 * After a refusal the ratio is below the threshold. */
hv_status hv_run_judge(hv_run *run, double predicted, double threshold, double *ratio);

/* Adaptive radii and weights (weights.c). */

typedef struct {
    double eta1, eta2;     /* the ratios from which a step is accepted, and is very good */
    double shrink, expand; /* the next radius over the length of a refused, or very good, step */
} hv_radius_rule;

/* The ratio test on the quadratic model, and the radius that follows from it. */
hv_status hv_run_judge_radius(hv_run *run, hv_radius_rule rule, double *radius, bool *accepted);

/* For `start`: an error unless the threshold for accepting is at most that for a very good step. */
hv_status hv_run_check_thresholds(hv_run *run, double eta1, double eta2);

/* The floor under the next weight, after run->step was made with `weight`. It is the option, unless
 * that is auto. A weight has the units of f and x, so the `usual` floor then gives way for as long
 * as the weight holds the steps back. */
double hv_run_least_weight(const hv_run *run, double option, double usual, double weight);

/* The row of that option. */
#define HV_LEAST_WEIGHT_OPTION(owner, field, paper_value)                                          \
    HV_OPTION(owner, field, HV_REAL, "(0, 1e100]", "auto", paper_value,                            \
              "the least weight; auto falls for as long as it holds the steps back")

#endif
