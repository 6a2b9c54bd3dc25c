/* Whether to assemble is the ski-rental problem, and this is its break-even rule. Steps from
 * products go on until what they have spent beyond the usual price of a matrix step would pay for
 * the next assembly. So neither choice can cost much more than the other would have, and an easy
 * problem never pays for a pattern. The same rule says when an old factor has become too poor a
 * preconditioner. */
#include "solvers/methods/auto/policy.h"

#include <math.h>

static const double SHORT_SOLVE = 3;  /* no matrix step costs less */
static const double CHEAP = 12;       /* below this, trying steps from products cannot save much */
static const double AFFORDABLE = 100; /* worth paying at the start, for a badly scaled problem */

/* An assembly may overrun its price by this factor, and by twice as much after each failure. */
static const double OVERRUN = 6;

/* Where secant steps can go on, an assembly is given up after this share of that. */
static const double TRIAL_SHARE = 0.3;

/* Before another try, steps from products must spend this multiple of what the failures did. */
static const double RETRY_FACTOR = 2;

/* A factor that costs fewer Lanczos steps than this is made at once. */
static const double FEW_STEPS = 30;

static const double FIRST_FACTORIZATIONS = 2;

/* In decades. */
static const double UNEVEN_GRADIENT = 1, VERY_UNEVEN_GRADIENT = 2, UNEVEN_PRODUCT = 1.3;

/* The interval between estimates of the scale grows faster while they find none. */
static const double FIRST_SCALE_INTERVAL = 20;
static const double INTERVAL_GROWTH_IF_UNEVEN = 1.5, INTERVAL_GROWTH_IF_EVEN = 4;

hv_policy hv_policy_start(void)
{
    return (hv_policy){.price = {.next = CHEAP, .usual = SHORT_SOLVE},
                       .factorizations = FIRST_FACTORIZATIONS,
                       .scale_interval = FIRST_SCALE_INTERVAL};
}

bool hv_policy_suspects_scaling(double gradient_spread)
{
    return gradient_spread > UNEVEN_GRADIENT;
}

bool hv_policy_suspects_units(double gradient_spread)
{
    return gradient_spread > VERY_UNEVEN_GRADIENT;
}

bool hv_policy_finds_scaling(double product_spread)
{
    return product_spread > UNEVEN_PRODUCT;
}

/* In a badly scaled problem, the first unscaled steps can throw the sensitive variables far off. */
bool hv_policy_assembles_at_start(hv_policy self, bool badly_scaled)
{
    return self.price.next <= (badly_scaled ? AFFORDABLE : CHEAP);
}

bool hv_policy_assembles_again(hv_policy self)
{
    return self.price.next < CHEAP || self.backoff_left > 0;
}

/* The products of a step that count as no loss. */
static double allowance(hv_policy self, bool recycling)
{
    return recycling ? SHORT_SOLVE : self.price.usual;
}

double hv_policy_product_budget(hv_policy self, bool recycling)
{
    return fmax(allowance(self, recycling),
                self.price.next + RETRY_FACTOR * self.failed_products - self.excess_products);
}

hv_price hv_policy_price_of_trial(hv_policy self)
{
    return (hv_price){self.price.next + RETRY_FACTOR * self.failed_products, self.price.usual,
                      self.price.at_risk > 0 ? hv_policy_trial_budget(self) : 0};
}

double hv_policy_assembly_budget(hv_policy self)
{
    return ldexp(OVERRUN * (self.price.next + CHEAP), self.failures);
}

double hv_policy_trial_budget(hv_policy self)
{
    return TRIAL_SHARE * hv_policy_assembly_budget(self);
}

bool hv_policy_factorizes_at_once(double lanczos_steps)
{
    return lanczos_steps < FEW_STEPS;
}

bool hv_policy_estimates_scale(hv_policy self)
{
    return self.long_products >= self.scale_interval;
}

bool hv_policy_keeps_pairs(hv_policy self, bool dense)
{
    return (self.priced && dense) || self.failures > 0;
}

hv_policy hv_policy_after_pricing(hv_policy self, hv_assembled_costs costs)
{
    self.price = hv_price_matrix_step(costs, self.factorizations);
    self.priced = true;
    return self;
}

hv_policy hv_policy_after_product_step(hv_policy self, double products, bool recycling)
{
    self.excess_products += fmax(products - allowance(self, recycling), 0);
    self.long_products += fmax(products - CHEAP, 0);
    self.product_steps++;
    return self;
}

/* Steps from products that fail at their first try are tried less and less often. */
hv_policy hv_policy_after_spent_budget(hv_policy self)
{
    const bool at_once = self.has_matrix && self.product_steps == 0;
    self.backoff_left = self.backoff = at_once ? 2 * self.backoff + 2 : 0;
    return self;
}

hv_policy hv_policy_after_assembly(hv_policy self)
{
    self.has_matrix = true;
    self.product_steps = 0;
    self.excess_products = 0;
    return self;
}

hv_policy hv_policy_after_failed_assembly(hv_policy self, double products)
{
    self.has_matrix = false;
    self.failures++;
    self.failed_products += products + self.price.next;
    return self;
}

hv_policy hv_policy_after_factor_solve(hv_policy self, double factorizations)
{
    self.factorizations = (self.factorizations + fmax(factorizations, 1)) / 2;
    return self;
}

hv_policy hv_policy_after_matrix_step(hv_policy self)
{
    if (self.price.next >= CHEAP && self.backoff_left > 0)
        self.backoff_left--;
    return self;
}

hv_policy hv_policy_after_scale_estimate(hv_policy self, bool uneven)
{
    self.long_products = 0;
    self.scale_interval *= uneven ? INTERVAL_GROWTH_IF_UNEVEN : INTERVAL_GROWTH_IF_EVEN;
    return self;
}
