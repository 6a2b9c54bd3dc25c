/* Profiles are those of Dolan and Moré (2002). Their area is from section 6.1 of Gratton, Jerad and
 * Toint, "Yet another fast variant of Newton's method for nonconvex optimization". That text
 * divides by 10, but says that the best is 1 and reports areas above 0.9: so we divide by the
 * width, 9. */
#include "cli/compare/summary.h"

#include <math.h>

/* Shorter times are mostly the cost of a new process touching its memory. */
static const double LEAST_SECONDS = 1e-3;

const measure_name MEASURE_NAMES[MEASURES] = {
    [ITERATIONS] = {"iterations", "iterations"},
    [WORK] = {"work", "work"},
    [WORK_AND_VALUES] = {"work_and_values", "work+values"},
    [SECONDS] = {"seconds", "seconds"},
};

double cost(const run *result, measure what)
{
    const int64_t work = result->g_evals + result->products;
    switch (what) {
    case ITERATIONS:
        return (double)result->iterations;
    case WORK:
        return (double)work;
    case WORK_AND_VALUES:
        return (double)(work + result->f_evals);
    default:
        return result->seconds;
    }
}

int count_solved(const comparison *self, int method)
{
    int count = 0;
    for (int problem = 0; problem < self->problem_count; problem++)
        count += run_at(self, problem, method)->solved;
    return count;
}

double shifted_mean(const comparison *self, int method, measure what)
{
    const double shift = what == SECONDS ? SECONDS_SHIFT : COUNT_SHIFT;
    const double failure = what == SECONDS ? self->cpu_limit : FAILURE_COUNT;
    double sum = 0;
    for (int problem = 0; problem < self->problem_count; problem++) {
        const run *result = run_at(self, problem, method);
        sum += log1p((result->solved ? cost(result, what) : failure) / shift);
    }
    return shift * expm1(sum / self->problem_count);
}

static double profile_cost(const run *result, measure what)
{
    return result->solved ? fmax(cost(result, what), what == SECONDS ? LEAST_SECONDS : 1)
                          : INFINITY;
}

double cost_ratio(const comparison *self, int problem, int method, measure what)
{
    double least = INFINITY;
    for (int other = 0; other < self->method_count; other++)
        least = fmin(least, profile_cost(run_at(self, problem, other), what));
    return isinf(least) ? least : profile_cost(run_at(self, problem, method), what) / least;
}

double profile_area(const comparison *self, int method, measure what)
{
    double area = 0;
    for (int problem = 0; problem < self->problem_count; problem++)
        area += fmax(0, LARGEST_RATIO - cost_ratio(self, problem, method, what));
    return area / (LARGEST_RATIO - 1) / self->problem_count;
}

void write_rules(const comparison *self, FILE *out)
{
    fprintf(out, "Solved: a gradient norm of at most %g", self->gtol);
    if (self->rtol > 0)
        fprintf(out, ", or %g of the first,", self->rtol);
    fprintf(out,
            " within %g s of CPU. Work: gradients + products.\n"
            "Means are geometric, shifted by %d (%d s), with a failure counted as %d (%g s).\n",
            self->cpu_limit, COUNT_SHIFT, SECONDS_SHIFT, FAILURE_COUNT, self->cpu_limit);
}
