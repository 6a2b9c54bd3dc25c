# A project that has hvopt as a subproject. routes.sh adds that, and minimize.cpp.
project(
  'parent',
  'c',
  'cpp',
  default_options: ['c_std=c99', 'cpp_std=c++11', 'warning_level=3', 'werror=true'],
)

hvopt = dependency('hvopt', fallback: 'hvopt')
test('c', executable('untouched', 'untouched.c', dependencies: hvopt))
test('cpp', executable('minimize', 'minimize.cpp', dependencies: hvopt))
