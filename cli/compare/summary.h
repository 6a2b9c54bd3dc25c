/* Means and performance profiles of a comparison. */
#ifndef HV_CLI_COMPARE_SUMMARY_H
#define HV_CLI_COMPARE_SUMMARY_H

#include "cli/compare/comparison.h"

/* Work is gradients plus products. */
typedef enum { ITERATIONS, WORK, WORK_AND_VALUES, SECONDS, MEASURES } measure;

typedef struct {
    const char *key;
    const char *title;
} measure_name;

extern const measure_name MEASURE_NAMES[MEASURES];

enum { COUNT_SHIFT = 50, FAILURE_COUNT = 20000, SECONDS_SHIFT = 1, LARGEST_RATIO = 10 };

double cost(const run *result, measure what);

int count_solved(const comparison *self, int method);

typedef double (*statistic)(const comparison *self, int method, measure what);

/* exp(mean log(cost + shift)) - shift. A failure costs FAILURE_COUNT, or the limit on seconds. */
double shifted_mean(const comparison *self, int method, measure what);

/* The run's cost over the least of any that solved the problem; infinite if it did not. */
double cost_ratio(const comparison *self, int problem, int method, measure what);

/* The mean height of the performance profile over ratios from 1 to LARGEST_RATIO. */
double profile_area(const comparison *self, int method, measure what);

/* What "solved" and the means stand for, in words. */
void write_rules(const comparison *self, FILE *out);

#endif
