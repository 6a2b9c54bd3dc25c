# The package is laid out in the build folder too: put its python/ on PYTHONPATH to use it there.
python = import('python').find_installation(get_option('python'), required: wheel)
if not python.found()
  subdir_done()
endif

extension = python.extension_module(
  '_native',
  '../native/bridge.c',
  '../native/eigen.c',
  '../native/memory.c',
  '../native/minimize.c',
  '../native/module.c',
  '../native/operator.c',
  '../native/read.c',
  '../native/rows.c',
  '../native/solver.c',
  '../native/squares.c',
  '../native/train.c',
  include_directories: '../..',
  dependencies: [hvopt_static_dep, python.dependency().as_system()],
  gnu_symbol_visibility: 'hidden',
  link_args: cc.get_supported_link_arguments('-Wl,--exclude-libs,ALL'),
  subdir: 'hvopt',
  install: wheel,
)

package = [
  '__init__.py',
  '_bounds.py',
  '_classifiers.py',
  '_convert.py',
  '_eigen.py',
  '_jacobians.py',
  '_keeping.py',
  '_least_squares.py',
  '_libsvm.py',
  '_linear.py',
  '_minimize.py',
  '_native.pyi',
  '_ridge.py',
  '_rows.py',
  '_sklearn.py',
  '_solver.py',
  '_standalone.py',
  'py.typed',
]
if wheel
  python.install_sources(package, subdir: 'hvopt', pure: false)
else
  copies = []
  foreach name : package
    copies += custom_target(
      input: name,
      output: name,
      command: ['cp', '@INPUT@', '@OUTPUT@'],
      build_by_default: true,
    )
  endforeach
  alias_target('python-package', extension, copies)
endif
