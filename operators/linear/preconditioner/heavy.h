/* The heavy terms of the Hessian, among the rows that this process has.
 *
 * Row i adds the term b b' for each output k, where b is sqrt(d_ik) a_i in that output. Softmax
 * sees only differences of outputs, so there b is also minus that in the row's likeliest class, its
 * *reference*, which has no term itself. A term's *level* goes with the logarithm of
 * d_ik |a_i|^2 / l2. A *group* is a set of outputs whose terms are not orthogonal to each other. */
#ifndef HV_LINEAR_HEAVY_H
#define HV_LINEAR_HEAVY_H

#include "operators/linear/hessian.h"

/* Level 0 is for terms that are too light to matter. At the unit level that ratio is 1. */
enum { HV_LEVELS = 128, HV_UNIT_LEVEL = 32 };

/* It starts zeroed. */
typedef struct {
    double *square; /* of each row's norm */
    uint8_t *level; /* for each row and output, as of the last census */
} hv_heavy;

/* The places in the record of a term. `room` pairs of a variable and its entry of b follow. */
enum { HV_TERM_OUTPUT, HV_TERM_REFERENCE /* -1 for none */, HV_TERM_ROOM, HV_TERM_HEAD };

static inline int64_t hv_group_count(const hv_risk *risk)
{
    return hv_couples_outputs(risk) ? 1 : risk->layout.outputs;
}

typedef struct {
    double count;   /* of the terms so heavy that conjugate gradients would notice each */
    double changed; /* the heavy ones that are far from what they were */
} hv_outliers;

/* `then` is an earlier d, or NULL. */
hv_status hv_count_outliers(hv_heavy *self, const hv_hessian *hessian, const double *then,
                            hv_arena *arena, hv_outliers *found);

/* For each group and level, the number of terms and the room for their entries. */
hv_status hv_take_census(hv_heavy *self, const hv_hessian *hessian, hv_arena *arena, double *out);

/* In these, a term is heavy if its level is at least that which `least` has for its group. */

/* The length of their records. */
int64_t hv_measure_heavy_terms(const hv_heavy *self, const hv_hessian *hessian,
                               const double *least);

/* Writes the records over zeros. */
hv_status hv_write_heavy_terms(const hv_heavy *self, const hv_hessian *hessian, const double *least,
                               double *out);

/* d with zeros for the heavy terms. A reference has the sum of its row's other terms. */
void hv_light_curvature(const hv_heavy *self, const hv_hessian *hessian, const double *least,
                        double *out);

#endif
