#include "solvers/checks/newton.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/size.h"
#include "solvers/run/subproblem.h"

#include <float.h>

static const double SHARE_OF_TYPICAL = 0.1;

/* Curvature below this share of the norm is rounding. */
static const double LEAST_SHIFT = 16 * DBL_EPSILON;
static const double FLAT = 1e-8; /* and below this it is next to none */
static const double EIGENVALUE_ACCURACY = 0.01;

/* Steps on a stored matrix cost no products, so they go on to a smaller residual. */
static const double MATRIX_FORCING = 1e-6;

/* A Krylov solve may take so many products, or this share of the work before it. */
static const double FEWEST_PRODUCTS = 300;
static const double SHARE_OF_WORK = 0.5;

static const double SUFFICIENT_DECREASE = 1e-4;
static const double GRADIENT_GAIN = 0.5;
static const double SHRINK = 0.25;
enum { MAX_TRIALS = 30 };

typedef struct {
    bool solved; /* false if the steps ran out first */
    bool unresolved;
    double norm; /* of S H S */
} finding;

/* Newton's step, with each eigenvalue raised to at least the size of the lowest. It notes the norm.
 */
static hv_status newton_rule(void *norm, hv_quadratic *model, hv_step *step)
{
    *(double *)norm = model->norm;
    bool definite = false;
    step->shift = LEAST_SHIFT * model->norm;
    HV_TRY(hv_quadratic_solve(model, step->shift, &definite));
    if (definite)
        return HV_OK;
    HV_TRY(hv_quadratic_leftmost(model, EIGENVALUE_ACCURACY));
    step->shift = fmax(step->shift, -2 * model->eigenvalue);
    return hv_quadratic_solve_above(model, &step->shift);
}

/* By factors if `krylov` is NULL. */
static hv_status solve(hv_inspection *inspection, hv_backend *krylov, double forcing,
                       finding *found)
{
    hv_run *run = inspection->run;
    HV_TRY(hv_pose_subproblem(run, (hv_subproblem){inspection->whole, inspection->scale,
                                                   inspection->gradient, krylov, .exact = true}));
    HV_TRY(hv_solve_subproblem(run, newton_rule, &found->norm, (hv_inexactness){forcing}));
    found->solved = !krylov || run->step.accurate;
    return HV_OK;
}

static hv_status solve_by_lanczos(hv_inspection *inspection, double steps, double forcing,
                                  finding *found)
{
    hv_run *run = inspection->run;
    hv_resources own = run->resources;
    own.max_inner = (int64_t)steps;
    if ((double)run->n <= steps)
        own.reorthogonalize = run->n + 1;
    hv_backend *backend = hv_krylov_backend(&own);
    if (!backend)
        return HV_ERROR_MEMORY;
    const hv_status status = solve(inspection, backend, forcing, found);
    backend->free(backend);
    return status;
}

static hv_status find_step(hv_inspection *inspection, double forcing, finding *found)
{
    hv_run *run = inspection->run;
    bool changed = false;
    HV_TRY(hv_inspect_precisely(inspection, &found->unresolved));
    HV_TRY(hv_inspection_measure_units(inspection, &changed));
    const double price = hv_inspection_factor_price(inspection);
    const double budget = fmax(FEWEST_PRODUCTS, SHARE_OF_WORK * hv_run_work(run));
    if (isfinite(price))
        forcing = fmin(forcing, MATRIX_FORCING);
    if (price > HV_CHEAP_FACTOR)
        HV_TRY(solve_by_lanczos(inspection, isfinite(price) ? price : budget, forcing, found));
    if (!found->solved && isfinite(price))
        HV_TRY(solve(inspection, NULL, forcing, found));
    hv_multiply(run->n, inspection->scale, run->step.d, run->step.d);
    return HV_OK;
}

static double overall_error(const hv_inspection *inspection)
{
    const hv_run *run = inspection->run;
    const double mean = hv_size_of_x(inspection) / sqrt((double)run->n);
    return hv_relative_length(inspection, run->step.d, SHARE_OF_TYPICAL * mean);
}

double hv_distance_to(hv_inspection *inspection, const double *x)
{
    hv_run *run = inspection->run;
    hv_add(run->n, x, -1, run->current.x, run->step.d);
    return overall_error(inspection);
}

static hv_distance distance_of_step(const hv_inspection *inspection, finding found)
{
    const hv_step *step = &inspection->run->step;
    const double median = hv_median_size(inspection);
    const double overall = overall_error(inspection);
    const double condition = found.norm * step->norm * step->norm / step->curvature;
    return (hv_distance){
        .error = hv_relative_length(inspection, step->d, SHARE_OF_TYPICAL * median),
        .overall_error = overall,
        .rounding = overall <= hv_noise_of_solution(&inspection->run->noise, condition),
        .decrement = -step->slope / 2,
        .flat = step->curvature <= FLAT * found.norm * step->norm * step->norm,
        .understated = found.unresolved};
}

hv_status hv_measure_distance(hv_inspection *inspection, double forcing, hv_distance *distance)
{
    const hv_run *run = inspection->run;
    hv_step *step = &inspection->run->step;
    finding found = {0};
    const hv_status status = find_step(inspection, forcing, &found);
    *distance = HV_UNKNOWN_DISTANCE;
    if (status == HV_CANNOT_EVALUATE)
        *step = (hv_step){.d = step->d};
    if (status != HV_OK)
        return status == HV_CANNOT_EVALUATE ? HV_OK : status;
    /* A Hessian that has underflowed to zero gives no step. */
    if (found.solved && found.norm > 0 && hv_is_finite(run->n, step->d))
        *distance = distance_of_step(inspection, found);
    return HV_OK;
}

/* Where f cannot show the gain, it must at least not have risen, and the gradient must show it. */
static hv_status lowers_gradient(hv_inspection *inspection, bool *lower)
{
    hv_run *run = inspection->run;
    if (hv_noise_value_rose(&run->noise, run->current.f, run->trial.f - run->progress.lowest_f))
        return HV_OK;
    HV_TRY(hv_run_complete_trial(run));
    *lower = isfinite(run->trial.f) && hv_inspection_gradient_norm(inspection, run->trial.g) <=
                                           GRADIENT_GAIN * hv_norm(run->n, inspection->gradient);
    return HV_OK;
}

static bool may_step(const hv_run *run)
{
    return run->step.slope < 0 && run->result->iterations < run->settings.max_iterations;
}

static hv_status try_length(hv_inspection *inspection, double t, bool lengthen, bool *accepted)
{
    hv_run *run = inspection->run;
    HV_TRY(hv_run_evaluate_move(run, t, false));
    const double decrease = run->progress.lowest_f - run->trial.f;
    bool gains = decrease > fmax(hv_run_noise(run), -SUFFICIENT_DECREASE * t * run->step.slope);
    if (gains && lengthen)
        HV_TRY(hv_run_lengthen(run));
    if (!gains && t == 1)
        HV_TRY(lowers_gradient(inspection, &gains));
    return gains ? hv_run_accept(run, accepted) : HV_OK;
}

hv_status hv_take_whole_step(hv_inspection *inspection, bool *accepted)
{
    *accepted = false;
    return may_step(inspection->run) ? try_length(inspection, 1, false, accepted) : HV_OK;
}

hv_status hv_take_newton_step(hv_inspection *inspection, bool *accepted)
{
    const hv_run *run = inspection->run;
    *accepted = false;
    if (!may_step(run))
        return HV_OK;
    HV_TRY(try_length(inspection, 1, true, accepted));
    for (int k = 1; k < MAX_TRIALS && !*accepted; k++) {
        const double t = pow(SHRINK, k);
        if (-t * run->step.slope <= hv_run_noise(run))
            break;
        HV_TRY(try_length(inspection, t, false, accepted));
    }
    return HV_OK;
}
