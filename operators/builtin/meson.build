sources += files('banded.c', 'bounded.c', 'builtin.c', 'dense.c', 'grid.c', 'sparse.c', 'sum.c')
