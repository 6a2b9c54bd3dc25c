/* A solver of PETSc TAO as a contender. It keeps TAO's defaults, except that it stops on the
 * absolute gradient norm alone. The Hessian is a shell matrix, with no preconditioner. */
#include "test/bench/programs/contender.h"

#ifdef HV_HAVE_PETSC

#include <petsctao.h>
#include <signal.h>

typedef struct {
    Tao tao;
    Vec x;
    Mat shell;
    hv_problem *problem;
    const hv_operator *hessian;
    Vec point; /* of the Hessian, which must stay put while TAO moves x */
    tally counts;
    volatile sig_atomic_t stopped;
} peer;

static PetscErrorCode value_and_gradient(Tao tao, Vec x, PetscReal *f, Vec g, void *context)
{
    (void)tao;
    peer *self = context;
    const double *point = NULL;
    double *gradient = NULL;
    PetscCall(VecGetArrayRead(x, &point));
    if (g)
        PetscCall(VecGetArrayWrite(g, &gradient));
    self->counts.f_evals += f != NULL;
    self->counts.g_evals += g != NULL;
    if (hv_problem_evaluate(self->problem, point, f, gradient) != HV_OK && f)
        *f = INFINITY;
    if (g)
        PetscCall(VecRestoreArrayWrite(g, &gradient));
    return VecRestoreArrayRead(x, &point);
}

static PetscErrorCode value_only(Tao tao, Vec x, PetscReal *f, void *context)
{
    return value_and_gradient(tao, x, f, NULL, context);
}

static PetscErrorCode gradient_only(Tao tao, Vec x, Vec g, void *context)
{
    return value_and_gradient(tao, x, NULL, g, context);
}

static PetscErrorCode move_hessian(Tao tao, Vec x, Mat shell, Mat preconditioner, void *context)
{
    (void)tao, (void)preconditioner;
    peer *self = context;
    const double *point = NULL;
    /* Assembly takes back the shift that nls gave the last Hessian. */
    PetscCall(MatAssemblyBegin(shell, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(shell, MAT_FINAL_ASSEMBLY));
    PetscCall(VecCopy(x, self->point));
    PetscCall(VecGetArrayRead(self->point, &point));
    const hv_status status = hv_problem_hessian(self->problem, point, &self->hessian);
    PetscCall(VecRestoreArrayRead(self->point, &point));
    return status == HV_OK ? 0 : PETSC_ERR_USER;
}

/* An error is the only way out of an inner solve. Where it is raised, x is an accepted point. */
static PetscErrorCode check_time(Tao tao, void *context)
{
    (void)tao;
    return ((peer *)context)->stopped ? PETSC_ERR_USER : 0;
}

static PetscErrorCode multiply(Mat shell, Vec v, Vec out)
{
    peer *self = NULL;
    const double *in = NULL;
    double *result = NULL;
    PetscCall(MatShellGetContext(shell, &self));
    PetscCall(check_time(self->tao, self));
    PetscCall(VecGetArrayRead(v, &in));
    PetscCall(VecGetArrayWrite(out, &result));
    self->counts.products++;
    const hv_status status = hv_operator_apply(self->hessian, in, result);
    PetscCall(VecRestoreArrayWrite(out, &result));
    PetscCall(VecRestoreArrayRead(v, &in));
    return status == HV_OK ? 0 : PETSC_ERR_USER;
}

static PetscErrorCode describe_bounds(peer *self, PetscInt n)
{
    const double *given[2] = {NULL, NULL};
    if (!hv_problem_bounds(self->problem, &given[0], &given[1]))
        return 0;
    Vec bound[2];
    for (int side = 0; side < 2; side++) {
        double *entry = NULL;
        PetscCall(VecDuplicate(self->x, &bound[side]));
        PetscCall(VecGetArrayWrite(bound[side], &entry));
        for (PetscInt i = 0; i < n; i++)
            entry[i] = PetscClipInterval(given[side][i], PETSC_NINFINITY, PETSC_INFINITY);
        PetscCall(VecRestoreArrayWrite(bound[side], &entry));
    }
    PetscCall(TaoSetVariableBounds(self->tao, bound[0], bound[1]));
    PetscCall(VecDestroy(&bound[0]));
    return VecDestroy(&bound[1]);
}

static PetscErrorCode describe_problem(peer *self, double *x)
{
    const PetscInt n = (PetscInt)hv_problem_size(self->problem);
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, x, &self->x));
    PetscCall(VecDuplicate(self->x, &self->point));
    PetscCall(MatCreateShell(PETSC_COMM_SELF, n, n, n, n, self, &self->shell));
    PetscCall(MatShellSetOperation(self->shell, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(MatSetOption(self->shell, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(TaoSetSolution(self->tao, self->x));
    PetscCall(describe_bounds(self, n));
    PetscCall(TaoSetObjective(self->tao, value_only, self));
    PetscCall(TaoSetGradient(self->tao, NULL, gradient_only, self));
    PetscCall(TaoSetObjectiveAndGradient(self->tao, NULL, value_and_gradient, self));
    return TaoSetHessian(self->tao, self->shell, self->shell, move_hessian, self);
}

static PetscErrorCode follow_rules(peer *self, const task *job)
{
    KSP inner = NULL;
    PC preconditioner = NULL;
    PetscCall(TaoGetKSP(self->tao, &inner));
    if (inner) {
        PetscCall(KSPGetPC(inner, &preconditioner));
        PetscCall(PCSetType(preconditioner, PCNONE));
    }
    PetscCall(TaoSetTolerances(self->tao, job->gtol, 0, 0));
    PetscCall(TaoSetMaximumIterations(self->tao, job->max_iterations));
    PetscCall(TaoSetMaximumFunctionEvaluations(self->tao, PETSC_MAX_INT));
    PetscCall(TaoSetMonitor(self->tao, check_time, self, NULL));
    return TaoSetFromOptions(self->tao);
}

static void finish_petsc(void)
{
    PetscFinalize();
}

static PetscErrorCode set_up(peer *self, const char *type, const task *job, double *x)
{
    if (!PetscInitializeCalled) {
        /* Open MPI then starts no daemon and looks for no network. */
        setenv("OMPI_MCA_ess_singleton_isolated", "1", 1);
        setenv("OMPI_MCA_pml", "ob1", 1);
        setenv("OMPI_MCA_btl", "self", 1);
        PetscCall(PetscOptionsSetValue(NULL, "-skip_petscrc", NULL));
        PetscCall(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
        PetscCall(PetscInitializeNoArguments());
        PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
        atexit(finish_petsc);
    }
    PetscCall(TaoCreate(PETSC_COMM_SELF, &self->tao));
    PetscCall(TaoSetType(self->tao, type));
    PetscCall(describe_problem(self, x));
    return follow_rules(self, job);
}

static void release(void *context)
{
    peer *self = context;
    TaoDestroy(&self->tao);
    MatDestroy(&self->shell);
    VecDestroy(&self->point);
    VecDestroy(&self->x);
    free(self);
}

static void *create(const char *name, const task *job, double *x)
{
    peer *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->problem = job->problem;
    const PetscErrorCode code = set_up(self, name + strlen("tao-"), job, x);
    if (code == 0)
        return self;
    fprintf(stderr, "%s: PETSc gave error %d; try tao-ntr, tao-lmvm or tao-bntr\n", name, code);
    release(self);
    return NULL;
}

static const char *outcome_name(TaoConvergedReason reason)
{
    if (reason == TAO_CONVERGED_GATOL)
        return hv_outcome_name(HV_CONVERGED);
    if (reason == TAO_DIVERGED_MAXITS)
        return hv_outcome_name(HV_ITERATION_LIMIT);
    return TaoConvergedReasons[reason];
}

static void solve(void *context, tally *counts)
{
    peer *self = context;
    const PetscErrorCode code = TaoSolve(self->tao);
    TaoConvergedReason reason = TAO_CONTINUE_ITERATING;
    PetscInt iterations = 0;
    TaoGetConvergedReason(self->tao, &reason);
    TaoGetIterationNumber(self->tao, &iterations);
    *counts = self->counts;
    counts->outcome = code == 0 ? outcome_name(reason) : "error";
    counts->iterations = iterations;
}

static void stop(void *context)
{
    ((peer *)context)->stopped = 1;
}

const contender tao_contender = {create, solve, stop, release};

#endif
