/* How the kernels get their many special cases from few general functions. */
#ifndef HV_LINEAR_SPECIAL_H
#define HV_LINEAR_SPECIAL_H

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
/* With a check on every access, the copies would take minutes to compile. */
#define SPECIALISED static inline
#define UNROLLED
#else
/* Every caller gets its own copy, with the constant arguments folded in. */
#define SPECIALISED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#endif

#endif
