#include "solvers/methods/auto/recycling.h"

#include <math.h>

/* Newton steps far from the minimum may not lower the gradient at all, and are no standard. */
static const double LEAST_RATE = 0.1;

/* A Newton step that costs no more than this is not worth saving. */
static const double CHEAP_STEP = 2;

hv_recycling hv_recycling_after_step(hv_recycling self, bool has_factor, double fall, double work)
{
    if (self.active) {
        self.active = has_factor && fall / work > self.to_beat;
        if (self.active)
            self.backoff = 0;
        self.backoff_left = self.backoff;
    } else if (has_factor && self.backoff_left > 0) {
        self.backoff_left--;
    } else if (has_factor && work > CHEAP_STEP) {
        self.active = true;
        self.to_beat = fmax(fall / work, LEAST_RATE);
        self.backoff = 2 * self.backoff + 1;
    }
    return self;
}

hv_recycling hv_recycling_resume(hv_recycling self, bool has_factor)
{
    return (hv_recycling){has_factor, fmax(self.to_beat, LEAST_RATE)};
}
