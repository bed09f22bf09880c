function reply = pm_correct(settings, prediction, reference)
% Correct a prediction with p_correc, and give the outcome as plain arrays.
% The reference is that of the integral conditions. With settings.across it is also the last point
% of a branch, and the correction keeps to the plane across the step from there.
[funcs, branch] = pm_branch(settings);
prediction = pm_psol(prediction);
reference = pm_psol(reference);

% br_contn would make this same call, and spend four times as long on norms around it.
secant = [];
if settings.across
    secant = prediction;
    for name = {'parameter', 'profile', 'period'}
        secant.(name{1}) = prediction.(name{1}) - reference.(name{1});
    end
end

reply = struct('success', 0);
try
    [point, success] = p_correc(funcs, prediction, branch.parameter.free, secant, ...
        branch.method.point, 0, reference);
catch failure
    % A diverging iteration makes the period NaN, which ends in an assertion there.
    if any(strcmp({failure.stack.name}, 'dde_coll_eva'))
        return
    end
    rethrow(failure);
end
numbers = [point.profile(:); point.parameter(:); point.period];
if success && isreal(numbers) && all(isfinite(numbers)) && point.period > 0
    reply = struct('success', 1, 'profile', point.profile, 'parameter', point.parameter, ...
        'period', point.period);
end
end
