sources += files('callbacks.c', 'check.c', 'matrix.c')
subdir('builtin')
subdir('cutest')
subdir('linear')
