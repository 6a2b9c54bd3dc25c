#include "solvers/methods/auto/squares/convergence.h"

#include <math.h>

/* A step within this share of a tolerance is not tried. Few parameters are wanted to more digits,
 * and have them for less. */
static const double NEEDLESS_IF_FEW = 1e-4, NEEDLESS_IF_MANY = 0.03;

/* A variable's size is at least this share of its distance from the start, so that it may be zero.
 */
static const double SHARE_OF_TRAVEL = 0.1;

/* A gradient that is orthogonal to the columns promises no more than so many times ftol by any one.
 */
static const double ORTHOGONAL = 100;

/* A trial bears out ftol if f changes by at most so many times that, and by no more than so many
 * times the model's decrease. Twice that would show a model whose curvature is far too large. */
static const double MOST_CHANGE = 10, INTERIOR_RATIO = 1.5, BOUNDARY_RATIO = 0.75;

/* At a singular zero x gains digits slowly. It is left once f has fallen to this share of the
 * first, the gradient to that share of the default gtol, and the step to a share of the way so far.
 */
static const double VANISHED = 1e-20, SMALL_GRADIENT = 1e-2, SHORT_STEP = 1e-4;
static const double ROUNDED = 100; /* times epsilon squared: the same share, in single precision */
static const double FAST_FALL = 1e-3; /* of the gradient in a step, which shows no singularity */

/* The residuals are going to zero if the step promises this share of f, even at the end. */
static const double VANISHING = 0.01;

/* The check for a saddle takes about a Jacobian for each variable. It is always made for a J this
 * small; and for so many variables, if one has no effect. */
static const double SMALL_JACOBIAN = 1e5;
enum { FEW = 8, MOST_IF_SUSPECT = 100 };

static const hv_fit_verdict GO_ON = {HV_NO_TEST};

hv_fit_verdict hv_test_point(hv_fit_convergence *self, const hv_run *run)
{
    for (int64_t j = 0; j < run->n; j++)
        self->travel[j] = fmax(self->travel[j], fabs(run->current.x[j] - run->start[j]));
    if (run->current.gradient_norm > 0 &&
        !hv_meets_set_goal(&run->stopping, run->problem, &run->current))
        return GO_ON;
    return (hv_fit_verdict){HV_GTOL_TEST, run->current.f == 0};
}

static double least_decrease(const hv_fit_convergence *self, const hv_run *run, double share)
{
    return fmax(share * self->tolerances.ftol, hv_noise_epsilon(&run->noise)) *
           fabs(run->current.f);
}

bool hv_has_vanished(const hv_run *run)
{
    const double epsilon = hv_noise_epsilon(&run->noise);
    return fabs(run->current.f) <=
           fmax(VANISHED, ROUNDED * epsilon * epsilon) * run->progress.first_f;
}

static bool is_short(const hv_fit_convergence *self, const hv_run *run, double share)
{
    const double epsilon = hv_noise_epsilon(&run->noise), *x = run->current.x;
    const double terms = hv_terms_square(run->n, self->equations->facts.column_squares, x);
    if (hv_model_decrease(&run->step, 1) <= 2 * epsilon * epsilon * terms)
        return true;
    const double tolerance = fmax(share * self->tolerances.xtol, epsilon);
    /* A variable that is merely small beside its start still has much of f to give. */
    const bool spent =
        hv_model_decrease(&run->step, 1) <= least_decrease(self, run, 1) || hv_has_vanished(run);
    const double travel = spent ? SHARE_OF_TRAVEL : 0;
    for (int64_t j = 0; j < run->n; j++)
        if (!(fabs(run->step.d[j]) <=
              tolerance * fmax(fabs(x[j]), travel * fabs(x[j] - run->start[j]))))
            return false;
    return true;
}

static hv_fit_verdict test(const hv_fit_convergence *self, const hv_run *run, double share)
{
    const double predicted = hv_model_decrease(&run->step, 1);
    if (self->tolerances.ftol > 0 && predicted <= least_decrease(self, run, share))
        return (hv_fit_verdict){HV_FTOL_TEST};
    if (self->tolerances.xtol > 0 && self->equations->interior && is_short(self, run, share))
        return (hv_fit_verdict){HV_XTOL_TEST, predicted > VANISHING * fabs(run->current.f)};
    return GO_ON;
}

static bool is_orthogonal(const hv_fit_convergence *self, const hv_run *run)
{
    const double most = ORTHOGONAL * least_decrease(self, run, 1), *g = run->current.g;
    for (int64_t j = 0; j < run->n; j++)
        if (g[j] * g[j] > most * self->equations->facts.column_squares[j])
            return false;
    return true;
}

static bool has_small_gradient(const hv_run *run)
{
    return run->current.gradient_norm <= SMALL_GRADIENT * run->stopping.tolerance;
}

static bool is_singular_zero(const hv_fit_convergence *self, const hv_run *run)
{
    const hv_point *at = &run->current;
    if (!run->settings.gtol_is_set && has_small_gradient(run) &&
        fabs(at->f) <= pow(VANISHED, 3) * run->progress.first_f)
        return true; /* as it is for a zero at infinity, whose steps never grow short */
    if (run->settings.gtol_is_set || fabs(at->f) > VANISHED * run->progress.first_f ||
        !has_small_gradient(run) || at->gradient_norm < FAST_FALL * run->progress.previous_norm)
        return false;
    for (int64_t j = 0; j < run->n; j++)
        if (fabs(run->step.d[j]) > SHORT_STEP * fmax(fabs(at->x[j]), self->travel[j]))
            return false;
    return true;
}

/* An estimate of S may be far too large, so a step that rests on one must have support. And a step
 * that would remove most of f is worth taking, however short, until the gradient is small. */
hv_fit_verdict hv_test_at_once(const hv_fit_convergence *self, const hv_run *run)
{
    const hv_equations *equations = self->equations;
    if (is_singular_zero(self, run))
        return (hv_fit_verdict){HV_GTOL_TEST, true};
    if (!equations->interior || !(equations->semidefinite || is_orthogonal(self, run)))
        return GO_ON;
    const hv_fit_verdict verdict =
        test(self, run, run->n <= HV_FEW_PARAMETERS ? NEEDLESS_IF_FEW : NEEDLESS_IF_MANY);
    return verdict.vanishing && !has_small_gradient(run) ? GO_ON : verdict;
}

/* A region can shrink because J is wrong, so that alone shows nothing. */
hv_fit_verdict hv_test_step(const hv_fit_convergence *self, const hv_run *run, bool cut)
{
    return self->equations->interior || (cut && is_orthogonal(self, run)) ? test(self, run, 1)
                                                                          : GO_ON;
}

hv_fit_verdict hv_test_trial(const hv_fit_convergence *self, const hv_run *run,
                             hv_fit_verdict verdict, double decrease)
{
    if (verdict.test != HV_FTOL_TEST || hv_run_is_stuck(run))
        return verdict;
    const double predicted = hv_model_decrease(&run->step, 1), noise = hv_run_noise(run);
    const double ratio = self->equations->interior ? INTERIOR_RATIO : BOUNDARY_RATIO;
    const bool small = fabs(decrease) <= MOST_CHANGE * fmax(least_decrease(self, run, 1), noise);
    return small && (decrease <= ratio * predicted || predicted <= noise) ? verdict : GO_ON;
}

static bool has_idle_variable(const hv_fit_convergence *self, const hv_run *run)
{
    const double *squares = self->equations->facts.column_squares;
    for (int64_t j = 0; squares && j < run->n; j++)
        if (squares[j] == 0 && !(hv_run_has_bounds(run) && hv_box_is_fixed(run->problem->box, j)))
            return true;
    return false;
}

/* A column of zeros may be a step that was lost in the rounding of r. Where the bounds hold every
 * variable, no failed step can show that J is noise. And such a J is large, so its steps are short.
 */
bool hv_doubts_jacobian(const hv_fit_convergence *self, const hv_run *run, hv_fit_verdict verdict)
{
    if (hv_has_vanished(run))
        return false;
    return run->current.gradient_norm == 0 || has_idle_variable(self, run) ||
           (verdict.test == HV_XTOL_TEST && !is_orthogonal(self, run));
}

/* A saddle repels Gauss-Newton steps, so they end at one only from a special start, such as zeros.
 */
static bool is_worth_checking(const hv_fit_convergence *self, const hv_run *run)
{
    const int64_t steps = run->result->iterations;
    return (run->n <= FEW && self->equations->facts.entries <= SMALL_JACOBIAN) || run->n <= steps ||
           (steps == 0 && run->current.gradient_norm == 0) ||
           (run->n <= MOST_IF_SUSPECT && has_idle_variable(self, run));
}

#define IDLE ", but some variable has no effect on the residuals there"
#define DOUBT "; the check for a saddle was inconclusive"
#define MESSAGES(text)                                                                             \
    {                                                                                              \
        {text, text DOUBT},                                                                        \
        {                                                                                          \
            text IDLE, text IDLE DOUBT                                                             \
        }                                                                                          \
    }

hv_status hv_end_fit(const hv_fit_convergence *self, hv_run *run, hv_fit_verdict verdict)
{
    static const struct {
        const char *name;
        const char *messages[2][2];
    } tests[] = {
        [HV_GTOL_TEST] = {"gtol", MESSAGES("the gradient at x is within gtol")},
        [HV_FTOL_TEST] = {"ftol", MESSAGES("the decrease that is left at x is within ftol")},
        [HV_XTOL_TEST] = {"xtol", MESSAGES("the step that is left at x is within xtol")},
    };
    const char *const *messages = tests[verdict.test].messages[has_idle_variable(self, run)];
    const bool checks =
        run->settings.second_order_is_set || (!verdict.vanishing && is_worth_checking(self, run));
    run->own_test = (hv_own_test){true, !checks, messages[0], messages[1]};
    run->result->test = tests[verdict.test].name;
    return hv_run_end(run, HV_CONVERGED, NULL);
}
