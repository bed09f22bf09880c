function reply = pm_step(settings, last, previous, step)
% One step of br_contn, step.ratio times as long as the one from previous to last.
% One step a call lets the caller choose each length and keep every point if a later one fails.
[funcs, branch] = pm_branch(settings);
branch.point = [pm_psol(previous), pm_psol(last)];
branch.method.continuation.steplength_growth_factor = step.ratio;
branch.method.continuation.steplength_condition = step.arclength;
reply = pm_reply(@() one_step(funcs, branch));
end

function [point, success] = one_step(funcs, branch)
branch = br_contn(funcs, branch, 1);
point = branch.point(end);
success = numel(branch.point) == 3;
end
