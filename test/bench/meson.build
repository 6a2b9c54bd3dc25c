executable(
  'homogeneous',
  'homogeneous.c',
  include_directories: private_include,
  dependencies: hvopt_static_dep,
  build_by_default: false,
)
