#include "test/support/solving/variants.h"

#include "test/support/solving/solve.h"
#include "test/support/suite.h"

const variant VARIANTS[] = {
    {"auto"},
    {"auto assemble=off"},
    {"auto quasi_newton=off"},
    {"lbfgs", NO_PRODUCTS},
    {"hsodm"},
    {"hsodm eigen_start=plain"},
    {"hsodm eigen_accuracy=exact step_rule=backtracking", RIGID},
    {"hsodm preset=paper", RIGID},
    {"hsodm backend=factor"},
    {"an2ce"},
    {"an2ce preset=paper", RIGID},
    {"an2cer"},
    {"an2cer preset=paper", RIGID},
    {"an2cku"},
    {"an2cku preset=paper", RIGID},
    {"an2ckyu"},
    {"an2ckyu preset=paper", RIGID},
    {"newton-cg"},
    {"newton-cg preset=paper", RIGID},
    {"newton-cg holder_exponent=0.9", LIPSCHITZ | RIGID},
    {"newton-cg holder_exponent=0.9 preset=paper", LIPSCHITZ | RIGID},
    {"arc"},
    {"arc backend=factor"},
    {"arc subproblem=unconstrained"},
    {"arc subproblem=unconstrained inner=barzilai-borwein"},
    {"arc subproblem=constrained"},
    {"arc subproblem=constrained inner=barzilai-borwein"},
    {"arc algorithm=proved", RIGID},
    {"arc preset=paper", RIGID},
    {"arc preset=paper subproblem=secular", RIGID},
    {"arc preset=paper algorithm=proved", RIGID},
    {"cr", LIPSCHITZ | RIGID},
    {"cr inner=barzilai-borwein", LIPSCHITZ | RIGID},
    {"cr preset=paper", LIPSCHITZ | RIGID},
    {"trust-region"},
    {"trust-region backend=factor"},
    {"trust-region search=delta"},
    {"trust-region search=delta backend=factor"},
    {"hsodm-adaptive"},
    {"hsodm-adaptive backend=factor"},
    {"hsodm-adaptive preset=paper", RIGID},
    {"hsodm-homotopy", CONVEX_ONLY},
    {"hsodm-homotopy warm_start=off center=start", CONVEX_ONLY},
    {"hsodm-homotopy preset=paper", CONVEX_ONLY | RIGID},
    {"hsodm-homotopy concordance=1", CONVEX_ONLY | RIGID},
    {"regularized-newton", CONVEX_ONLY},
    {"regularized-newton backend=factor", CONVEX_ONLY},
    {"regularized-newton search=delta", CONVEX_ONLY},
    {"regularized-newton search=delta backend=factor", CONVEX_ONLY},
    {"regularized-newton preset=paper", CONVEX_ONLY | RIGID},
#ifdef HV_HAVE_ARPACK
    {"hsodm eigensolver=arpack"},
    {"hsodm eigensolver=arpack eigen_start=plain"},
    {"hsodm eigensolver=arpack preset=paper", RIGID},
    {"hsodm eigensolver=arpack backend=factor"},
    {"an2ce eigensolver=arpack"},
    {"an2cer eigensolver=arpack"},
    {"arc eigensolver=arpack backend=factor"},
    {"arc eigensolver=arpack subproblem=unconstrained"},
    {"arc eigensolver=arpack subproblem=constrained"},
    {"arc eigensolver=arpack algorithm=proved", RIGID},
    {"cr eigensolver=arpack", LIPSCHITZ | RIGID},
    {"trust-region eigensolver=arpack backend=factor"},
    {"trust-region eigensolver=arpack backend=factor search=delta"},
    {"hsodm-adaptive eigensolver=arpack backend=factor"},
    {"hsodm-homotopy eigensolver=arpack", CONVEX_ONLY},
    {"regularized-newton eigensolver=arpack backend=factor", CONVEX_ONLY},
#endif
};

const int VARIANT_COUNT = COUNT(VARIANTS);

const variant DEFAULTS[] = {
    {"auto"},
    {"hsodm"},
    {"hsodm-adaptive"},
    {"an2ce"},
    {"an2cer"},
    {"an2cku"},
    {"an2ckyu"},
    {"newton-cg"},
    {"arc"},
    {"trust-region"},
    {"cr", LIPSCHITZ | RIGID},
    {"hsodm-homotopy", CONVEX_ONLY},
    {"regularized-newton", CONVEX_ONLY},
};

const int DEFAULT_COUNT = COUNT(DEFAULTS);

hv_solver *variant_solver(const variant *which, double lipschitz)
{
    hv_solver *solver = make_solver(which->words);
    if (which->traits & LIPSCHITZ)
        assert_ok(hv_solver_set_number(solver, "lipschitz", lipschitz, NULL));
    return solver;
}
