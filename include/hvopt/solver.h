/* A method with its options, and what it reports. */
#ifndef HVOPT_SOLVER_H
#define HVOPT_SOLVER_H

#include <hvopt/problem.h>

typedef struct hv_solver hv_solver;

/* How a solve ended. HV_CONVERGED returns the point that passed the result's `test`. Every other
 * outcome returns the accepted point with the lowest value. */
typedef enum {
    HV_CONVERGED = 0,
    HV_PRECISION_LIMIT = 1,  /* rounding hides any further progress */
    HV_UNBOUNDED = 2,        /* the value fell below f_lower */
    HV_STALLED = 3,          /* no step helps, and rounding does not explain it */
    HV_EVALUATION_ERROR = 4, /* the problem could not be evaluated where it had to be */
    HV_ITERATION_LIMIT = 5,
    HV_EVALUATION_LIMIT = 6,
    HV_TIME_LIMIT = 7,
    HV_STOPPED = 8, /* by a callback, or by hv_solver_stop */
} hv_outcome;

/* "converged", "precision_limit" and so on. */
HV_API const char *hv_outcome_name(hv_outcome outcome);

typedef struct {
    hv_outcome outcome;
    const char *message; /* the outcome in words, with a remedy where there is one */
    const char *method;
    double f; /* f, the gradient and its norm are those of the returned x */
    const double *gradient;
    double gradient_norm;     /* with bounds, of x - P(x - gradient), where P projects on them */
    const char *second_order; /* "probe", "certify" or "convex"; else "inconclusive" or "none" */
    double lowest_eigenvalue; /* the lowest that a check at x saw; NaN without a check */
    int64_t iterations;       /* accepted steps: the sum of the next four */
    int64_t krylov_steps;
    int64_t factor_steps;
    int64_t curvature_steps; /* along a direction of negative curvature */
    int64_t gradient_steps;  /* from gradients alone: along the gradient, or secant steps */
    int64_t rejected_steps;
    int64_t f_evals;
    int64_t g_evals;
    int64_t products; /* every one, probes and checks included */
    int64_t factorizations;
    double seconds;
    int64_t secant_steps; /* those of gradient_steps that were L-BFGS steps */
    /* -1 for a variable on its lower bound, 1 on its upper, else 0; NULL without bounds. */
    const int8_t *active;
    const char *test; /* that x passed: "gtol"; in least squares "ftol" or "xtol" too; or "none" */
} hv_result;

/* The state at the start (iteration 0) and after each accepted step. Counts are running totals. */
typedef struct {
    int64_t iteration;
    const double *x;
    double f;
    double gradient_norm;
    const char *step; /* "start", "krylov", "factor", "curvature" or "gradient" */
    double step_norm;
    double shift; /* the step's direction solved (H + shift M) d = -g */
    int64_t f_evals;
    int64_t g_evals;
    int64_t products;
    int64_t factorizations;
    double seconds;
} hv_iteration;

/* Anything but HV_OK ends the solve as HV_STOPPED. */
typedef hv_status (*hv_iteration_fn)(void *user, const hv_iteration *iteration);

/* Called often, on the caller's thread, so keep it quick. It ends the solve in the same way. */
typedef hv_status (*hv_poll_fn)(void *user);

/* `method` is one of those that hv_method_at lists; NULL means "auto". */
HV_API hv_solver *hv_solver_create(const char *method, hv_error *error);
HV_API void hv_solver_free(hv_solver *solver);

/* Sets an option from text, or from a number (0 or 1 for a switch). An option that was set keeps
 * its value whatever `preset` says. */
HV_API hv_status hv_solver_set(hv_solver *solver, const char *name, const char *value,
                               hv_error *error);
HV_API hv_status hv_solver_set_number(hv_solver *solver, const char *name, double value,
                                      hv_error *error);

/* Gives an option its default again, as if it had never been set. */
HV_API hv_status hv_solver_unset(hv_solver *solver, const char *name, hv_error *error);

/* The value in force of an option that is a number or a switch; NaN for "auto". */
HV_API hv_status hv_solver_get_number(const hv_solver *solver, const char *name, double *value,
                                      hv_error *error);

/* NULL removes it. `iteration` and its x last only for the call. */
HV_API void hv_solver_set_callback(hv_solver *solver, hv_iteration_fn callback, void *user);

/* Has `poll` asked wherever hv_solver_stop would take effect, within a step too. It is for a host
 * language that keeps the signal handlers to itself. */
HV_API void hv_solver_set_poll(hv_solver *solver, hv_poll_fn poll, void *user);

/* Minimises from x, and leaves the answer there. HV_OK means that there is an outcome, which need
 * not be HV_CONVERGED. After an error, x is the best point accepted before it. */
HV_API hv_status hv_solve(hv_solver *solver, hv_problem *problem, double *x, hv_error *error);

/* Of the last solve, and valid until the next or hv_solver_free. NULL if there was none, or it
 * failed. */
HV_API const hv_result *hv_solver_result(const hv_solver *solver);

/* Ends the running solve, or else the next, as HV_STOPPED before it evaluates anything more.
 * Safe in a signal handler and from another thread. */
HV_API void hv_solver_stop(hv_solver *solver);

typedef struct {
    const char *name;
    const char *summary;
} hv_method_info;

typedef enum { HV_REAL = 0, HV_INTEGER = 1, HV_SWITCH = 2, HV_CHOICE = 3 } hv_option_type;

typedef struct {
    const char *name;
    hv_option_type type;
    const char *range; /* an interval such as "[0, inf)", or choices such as "off|on" */
    const char *default_value;
    const char *paper_value; /* under preset=paper; NULL if it is the default */
    const char *help;
} hv_option_info;

/* These count from 0, and give NULL past the end. With `method` NULL the options are those that
 * every method has; otherwise they are the method's own. */
HV_API const hv_method_info *hv_method_at(int64_t index);
HV_API const hv_option_info *hv_option_at(const char *method, int64_t index);

#endif
