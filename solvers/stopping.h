/* The goals of one solve, and the test of them. */
#ifndef HV_SOLVERS_STOPPING_H
#define HV_SOLVERS_STOPPING_H

#include "lib/problem/problem.h"
#include "solvers/run/point.h"
#include "solvers/settings.h"

/* A goal for the error of the first `measured` variables, as a share `tolerance` of their norm.
 * With g and h the gradient in those and in the others, that error must be at most about
 * hypot(|g|, coupling |h|) / convexity. */
typedef struct {
    double tolerance; /* 0 for no such goal */
    int64_t measured;
    double convexity, coupling;
    bool singular;   /* the convexity is lost in rounding, so null directions must be left alone */
    bool each_block; /* every block of the problem must meet the goal by itself */
} hv_accuracy;

/* For a solve of one term of a sum of independent problems. The solver's options and its callback
 * are about the sum. */
typedef struct {
    double gtol_factor;
    double seconds_spent;     /* before this solve */
    double other_terms;       /* of f */
    hv_iteration_fn callback; /* takes the place of the solver's, if that has one */
    void *user;
} hv_term;

/* What a caller may add to the solver's options, for one solve. Zeros add nothing. */
typedef struct {
    /* More ways to pass the gradient test. */
    double gtol;
    const double *block_gtol; /* for each of the problem's blocks; all must be met at once */

    /* For goals that follow from the first gradient: gives `gtol`, and fills in `block_gtol`. */
    double (*from_start)(void *context, const hv_point *start);

    /* The gradient norm at which a point that has passed would be accurate enough. The solve goes
     * on to it as far as it can, in place of the test in checks/refinement.h. It is also
     * asked at the start, so that the method aims there from its first step. */
    double (*sufficient_norm)(void *context, const hv_point *point);
    void *context;

    hv_accuracy accuracy; /* for checks/polish.h */
    const hv_term *term;  /* NULL if the problem is the whole */
} hv_goals;

typedef struct {
    hv_goals added;
    double tolerance;           /* of the gradient test: max(gtol, rtol |g_0|) */
    double set_tolerance;       /* the same, without a gtol that is only the default */
    double curvature_tolerance; /* of the papers: curvature_tol, or else the root of `tolerance` */
    bool is_default;            /* gtol is, so it allows for the error of an estimated gradient */
    bool stationary_start;      /* it passed the gradient test */

    /* For methods. */
    double gradient_goal; /* the tolerance, or less while a point that passed it is refined */
    double epsilon;       /* the papers' tolerance: the goal, or a positive floor */
} hv_stopping;

hv_stopping hv_stopping_start(const hv_settings *settings, hv_goals added, const hv_point *start);

void hv_stopping_aim_at(hv_stopping *self, double gradient_goal);

/* The most and the least that the gradient's norm may be, at the point of the last gradient. They
 * differ only if it is estimated. */
double hv_gradient_bound(const hv_problem *problem, const hv_point *point);
double hv_gradient_beyond_rounding(const hv_problem *problem, const hv_point *point);

bool hv_passes_gradient_test(const hv_stopping *self, const hv_problem *problem,
                             const hv_point *point);

/* Whether it passes by a tolerance that somebody chose. */
bool hv_meets_set_goal(const hv_stopping *self, const hv_problem *problem, const hv_point *point);

#endif
