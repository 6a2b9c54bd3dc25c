#include "solvers/workspace.h"

#include <stdlib.h>
#include <string.h>

hv_workspace *hv_workspace_create(const hv_method *method, int64_t n)
{
    hv_workspace *workspace = hv_allocate(1, sizeof *workspace);
    void *self = workspace ? hv_allocate(1, method->size) : NULL;
    if (!self) {
        free(workspace);
        return NULL;
    }
    *workspace = (hv_workspace){method, self, .run = {.n = n}};
    hv_assembled_init(&workspace->run.assembled, n, &workspace->run.resources);
    return workspace;
}

static void release_method(hv_workspace *workspace)
{
    if (workspace->method->release)
        workspace->method->release(workspace->self);
    memset(workspace->self, 0, workspace->method->size);
}

void hv_workspace_end_solve(hv_workspace *workspace)
{
    hv_run *run = &workspace->run;
    workspace->resumes = workspace->method->resume != NULL;
    if (!workspace->resumes)
        release_method(workspace);
    if (run->backend)
        run->backend->free(run->backend);
    run->assembled.units = NULL;
    hv_arena_release(&run->arena);
    *run = (hv_run){.n = run->n, .assembled = run->assembled};
}

void hv_workspace_free(hv_workspace *workspace)
{
    if (!workspace)
        return;
    release_method(workspace);
    hv_assembled_release(&workspace->run.assembled);
    free(workspace->self);
    free(workspace);
}
