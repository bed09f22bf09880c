function reply = pm_correct(settings, guess)
% Correct a guess with p_correc. The guess is also the reference of the integral conditions.
[funcs, branch] = pm_branch(settings);
point = pm_psol(guess);
reply = pm_reply(@() p_correc(funcs, point, branch.parameter.free, [], branch.method.point, 0, point));
end
