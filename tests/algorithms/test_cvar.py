"""A CVaR's threshold is part of the measure, and no decision."""

import numpy as np
import pytest
from scipy.optimize import linprog

import osil_stoch
from osil_stoch.extensive_form.bound_propagation import BoundPropagator

DEMANDS = np.array([10.0, 20, 30, 80])


def tail(losses, level):
    return np.sort(losses)[round(level * len(losses)) :].mean()


def newsvendor(maximize=False):
    """An order costs 1 a unit, and a shortage 3. The objective is the mean cost plus twice its CVaR at 0.5."""
    model = osil_stoch.Builder()
    order = model.variable("order")
    shortage = model.variable("shortage", stage=1)
    model.add(order + shortage >= model.random(DEMANDS))
    cost = order + 3 * shortage
    risk = cost + 2 * model.cvar(cost, 0.5)
    model.maximize(-risk) if maximize else model.minimize(risk)
    return model.document()


def costs(order):
    return order + 3 * np.maximum(DEMANDS - order, 0)


def mean_risk(losses):
    return losses.mean() + 2 * tail(losses, 0.5)


def test_with_nothing_to_decide_uncertainty_is_worth_nothing():
    model = osil_stoch.Builder()
    model.minimize(model.cvar(model.random([0, 10, 20, 30]) * model.variable("x", lb=1, ub=1), 0.75))
    analysis = osil_stoch.analyze(model.document())
    assert (analysis.rp, analysis.vss, analysis.evpi) == pytest.approx((30, 0, 0), abs=1e-9)


@pytest.mark.parametrize("name", ["plan.osil", "plan.json", "plan.cor"])
@pytest.mark.parametrize("maximize", [False, True])
def test_the_figures_hold_for_a_model_that_was_written_and_read(tmp_path, name, maximize):
    osil_stoch.write(newsvendor(maximize), tmp_path / name)
    analysis = osil_stoch.analyze(tmp_path / name)
    sign = -1 if maximize else 1
    assert sign * analysis.rp == pytest.approx(min(mean_risk(costs(order)) for order in range(100)))
    assert sign * analysis.eev == pytest.approx(mean_risk(costs(DEMANDS.mean())))
    assert sign * analysis.ws == pytest.approx(mean_risk(DEMANDS))


def test_wait_and_see_keeps_quadratic_and_nonlinear_terms():
    """Knowing d, the best x is d + 1/2 in the lower half, where the CVaR does not count it, and d - 1/2 above."""
    model = osil_stoch.Builder()
    x = model.variable("x", ub=100)
    demand = model.random(DEMANDS)
    model.minimize((x - demand) ** 2 - x + model.cvar(x, 0.5))
    known = DEMANDS + np.array([0.5, 0.5, -0.5, -0.5])
    assert osil_stoch.analyze(model.document()).ws == pytest.approx(0.25 - known.mean() + tail(known, 0.5), rel=1e-5)


def test_a_variable_with_the_name_alone_is_a_decision():
    model = osil_stoch.Builder()
    x = model.variable("cvar1.threshold")
    excess = model.variable("cvar1.excess", stage=1)
    model.add(x + excess >= model.random(DEMANDS), "cvar1")
    model.minimize(x + 3 * excess)
    assert osil_stoch.analyze(model.document()).eev == pytest.approx(costs(DEMANDS.mean()).mean())


@pytest.mark.parametrize("maximize", [False, True])
def test_the_picture_shows_the_loss_at_the_models_level(maximize):
    solution = osil_stoch.solve(newsvendor(maximize))
    losses = costs(solution.first_stage["order"])
    figure = osil_stoch.draw(solution)
    assert [text.get_text() for text in figure.legends[0].texts] == [
        f"mean = {losses.mean():.7g}",
        f"CVaR at 0.5 = {tail(losses, 0.5):.7g} (mean of the highest 50%)",
    ]
    assert figure.axes[0].get_xlabel() == "loss (lower is better)"


def test_each_loss_has_its_own_panel():
    model = osil_stoch.Builder()
    loss = model.random(DEMANDS) * model.variable("x", lb=1)
    model.minimize(model.cvar(loss, 0.5) + model.cvar(loss, 0.75) + model.cvar(2 * loss, 0.5))
    figure = osil_stoch.draw(osil_stoch.solve(model.document()))
    marks = [[line.get_xdata()[0] for line in axes.lines[1:]] for axes in figure.axes]
    assert marks == [pytest.approx([35, 55, 80]), pytest.approx([70, 110])]


def test_a_bounded_cvar_needs_no_bounding_programs(monkeypatch):
    monkeypatch.setattr(BoundPropagator, "upper_bounds_by_lp", lambda *_: pytest.fail("a bounding LP was solved"))
    returns = np.random.default_rng(0).normal(0.05, 0.2, (40, 6))
    model = osil_stoch.Builder()
    x = model.variables("x", 6)
    model.add(x.sum() == 1)
    gain = model.random(returns) @ x
    model.cvar(-gain, 0.9, at_most=0.1)
    model.maximize(gain)
    rows = np.block([[-returns, -np.ones((40, 1)), -np.eye(40)], [np.zeros(6), 1, np.full(40, 0.25)]])
    reference = linprog(
        np.append(-returns.mean(axis=0), np.zeros(41)),
        rows,
        np.append(np.zeros(40), 0.1),
        [np.append(np.ones(6), np.zeros(41))],
        [1],
        [(0, None)] * 6 + [(None, None)] + [(0, None)] * 40,
    )
    assert osil_stoch.solve(model.document()).objective == pytest.approx(-reference.fun)
