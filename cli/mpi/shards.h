/* A list of files, one a line. Rank 0 reads it, so it may be a pipe, and sends it to the others. */
#ifndef HV_CLI_MPI_SHARDS_H
#define HV_CLI_MPI_SHARDS_H

#include "cli/common.h"

typedef struct {
    const char *name;
    int line; /* of the list */
} cli_shard;

typedef struct {
    char *text;
    cli_shard *shard;
    int count;
} cli_shards;

/* All ranks call it, and get the same list or the same error. Free the list either way. */
hv_status cli_read_shards(const char *path, cli_shards *list, hv_error *error);
void cli_shards_free(cli_shards *list);

#endif
