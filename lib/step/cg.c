#include "lib/step/cg.h"

#include "lib/base/error.h"
#include "lib/problem/noise.h"
#include "lib/vector.h"

#include <float.h>
#include <math.h>

/* The diagonal D is fetched once p'Hp / p'Mp is below this share of its largest value. */
static const double SMALL_QUOTIENT = 1e-3;

/* A length is guessed only if none has been more than so many times an earlier one. The guess is
 * expected to do as well as the last step did, but for the second factor on the residual's square.
 */
static const double MOST_SPREAD = 4;
static const double GUESS_LOSS = 1.5;

hv_cg hv_cg_take_rest(hv_arena *arena, int64_t n, int64_t blocks)
{
    return (hv_cg){.blocks = hv_blocks_take(arena, blocks),
                   .direction = HV_TAKE(arena, double, n),
                   .square = HV_TAKE(arena, double, blocks),
                   .number = HV_TAKE(arena, double, blocks),
                   .length_square = HV_TAKE(arena, double, blocks),
                   .largest_quotient = HV_TAKE(arena, double, blocks),
                   .least_length = HV_TAKE(arena, double, blocks),
                   .diagonal = HV_TAKE(arena, double, n)};
}

hv_cg hv_cg_take(hv_arena *arena, int64_t n, int64_t blocks)
{
    hv_cg cg = hv_cg_take_rest(arena, n, blocks);
    cg.residual = HV_TAKE(arena, double, n);
    cg.image = HV_TAKE(arena, double, n);
    return cg;
}

/* Ends the blocks whose residual is small enough. Leaves r'r in `number`, and gives its sum over
 * the others. `needed` receives the factor by which their residuals must still fall. */
static double end_solved_blocks(hv_cg *cg, int64_t n, hv_cg_goal goal, double unit, double *needed)
{
    double total = 0;
    *needed = 1;
    hv_block_dot(cg->blocks, n, cg->residual, cg->residual, cg->number);
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        double norm = sqrt(cg->number[k]);
        for (int64_t j = n - goal.tail + k; j < n; j += cg->blocks.count)
            norm = hypot(norm, goal.tail_weight * cg->residual[j]);
        if (unit * norm <= goal.enough[k])
            cg->square[k] = 0;
        if (cg->square[k] > 0)
            *needed = fmin(*needed, goal.enough[k] / (unit * norm));
        total += cg->square[k] > 0 ? cg->number[k] : 0;
    }
    return total;
}

/* p = z + beta p, where z = inverse(M) r and beta is the ratio of r'z to the last one. */
static hv_status next_direction(hv_cg *cg, const hv_operator *op, double *total)
{
    const double *z = op->precondition ? cg->image : cg->residual;
    if (op->precondition) {
        HV_TRY(op->precondition(op->context, cg->residual, cg->image));
        hv_block_dot(cg->blocks, op->n, cg->residual, z, cg->number);
    }
    *total = 0;
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        if (!isfinite(cg->number[k]))
            return HV_CANNOT_EVALUATE;
        const double square = cg->square[k] > 0 ? fmax(cg->number[k], 0) : 0;
        cg->number[k] = square > 0 ? square / cg->square[k] : 0;
        cg->length_square[k] = square + cg->number[k] * cg->number[k] * cg->length_square[k];
        *total += cg->square[k] = square;
    }
    hv_block_add(cg->blocks, op->n, z, cg->number, cg->direction, cg->direction);
    return HV_OK;
}

/* Whether block k's p is in the null space. `number` holds p' H p, and the slope is r'z. */
static hv_status test_null(hv_cg *cg, const hv_operator *op, int64_t k, double slope_error,
                           bool *null)
{
    const double quotient = cg->number[k] / cg->length_square[k];
    cg->largest_quotient[k] = fmax(cg->largest_quotient[k], quotient);
    if (!op->diagonal || !(quotient < SMALL_QUOTIENT * cg->largest_quotient[k]))
        return HV_OK;
    if (!cg->has_diagonal)
        HV_TRY(op->diagonal(op->context, cg->diagonal));
    cg->has_diagonal = true;
    hv_direction p = {.slope = cg->square[k], .curvature = cg->number[k]};
    for (int64_t j = k; j < op->n; j += cg->blocks.count)
        p.square += cg->diagonal[j] * cg->direction[j] * cg->direction[j];
    *null = hv_direction_is_null(slope_error, p);
    return HV_OK;
}

/* Minimises the model along p. */
static hv_status minimize_along(hv_cg *cg, const hv_operator *op, bool first, double slope_error,
                                double *d)
{
    HV_TRY(op->apply(op->context, cg->direction, cg->image));
    hv_block_dot(cg->blocks, op->n, cg->direction, cg->image, cg->number);
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        bool null = false;
        if (cg->square[k] > 0)
            HV_TRY(test_null(cg, op, k, slope_error, &null));
        const double length = cg->square[k] / cg->number[k];
        const bool curved = !null && length > 0 && isfinite(length);
        cg->number[k] = curved ? -length : first && cg->square[k] > 0 ? -1 : 0;
        cg->square[k] = curved ? cg->square[k] : 0;
        if (curved) {
            cg->least_length[k] = fmin(cg->least_length[k], length);
            cg->spread = fmax(cg->spread, length / cg->least_length[k]);
        }
    }
    hv_block_add(cg->blocks, op->n, d, cg->number, cg->direction, d);
    hv_block_add(cg->blocks, op->n, cg->residual, cg->number, cg->image, cg->residual);
    return HV_OK;
}

/* Moves along p by the least length so far, which takes no product. */
static void guess_along(hv_cg *cg, int64_t n, double *d)
{
    for (int64_t k = 0; k < cg->blocks.count; k++)
        cg->number[k] = cg->square[k] > 0 ? -cg->least_length[k] : 0;
    hv_block_add(cg->blocks, n, d, cg->number, cg->direction, d);
}

hv_status hv_cg_solve(hv_cg *cg, const hv_operator *hessian, const double *g, hv_cg_goal goal,
                      double *d)
{
    /* An exact scaling keeps the squares from underflow and overflow. */
    const int64_t n = hessian->n;
    const double unit = ldexp(1, ilogb(fmax(hv_norm(n, g), DBL_MIN)));
    hv_scale(n, 1 / unit, g, cg->residual);
    hv_zero(n, d);
    hv_zero(n, cg->direction);
    for (int64_t k = 0; k < cg->blocks.count; k++) {
        cg->square[k] = INFINITY; /* so that the first beta is 0 */
        cg->length_square[k] = 0;
        cg->least_length[k] = INFINITY;
        cg->largest_quotient[k] = hessian->precondition ? 1 : 0;
    }
    cg->has_diagonal = false;

    cg->spread = 1;

    const double forcing = fmax(goal.forcing, DBL_EPSILON);
    double first_plain = 0, first_square = 0, square = 0;
    for (int64_t step = 0; step < goal.steps + (goal.may_guess && step > 0); step++) {
        double needed = 1;
        const double plain = end_solved_blocks(cg, n, goal, unit, &needed), last_square = square;
        if (plain == 0)
            break;
        HV_TRY(next_direction(cg, hessian, &square));
        if (step == 0) {
            first_plain = plain;
            first_square = square;
        }
        const bool guess = goal.may_guess && cg->spread <= MOST_SPREAD;
        const double gain = guess ? fmin(GUESS_LOSS * square / last_square, 1) : 1;
        const bool forced = gain * square <= forcing * forcing * first_square &&
                            gain * plain <= forcing * first_plain;
        if (step > 0 && (forced || gain < needed * needed || step == goal.steps)) {
            if (guess)
                guess_along(cg, n, d);
            break;
        }
        HV_TRY(minimize_along(cg, hessian, step == 0, goal.slope_error / unit, d));
    }
    hv_scale(n, unit, d, d);
    return HV_OK;
}
