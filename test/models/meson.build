suites += [
  'models/decimal',
  'models/model',
  'models/reader',
  'models/train',
]

wrapped = ['-Wl,--wrap=calloc', '-Wl,--wrap=realloc']
if cc.has_multi_link_arguments(wrapped)
  test(
    'models/allocation',
    executable(
      'allocation',
      'allocation.c',
      dependencies: test_support,
      link_args: wrapped,
      build_by_default: false,
    ),
  )
endif

executable('example_train', '../../docs/examples/train.c', dependencies: hvopt_dep)
