/* Picks, at run time, among the copies of the kernels that meson.build compiled. */
#include "operators/linear/kernels/kernels.h"

extern const hv_kernels hv_kernels_portable_64, hv_kernels_portable_32;
extern const hv_kernels hv_kernels_avx2_64, hv_kernels_avx2_32;
extern const hv_kernels hv_kernels_avx512_64, hv_kernels_avx512_32;
extern const hv_loss hv_losses_portable[], hv_losses_avx2[], hv_losses_avx512[];

#define TABLES(set)                                                                                \
    ((hv_kernel_tables){&hv_kernels_##set##_64, &hv_kernels_##set##_32, hv_losses_##set})

hv_kernel_tables hv_choose_kernels(hv_kernel_set limit)
{
#ifdef HV_HAVE_X86_KERNELS
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") &&
                        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    if (avx512 && (limit == HV_KERNELS_BEST || limit == HV_KERNELS_AVX512))
        return TABLES(avx512);
    if (avx2 && limit != HV_KERNELS_PORTABLE)
        return TABLES(avx2);
#else
    (void)limit;
#endif
    return TABLES(portable);
}
