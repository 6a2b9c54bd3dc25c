sources += files(
  'columns.c',
  'compensated.c',
  'gram.c',
  'hessian.c',
  'layout.c',
  'line.c',
  'linear.c',
  'operator.c',
  'preconditioner/choice.c',
  'preconditioner/factors.c',
  'preconditioner/rank_one.c',
  'preconditioner/statistics.c',
  'risk.c',
  'sweep.c',
  'weights.c',
)
subdir('kernels')
