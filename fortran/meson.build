subdir('compiler')

kinds = static_library('cgfort_kinds', 'cg_kinds.f90', 'cg_archive.f90', pic: true)

subdir('kernels')
subdir('problems')

solver = static_library(
  'cgfort',
  files(
    'default/cg_bent_path.f90',
    'default/cg_default_method.f90',
    'default/cg_default_state.f90',
    'default/cg_distant_units.f90',
    'default/cg_interpolated_step.f90',
    'default/cg_memory.f90',
    'default/cg_memory_method.f90',
    'default/cg_memory_size.f90',
    'default/cg_pair_table.f90',
    'default/cg_restart_pair.f90',
    'default/cg_scaling.f90',
    'directions/cg_classical_rules.f90',
    'directions/cg_descent_rules.f90',
    'directions/cg_paper_rules.f90',
    'directions/cg_restarts.f90',
    'directions/cg_rules.f90',
    'directions/cg_step.f90',
    'engine/cg_bounds.f90',
    'engine/cg_caller.f90',
    'engine/cg_checkpoint.f90',
    'engine/cg_direction.f90',
    'engine/cg_initial_step.f90',
    'engine/cg_iterate.f90',
    'engine/cg_iteration.f90',
    'engine/cg_line_search.f90',
    'engine/cg_options.f90',
    'engine/cg_preconditioning.f90',
    'engine/cg_result.f90',
    'engine/cg_setup.f90',
    'engine/cg_state.f90',
    'engine/cg_status.f90',
    'engine/cg_stopping.f90',
    'engine/cg_stored_arrays.f90',
    'engine/cg_trial.f90',
    'engine/cg_workspace.f90',
    'engine/cgfort.f90',
    'safeguards/cg_gradient_probe.f90',
    'safeguards/cg_gradient_range.f90',
    'safeguards/cg_guarded_search.f90',
    'safeguards/cg_line_guard.f90',
    'safeguards/cg_noise.f90',
    'safeguards/cg_noise_probe.f90',
    'safeguards/cg_probes.f90',
    'safeguards/cg_progress.f90',
    'safeguards/cg_recovery.f90',
    'safeguards/cg_relative_step.f90',
    'safeguards/cg_safeguard_state.f90',
    'safeguards/cg_units.f90',
    'searches/cg_armijo.f90',
    'searches/cg_cubic_wolfe.f90',
    'searches/cg_davidon.f90',
    'searches/cg_exact.f90',
    'searches/cg_hager_zhang.f90',
    'searches/cg_interpolation.f90',
    'searches/cg_line.f90',
    'searches/cg_more_thuente.f90',
    'searches/cg_searches.f90',
    'searches/cg_shanno_phua.f90',
    'searches/cg_strong_wolfe.f90',
  ),
  link_with: [kinds, kernels],
  pic: true,
)

cgfort_dep = declare_dependency(
  link_with: [solver, kinds, kernels],
  dependencies: openmp.partial_dependency(link_args: true, links: true),
)

foreach name : ['rosenbrock', 'bounded']
  example = executable(
    name,
    f'example/@name@.f90',
    dependencies: cgfort_dep,
    link_language: 'fortran',
    build_by_default: get_option('portability_checks') or not (get_option('python') or meson.is_subproject()),
  )
  test(name, example)
endforeach
