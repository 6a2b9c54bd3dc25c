cli_sources = files(
  'arguments.c',
  'commands.c',
  'common.c',
  'compare/compare.c',
  'compare/plot.c',
  'compare/report.c',
  'compare/runner.c',
  'compare/summary.c',
  'compare/table.c',
  'compare/trial.c',
  'json.c',
  'list.c',
  'objective.c',
  'output.c',
  'predict.c',
  'progress.c',
  'score.c',
  'solve.c',
  'solving.c',
  'subject.c',
  'train.c',
  'validate.c',
)

# Each program adds its main.c, and one form of ranks.h.
cli_dep = declare_dependency(
  link_with: static_library(
    'cli',
    cli_sources,
    include_directories: private_include,
    dependencies: math,
  ),
  include_directories: private_include,
  dependencies: hvopt_static_dep,
)
hvopt_sources = files('alone.c', 'main.c')
hvopt_mpi_sources = files('mpi/main.c', 'mpi/reading.c', 'mpi/world.c')
