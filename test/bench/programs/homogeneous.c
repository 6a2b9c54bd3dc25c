/* The measurements behind homogeneous.py, as one JSON object a line. Rows are scaled to unit norm.
 *
 *     homogeneous direction DATA GAMMA...                          Table 1
 *     homogeneous solve DATA L2 DEVIATION METHOD [NAME=VALUE...]   section 6.2 */
#include "lib/eigen/homogeneous.h"
#include "lib/base/memory.h"
#include "lib/vector.h"

#include <hvopt/hvopt.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SAMPLES = 5 };

static const double LINEAR_RESIDUAL = 1e-4;
static const double EIGEN_RESIDUAL = 1e-7;

static hv_error error = {.message = "out of memory, or a product that is not finite"};
static hv_arena arena;

static void require(bool done)
{
    if (done)
        return;
    (void)fprintf(stderr, "%s\n", error.message);
    exit(2);
}

static double *new_vector(int64_t n)
{
    double *vector = HV_TAKE(&arena, double, n);
    require(vector);
    return vector;
}

static hv_data *with_unit_rows(const hv_data_info *a)
{
    double *value = new_vector(a->row_start[a->rows]);
    for (int64_t i = 0; i < a->rows; i++) {
        const int64_t first = a->row_start[i];
        const int64_t count = a->row_start[i + 1] - first;
        const double norm = hv_norm(count, a->value + first);
        hv_scale(count, norm > 0 ? 1 / norm : 0, a->value + first, value + first);
    }
    return hv_data_borrow(a->rows, a->columns, a->row_start, a->column, value, a->label, &error);
}

/* out = X'(X v - y) / N, where a NULL y is zero. */
static void normal_residual(const hv_data_info *a, const double *v, const double *y, double *out)
{
    hv_zero(a->columns, out);
    for (int64_t i = 0; i < a->rows; i++) {
        double residual = y ? -y[i] : 0;
        for (int64_t k = a->row_start[i]; k < a->row_start[i + 1]; k++)
            residual += a->value[k] * v[a->column[k]];
        residual /= (double)a->rows;
        for (int64_t k = a->row_start[i]; k < a->row_start[i + 1]; k++)
            out[a->column[k]] += residual * a->value[k];
    }
}

static hv_status apply(void *data, const double *v, double *out)
{
    normal_residual(hv_data_describe(data), v, NULL, out);
    return HV_OK;
}

/* The steps that CG or MINRES takes on (H + shift I) d = -g, read from the basis of a unit g. CG's
 * residual is the product of coupling / pivot, and MINRES's inverse square is the sum of CG's. */
static int count_steps(hv_lanczos *basis, double shift, bool minres)
{
    const hv_tridiagonal *t = &basis->t;
    double residual = 1;
    double inverse_square = 1;
    double eliminated = 0;
    int k = 0;
    for (; (minres ? 1 / sqrt(inverse_square) : residual) > LINEAR_RESIDUAL; k++) {
        if (k == t->size)
            require(!basis->exhausted && hv_lanczos_grow(basis) == HV_OK);
        const double multiplier = t->coupling[k] / (t->diagonal[k] + shift - eliminated);
        eliminated = multiplier * t->coupling[k];
        residual *= multiplier;
        inverse_square += 1 / (residual * residual);
    }
    return k;
}

static void direction(hv_data *data, char **gammas)
{
    const hv_data_info *a = hv_data_describe(data);
    const int64_t n = a->columns;
    const hv_operator hessian = {.n = n, .context = data, .apply = apply};
    /* No step is formed from the linear basis, so it keeps no vectors. */
    hv_resources forgetful = {.max_inner = INT64_MAX, .error = &error};
    hv_resources resources = {.max_inner = INT64_MAX, .basis_megabytes = 1000, .error = &error};
    hv_lanczos linear = {.resources = &forgetful};
    hv_lanczos eigen = {.resources = &resources};
    double *g = new_vector(n);
    double *v = new_vector(n + 1);
    for (int sample = 0; sample < SAMPLES; sample++) {
        for (int64_t j = 0; j < n; j++)
            v[j] = hv_random_uniform(&resources.random);
        normal_residual(a, v, a->label, g);
        hv_scale(n, 1 / hv_norm(n, g), g, g);
        require(hv_lanczos_start(&linear, &hessian, g) == HV_OK);
        for (char **word = gammas; *word; word++) {
            const double gamma = strtod(*word, NULL);
            hv_homogeneous model = {&hessian, g, 1, -gamma};
            const hv_operator matrix = hv_homogeneous_operator(&model);
            hv_eigenpair pair = {.vector = v};
            hv_zero(n, v);
            v[n] = 1;
            require(hv_leftmost(&eigen, &matrix, (hv_eigen_tolerance){EIGEN_RESIDUAL}, &pair) ==
                    HV_OK);
            printf("{\"gamma\": %.17g, \"cg\": %d, \"minres\": %d, \"lanczos\": %d, "
                   "\"shift\": %.17g, \"cg_at_shift\": %d}\n",
                   gamma, count_steps(&linear, gamma, false), count_steps(&linear, gamma, true),
                   eigen.t.size, -pair.value, count_steps(&linear, -pair.value, false));
        }
    }
    hv_lanczos_release(&linear);
    hv_lanczos_release(&eigen);
}

/* Logistic regression whose variables are the weights. */
static hv_training *logistic(const hv_data *data, double l2)
{
    const double classes[] = {1, -1};
    hv_trainer *trainer = hv_trainer_create("logistic", &error);
    require(trainer && hv_trainer_set_number(trainer, "l2", l2, &error) == HV_OK &&
            hv_trainer_set_number(trainer, "keep_columns", 1, &error) == HV_OK &&
            hv_trainer_set_classes(trainer, 2, classes, &error) == HV_OK);
    hv_training *training = hv_training_create(trainer, data, 0, &error);
    require(training);
    hv_trainer_free(trainer);
    return training;
}

static void solve(const hv_data *data, char **words)
{
    hv_training *training = logistic(data, strtod(words[0], NULL));
    hv_problem *problem = hv_training_problem(training);
    const int64_t n = hv_problem_size(problem);
    double *x = new_vector(n);
    hv_random_normal(&(hv_random){1}, n, x);
    hv_scale(n, strtod(words[1], NULL), x, x);
    hv_solver *solver = hv_solver_create(words[2], &error);
    require(solver);
    for (char **word = words + 3; *word; word++) {
        const char *name = strsep(word, "=");
        require(hv_solver_set(solver, name, *word ? *word : "", &error) == HV_OK);
    }
    require(hv_solve(solver, problem, x, &error) == HV_OK);
    const hv_result *result = hv_solver_result(solver);
    printf("{\"outcome\": \"%s\", \"f\": %.17g, \"iterations\": %" PRId64 ", \"f_evals\": %" PRId64
           ", \"g_evals\": %" PRId64 ", \"products\": %" PRId64 "}\n",
           hv_outcome_name(result->outcome), result->f, result->iterations, result->f_evals,
           result->g_evals, result->products);
    hv_solver_free(solver);
    hv_training_free(training);
}

int main(int count, char **words)
{
    const bool solving = count >= 6 && strcmp(words[1], "solve") == 0;
    if (!solving && !(count >= 4 && strcmp(words[1], "direction") == 0)) {
        (void)fputs("this program serves ./dev bench homogeneous; run that\n", stderr);
        return 2;
    }
    hv_data *file = hv_data_read(words[2], 0, NULL, NULL, &error);
    require(file);
    hv_data *data = with_unit_rows(hv_data_describe(file));
    require(data);
    if (solving)
        solve(data, words + 3);
    else
        direction(data, words + 3);
    hv_data_free(data);
    hv_data_free(file);
    hv_arena_release(&arena);
    return 0;
}
