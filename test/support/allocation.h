/* Makes one allocation fail. The linker sends the library's calls here, in the suites that are
 * linked for it, and the sanitized build finds what is left unfreed. */
#ifndef HV_TEST_ALLOCATION_H
#define HV_TEST_ALLOCATION_H

#include <stdbool.h>

/* Lets this many allocations pass, and refuses the next one. */
void refuse_allocation(long allowed);

/* The calling thread's allocations will neither count nor be refused. */
void spare_this_thread(void);

/* Whether one was refused. */
bool stop_refusing(void);

/* Counts an allocation, for an allocator that the linker cannot redirect. */
bool is_refused(void);

#endif
