/* Reading a LIBSVM file in one pass, on several threads. Each takes the next block of lines, parses
 * it within its own cache, and waits for its turn to append the rows. So the text is never
 * resident, the rows are held once, and the fault that is reported is the first in the file. */
#include "lib/base/error.h"
#include "lib/base/threads.h"
#include "models/data/libsvm.h"

#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

/* Taking and appending are serial, so more threads would only wait. */
enum { MOST_THREADS = 8 };

typedef struct {
    hv_read_fn progress;
    void *user;
    atomic_bool failed;

    pthread_mutex_t taking; /* guards the next two */
    hv_lines lines;
    int64_t blocks_taken;

    pthread_mutex_t appending; /* guards the rest */
    pthread_cond_t turn_over;
    int64_t blocks_appended;
    int64_t good_lines;
    hv_table table;
    hv_error error;
} reader;

/* One thread's block, on its way. */
typedef struct {
    int64_t turn;
    hv_block block;
    hv_table table;
    int64_t good_lines;
    hv_read_progress progress;
    hv_status status;
    hv_error error;
} job;

static bool take(reader *shared, job *own)
{
    pthread_mutex_lock(&shared->taking);
    hv_lines *lines = &shared->lines;
    const bool taken = !lines->ended && !shared->failed;
    if (taken) {
        own->turn = shared->blocks_taken++;
        own->good_lines = 0;
        own->status = hv_lines_read(lines, &own->block, &own->error);
        own->progress.bytes = lines->source.position;
        own->progress.total_bytes = lines->source.size;
        lines->ended |= own->status != HV_OK;
    }
    pthread_mutex_unlock(&shared->taking);
    return taken;
}

/* Room for what the whole file will hold at the rate so far, within bounds in case the rate is a
 * poor guide. Unused room is never touched, and a large array grows without being copied. */
static int64_t capacity_for(int64_t needed, const hv_read_progress *progress)
{
    const double expected = 1.1 * (double)progress->total_bytes / (double)(progress->bytes + 1);
    const double most = needed < (1 << 20) ? 512 : 2;
    const double factor = progress->total_bytes < 0 ? 2 : fmax(1.1, fmin(expected, most));
    return (int64_t)((double)needed * factor);
}

static hv_status append(hv_table *table, job *own)
{
    const hv_table *more = &own->table;
    const int64_t rows = table->rows + more->rows;
    const int64_t nonzeros = table->nonzeros + more->nonzeros;
    if (!table->start || rows > table->row_capacity || nonzeros > table->capacity)
        HV_TRY(hv_table_resize(table, capacity_for(rows, &own->progress),
                               capacity_for(nonzeros, &own->progress), &own->error));
    hv_table_append(table, more);
    own->progress.rows = rows;
    own->progress.nonzeros = nonzeros;
    return HV_OK;
}

/* Call it with `appending` held. */
static void fail(reader *shared, const hv_error *error)
{
    if (!shared->failed)
        shared->error = *error;
    shared->failed = true;
}

static void deliver(reader *shared, job *own)
{
    pthread_mutex_lock(&shared->appending);
    while (shared->blocks_appended != own->turn)
        pthread_cond_wait(&shared->turn_over, &shared->appending);
    if (!shared->failed) {
        shared->good_lines += own->good_lines;
        if (own->status != HV_OK || append(&shared->table, own) != HV_OK)
            fail(shared, &own->error);
    }
    shared->blocks_appended++;
    pthread_cond_broadcast(&shared->turn_over);
    pthread_mutex_unlock(&shared->appending);
}

static void report(reader *shared, job *own)
{
    if (!shared->progress || shared->failed ||
        shared->progress(shared->user, &own->progress) == HV_OK)
        return;
    hv_report(&own->error, HV_GIVE_UP, "%s: the reading was stopped", shared->lines.source.name);
    pthread_mutex_lock(&shared->appending);
    fail(shared, &own->error);
    pthread_mutex_unlock(&shared->appending);
}

static void work(reader *shared)
{
    job own = {0};
    while (take(shared, &own)) {
        if (own.status == HV_OK)
            own.status = hv_parse_libsvm(&own.block, &own.table, &own.good_lines, &own.error);
        deliver(shared, &own);
        if (omp_get_thread_num() == 0)
            report(shared, &own);
    }
    free(own.block.text);
    hv_table_release(&own.table);
}

static int useful_threads(const hv_source *source, int threads)
{
    if (!source->codec && source->size >= 0 && source->size < HV_BLOCK_SIZE)
        return 1;
    threads = threads > 0 ? threads : omp_get_max_threads();
    return threads < MOST_THREADS ? threads : MOST_THREADS;
}

static hv_status read_table(reader *shared, const char *path, int64_t part, int64_t parts,
                            int threads)
{
    hv_error *error = &shared->error;
    if (part < 0 || part >= parts || parts > INT32_MAX)
        return HV_FAIL(error, HV_ERROR_ARGUMENT,
                       "there is no part %lld of %lld; give one from 0 to parts - 1",
                       (long long)part, (long long)parts);
    HV_TRY(hv_lines_open(&shared->lines, path, error));
    if (parts > 1)
        HV_TRY(hv_lines_select(&shared->lines, part, parts, error));
#pragma omp parallel num_threads(useful_threads(&shared->lines.source, threads))
    work(shared);
    return shared->failed ? hv_lines_locate(&shared->lines, shared->good_lines + 1, error) : HV_OK;
}

hv_data *hv_data_read_part(const char *path, int64_t part, int64_t parts, int threads,
                           hv_read_fn progress, void *user, hv_error *error)
{
    reader shared = {.progress = progress,
                     .user = user,
                     .taking = PTHREAD_MUTEX_INITIALIZER,
                     .appending = PTHREAD_MUTEX_INITIALIZER,
                     .turn_over = PTHREAD_COND_INITIALIZER};
    hv_data *data = NULL;
    if (read_table(&shared, path, part, parts, threads) == HV_OK)
        data = hv_data_adopt(&shared.table, shared.lines.source.name, &shared.error);
    if (!data && error)
        *error = shared.error;
    hv_table_release(&shared.table);
    hv_lines_close(&shared.lines);
    pthread_cond_destroy(&shared.turn_over);
    pthread_mutex_destroy(&shared.appending);
    pthread_mutex_destroy(&shared.taking);
    return data;
}

hv_data *hv_data_read(const char *path, int threads, hv_read_fn progress, void *user,
                      hv_error *error)
{
    hv_data *data = hv_data_read_part(path, 0, 1, threads, progress, user, error);
    if (!data || data->info.rows > 0)
        return data;
    hv_report(error, HV_ERROR_INPUT,
              "%s:1: the file is empty, with no rows; give one with lines like '1 3:0.5 7:2'",
              data->name);
    hv_data_free(data);
    return NULL;
}
