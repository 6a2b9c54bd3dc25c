sources += files(
  'driver.c',
  'evaluation.c',
  'methods.c',
  'methods/an2c.c',
  'methods/hsodm.c',
  'methods/trust_region.c',
  'safeguards.c',
  'search.c',
  'settings.c',
  'solver.c',
  'steps.c',
  'trial.c',
)
