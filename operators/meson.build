sources += files('callbacks.c', 'matrix.c')
subdir('cutest')
subdir('linear')
