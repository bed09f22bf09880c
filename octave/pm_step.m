function reply = pm_step(settings, prediction, last)
% One pseudo-arclength step of br_contn, from the last point of a branch toward a prediction.
% One step a call lets the caller choose each length and keep every point if a later one fails.
[funcs, branch] = pm_branch(settings);

% br_contn predicts along its secant, so it gets one that leads to the prediction.
behind = last;
for name = {'parameter', 'profile', 'period'}
    behind.(name{1}) = 2 * last.(name{1}) - prediction.(name{1});
end
branch.point = [pm_psol(behind), pm_psol(last)];
branch.method.continuation.steplength_growth_factor = 1;
reply = pm_reply(@() one_step(funcs, branch));
end

function [point, success] = one_step(funcs, branch)
branch = br_contn(funcs, branch, 1);
point = branch.point(end);
success = numel(branch.point) == 3;
end
