sources += files('banded.c', 'builtin.c', 'dense.c', 'grid.c', 'sparse.c', 'sum.c')
