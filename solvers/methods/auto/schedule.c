#include "solvers/methods/auto/schedule.h"

#include <math.h>

/* Rates are taken over at least so much work, or this share of the family's run. */
static const double SHORTEST_WINDOW = 6, WINDOW_SHARE = 0.2;

/* The gradient norm of secant steps jumps about, so each new one has only this weight. */
static const double SMOOTHING = 0.4;

/* A trial lasts for so many steps of each family, and for this share of the work before it. */
static const int64_t TRIAL_STEPS[] = {[HV_SECANT_STEPS] = 20, [HV_NEWTON_STEPS] = 4};
static const double TRIAL_SHARE = 0.05;

/* After a trial, the work must grow by this factor before the next. */
static const double TRIAL_SPACING = 2.5;

/* The work after which a family that does not lead gets its first trial, if no cheap matrix calls
 * for one. */
static const double FIRST_TRIAL[] = {[HV_SECANT_STEPS] = 100, [HV_NEWTON_STEPS] = 400};

/* A Krylov solve in a trial is cut off after this share of the work before it, or so much work. */
static const double SOLVE_SHARE = 0.1, SHORTEST_SOLVE = 5;

/* A search for a pattern may fail. It may put so much work at risk, besides as much as is done. */
static const double SMALL_RISK = 40;

/* Matrix steps are expected to need so many more after the first; or so many, if f looks
 * quadratic. */
static const double MATRIX_STEPS = 6, QUADRATIC_STEPS = 1;

/* A price is asked for after so much work, if so much more is expected. */
static const double EARLIEST_PRICE = 15, WORTH_A_PRICE = 40;

/* A rate can be zero for a few steps by chance, so the work to come is expected to be at most this
 * multiple of the work so far. */
static const double HORIZON = 4;

/* Secant steps may take a tenth of what a limit has beyond the first of these, or half of what it
 * has beyond the second. */
static const double SMALL_LIMIT = 200, AMPLE_LIMIT = 5000;

static hv_step_family other_family(hv_schedule self)
{
    return self.family == HV_SECANT_STEPS ? HV_NEWTON_STEPS : HV_SECANT_STEPS;
}

static hv_schedule change_family(hv_schedule self, bool on_trial)
{
    self.family = other_family(self);
    self.on_trial = on_trial;
    self.steps = 0;
    self.start = self.older = self.newer = self.now;
    return self;
}

hv_schedule hv_schedule_start(hv_step_family family, hv_mark start)
{
    return (hv_schedule){family, .start = start, .older = start, .newer = start, .now = start};
}

static hv_rate rate_since(hv_schedule self, hv_mark then)
{
    const double work = self.now.work - then.work;
    return (hv_rate){(then.f - self.now.f) / work, (then.log_norm - self.now.log_norm) / work};
}

/* At the recent rate. */
static double work_left(hv_schedule self)
{
    const double rate = rate_since(self, self.older).log_norm;
    return rate > 0 ? (self.now.log_norm - self.now.log_goal) / rate : INFINITY;
}

/* The decreases of f shrink as a solve goes on, so a larger one than the leader's is a clear win.
 * A smaller one may be due to that shrinking; the gradient then decides, if it has fallen tenfold
 * or f has nothing to say. */
static bool wins_trial(hv_schedule self, double noise)
{
    const hv_rate rate = rate_since(self, self.start);
    const double work = self.now.work - self.start.work;
    const bool f_tells = fmax(rate.f, self.to_beat.f) * work > noise;
    if (f_tells && rate.f > self.to_beat.f)
        return true;
    return rate.log_norm > self.to_beat.log_norm && (!f_tells || rate.log_norm * work > log(10));
}

hv_schedule hv_schedule_after_step(hv_schedule self, hv_mark now, double noise)
{
    if (self.family == HV_SECANT_STEPS)
        now.log_norm += (1 - SMOOTHING) * (self.now.log_norm - now.log_norm);
    self.now = now;
    self.steps++;
    const double run = now.work - self.start.work;
    if (now.work - self.newer.work >= fmax(SHORTEST_WINDOW, WINDOW_SHARE * run)) {
        self.older = self.newer;
        self.newer = now;
    }
    if (!self.on_trial || self.steps < TRIAL_STEPS[self.family] ||
        run < TRIAL_SHARE * self.start.work)
        return self;
    self.on_trial = false;
    self.next_trial = TRIAL_SPACING * now.work;
    return wins_trial(self, noise) ? self : change_family(self, false);
}

static bool may_begin_trial(hv_schedule self)
{
    return !self.on_trial && self.steps > 0 && self.now.work >= self.next_trial;
}

bool hv_schedule_wants_price(hv_schedule self)
{
    return self.family == HV_SECANT_STEPS && may_begin_trial(self) &&
           self.now.work >= EARLIEST_PRICE && work_left(self) > WORTH_A_PRICE;
}

bool hv_schedule_wants_matrix(hv_schedule self, hv_price price, bool quadratic)
{
    const double expected = fmin(work_left(self), HORIZON * self.now.work);
    return hv_schedule_wants_price(self) && price.at_risk <= SMALL_RISK + self.now.work &&
           expected > price.next + (quadratic ? QUADRATIC_STEPS : MATRIX_STEPS) * price.usual;
}

bool hv_schedule_wants_trial(hv_schedule self)
{
    return may_begin_trial(self) && self.now.work >= FIRST_TRIAL[other_family(self)] &&
           work_left(self) > self.now.work;
}

hv_schedule hv_schedule_begin_trial(hv_schedule self)
{
    self.to_beat = rate_since(self, self.older);
    return change_family(self, true);
}

double hv_schedule_longest_solve(hv_schedule self)
{
    return self.on_trial ? fmax(SOLVE_SHARE * self.start.work, SHORTEST_SOLVE) : 0;
}

hv_step_family hv_schedule_leader(hv_schedule self)
{
    return self.on_trial ? other_family(self) : self.family;
}

hv_schedule hv_schedule_after_failure(hv_schedule self)
{
    self.next_trial = TRIAL_SPACING * self.now.work;
    return change_family(self, false);
}

double hv_schedule_secant_allowance(double limit, bool keep)
{
    return keep ? limit / 2 : fmax((limit - SMALL_LIMIT) / 10, (limit - AMPLE_LIMIT) / 2);
}
