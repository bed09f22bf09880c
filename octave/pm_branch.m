function [funcs, branch] = pm_branch(settings)
% DDE-Biftool's funcs and an empty psol branch for generated sys_* functions.
% settings has their name prefix, the free parameters, and the accuracies halting and minimal.
generated = @(name) str2func([settings.prefix, name]);
funcs = set_funcs('sys_rhs', generated('sys_rhs'), 'sys_deri', generated('sys_deri'), ...
    'sys_tau', generated('sys_tau'), 'sys_cond', generated('sys_cond'), ...
    'sys_cond_reference', true, 'x_vectorized', true);
branch = df_brnch(funcs, reshape(settings.free, 1, []), 'psol');

% Advances are negative delays, which the default bound forbids.
branch.parameter.min_bound = [];
branch.method.continuation.plot = 0;

% With the default thresholds the sparse LU loses most digits on long waves, and Newton stalls.
spparms('piv_tol', 0.5);
spparms('sym_tol', 0.5);

method = branch.method.point;
method.matrix = 'sparse';
method.extra_condition = 1;
% sys_cond has the phase condition, on the wave alone, so that the wave stays put along a curve.
method.phase_condition = 0;
% The caller adapts the mesh, to an error tolerance and not to a fixed size.
method.remesh = false;
method.newton_max_iterations = 10;
method.newton_nmon_iterations = 2;
method.halting_accuracy = settings.halting;
method.minimal_accuracy = settings.minimal;
branch.method.point = method;
end
