/* Each rank reads its byte range of one file, or its run of files from a list. Meanwhile the ranks
 * keep a poll going in the background, so that one that fails need not wait for the others to
 * finish. */
#include "cli/mpi/world.h"

#include <errno.h>
#include <mpi.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool has_shards;

enum { READING, FAILED, NEWS };

typedef struct {
    int threads;
    hv_read_fn progress;
    void *user;
    hv_data *data;

    MPI_Request poll;
    int news[NEWS]; /* whether that is so of any rank, once the poll is in */
    bool called_off;
} reader;

cli_group cli_rank_flags(void)
{
    return (cli_group){
        "Ranks, each of which reads its own byte range of DATA, which must then be a plain file",
        {{"--shards", NULL, NULL,
          "DATA instead lists files, one a line, which may be compressed; each rank reads its own",
          .on = &has_shards}},
    };
}

/* The analyser does not know that MPI_Test ends a request, nor follow one between functions. */
// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker)
static void start_poll(reader *self, bool reading, bool failed)
{
    self->news[READING] = reading;
    self->news[FAILED] = failed;
    MPI_Iallreduce(MPI_IN_PLACE, self->news, NEWS, MPI_INT, MPI_MAX, MPI_COMM_WORLD, &self->poll);
}

static hv_status keep_polling(void *user, const hv_read_progress *progress)
{
    reader *self = user;
    int done;
    MPI_Test(&self->poll, &done, MPI_STATUS_IGNORE);
    self->called_off = done && self->news[FAILED];
    if (self->called_off)
        return HV_GIVE_UP;
    if (done)
        start_poll(self, true, false);
    return self->progress ? self->progress(self->user, progress) : HV_OK;
}

/* All ranks see the same polls, and so stop at the same one. */
static void finish_polling(reader *self, bool failed)
{
    MPI_Wait(&self->poll, MPI_STATUS_IGNORE);
    while (self->news[READING] && !self->news[FAILED]) {
        start_poll(self, false, failed);
        MPI_Wait(&self->poll, MPI_STATUS_IGNORE);
    }
}

static hv_status add_rows(reader *self, const char *path, int part, int parts, hv_error *error)
{
    hv_data *more = hv_data_read_part(path, part, parts, self->threads, keep_polling, self, error);
    CLI_TRY(cli_made(more, error));
    if (!self->data) {
        self->data = more;
        return HV_OK;
    }
    const hv_status status = hv_data_append(self->data, more, error);
    hv_data_free(more);
    return status;
}

typedef struct {
    FILE *file;
    char *name;
    size_t room;
} shard_list;

/* Moves to the next line that is not empty. */
static bool next_shard(shard_list *list)
{
    while (getline(&list->name, &list->room, list->file) >= 0) {
        list->name[strcspn(list->name, "\r\n")] = '\0';
        if (*list->name)
            return true;
    }
    return false;
}

static hv_status read_listed(reader *self, shard_list *list, const char *path, hv_error *error)
{
    int64_t count = 0;
    while (list->file && next_shard(list))
        count++;
    if (!list->file || ferror(list->file) || fseek(list->file, 0, SEEK_SET) != 0) {
        cli_report(error, HV_ERROR_SYSTEM,
                   "%s: cannot read the list of shards: %s; give a plain file that every rank sees",
                   path, strerror(errno));
        return HV_ERROR_SYSTEM;
    }
    if (count == 0) {
        cli_report(error, HV_ERROR_INPUT, "%s:1: the list is empty; name one file on each line",
                   path);
        return HV_ERROR_INPUT;
    }
    const cli_world *world = cli_the_world();
    for (int64_t k = 0; k < count && next_shard(list); k++) {
        const char *name = strcmp(list->name, "-") == 0 ? "./-" : list->name;
        if (k * world->count / count == world->rank)
            CLI_TRY(add_rows(self, name, 0, 1, error));
    }
    return self->data ? HV_OK : add_rows(self, "/dev/null", 0, 1, error);
}

static hv_status read_own(reader *self, const char *path, hv_error *error)
{
    if (!has_shards)
        return add_rows(self, path, cli_the_world()->rank, cli_the_world()->count, error);
    shard_list list = {fopen(path, "r")};
    const hv_status status = read_listed(self, &list, path, error);
    if (list.file)
        fclose(list.file);
    free(list.name);
    return status;
}

/* Copies of a file that differ from machine to machine would give a wrong set, and no error. */
static hv_status compare_copies(const char *path, hv_error *error)
{
    struct stat facts;
    const double size = stat(path, &facts) == 0 ? (double)facts.st_size : -1;
    const double largest = cli_largest(size), smallest = -cli_largest(-size);
    if (largest == smallest)
        return HV_OK;
    cli_report(error, HV_ERROR_INPUT,
               "%s: one rank sees %.0f bytes and another %.0f; give every rank the same file", path,
               smallest, largest);
    return HV_ERROR_INPUT;
}

static hv_status read_together(reader *self, const char *path, hv_error *error)
{
    start_poll(self, true, false);
    const hv_status status = read_own(self, path, error);
    finish_polling(self, status != HV_OK);
    CLI_TRY(cli_agree(self->called_off ? HV_OK : status, error));
    CLI_TRY(compare_copies(path, error));
    CLI_TRY(hv_data_spread(self->data, cli_the_world()->ranks, error));
    if (hv_data_describe(self->data)->total_rows > 0)
        return HV_OK;
    cli_report(error, HV_ERROR_INPUT, "%s:1: %s empty, with no rows; give lines like '1 3:0.5 7:2'",
               path, has_shards ? "the listed files are" : "the file is");
    return HV_ERROR_INPUT;
}

hv_data *cli_read_part(const char *path, int threads, hv_read_fn progress, void *user,
                       hv_error *error)
{
    reader self = {threads, progress, user};
    if (read_together(&self, path, error) == HV_OK)
        return self.data;
    hv_data_free(self.data);
    return NULL;
}
// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
