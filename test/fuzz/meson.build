# `./dev fuzz` links these with libFuzzer. Any other build replays their inputs as a test.
fuzzing = '-fsanitize=fuzzer-no-link' in get_option('c_args')

foreach target : ['data', 'model', 'options']
  program = executable(
    'fuzz_' + target,
    [target + '.c'] + (fuzzing ? [] : ['replay.c']),
    include_directories: private_include,
    dependencies: hvopt_static_dep,
    link_args: fuzzing ? ['-fsanitize=fuzzer'] : [],
    build_by_default: false,
  )
  if not fuzzing
    test('fuzz/' + target, program, args: meson.current_source_dir() / 'inputs' / target)
  endif
endforeach
