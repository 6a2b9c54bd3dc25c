/* When the default method takes secant steps, and when Newton steps. One kind leads. If it looks
 * like needing much more work, the other gets a trial, and takes the lead if it makes more progress
 * for its work. Trials grow rarer geometrically, so they cost a bounded share.
 *
 * The functions are pure, as in policy.h. Work is in gradients. */
#ifndef HV_SOLVERS_AUTO_SCHEDULE_H
#define HV_SOLVERS_AUTO_SCHEDULE_H

#include "solvers/methods/auto/prices.h"

typedef enum { HV_SECANT_STEPS, HV_NEWTON_STEPS } hv_step_family;

/* How far a solve has come. */
typedef struct {
    double work;
    double f;
    double log_norm, log_goal; /* of the gradient; the checks may lower the goal */
} hv_mark;

/* Progress for each unit of work. */
typedef struct {
    double f, log_norm;
} hv_rate;

typedef struct {
    hv_step_family family; /* of the next step */
    bool on_trial;
    int64_t steps;        /* since the family changed */
    hv_mark start;        /* then */
    hv_mark older, newer; /* rates are taken since the first of these */
    hv_mark now;          /* with log_norm smoothed */
    hv_rate to_beat;      /* the leader's, during a trial */
    double next_trial;    /* the work before which there is none */
} hv_schedule;

hv_schedule hv_schedule_start(hv_step_family family, hv_mark start);

/* After an accepted step. A trial that is over is judged here; `noise` is that of f. */
hv_schedule hv_schedule_after_step(hv_schedule self, hv_mark now, double noise);

/* Whether secant steps have become slow enough to pay for a price of the matrix. */
bool hv_schedule_wants_price(hv_schedule self);

/* Whether matrix steps at this price are worth a trial. */
bool hv_schedule_wants_matrix(hv_schedule self, hv_price price, bool quadratic);

/* Whether the other family is due a trial, whatever a matrix costs. */
bool hv_schedule_wants_trial(hv_schedule self);

hv_schedule hv_schedule_begin_trial(hv_schedule self);

/* The work that one Krylov solve may take, so that a trial stays short; 0 outside a trial. */
double hv_schedule_longest_solve(hv_schedule self);

hv_step_family hv_schedule_leader(hv_schedule self);

/* Secant steps are many and short, so a limit on steps or products, chosen for Newton's, must not
 * be spent on them. This is how many of a limit they may take. Nothing is reserved in a solver that
 * keeps its factor for them. */
double hv_schedule_secant_allowance(double limit, bool keep);

/* For a family that can find no step: the other leads. */
hv_schedule hv_schedule_after_failure(hv_schedule self);

#endif
