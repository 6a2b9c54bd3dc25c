/* A stand-in for a compiled CUTEst problem, with the same symbols and the same traps:
 *
 *     f(x) = sum (x_i - log x_i) + sum (x_i - x_{i+1})^4,   from x_i = i + 1.
 *
 * Its minimum is n, at x = 1. Only the size is read from OUTSDIF.d, and the name, which can ask
 * for a fault: in set-up, REFUSE or ABORT; in a product, CRASH, EXIT, SPIN (for ever) or WRONG. */
#include <math.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wmissing-prototypes"
#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(misc-unused-parameters): the signatures are CUTEst's

enum { PATH_LENGTH = 256, EVALUATION_ERROR = 3 };

static char path[PATH_LENGTH + 1];
static char name[PATH_LENGTH];
static FILE *file;
static int size;
static double *cached_x; /* where derivatives were last taken */

/* How often products took derivatives anew, and how often the gradient routine ran. */
int mock_fresh_products;
int mock_gradients;

void fortran_open_(const int *unit, const char *given, int *status)
{
    memcpy(path, given, strnlen(given, PATH_LENGTH));
    for (size_t end = strlen(path); end > 0 && path[end - 1] == ' '; end--)
        path[end - 1] = '\0';
    file = fopen(path, "a+");
    *status = !file;
}

void fortran_close_(const int *unit, int *status)
{
    *status = fclose(file);
}

void cutest_udimen_(int *status, const int *unit, int *n)
{
    char line[PATH_LENGTH];
    if (!fgets(line, sizeof line, file) || !fgets(name, sizeof name, file))
        exit(2);
    *n = size = (int)strtol(line, NULL, 10);
    *status = 0;
}

void cutest_usetup_(int *status, const int *unit, const int *out, const int *buffer, int *n,
                    double *x, double *lower, double *upper)
{
    if (strstr(name, "ABORT"))
        abort();
    *status = cached_x || strstr(name, "REFUSE");
    if (*status)
        return;
    cached_x = calloc((size_t)size, sizeof *cached_x);
    for (int i = 0; i < size; i++) {
        x[i] = i + 2;
        lower[i] = strstr(name, "BOXED") && i == 1 ? 2.5 : -1e20;
        upper[i] = 1e20;
    }
}

/* By which the loader knows CUTEst's own library. */
void cutest_usetup_threadsafe_(void)
{
}

void cutest_uterminate_(int *status)
{
    free(cached_x);
    cached_x = NULL;
    *status = 0;
}

void cutest_ufn_(int *status, const int *n, const double *x, double *f)
{
    *f = 0;
    for (int i = 0; i < size; i++)
        *f += x[i] - log(x[i]) + (i > 0 ? pow(x[i - 1] - x[i], 4) : 0);
    *status = isfinite(*f) ? 0 : EVALUATION_ERROR;
}

static void take_derivatives(const double *x)
{
    memcpy(cached_x, x, (size_t)size * sizeof *x);
}

void cutest_cint_uofg_(int *status, const int *n, const double *x, double *f, double *g,
                       const bool *want_g)
{
    mock_gradients++;
    cutest_ufn_(status, n, x, f);
    take_derivatives(x);
    for (int i = 0; *want_g && i < size; i++)
        g[i] = 1 - 1 / x[i] + (i > 0 ? 4 * pow(x[i] - x[i - 1], 3) : 0) +
               (i + 1 < size ? 4 * pow(x[i] - x[i + 1], 3) : 0);
}

/* The entry (i - 1, i) of the Hessian. */
static double coupling(int i)
{
    return i > 0 && i < size ? -12 * pow(cached_x[i] - cached_x[i - 1], 2) : 0;
}

static double diagonal(int i)
{
    return pow(cached_x[i], -2) - coupling(i) - coupling(i + 1);
}

static void misbehave(void)
{
    if (strstr(name, "CRASH"))
        abort();
    if (strstr(name, "EXIT"))
        exit(0);
    while (strstr(name, "SPIN"))
        (void)raise(0);
}

void cutest_cint_uhprod_(int *status, const int *n, const bool *same_point, const double *x,
                         const double *v, double *out)
{
    misbehave();
    if (!*same_point) {
        mock_fresh_products++;
        take_derivatives(x);
    }
    for (int i = 0; i < size; i++)
        out[i] = diagonal(i) * v[i] + (i > 0 ? coupling(i) * v[i - 1] : 0) +
                 (i + 1 < size ? coupling(i + 1) * v[i + 1] : 0);
    if (strstr(name, "WRONG"))
        out[0] += v[0];
    *status = 0;
}

void cutest_udimsh_(int *status, int *count)
{
    *count = 2 * size - 1;
    *status = 0;
}

void cutest_ushp_(int *status, const int *n, int *count, const int *room, int *row, int *column)
{
    cutest_udimsh_(status, count);
    for (int k = 0; k < *count; k++) {
        row[k] = k / 2 + 1;
        column[k] = (k + 1) / 2 + 1;
    }
}

void cutest_ush_(int *status, const int *n, const double *x, int *count, const int *room,
                 double *value, int *row, int *column)
{
    cutest_ushp_(status, n, count, room, row, column);
    take_derivatives(x);
    for (int k = 0; k < *count; k++)
        value[k] = k % 2 == 0 ? diagonal(k / 2) : coupling(k / 2 + 1);
}
// NOLINTEND(misc-unused-parameters)
