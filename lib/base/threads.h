/* The number of OpenMP threads, which is a property of the calling thread. */
#ifndef HV_LIB_BASE_THREADS_H
#define HV_LIB_BASE_THREADS_H

#include <omp.h>

/* Makes parallel regions use `threads` (0 changes nothing), and returns the number to restore. */
static inline int hv_use_threads(int threads)
{
    const int previous = omp_get_max_threads();
    if (threads > 0)
        omp_set_num_threads(threads);
    return previous;
}

#endif
