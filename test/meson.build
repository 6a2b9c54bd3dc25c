executable(
  'generate',
  'generate.c',
  include_directories: private_include,
  dependencies: hvopt_static_dep,
)

if mpi.found()
  executable(
    'example_sum_over_ranks',
    '../docs/examples/sum_over_ranks.c',
    dependencies: [hvopt_dep, math, mpi],
  )
endif

subdir('bench')
subdir('fuzz')

check = dependency('check', required: get_option('tests'))
if not check.found()
  subdir_done()
endif

subdir('support')

# With these the linker sends allocations to support/allocation.c.
wrapped = ['-Wl,--wrap=calloc', '-Wl,--wrap=realloc']
can_wrap = cc.has_multi_link_arguments(wrapped)

# Each folder adds the paths of its suites, without ".c". A suite is one program.
suites = []
allocation_suites = []
subdir('lib')
subdir('solvers')
subdir('operators')
subdir('models')

suite_environment = ['OPENBLAS_NUM_THREADS=1', 'OMP_WAIT_POLICY=passive']
# Hundreds of small cases would spend their time on forks and on leak checks.
unforked = [
  'lib/probe',
  'lib/units',
  'operators/differences',
  'solvers/cases',
  'solvers/concurrent',
  'solvers/extremes',
  'solvers/precision',
  'solvers/properties',
  'solvers/refinement',
  'solvers/saddles',
]
foreach suite : suites
  program = executable(
    suite.underscorify(),
    suite + '.c',
    c_args: feature_arguments,
    dependencies: test_support,
    build_by_default: false,
  )
  fork = suite in unforked ? ['CK_FORK=no'] : []
  test(suite, program, timeout: 300, env: suite_environment + fork)
endforeach

if can_wrap
  suitesparse_config = cc.find_library('suitesparseconfig', required: false)
  foreach suite : allocation_suites
    program = executable(
      suite.underscorify(),
      [suite + '.c', 'support/allocation.c'],
      c_args: feature_arguments,
      dependencies: [test_support, suitesparse_config],
      link_args: wrapped,
      build_by_default: false,
    )
    test(suite, program, timeout: 300, env: suite_environment)
  endforeach
endif
