#include "test/support/team.h"

#include "test/support/suite.h"

#include <omp.h>
#include <pthread.h>

typedef struct team {
    void (*work)(teammate *self, void *context);
    void *context;
    pthread_barrier_t barrier;
    struct {
        bool reduces;
        int64_t count;
        double *values;
    } call[TEAM_MAX];
} team;

static hv_status meet(teammate *self, bool reduces, int64_t count, double *values)
{
    if (self->calls_left-- == 0)
        return HV_ERROR_SYSTEM;
    team *all = self->team;
    all->call[self->rank].reduces = reduces;
    all->call[self->rank].count = count;
    all->call[self->rank].values = values;
    pthread_barrier_wait(&all->barrier);
    for (int r = 1; self->rank == 0 && r < self->count; r++) {
        if (all->call[r].reduces != reduces || all->call[r].count != count)
            ck_abort_msg("rank %d is out of step", r);
        double *theirs = all->call[r].values;
        for (int64_t k = 0; k < count; k++) {
            values[k] = reduces ? values[k] + theirs[k] : values[k];
            theirs[k] = reduces ? NAN : values[k];
        }
    }
    pthread_barrier_wait(&all->barrier);
    ++*(reduces ? &self->reductions : &self->broadcasts);
    return HV_OK;
}

static hv_status broadcast(void *user, int64_t count, double *values)
{
    return meet(user, false, count, values);
}

static hv_status reduce(void *user, int64_t count, double *values)
{
    return meet(user, true, count, values);
}

static void *run_teammate(void *argument)
{
    teammate *self = argument;
    omp_set_num_threads(1);
    self->ranks = hv_ranks_create(self->rank, self->count, broadcast, reduce, self, NULL);
    ck_assert_ptr_nonnull(self->ranks);
    self->team->work(self, self->team->context);
    hv_ranks_free(self->ranks);
    return NULL;
}

void run_team(int count, void (*work)(teammate *self, void *context), void *context)
{
    team all = {work, context};
    teammate member[TEAM_MAX];
    pthread_t thread[TEAM_MAX];
    pthread_barrier_init(&all.barrier, NULL, (unsigned)count);
    for (int r = 0; r < count; r++) {
        member[r] = (teammate){.rank = r, .count = count, .calls_left = -1, .team = &all};
        ck_assert_int_eq(pthread_create(thread + r, NULL, run_teammate, member + r), 0);
    }
    for (int r = 0; r < count; r++)
        pthread_join(thread[r], NULL);
    pthread_barrier_destroy(&all.barrier);
}
