/* Threads that stand in for ranks. They abort if they make different collective calls. */
#ifndef HV_TEST_TEAM_H
#define HV_TEST_TEAM_H

#include <hvopt/hvopt.h>

enum { TEAM_MAX = 4 };

typedef struct {
    int rank, count;
    hv_ranks *ranks;
    int64_t broadcasts, reductions;
    int64_t calls_left; /* before the callbacks fail; negative for ever */
    struct team *team;
} teammate;

/* Runs `work` once for each rank, all at the same time. */
void run_team(int count, void (*work)(teammate *self, void *context), void *context);

#endif
