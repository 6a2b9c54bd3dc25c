sources += files('choose.c')

# The kernels are written once, and compiled for each set of instructions and each precision.
kernel_sets = {'portable': []}
avx2 = ['-mavx2', '-mfma']
avx512 = avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mprefer-vector-width=512']
if host_machine.cpu_family() == 'x86_64' and cc.has_multi_arguments(avx512)
  kernel_sets += {'avx2': avx2, 'avx512': avx512}
  feature_arguments += '-DHV_HAVE_X86_KERNELS'
endif

# These allow fused multiply-adds and branch-free choices, but no reordering of sums.
kernel_arguments = cc.get_supported_arguments(
  '-ffp-contract=fast',
  '-fno-trapping-math',
  '-fno-tree-slp-vectorize',
  '-Wa,-mbranches-within-32B-boundaries', # such loops run slowly on Intel's Skylake
)

foreach set, instructions : kernel_sets
  foreach bits, names : {'64': ['rows.c', 'losses.c'], '32': ['rows.c']}
    kernels = static_library(
      '@0@_@1@'.format(set, bits),
      names,
      c_args: instructions + kernel_arguments + [
        '-DHV_BITS=' + bits,
        '-DHV_KERNELS=hv_kernels_@0@_@1@'.format(set, bits),
        '-DHV_LOSSES=hv_losses_' + set,
      ],
      include_directories: private_include,
      dependencies: openmp,
      gnu_symbol_visibility: 'hidden',
      pic: true,
    )
    objects += kernels.extract_all_objects(recursive: false)
  endforeach
endforeach
