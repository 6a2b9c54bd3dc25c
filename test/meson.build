executable(
  'generate',
  'generate.c',
  include_directories: private_include,
  dependencies: hvopt_static_dep,
)

subdir('bench')

check = dependency('check', required: get_option('tests'))
if not check.found()
  subdir_done()
endif

subdir('support')

# Each folder adds the paths of its suites, without ".c". A suite is one program.
suites = []
subdir('lib')
subdir('solvers')
subdir('operators')
subdir('models')

foreach suite : suites
  program = executable(
    suite.underscorify(),
    suite + '.c',
    c_args: feature_arguments,
    dependencies: test_support,
    build_by_default: false,
  )
  test(suite, program, timeout: 300, env: ['OPENBLAS_NUM_THREADS=1', 'OMP_WAIT_POLICY=passive'])
endforeach
