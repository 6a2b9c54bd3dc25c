sources += files(
  'callbacks.c',
  'check.c',
  'differences/products.c',
  'differences/steps.c',
  'distributed/messages.c',
  'distributed/sum.c',
  'matrix.c',
)
subdir('builtin')
subdir('cutest')
subdir('linear')
