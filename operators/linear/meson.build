sources += files(
  'columns.c',
  'gram.c',
  'hessian.c',
  'layout.c',
  'linear.c',
  'preconditioner.c',
  'sweep.c',
)
subdir('kernels')
