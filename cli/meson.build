cli_sources = files(
  'blas.c',
  'commands.c',
  'common.c',
  'compare/compare.c',
  'compare/plot.c',
  'compare/report.c',
  'compare/runner.c',
  'compare/summary.c',
  'compare/table.c',
  'compare/trial.c',
  'list.c',
  'solve.c',
  'solving.c',
  'subject.c',
  'text/arguments.c',
  'text/json.c',
  'text/output.c',
  'text/progress.c',
  'train/objective.c',
  'train/predict.c',
  'train/score.c',
  'train/train.c',
  'train/validate.c',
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
hvopt_mpi_sources = files('mpi/main.c', 'mpi/reading.c', 'mpi/shards.c', 'mpi/world.c')
