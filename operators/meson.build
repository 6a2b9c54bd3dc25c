sources += files(
  'callbacks.c',
  'check.c',
  'differences/gradient.c',
  'differences/hessian.c',
  'differences/products.c',
  'differences/split.c',
  'differences/stencil.c',
  'differences/steps.c',
  'differences/values.c',
  'distributed/messages.c',
  'distributed/sum.c',
  'matrix.c',
)
subdir('builtin')
subdir('cutest')
subdir('linear')
