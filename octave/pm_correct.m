function reply = pm_correct(settings, prediction, reference)
% Correct a prediction with p_correc. The reference is that of the integral conditions.
[funcs, branch] = pm_branch(settings);
reply = pm_reply(@() p_correc(funcs, pm_psol(prediction), branch.parameter.free, [], ...
    branch.method.point, 0, pm_psol(reference)));
end
