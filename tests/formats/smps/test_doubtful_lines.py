"""Lines that could vanish as comments, and lines on which readers differ."""

from math import inf

import pytest

import osil_stoch
from tests.formats.smps import test_stoch
from tests.formats.smps.test_core import PLAIN, by_highs, edited, ending, fixed, found, ours
from tests.formats.smps.test_files import put
from tests.formats.smps.test_stoch import BLOCKS, CORE, EXPLICIT, INDEP, OPTIMUM, SCENARIOS, TIME, optimum, stoch_text

EVERY_SECTION = edited(PLAIN, ending("RANGES\n RNG most 2\nBOUNDS\n UP BND y 4"))
GUESS = "S604"


def plain(*edits):
    return edited(PLAIN, *edits).encode()


@pytest.mark.parametrize("indent", [" ", "    ", "\t"])
@pytest.mark.parametrize("name", ["x", "y", "RHS", "RNG", "BND", "most", "cost"])
def test_a_name_may_begin_with_an_asterisk(name, indent):
    text = EVERY_SECTION.replace(f" {name}", f" *{name}").replace("\n ", f"\n{indent}").encode()
    assert (ours(text), found(text)) == (ours(EVERY_SECTION.encode()), [])


def test_the_cheaper_column_counts_though_its_name_begins_with_an_asterisk():
    text = b"NAME\nROWS\n N cost\n G need\nCOLUMNS\n a cost 2 need 1\n *b cost 1 need 1\nRHS\n R need 4\nENDATA\n"
    assert osil_stoch.solve(text).objective == pytest.approx(4)


def test_a_quadratic_term_may_begin_with_an_asterisk():
    text = b"NAME\nROWS\n N cost\nCOLUMNS\n *x cost -4\nQUADOBJ\n *x *x 2\nENDATA\n"
    assert osil_stoch.solve(text).objective == pytest.approx(-4, abs=1e-5)


def test_a_name_with_an_asterisk_and_a_blank_is_data_in_fixed_form():
    text = fixed("NAME", "ROWS", "N|cost", "G|need", "COLUMNS", "|a|cost|2|need|1", "|*b 1|cost|1|need|1")
    text += fixed("RHS", "|R|need|4", "ENDATA")
    assert osil_stoch.solve(text.encode()).objective == pytest.approx(4)


@pytest.mark.parametrize("sections", [INDEP, SCENARIOS, BLOCKS])
@pytest.mark.parametrize("time", [TIME, EXPLICIT])
@pytest.mark.parametrize("name", ["RHS", "y", "demand", "SECOND"])
def test_a_name_with_an_asterisk_in_all_three_files(tmp_path, sections, time, name):
    texts = [text.replace(f" {name}", f" *{name}") for text in (CORE, time, stoch_text(sections))]
    put(tmp_path, "a.cor a.tim a.sto", texts)
    assert (optimum(tmp_path), test_stoch.found(tmp_path)) == (pytest.approx(OPTIMUM), [])


@pytest.mark.parametrize("comment", [" * a remark", "      * x cost 5", " *****", "    *remark", "# a remark", "#"])
def test_a_comment_may_follow_any_line(tmp_path, comment):
    texts = [text.replace("\n", f"\n{comment}\n") for text in (CORE, TIME, stoch_text(SCENARIOS))]
    put(tmp_path, "a.cor a.tim a.sto", texts)
    assert (optimum(tmp_path), test_stoch.found(tmp_path)) == (pytest.approx(OPTIMUM), [])


@pytest.mark.parametrize(
    ("line", "columns"), [(" *x cost 5", 3), (" * cost 5", 3), (" *z csot 5", 2), (" *z cost 5,5", 2), ("#z cost 5", 2)]
)
def test_a_line_that_may_be_a_comment_or_data_gives_a_warning(line, columns):
    text = plain(("RHS\n", f"{line}\nRHS\n"))
    assert (len(ours(text)["cost"]), found(text)) == (columns, [(GUESS, 12)])


@pytest.mark.parametrize(
    ("opening", "maximize", "warns"),
    [
        ("*SENSE:Maximize\nNAME", True, True),
        ("* sense: max\nNAME", True, True),
        ("NAME\n *SENSE:Maximize", True, True),
        ("*SENSE:Minimize\nNAME", False, False),
        ("*SENSE:Maximize\nNAME\nOBJSENSE\n MAX", True, False),
        ("*SENSE:Maximize\nNAME\nOBJSENSE\n MIN", False, True),
        ("*SENSE:Minimize\nNAME\nOBJSENSE\n MAX", True, True),
        ("*SENSE:Upward\nNAME", False, True),
    ],
)
def test_the_direction_in_a_comment_of_pulp(opening, maximize, warns):
    text = plain(("NAME plain", opening))
    assert (ours(text)["maximize"], [code for code, _ in found(text)]) == (maximize, [GUESS] * warns)


@pytest.mark.parametrize(
    "lines",
    [
        "OBJSENSE\n MINIMAX",
        "OBJSENSE maximin",
        "OBJSENSE MAX\n MIN",
        "OBJSENSE MAX\nOBJSENSE MIN",
        "OBJSENSE",
        "OBJNAME other\nOBJNAME cost",
    ],
)
def test_an_unclear_objective_is_an_error(lines):
    assert found(plain(("ROWS", f"{lines}\nROWS")))[0][0] == "S601"


@pytest.mark.parametrize(
    ("first", "second", "bounds"),
    [
        ("UP B x 3", "UP B x 8", (0, 8)),
        ("LO B x 3", "LO B x 1", (1, inf)),
        ("LO B x 3", "MI B x", (-inf, inf)),
        ("UP B x 3", "PL B x", (0, inf)),
        ("FX B x 3", "UP B x 8", (3, 8)),
        ("UP B x 3", "FR B x", (-inf, inf)),
        ("BV B x", "UI B x 8", (0, 8)),
        ("UP B x 3", "SC B x 8", (0, 8)),
    ],
)
def test_the_last_of_two_bounds_is_taken_with_a_warning(first, second, bounds):
    text = plain(ending(f"BOUNDS\n {first}\n {second}"))
    assert (ours(text)["columns"][0], found(text)) == (bounds, [(GUESS, 17)])


def test_highs_keeps_the_first_of_two_bounds(tmp_path):
    (path,) = put(tmp_path, "a.mps", [plain(ending("BOUNDS\n UP B x 3\n UP B x 8"))])
    assert by_highs(path)["columns"][0] == (0, 3)


def test_a_semicontinuous_bound_of_zero_gives_a_warning():
    assert found(plain(ending("BOUNDS\n SC B x 0"))) == [(GUESS, 16)]


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("kind", ["SC", "SI"])
@pytest.mark.parametrize(("lower", "upper"), [(7, 4), (-4, -7), (4, -4), (0, -4)])
def test_a_semicontinuous_variable_with_crossed_bounds_is_zero(lower, upper, kind, solver):
    text = (
        "NAME\nROWS\n N cost\n G need\nCOLUMNS\n a cost 1 need 1\n b cost 5 need 1\nRHS\n R need 2\n"
        f"BOUNDS\n LO B a {lower}\n {kind} B a {upper}\nENDATA\n"
    ).encode()
    assert (osil_stoch.solve(text, solver=solver).objective, found(text)) == (pytest.approx(10), [])
