support_library = static_library(
  'support',
  [
    'audit.c',
    'backend.c',
    'dense.c',
    'main.c',
    'network.c',
    'path.c',
    'scenario.c',
    'solve.c',
    'team.c',
    'variants.c',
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
