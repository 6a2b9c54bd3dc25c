suites += [
  'operators/builtin',
  'operators/callbacks',
  'operators/check',
  'operators/differences',
  'operators/distributed',
  'operators/linear',
  'operators/matrix',
  'operators/squares',
]

allocation_suites += ['operators/linear_hard']

# Stand-ins for a compiled CUTEst problem: a whole one, and one that lacks a routine.
mock_cutest = shared_module('mock_cutest', 'mock_cutest.c', dependencies: math)
partial_cutest = shared_module(
  'partial_cutest',
  'mock_cutest.c',
  c_args: '-Dcutest_ush_=renamed',
  dependencies: math,
  build_by_default: false,
)
if can_wrap
  cutest_suite = executable(
    'cutest',
    ['cutest.c', '../support/allocation.c'],
    c_args: [
      '-DMOCK_CUTEST="@0@"'.format(mock_cutest.full_path()),
      '-DPARTIAL_CUTEST="@0@"'.format(partial_cutest.full_path()),
    ],
    dependencies: test_support,
    link_args: wrapped,
    build_by_default: false,
  )
  test('operators/cutest', cutest_suite, depends: [mock_cutest, partial_cutest])
endif
