/* Differences of f along the scaled gradient give its true slope and curvature there. The slope
 * tells whether the gradient is right; the two together, how much a step could gain. */
#include "solvers/checks/diagnosis.h"

#include "lib/base/error.h"
#include "lib/vector.h"
#include "solvers/checks/sampling.h"
#include "solvers/checks/size.h"

static const double WIDENING = 30, NARROWING = 4;
enum { MAX_WIDENINGS = 12, MAX_NARROWINGS = 30 };

/* The share of a second difference that the third-order term may leave in a first. */
static const double TRUNCATION = 1e-3;

/* Two differences agree on the slope if they part by this share of it, and their errors. */
static const double AGREEMENT = 0.1;

/* Even products in single precision are more symmetric than this. */
static const double ASYMMETRY = 1e-2;

typedef struct {
    hv_run *run;
    double size;  /* of x, in the scaled variables */
    double slope; /* of f along run->step.d, which has unit length in them */
} line;

/* The changes in f at `length` downhill and uphill of x, and the fall that the gradient gives. */
typedef struct {
    double length;
    double ahead, behind;
    double predicted;
} difference;

static line point_downhill(hv_inspection *inspection)
{
    hv_run *run = inspection->run;
    const double norm = hv_norm(run->n, inspection->gradient);
    for (int64_t i = 0; i < run->n; i++)
        run->step.d[i] = -inspection->scale[i] * (inspection->gradient[i] / norm);
    const double size = hv_local_size(inspection);
    return (line){run, isnormal(size) ? size : 1 / hv_norm(run->n, run->step.d), -norm};
}

/* Beyond a bound, f is continued with the slope that the gradient claims. */
static hv_status change_at(line along, double length, double *change)
{
    hv_run *run = along.run;
    hv_run_move(run, length);
    HV_TRY(hv_run_evaluate(run, &run->trial, true, false));
    *change = run->trial.f - run->current.f;
    if (hv_run_has_bounds(run))
        *change += length * (along.slope - hv_run_chord_slope(run, &run->current));
    return HV_OK;
}

static double observed_fall(difference v)
{
    return (v.behind - v.ahead) / 2;
}

static double second_difference(difference v)
{
    return fabs(v.ahead + v.behind);
}

static hv_status take_difference(line along, double length, difference *v)
{
    *v = (difference){.length = length, .predicted = -length * along.slope};
    HV_TRY(change_at(along, length, &v->ahead));
    return change_at(along, -length, &v->behind);
}

/* Takes a difference over a distance at which the changes stand out from the noise of f. */
static hv_status widen(line along, difference *v)
{
    const hv_run *run = along.run;
    double length = hv_noise_difference_step(&run->noise, along.size);
    for (int k = 0; k < MAX_WIDENINGS; k++) {
        HV_TRY(take_difference(along, length, v));
        if (hv_noise_is_clear(&run->noise, run->current.f,
                              fmax(v->predicted, second_difference(*v))))
            break;
        length *= WIDENING;
    }
    return HV_OK;
}

static double uncertainty(const hv_run *run, difference v)
{
    return hv_run_noise(run) + TRUNCATION * second_difference(v);
}

static bool contradicts_gradient(const hv_run *run, difference v)
{
    return isfinite(observed_fall(v)) &&
           fabs(observed_fall(v) - v.predicted) > v.predicted / 2 + uncertainty(run, v);
}

/* A difference may reach too far. So the gradient is refuted only by a slope that stays the same
 * over two shorter distances, and the domain ends only if no shorter one stays within it. */
static hv_status narrow(line along, difference *v, bool *refuted)
{
    const hv_run *run = along.run;
    const double shortest = hv_noise_shortest_step(&run->noise, along.size);
    int agreements = 0;
    for (int k = 0; k < MAX_NARROWINGS && agreements < 2 && v->length > shortest; k++) {
        const difference wider = *v;
        if (isfinite(wider.ahead) &&
            (run->traits->trusted_gradient || !contradicts_gradient(run, wider)))
            break;
        HV_TRY(take_difference(along, wider.length / NARROWING, v));
        const bool agrees = fabs(NARROWING * observed_fall(*v) - observed_fall(wider)) <=
                            AGREEMENT * fabs(observed_fall(wider)) + uncertainty(run, wider);
        agreements = agrees && isfinite(wider.ahead) ? agreements + 1 : 0;
    }
    *refuted = agreements == 2;
    return HV_OK;
}

/* Whether the best step along the line would be lost in the noise of f, or of x. */
static bool is_lost(line along, difference v)
{
    const hv_run *run = along.run;
    const double best_length = v.length * v.predicted / second_difference(v);
    const double gain = v.predicted * v.predicted / second_difference(v);
    return v.predicted + second_difference(v) <= hv_run_noise(run) ||
           hv_noise_may_explain(&run->noise, run->current.f, gain) ||
           best_length <= hv_noise_shortest_step(&run->noise, along.size) ||
           (best_length <= v.length && hv_cancellation_may_explain(&run->noise, gain));
}

/* Whether the slope, by either account, is what rounding x to a float would leave. A function that
 * does so inside is flat over short distances, which must not count against its gradient. */
static hv_status test_hidden_rounding(line along, bool *hidden)
{
    const hv_noise single = {.precision = HV_SINGLE};
    difference wide;
    HV_TRY(take_difference(along, hv_noise_difference_step(&single, along.size), &wide));
    const double curvature = (wide.ahead + wide.behind) / wide.length / wide.length;
    const double slope = fmax(fabs(observed_fall(wide)), wide.predicted) / wide.length;
    *hidden =
        isfinite(curvature) && slope <= curvature * hv_noise_shortest_step(&single, along.size);
    return HV_OK;
}

/* Compares u'(H v) with v'(H u), in the scaled variables. */
static hv_status test_symmetry(hv_inspection *inspection, bool *symmetric)
{
    hv_run *run = inspection->run;
    hv_point *u = &run->trial, *v = &run->spare;
    hv_rescaled rescaled;
    const hv_operator *op =
        hv_rescale(&rescaled, inspection->hessian, inspection->scale, inspection->work);
    hv_random_signs(&run->resources.random, run->n, u->x);
    hv_random_signs(&run->resources.random, run->n, v->x);
    HV_TRY(hv_operator_apply(op, u->x, u->g));
    HV_TRY(hv_operator_apply(op, v->x, v->g));
    const double skew = hv_dot(run->n, u->x, v->g) - hv_dot(run->n, v->x, u->g);
    *symmetric = fabs(skew) <= ASYMMETRY * (hv_norm(run->n, u->g) + hv_norm(run->n, v->g));
    return HV_OK;
}

static hv_status end_at_precision(hv_run *run, double error)
{
    return hv_run_end(run, HV_PRECISION_LIMIT,
                      hv_precision_message(hv_noise_cause(&run->noise, run->current.f), error));
}

static hv_status blame(hv_run *run, hv_fault fault, hv_diagnosis *diagnosis)
{
    diagnosis->fault = fault;
    return hv_run_end(run, HV_STALLED, hv_fault_message(fault));
}

static hv_status diagnose(hv_inspection *inspection, double error, hv_diagnosis *diagnosis)
{
    hv_run *run = inspection->run;
    const line along = point_downhill(inspection);
    difference v = {0};
    bool refuted = false;
    HV_TRY(widen(along, &v));
    HV_TRY(narrow(along, &v, &refuted));
    const bool rough = !run->traits->trusted_gradient && contradicts_gradient(run, v);
    bool hidden = false;
    if (rough)
        HV_TRY(test_hidden_rounding(along, &hidden));
    if (hidden)
        return end_at_precision(run, error);
    if (isinf(v.ahead) && isfinite(along.size + v.length))
        return blame(run, HV_DOMAIN_EDGE, diagnosis);
    const hv_squares_oracle *squares = run->traits->squares;
    if (refuted && squares && squares->uses_differences(run->problem->context))
        return blame(run, HV_ROUGH_FUNCTION, diagnosis);
    if (refuted && !run->problem->estimator)
        return blame(run, HV_WRONG_GRADIENT, diagnosis);
    if (rough &&
        !hv_cancellation_may_explain(&run->noise, fmax(fabs(observed_fall(v)), v.predicted)))
        return blame(run, HV_ROUGH_FUNCTION, diagnosis);
    bool symmetric = true;
    if (inspection->open && inspection->hessian->noise == 0 && !run->traits->trusted_gradient) {
        const hv_status status = test_symmetry(inspection, &symmetric);
        HV_TRY(status == HV_CANNOT_EVALUATE ? HV_OK : status);
    }
    if (!symmetric)
        return blame(run, HV_ASYMMETRIC_HESSIAN, diagnosis);
    if (rough || is_lost(along, v))
        return end_at_precision(run, error);
    const char *own = run->traits->stall_message;
    return hv_run_end(run, HV_STALLED, own ? own : hv_stall_message(error));
}

hv_status hv_recover_or_diagnose(hv_inspection *inspection, hv_diagnosis *diagnosis)
{
    hv_run *run = inspection->run;
    *diagnosis = (hv_diagnosis){HV_UNKNOWN_DISTANCE, HV_NO_FAULT};
    hv_run_sharpen_hessian(run);
    const hv_status status = hv_inspect(inspection);
    if (status != HV_CANNOT_EVALUATE)
        HV_TRY(status);
    HV_TRY(hv_sample_noise(run));
    HV_TRY(hv_measure_distance(inspection, HV_USUAL_FORCING, &diagnosis->distance));
    bool accepted = false;
    if (run->settings.preset == HV_TUNED)
        HV_TRY(hv_take_newton_step(inspection, &accepted));
    if (accepted)
        return HV_OK;
    /* The message is about the point that is returned, which noise may have made another. */
    const hv_point *best = hv_progress_best(&run->progress, &run->current);
    return diagnose(inspection,
                    diagnosis->distance.overall_error + hv_distance_to(inspection, best->x),
                    diagnosis);
}
