/* The steps of a traced solve of dense_problem(model). */
#ifndef HV_TEST_PATH_H
#define HV_TEST_PATH_H

#include "test/support/solving/solve.h"

/* Solves from x = (start, ..., start) with the words of both strings. */
const trace *trace_dense(const char *words, const char *more, dense_model *model, double start);

/* The step from iterate k to iterate k + 1. */
typedef struct {
    dense_model local; /* the quadratic model at iterate k */
    double d[DENSE_MAX];
    double norm, shift;
    double decrease; /* in f */
    int refusals;    /* points tried before it */
} dense_move;

dense_move move_at(const dense_model *model, const trace *path, int k);

/* Both strings, with `more`, must converge from x = 0 by the same iterates. */
void assert_same_path(const char *words, const char *other_words, const char *more,
                      dense_model *model);

/* A converged path's steps must solve their systems to min(residual, forcing |g|), and one of them
 * not ten times better. */
void assert_residuals(const dense_model *model, const trace *path, double residual, double forcing);

/* A solve with these words must be an argument error whose message holds `advice`. */
void assert_refused(const char *words, const char *advice);

#endif
