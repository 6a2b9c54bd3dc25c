/* OpenBLAS starts a pool of threads as it loads, and they spin on the cores that OpenMP needs. So
 * they are ended, as OpenBLAS itself does before a fork. A call that wants them starts them again.
 *
 * Each of its threads also maps a buffer, and where `ulimit -v` refuses that, it tries again for
 * ever. Under such a limit the buffers are therefore claimed at once, while a timer watches. */
#include "cli/blas.h"

#ifdef __ELF__

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

int openblas_get_parallel(void) __attribute__((weak));
int openblas_get_num_threads(void) __attribute__((weak));
int blas_thread_shutdown_(void) __attribute__((weak));
void *blas_memory_alloc(int position) __attribute__((weak));
void blas_memory_free(void *buffer) __attribute__((weak));

enum { OWN_POOL = 1, BUFFER = 128 << 20 };

static char complaint[256];
static int exit_status;

static void end_pool(void)
{
    if (openblas_get_parallel && blas_thread_shutdown_ && openblas_get_parallel() == OWN_POOL)
        blas_thread_shutdown_();
}

/* While there is room for a buffer, the wait has another cause. */
static void give_up_without_room(int number)
{
    (void)number;
    void *room = mmap(NULL, BUFFER, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED) {
        (void)!write(STDERR_FILENO, complaint, strlen(complaint));
        _exit(exit_status);
    }
    munmap(room, BUFFER);
    alarm(1);
}

void cli_prepare_blas(int failure)
{
    struct rlimit limit;
    if (!blas_memory_alloc || !blas_memory_free || !openblas_get_num_threads ||
        getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) {
        end_pool();
        return;
    }
    const int threads = openblas_get_num_threads();
    snprintf(
        complaint, sizeof complaint,
        "hvopt: out of memory: OpenBLAS needs up to %.0f MB of address space beside the program, "
        "and the limit is %.0f MB in all; raise ulimit -v%s\n",
        1e-6 * BUFFER * threads, 1e-6 * (double)limit.rlim_cur,
        threads > 1 ? ", or set OPENBLAS_NUM_THREADS=1" : "");
    exit_status = failure;
    struct sigaction previous;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = give_up_without_room}, &previous);
    const unsigned pending = alarm(1);
    end_pool();
    blas_memory_free(blas_memory_alloc(0));
    alarm(0);
    sigaction(SIGALRM, &previous, NULL);
    alarm(pending);
}

#else

void cli_prepare_blas(int failure)
{
    (void)failure;
}

#endif
