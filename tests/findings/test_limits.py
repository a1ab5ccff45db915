"""Past a limit the command refuses within 1 GB. Below the limits nothing overflows the stack."""

import gzip
import json
import subprocess
import sys

import pytest

import osil_stoch
from tests.support import FINPLAN, codes, implicit, objective_of, of_law, osil, refusal, univariate, written

CAPPED = """import resource
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from osil_stoch.cli import main
main()"""
X = '<variable idx="0"/>'


def nested_sum(count):
    return objective_of("<plus>" * count + X + '<number value="1"/></plus>' * count)


def chain(length, calls, first='<arg idx="0"/>', uses=1):
    """Function n + 1 is the sum of so many `calls` of function n."""
    bodies = [
        first,
        *("<sum>" + f'<userF name="f{n}"><arg idx="0"/></userF>' * calls + "</sum>" for n in range(length)),
    ]
    listed = "".join(f'<userFunction name="f{n}" numArg="1">{body}</userFunction>' for n, body in enumerate(bodies))
    used = f'<userF name="f{length}">{X}</userF>' * uses
    return objective_of(f"<sum>{used}</sum>", rest=f"<userFunctions>{listed}</userFunctions>")


def coins(count):
    coin = '<empiricalDiscrete><el prob="0.5">0</el><el prob="0.5">1</el></empiricalDiscrete>'
    elements = [f'<con idx="{row}" type="lb"/>' for row in range(count)]
    return implicit([univariate(coin)] * count, elements, rows="<con/>" * count)


def scenarios(variables, stages, count, root=""):
    return osil(
        f'<variables numberOfVariables="{variables}"><var mult="{variables}" ub="1"/></variables>'
        f'<stages numberOfStages="{stages}">{"<stage/>" * (stages - 1)}'
        f'<stage><variables numberOfVariables="{variables}"/></stage></stages>'
        '<stochasticInformation decisionEventSequence="decisionAfterEvent"><eventTree>'
        f'<scenarioTree numberOfScenarios="{count}"><rootScenario prob="{1 / count}" {root}/>'
        + f'<scenario prob="{1 / count}" parent="0" stage="1"/>' * (count - 1)
        + "</scenarioTree></eventTree></stochasticInformation>"
    )


def with_vector(value):
    return osil(
        '<variables numberOfVariables="1"><var/></variables><linearConstraintCoefficients numberOfValues="1">'
        f"<start><el>0</el><el>1</el></start><rowIdx><el>0</el></rowIdx><value>{value}</value>"
        "</linearConstraintCoefficients>"
    )


PAST = {
    "gzip bomb": (lambda: gzip.compress(b" " * 10**7) * 1000, "OSIL_STOCH_MAX_BYTES"),
    "gzip within the limit": (lambda: gzip.compress(b" " * 10**7) * 95, "OSIL_STOCH_MAX_BYTES"),
    "mult of variables": (
        lambda: osil('<variables numberOfVariables="2000000000"><var mult="2000000000"/></variables>'),
        "OSIL_STOCH_MAX_ENTRIES",
    ),
    "mult of values": (lambda: with_vector('<el mult="2000000000">1</el>'), "OSIL_STOCH_MAX_ENTRIES"),
    "nested operators": (lambda: nested_sum(100_000), "OSIL_STOCH_MAX_DEPTH"),
    "recursion": (lambda: chain(2, 1, first='<userF name="f2"><arg idx="0"/></userF>'), "to a fixed depth"),
    "doubling": (lambda: chain(60, 2), "OSIL_STOCH_MAX_OPERATORS"),
    "many large calls": (lambda: chain(15, 2, uses=1000), "OSIL_STOCH_MAX_OPERATORS"),
    "long chain": (lambda: chain(1000, 1), "OSIL_STOCH_MAX_CALL_DEPTH"),
    "inherited changes": (lambda: scenarios(1_000_000, 2, 500, 'base="none"'), "OSIL_STOCH_MAX_ENTRIES"),
    "stages of scenarios": (lambda: scenarios(1, 20_000, 6_000), "OSIL_STOCH_MAX_ENTRIES"),
    "covariance": (
        lambda: of_law(
            f"<multivariateNormal>{'<mu>0</mu>' * 20_000}"
            '<correlation><el row="0" col="0" value="1"/></correlation></multivariateNormal>',
            20_000,
        ),
        "OSIL_STOCH_MAX_ENTRIES",
    ),
    "shared decisions": (
        lambda: (
            of_law('<discreteUniform N="50000"/>')
            .replace(b"decisionAfter", b"decisionBefore")
            .replace(b"<el>1</el></start>", b'<el mult="50001">1</el></start>')
            .replace(
                b'numberOfVariables="1"><var name="x" lb="-INF"/>', b'numberOfVariables="50001"><var mult="50001"/>'
            )
            .replace(b"<stage><constraints", b'<stage><variables numberOfVariables="50000"/><constraints')
        ),
        "OSIL_STOCH_MAX_ENTRIES",
    ),
    "operands used twice": (lambda: objective_of("<tan>" * 40 + X + "</tan>" * 40), "OSIL_STOCH_MAX_OPERATORS"),
    "2^60 scenarios": (lambda: coins(60), "OSIL_STOCH_MAX_NODES"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to the cap")
@pytest.mark.parametrize("name", PAST)
def test_refused_within_a_gigabyte(name):
    content, remedy = PAST[name]
    command = [sys.executable, "-c", CAPPED, "solve", "-", "--json"]
    done = subprocess.run(command, input=content(), capture_output=True, timeout=120)
    (finding,) = json.loads(done.stdout)["findings"]
    assert (done.returncode, finding["code"]) == (1, "S124" if name == "recursion" else "S900")
    assert remedy in finding["help"]
    assert finding["line"] == (None if name.startswith(("gzip", "inherited", "shared")) else 1)


@pytest.mark.parametrize(
    ("variable", "content", "least"),
    [
        ("BYTES", gzip.compress(FINPLAN.read_bytes()), FINPLAN.stat().st_size),
        ("DEPTH", nested_sum(20), 25),
        ("CALL_DEPTH", chain(4, 1), 5),
        ("OPERATORS", chain(2, 2), 19),
    ],
    ids=["bytes", "depth", "call depth", "operators"],
)
def test_a_limit_can_be_moved(variable, content, least, monkeypatch):
    monkeypatch.setenv(f"OSIL_STOCH_MAX_{variable}", str(least))
    assert codes(content) == []
    monkeypatch.setenv(f"OSIL_STOCH_MAX_{variable}", str(least - 1))
    assert f"OSIL_STOCH_MAX_{variable}" in refusal(osil_stoch.load, content).help


@pytest.mark.parametrize("depth", [1000, 5000])
def test_a_deep_expression(depth):
    program = osil_stoch.load(nested_sum(depth))
    assert written(osil_stoch.read(written(program))) == written(program)
    expanded = written(program.deterministic_equivalent())
    assert expanded.count(b"<plus>") == depth
    assert osil_stoch.solve(expanded).objective == pytest.approx(depth + 0.2)


def test_a_year_of_daily_stages():
    """Buy each day's demand, which is the number of the day, or twice that after a fork on day 300."""
    days = 365

    def path(first, last, factor, probability=1):
        change = (
            '<changes><constraints numberOfConstraints="1"><con idx="{}" type="lb">{}</con></constraints></changes>'
        )
        return "".join(
            f'<sNode prob="{probability if day == first else 1}">' + change.format(day, factor * day)
            for day in range(first, last)
        )

    ones, counting = f'<el mult="{days}">1</el>', '<el mult="{}" incr="1">0</el>'.format
    costs = "".join(f'<coef idx="{day}">1</coef>' for day in range(days))
    stage = '<stage><variables numberOfVariables="1"/><constraints numberOfConstraints="1"/></stage>'
    forks = "".join(path(300, days, factor, 0.5) + "</sNode>" * (days - 300) for factor in (1, 2))
    text = osil(
        f'<variables numberOfVariables="{days}"><var mult="{days}"/></variables>'
        f'<objectives><obj numberOfObjCoef="{days}">{costs}</obj></objectives>'
        f'<constraints numberOfConstraints="{days}"><con mult="{days}" lb="0"/></constraints>'
        f'<linearConstraintCoefficients numberOfValues="{days}"><start>{counting(days + 1)}</start>'
        f"<rowIdx>{counting(days)}</rowIdx><value>{ones}</value></linearConstraintCoefficients>"
        f'<stages numberOfStages="{days}">{stage * days}</stages>'
        '<stochasticInformation decisionEventSequence="decisionAfterEvent"><eventTree><nodalTree>'
        f"{path(0, 300, 1)}{forks}{'</sNode>' * 300}</nodalTree></eventTree></stochasticInformation>"
    )
    program, optimum = osil_stoch.load(text), sum(range(300)) + 1.5 * sum(range(300, days))
    assert len(list(program.tree())) == 430
    for content in (
        program,
        program.to_document("scenario"),
        program.to_document("nodal"),
        program.deterministic_equivalent(),
    ):
        assert osil_stoch.solve(written(content)).objective == pytest.approx(optimum)


def test_the_greatest_of_many():
    text = objective_of(
        "<max>" + "".join(f'<variable idx="{each}"/>' for each in range(30)) + "</max>",
        "".join(f'<var lb="{each / 10}" ub="{each / 10}"/>' for each in range(30)),
    )
    assert osil_stoch.solve(text).objective == pytest.approx(2.9)


def test_one_element_with_mult_gives_one_finding():
    text = with_vector('<el mult="500000">1</el>').replace(b'Values="1"', b'Values="500000"')
    text = text.replace(b"<el>1</el></start><rowIdx><el>", b'<el>500000</el></start><rowIdx><el mult="500000">')
    assert codes(text) == ["S105"]


def test_a_tree_too_large_for_smps_is_refused_at_its_line(monkeypatch, tmp_path):
    program = osil_stoch.load(FINPLAN)
    monkeypatch.setenv("OSIL_STOCH_MAX_ENTRIES", "70")
    finding = refusal(osil_stoch.write, program, tmp_path / "a.cor")
    assert (finding.code, finding.line, "random numbers" in finding.message) == ("S900", 95, True)
