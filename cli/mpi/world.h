/* The ranks of MPI_COMM_WORLD. A failure of MPI itself ends the whole job, as is its default. */
#ifndef HV_CLI_MPI_WORLD_H
#define HV_CLI_MPI_WORLD_H

#include "cli/ranks.h"

typedef struct {
    int rank, count;
    hv_ranks *ranks; /* for the library */
} cli_world;

/* Call cli_close_world whatever this returns. */
hv_status cli_open_world(int *argc, char ***argv, hv_error *error);
void cli_close_world(void);

const cli_world *cli_the_world(void);

#endif
