#include "cli/mpi/world.h"

#include <mpi.h>
#include <omp.h>
#include <stdlib.h>
#include <unistd.h>

enum { LONGEST_MESSAGE = 1 << 27 /* numbers; MPI counts with an int */ };

const char CLI_PROGRAM[] = "hvopt-mpi";

static cli_world world;

/* What the library has asked for. The seconds include waiting for slower ranks. */
static struct {
    int64_t messages, numbers;
    double seconds;
} traffic;

static void broadcast_piece(double *values, int count)
{
    MPI_Bcast(values, count, MPI_DOUBLE, 0, MPI_COMM_WORLD);
}

static void reduce_piece(double *values, int count)
{
    MPI_Reduce(cli_leads() ? MPI_IN_PLACE : values, cli_leads() ? values : NULL, count, MPI_DOUBLE,
               MPI_SUM, 0, MPI_COMM_WORLD);
}

static hv_status in_pieces(void (*operation)(double *, int), int64_t count, double *values)
{
    const double start = cli_clock();
    for (int64_t done = 0; done < count; done += LONGEST_MESSAGE)
        operation(values + done,
                  count - done < LONGEST_MESSAGE ? (int)(count - done) : LONGEST_MESSAGE);
    traffic.messages++;
    traffic.numbers += count;
    traffic.seconds += cli_clock() - start;
    return HV_OK;
}

static hv_status broadcast(void *user, int64_t count, double *values)
{
    (void)user;
    return in_pieces(broadcast_piece, count, values);
}

static hv_status reduce(void *user, int64_t count, double *values)
{
    (void)user;
    return in_pieces(reduce_piece, count, values);
}

/* Left to itself, each rank on a machine would start a thread for every core that it may use. */
static void share_cores(void)
{
    MPI_Comm machine;
    int neighbours;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours);
    MPI_Comm_free(&machine);
    const int share = (int)sysconf(_SC_NPROCESSORS_ONLN) / neighbours;
    if (!getenv("OMP_NUM_THREADS") && share < omp_get_max_threads())
        omp_set_num_threads(share > 1 ? share : 1);
}

hv_status cli_open_world(int *argc, char ***argv, hv_error *error)
{
    int support;
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &support);
    MPI_Comm_rank(MPI_COMM_WORLD, &world.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world.count);
    share_cores();
    world.ranks = hv_ranks_create(world.rank, world.count, broadcast, reduce, NULL, error);
    hv_status status = cli_made(world.ranks, error);
    if (!cli_leads() && !freopen("/dev/null", "w", stdout))
        status = CLI_FAIL(error, "rank %d cannot open /dev/null; let it", world.rank);
    return cli_agree(status, error);
}

void cli_close_world(void)
{
    hv_ranks_free(world.ranks);
    MPI_Finalize();
}

const cli_world *cli_the_world(void)
{
    return &world;
}

bool cli_leads(void)
{
    return world.rank == 0;
}

void cli_json_ranks(cli_json *json)
{
    cli_json_integer(json, "ranks", world.count);
    cli_json_integer(json, "messages", traffic.messages);
    cli_json_integer(json, "message_bytes", traffic.numbers * (int64_t)sizeof(double));
    cli_json_real(json, "message_seconds", traffic.seconds);
}

hv_status cli_agree(hv_status status, hv_error *error)
{
    int first = status == HV_OK ? world.count : world.rank;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (first == world.count)
        return HV_OK;
    int statuses[] = {(int)status, (int)error->status};
    MPI_Bcast(statuses, 2, MPI_INT, first, MPI_COMM_WORLD);
    MPI_Bcast(error->message, sizeof error->message, MPI_CHAR, first, MPI_COMM_WORLD);
    error->status = (hv_status)statuses[1];
    return (hv_status)statuses[0];
}

double cli_largest(double value)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return value;
}
