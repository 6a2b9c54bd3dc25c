/* One solve in progress, as a method sees it. */
#ifndef HV_SOLVERS_RUN_RUN_H
#define HV_SOLVERS_RUN_RUN_H

#include "lib/problem.h"
#include "lib/step/backend.h"
#include "solvers/settings.h"

#include <stdatomic.h>

typedef struct hv_method hv_method;

typedef struct {
    double *x;
    double f; /* INFINITY where the problem is undefined */
    double *g;
    double gradient_norm; /* NaN until g has been evaluated */
    double length;        /* of a trial: x = current.x + length d */
} hv_point;

typedef struct {
    /* For methods to read. */
    int64_t n;
    hv_settings settings;
    hv_problem *problem;
    hv_point current;
    hv_point trial;
    double first_gradient_norm;
    double gradient_goal; /* max(gtol, rtol |g_0|) */
    double epsilon;       /* the papers' tolerance: the goal, or a positive floor */
    bool moved;           /* this is the method's first try from run->current */
    hv_result *result;    /* the counts so far */

    /* For methods to use. */
    hv_resources resources;
    hv_arena arena;
    hv_step step;
    hv_backend *backend; /* freed with the run */
    bool stuck;          /* no step from here can be expected to help */

    /* The driver's own. */
    struct {
        const hv_operator *given;
        hv_operator counted;
        bool ready;        /* these are of run->current */
        bool prepared;     /* and so is the back end */
        int failures;      /* steps in a row that could not be computed */
        const char *fault; /* the problem's part in those, as a message; NULL if it had none */
    } hessian;
    struct {
        hv_point spare;    /* the better trial, while another is made */
        hv_point best;     /* the lowest point, once a higher one has been accepted */
        double lowest_f;   /* of the accepted points */
        double largest_f;  /* in magnitude */
        double rounding;   /* of f as a share of it, if it has shown itself; else 0 */
        double f_mark;     /* f when it last moved by more than rounding */
        double least_norm; /* the gradient norm then, or when it last fell notably */
        double last_norm;  /* the gradient norm before the last step */
        int idle_steps;    /* steps since either improved */
        int flat_steps;    /* steps in a row that showed no positive curvature */
        int trials;        /* points tried from run->current */
    } progress;
    hv_iteration iteration;
    double started;
    atomic_bool *stop;
    hv_poll_fn poll;
    void *poll_user;
} hv_run;

/* The problem, counted and within the limits (evaluation.c). */

/* HV_GIVE_UP if the solve is to end; run->result->outcome then says why. */
hv_status hv_run_check_limits(hv_run *run);

/* Evaluates at point->x. Where the problem is undefined, point->f becomes INFINITY. */
hv_status hv_run_evaluate(hv_run *run, hv_point *point, bool value, bool gradient);

/* The Hessian at run->current. A product that is not finite gives HV_CANNOT_EVALUATE. */
hv_status hv_run_hessian(hv_run *run, const hv_operator **hessian);

/* sqrt(v' inverse(M) v), once hv_run_hessian has been called. If there is a preconditioner,
 * `work` is left holding inverse(M) v. */
hv_status hv_run_dual_norm(hv_run *run, const double *v, double *work, double *norm);

/* Steps from the back end (steps.c). */

typedef enum { HV_KRYLOV, HV_FACTOR } hv_backend_kind;

/* The row of the option `backend`, for a method that can use either. */
#define HV_BACKEND_OPTION(owner, default_value)                                                    \
    HV_OPTION(owner, backend, HV_CHOICE, "krylov|factor", default_value, NULL,                     \
              "steps from a Lanczos basis, or from Cholesky factors")

hv_status hv_run_use_backend(hv_run *run, hv_backend_kind kind);

/* Whether the problem is convex, and can minimise itself along a line cheaply. */
static inline bool hv_run_has_cheap_lines(const hv_run *run)
{
    return run->problem->convex && run->problem->perform;
}

/* The next gradient is about the residual, so a residual much below the goal is wasted work. */
#define HV_SHARE_OF_GOAL 0.8

/* How exactly to solve at run->current, for a method with no rule of its own. */
hv_inexactness hv_run_inexactness(const hv_run *run);

/* The same, but under preset=paper with no `forcing` given: |r| <= min(residual, forcing |g|). */
hv_inexactness hv_run_paper_inexactness(const hv_run *run, double residual, double forcing);

/* Fills run->step by applying a rule at run->current. */
hv_status hv_run_solve(hv_run *run, hv_rule rule, void *context, hv_inexactness inexactness);

/* Trials along run->step, whose slope and curvature must be set (trial.c). */

/* The error in a computed value of f near run->current. */
double hv_run_rounding(const hv_run *run);

/* Evaluates f, and g if asked, at run->trial = current + length d. The decrease in f is -INFINITY
 * where it is undefined, and is taken from gradients where rounding would hide it. The first d
 * from a point may be scaled up, if it is too short to change x. */
hv_status hv_run_try(hv_run *run, double length, bool gradient, double *decrease);

/* The trials from one point are limited. A method whose searches are meant to fail, one after
 * another, gives each its own allowance with this. The limit on rejected steps then ends it. */
static inline void hv_run_renew_trials(hv_run *run)
{
    run->progress.trials = 0;
}

/* Doubles the length of the trial for as long as f falls, and evaluates the gradient there. */
hv_status hv_run_lengthen(hv_run *run);

/* Moves to the trial, unless its gradient is undefined. run->current.length is the length taken. */
hv_status hv_run_accept(hv_run *run, bool *accepted);

/* The ratio test: tries the whole step, and accepts it if decrease / predicted >= threshold.
 * After a refusal the ratio is below the threshold. */
hv_status hv_run_judge(hv_run *run, double predicted, double threshold, double *ratio);

/* Exchanges run->trial with a spare point, so that one trial is kept while another is made. */
void hv_run_swap_trial(hv_run *run);

/* Adaptive weights (weights.c). */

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
