/* With program.h, all that differs between one process (alone.c) and the ranks of an MPI job
 * (mpi/). A program links one of the two. Every rank runs the same command, and only the leader is
 * heard. */
#ifndef HV_CLI_RANKS_H
#define HV_CLI_RANKS_H

#include "cli/program.h"
#include "cli/text/arguments.h"
#include "cli/text/json.h"

/* Further flags, on how the rows are shared out. */
cli_group cli_rank_flags(void);

/* Further members of a result, in an object that is open. */
void cli_json_ranks(cli_json *json);

/* All ranks must call the rest, in the same order. */

/* The status and the error of the first rank that has failed, if any has. */
hv_status cli_agree(hv_status status, hv_error *error);

/* The largest value on any rank. */
double cli_largest(double value);

/* Fails unless every rank can read the same bytes from `path`, or none can find it. */
hv_status cli_check_shared(const char *path, hv_error *error);

/* As hv_data_read, for this rank's part of the set. */
hv_data *cli_read_part(const char *path, int threads, hv_read_fn progress, void *user,
                       hv_error *error);

#endif
