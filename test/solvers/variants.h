/* Every method, with every back end and eigen solver that it takes. */
#ifndef HV_TEST_VARIANTS_H
#define HV_TEST_VARIANTS_H

enum {
    CONVEX_ONLY = 1, /* elsewhere it need only end with a true outcome */
    LIPSCHITZ = 2,   /* it needs the Hessian's Lipschitz constant, as the option `lipschitz` */
};

typedef struct {
    const char *words;
    int traits;
} variant;

static const variant VARIANTS[] = {
    {"auto"},
    {"auto assemble=off"},
    {"hsodm"},
    {"hsodm eigen_start=plain"},
    {"hsodm eigen_accuracy=exact step_rule=backtracking"},
    {"hsodm preset=paper"},
    {"hsodm backend=factor"},
    {"an2ce"},
    {"an2ce preset=paper"},
    {"an2cer"},
    {"an2cer preset=paper"},
    {"an2cku"},
    {"an2cku preset=paper"},
    {"an2ckyu"},
    {"an2ckyu preset=paper"},
    {"newton-cg"},
    {"newton-cg preset=paper"},
    {"newton-cg holder_exponent=1", LIPSCHITZ},
    {"newton-cg holder_exponent=1 preset=paper", LIPSCHITZ},
    {"arc"},
    {"arc backend=factor"},
    {"arc subproblem=unconstrained"},
    {"arc subproblem=unconstrained inner=barzilai-borwein"},
    {"arc subproblem=constrained"},
    {"arc subproblem=constrained inner=barzilai-borwein"},
    {"arc algorithm=proved"},
    {"arc preset=paper"},
    {"arc preset=paper subproblem=secular"},
    {"arc preset=paper algorithm=proved"},
    {"cr", LIPSCHITZ},
    {"cr inner=barzilai-borwein", LIPSCHITZ},
    {"cr preset=paper", LIPSCHITZ},
    {"trust-region"},
    {"trust-region backend=factor"},
    {"trust-region search=delta"},
    {"trust-region search=delta backend=factor"},
    {"hsodm-adaptive"},
    {"hsodm-adaptive backend=factor"},
    {"hsodm-adaptive preset=paper"},
    {"hsodm-homotopy", CONVEX_ONLY},
    {"hsodm-homotopy warm_start=off center=start", CONVEX_ONLY},
    {"hsodm-homotopy preset=paper", CONVEX_ONLY},
    {"hsodm-homotopy concordance=1", CONVEX_ONLY},
    {"regularized-newton", CONVEX_ONLY},
    {"regularized-newton backend=factor", CONVEX_ONLY},
    {"regularized-newton search=delta", CONVEX_ONLY},
    {"regularized-newton search=delta backend=factor", CONVEX_ONLY},
    {"regularized-newton preset=paper", CONVEX_ONLY},
#ifdef HV_HAVE_ARPACK
    {"hsodm eigensolver=arpack"},
    {"hsodm eigensolver=arpack eigen_start=plain"},
    {"hsodm eigensolver=arpack preset=paper"},
    {"hsodm eigensolver=arpack backend=factor"},
    {"an2ce eigensolver=arpack"},
    {"an2cer eigensolver=arpack"},
    {"arc eigensolver=arpack backend=factor"},
    {"arc eigensolver=arpack subproblem=unconstrained"},
    {"arc eigensolver=arpack subproblem=constrained"},
    {"arc eigensolver=arpack algorithm=proved"},
    {"cr eigensolver=arpack", LIPSCHITZ},
    {"trust-region eigensolver=arpack backend=factor"},
    {"trust-region eigensolver=arpack backend=factor search=delta"},
    {"hsodm-adaptive eigensolver=arpack backend=factor"},
    {"hsodm-homotopy eigensolver=arpack", CONVEX_ONLY},
    {"regularized-newton eigensolver=arpack backend=factor", CONVEX_ONLY},
#endif
};

#endif
