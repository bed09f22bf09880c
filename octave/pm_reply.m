function reply = pm_reply(solve)
% Run [point, success] = solve() and give the outcome as plain arrays.
reply = struct('success', 0);
try
    [point, success] = solve();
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
