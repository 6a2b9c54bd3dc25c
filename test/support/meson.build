support_library = static_library(
  'support',
  [
    'backend.c',
    'main.c',
    'problems/boxed.c',
    'problems/chain.c',
    'problems/dense.c',
    'problems/network.c',
    'problems/scenario.c',
    'problems/well.c',
    'solving/audit.c',
    'solving/path.c',
    'solving/solve.c',
    'solving/variants.c',
    'team.c',
  ],
  c_args: feature_arguments,
  include_directories: private_include,
  dependencies: [check, hvopt_static_dep],
  build_by_default: false,
)
test_support = declare_dependency(
  link_with: support_library,
  include_directories: private_include,
  dependencies: [check, hvopt_static_dep],
)
