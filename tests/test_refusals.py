"""Public calls name a misspelt option, and refuse at once a modulated wave that is of no use."""

import inspect
from pathlib import Path

import pytest

import pyddemsc as pm

DATA = Path(__file__).parent / "data"
CALLS = {name: call for name in pm.__all__ if inspect.isfunction(call := getattr(pm, name))}
TAKE_WAVES = {
    n for n, call in CALLS.items() if {"wave", "start"} & {*inspect.signature(call).parameters}
}
TAKE_MODULATED = {"continue_wave", "plot_profile", "plot_torus"}


def placeholders(call):
    parameters = inspect.signature(call).parameters.values()
    return [None for p in parameters if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD]


@pytest.mark.parametrize("name", CALLS)
def test_a_misspelt_option_is_named_with_its_call(name):
    with pytest.raises(TypeError, match=rf"^{name}\(\) got an unexpected keyword argument 'engin'"):
        CALLS[name](*placeholders(CALLS[name]), engin="native")


def test_a_misspelt_option_of_a_results_plot():
    kept = {type(result): result for result in map(pm.load, DATA.glob("format*/*.npz"))}
    drawn = [result for result in kept.values() if hasattr(result, "plot")]
    assert len(drawn) > 10
    for result in drawn:
        with pytest.raises(TypeError, match=r"plot\w*\(\) got an unexpected keyword .* 'colour'"):
            result.plot(colour="red")


def test_the_nearest_option_is_offered_and_inner_ones_are_not_taken():
    with pytest.raises(TypeError, match="Did you mean 'max_points'"):
        pm.switch_branch(None, 1, maxpoints=3)
    with pytest.raises(TypeError, match="Did you mean 'rings'"):
        pm.plot_curves(None, ring=[8])
    with pytest.raises(TypeError, match="'stride'"):
        pm.continue_from_hopf(None, 1, stride=2)


@pytest.mark.parametrize("name", sorted(TAKE_WAVES - TAKE_MODULATED))
def test_a_modulated_wave_is_refused_before_anything_else(name):
    wave = pm.load(DATA / "format4" / "modulated.npz")
    with pytest.raises(pm.InputError, match="modulated wave is not periodic"):
        CALLS[name](wave, *placeholders(CALLS[name])[1:])
