#include "solvers/methods/cubic/descent.h"

#include "lib/base/error.h"
#include "lib/vector.h"

#include <math.h>

/* A trial costs no product, so a search can afford many. */
enum { MAX_HALVINGS = 200 };

static const double SUFFICIENT_DECREASE = 1e-4;

/* The share of the past in the value that a Barzilai-Borwein step must improve on. */
static const double MEMORY = 0.85;

/* On the ratio of the two Barzilai-Borwein lengths, and its relative change at each step. */
static const double FIRST_THRESHOLD = 0.5;
static const double THRESHOLD_CHANGE = 0.1;

/* Below this share of |g|, the gradient of h is rounding. */
static const double FINEST_FORCING = 1e-13;

static void swap(double **a, double **b)
{
    double *const kept = *a;
    *a = *b;
    *b = kept;
}

static double least_y(const hv_cubic_model *model)
{
    return -model->alpha / model->sigma;
}

/* The first n + 1 entries of `out` become the gradient of h at z. */
static void differentiate(const hv_cubic_model *model, const double *z, double *out)
{
    const int64_t n = model->hessian->n;
    const double y = z[n];
    const double pull =
        model->constrained ? 0 : fmax(model->sigma * hv_norm(n, z) + model->alpha, 0);
    hv_add(n, z + n + 1, model->shift + pull, z, out);
    hv_axpy(n, 1, model->gradient, out);
    out[n] = model->constrained ? y * (model->sigma * y + model->alpha) : 0;
}

/* The nearest point with y >= |s| and y >= least_y: the nearest in the cone, if that is high
 * enough, and else the nearest in the ball at the foot. */
static void project(const hv_cubic_model *model, double *z)
{
    const int64_t n = model->hessian->n;
    const double norm = hv_norm(n, z);
    const double y = fmax(fmax(z[n], (norm + z[n]) / 2), least_y(model));
    if (norm > y)
        hv_scale(hv_descent_length(n), y / norm, z, z);
    z[n] = y;
}

/* The way from one point to another. */
typedef struct {
    double change;    /* in h */
    double slope;     /* the change that the gradient at the first point predicts */
    double square;    /* of the distance */
    double curvature; /* the rise in slope */
} move;

/* It works from the difference of the points: two values of h agree to rounding long before the
 * gradient is small. */
static move measure(const hv_cubic_model *model, const double *from, const double *to)
{
    const int64_t n = model->hessian->n;
    double slope = 0, curvature = 0, square = 0, outward = 0;
#pragma omp simd reduction(+ : slope, curvature, square, outward)
    for (int64_t i = 0; i < n; i++) {
        const double step = to[i] - from[i];
        slope += step * (model->gradient[i] + from[n + 1 + i] + model->shift * from[i]);
        curvature += step * (to[n + 1 + i] - from[n + 1 + i] + model->shift * step);
        square += step * step;
        outward += step * from[i];
    }
    const double sigma = model->sigma, alpha = model->alpha, least = least_y(model);
    const bool free_y = model->constrained;
    const double a = free_y ? from[n] : fmax(hv_norm(n, from), least);
    const double b = free_y ? to[n] : fmax(hv_norm(n, to), least);
    const double rise = !free_y && fmin(a, b) > least ? (2 * outward + square) / (a + b) : b - a;
    const double first = (sigma * a + alpha) * (free_y ? a * rise : outward);
    const double last = (sigma * b + alpha) * (free_y ? b * rise : outward + square);
    const double radial = rise * (sigma * (a * a + a * b + b * b) / 3 + alpha * (a + b) / 2);
    return (move){.change = slope + curvature / 2 + radial,
                  .slope = slope + first,
                  .square = square + (free_y ? rise * rise : 0),
                  .curvature = curvature + last - first};
}

/* trial = the projection of point - length * gradient. */
static move try_length(hv_descent *space, const hv_cubic_model *model, double length)
{
    hv_add(hv_descent_length(model->hessian->n), space->point, -length, space->direction,
           space->trial);
    if (model->constrained)
        project(model, space->trial);
    return measure(model, space->point, space->trial);
}

/* Finds the gradient at space->point and, unless that point will do, its product. With
 * constraints the test is on the projected gradient. */
static hv_status examine(hv_descent *space, const hv_cubic_model *model,
                         const hv_descent_request *request, bool *solved)
{
    const hv_operator *hessian = model->hessian;
    const int64_t n = hessian->n;
    const hv_inexactness *rule = &request->inexactness;
    const double norm = hv_norm(n, space->point);
    const double length = request->first_length;
    differentiate(model, space->point, space->direction);
    const double residual = model->constrained
                                ? sqrt(try_length(space, model, length).square) / length
                                : hv_norm(n, space->direction);
    *solved = residual <= fmax(rule->enough, rule->slack * model->sigma * norm * norm);
    return *solved ? HV_OK
                   : hessian->apply(hessian->context, space->direction, space->direction + n + 1);
}

/* What the choice between Barzilai and Borwein's two lengths remembers. */
typedef struct {
    double threshold;
    double shorter[3]; /* the last few of the second kind */
} alternation;

/* For a step s that changed the gradient by y, the lengths are s's / s'y and the shorter s'y / y'y.
 * They agree where s is near an eigenvector. Elsewhere the first stirs up the stiff components, so
 * the least recent value of the second is taken. The threshold moves so that both keep in use. */
static double spectral_length(alternation *rule, move step, double change_square)
{
    const double longer = step.square / step.curvature;
    double *shorter = rule->shorter;
    shorter[2] = shorter[1];
    shorter[1] = shorter[0];
    shorter[0] = step.curvature / change_square;
    const bool agree = shorter[0] >= rule->threshold * longer;
    rule->threshold *= agree ? 1 + THRESHOLD_CHANGE : 1 - THRESHOLD_CHANGE;
    return agree ? longer : fmin(shorter[0], fmin(shorter[1], shorter[2]));
}

/* Each length is halved until h is below a running mean of its past values. `previous` holds the
 * last gradient. */
static hv_status barzilai_borwein(hv_descent *space, const hv_cubic_model *model,
                                  const hv_descent_request *request)
{
    const int64_t size = model->hessian->n + 1;
    double length = request->first_length;
    double allowance = 0; /* the mean, less the present value */
    alternation rule = {FIRST_THRESHOLD, {INFINITY, INFINITY, INFINITY}};
    move step = {0};
    for (int64_t l = 0; l < request->max_steps; l++) {
        bool solved = false;
        swap(&space->previous, &space->direction);
        HV_TRY(examine(space, model, request, &solved));
        if (solved)
            break;
        if (step.curvature > 0) {
            hv_axpy(size, -1, space->direction, space->previous);
            length = spectral_length(&rule, step, hv_dot(size, space->previous, space->previous));
        } else if (l > 0) {
            length *= 2;
        }
        step = try_length(space, model, length);
        for (int k = 0; !(step.change <= allowance + SUFFICIENT_DECREASE * step.slope); k++) {
            if (k == MAX_HALVINGS)
                return HV_OK;
            length /= 2;
            step = try_length(space, model, length);
        }
        if (step.square == 0)
            break;
        swap(&space->point, &space->trial);
        allowance = MEMORY * (allowance - step.change);
    }
    return HV_OK;
}

/* Line 5 of Algorithm 3, times t: the root of theta^2 = (1 - theta) last^2 + m t theta. */
static double next_theta(double last, double convexity_times_length)
{
    const double half = (last * last - convexity_times_length) / 2;
    return hypot(half, last) - half;
}

/* Algorithm 3, with theta_0 = 1 and beta = 1/2. `point` is its y and `previous` its z, and line 13
 * is folded into line 7. With no modulus of convexity, a rise in h restarts it. */
static hv_status accelerated(hv_descent *space, const hv_cubic_model *model,
                             const hv_descent_request *request)
{
    const int64_t size = hv_descent_length(model->hessian->n);
    double length = request->first_length;
    double theta = 1;
    hv_copy(size, space->point, space->previous);
    for (int64_t l = 0; l < request->max_steps; l++) {
        bool solved = false;
        HV_TRY(examine(space, model, request, &solved));
        if (solved)
            return HV_OK;
        move step = try_length(space, model, length);
        for (int k = 0; k < MAX_HALVINGS; k++) {
            if (step.change <= step.slope + step.square / (2 * length))
                break;
            length /= 2;
            step = try_length(space, model, length);
        }
        if (!(step.square > 0 && isfinite(step.change)))
            break;
        if (model->convexity == 0 && measure(model, space->previous, space->trial).change > 0)
            theta = 1;
        const double last = theta;
        const double modulus = fmin(model->convexity * length, 1);
        theta = next_theta(last, modulus);
        const double momentum = theta * last * (1 - last) / (last * last + modulus * theta);
        hv_add(size, space->trial, -1, space->previous, space->point);
        hv_add(size, space->trial, momentum, space->point, space->point);
        swap(&space->previous, &space->trial);
    }
    swap(&space->point, &space->previous);
    return HV_OK;
}

hv_status hv_descend(hv_descent *space, const hv_cubic_model *model, hv_descent_request request)
{
    const int64_t n = model->hessian->n;
    hv_inexactness *rule = &request.inexactness;
    rule->enough =
        fmax(rule->enough, fmax(rule->forcing, FINEST_FORCING) * hv_norm(n, model->gradient));
    space->point[n] = fmax(hv_norm(n, space->point), least_y(model));
    return request.method == HV_ACCELERATED ? accelerated(space, model, &request)
                                            : barzilai_borwein(space, model, &request);
}
