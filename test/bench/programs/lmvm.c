/* PETSc TAO's lmvm on a function that the caller supplies, for workloads.py to load. It keeps TAO's
 * defaults, except that it has no tolerance and no limit: the function ends the solve. */
#include <stdlib.h>

#ifdef HV_HAVE_PETSC

#include <petsctao.h>

/* It returns nonzero to end the solve. */
typedef int (*objective)(const double *x, double *f, double *g);

int lmvm_start(void);
int lmvm_minimize(int n, double *x, objective function);
int lmvm_finish(void);

static PetscErrorCode evaluate(Tao tao, Vec x, PetscReal *f, Vec g, void *context)
{
    (void)tao;
    const double *point = NULL;
    double *gradient = NULL;
    PetscCall(VecGetArrayRead(x, &point));
    PetscCall(VecGetArrayWrite(g, &gradient));
    const int ended = (*(objective *)context)(point, f, gradient);
    PetscCall(VecRestoreArrayWrite(g, &gradient));
    PetscCall(VecRestoreArrayRead(x, &point));
    return ended ? PETSC_ERR_USER : 0;
}

int lmvm_start(void)
{
    /* Open MPI then starts no daemon and looks for no network. */
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 1);
    setenv("OMPI_MCA_pml", "ob1", 1);
    setenv("OMPI_MCA_btl", "self", 1);
    PetscCall(PetscOptionsSetValue(NULL, "-skip_petscrc", NULL));
    PetscCall(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
    PetscCall(PetscInitializeNoArguments());
    return PetscPushErrorHandler(PetscReturnErrorHandler, NULL);
}

static PetscErrorCode solve(Tao tao, Vec x, objective *function)
{
    PetscCall(TaoSetType(tao, TAOLMVM));
    PetscCall(TaoSetSolution(tao, x));
    PetscCall(TaoSetObjectiveAndGradient(tao, NULL, evaluate, function));
    PetscCall(TaoSetTolerances(tao, 0, 0, 0));
    PetscCall(TaoSetMaximumIterations(tao, PETSC_MAX_INT));
    PetscCall(TaoSetMaximumFunctionEvaluations(tao, PETSC_MAX_INT));
    PetscCall(TaoSetFromOptions(tao));
    return TaoSolve(tao);
}

int lmvm_minimize(int n, double *x, objective function)
{
    Tao tao = NULL;
    Vec point = NULL;
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, x, &point));
    PetscErrorCode code = TaoCreate(PETSC_COMM_SELF, &tao);
    if (code == 0)
        code = solve(tao, point, &function);
    TaoDestroy(&tao);
    VecDestroy(&point);
    return code;
}

int lmvm_finish(void)
{
    return PetscFinalize();
}

#endif
