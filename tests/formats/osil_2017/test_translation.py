"""The 2017 dialect, on files of our own."""

import copy

import pytest
from lxml import etree

import osil_stoch
from tests.formats.osil_2017.samples import COIN, IMPLICIT, SCENARIOS, edited, softened
from tests.support import RULES, codes, fixture, libxml2_schema, written

pytestmark = pytest.mark.filterwarnings("ignore::osil_stoch.OsilWarning")
TWO_OBJECTIVES = [
    ("<objectives><obj ", '<objectives numberOfObjectives="2"><obj weight="1" mult="2" '),
    ("</variables></stage>", f"</variables>{RULES['S702'].right}</obj></objectives></stage>"),
]
NORMAL = [
    ('numberOfMatrices="2"', 'numberOfMatrices="3"'),
    (
        "</matrices>",
        '<matrix numberOfRows="2" numberOfColumns="2"><constantElements numberOfValues="2"><start>'
        '<el mult="3" incr="1">0</el></start><index><el>0</el><el>1</el></index><value><el>4</el><el>9</el></value>'
        "</constantElements></matrix></matrices>",
    ),
    ('numberOfDist="1"', 'numberOfDist="2"'),
    ("</dist>", '</dist><dist><multivariateNormal dimension="2"><mu idx="0"/><covariance mtxIdx="2"/>'),
    ("</distributions>", "</multivariateNormal></dist></distributions>"),
    ('distributionIdx="0"', 'distributionIdx="1"'),
    ('<linearTransformation idx="0"/>', ""),
    ('numberOfMA="1"', ""),
    ('<ma idx="0"/>', ""),
    ('addConstant="true"', 'addConstant="true" numberOfMA="0"'),
    ('numberOfColumns="5"', 'numberOfColumns="4"'),
    ('<el mult="3" incr="1">0</el><el mult="3" incr="1">2</el>', '<el mult="5" incr="1">0</el>'),
]
JOINT = '<jointChanceConstraint numberOfCon="2" lb="0.7"><con><el>0</el><el>1</el></con></jointChanceConstraint>'


def found(text):
    """The code and the line's text of each finding but the one that names the dialect."""
    lines = text.decode().splitlines()
    return [(each.code, lines[each.line - 1]) for each in osil_stoch.check(text) if each.code != "S700"]


# The demand of IMPLICIT is 16, 17, 21 or 22, with probabilities 9, 3, 3 and 1 in 16.
@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (edited(SCENARIOS), 4 + 3 * 0.2 * 2),
        (edited(SCENARIOS, ('numberOfStages="2"', 'numberOfStages="2" eventsFollowDecisions="true"')), 6),
        (edited(SCENARIOS, ('<con idx="1" attr="lb"/>', '<var idx="1" attr="lbAndUb"/>')), 1 + 3 * 3.2),
        (edited(SCENARIOS, ('<con idx="1" attr="lb"/>', '<obj idx="-1" attr="coef" varIdx="0"/>')), 0.8 * 4 + 0.2 * 6),
        (edited(SCENARIOS, (' xmlns="os.optimizationservices.org"', "")), 5.2),
        (edited(IMPLICIT), 17 + 3 * (3 * 4 + 5) / 16),
        (edited(IMPLICIT, softened('<linearPenalty idx="1" shortagePenalty="0.5"/>')), 1 + 0.5 * 16.5),
        (edited(IMPLICIT, softened('<chanceConstraint idx="1" lb="0.5"/>')), 16),
        (edited(IMPLICIT, softened('<integratedChanceConstraint idx="1" ub="6.5"/>')), 11),
        (edited(IMPLICIT, softened(JOINT)), 16 + 3 * 3 / 16),
    ],
    ids=range(10),
)
def test_optimum_before_and_after_writing(text, optimum):
    standard = written(osil_stoch.read(text))
    libxml2_schema().assertValid(etree.fromstring(standard))
    assert "S700" not in codes(standard)
    assert [osil_stoch.solve(each).objective for each in (text, standard)] == pytest.approx([optimum] * 2)


def test_later_names():
    text = IMPLICIT.replace("<rv ", "<randVar ").replace("</rv>", "</randVar>").replace("OfRV", "OfRandVar")
    text = text.replace("implicitTreeData", "implicitTree").replace("levelsOrTimeStages", "levelsAndStages")
    assert osil_stoch.read(text.encode()) == osil_stoch.read(edited(IMPLICIT))


def test_normal_distributions():
    text = edited(IMPLICIT, *NORMAL, (COIN, '<normal mu="2" sigma="3"/>'))
    assert found(text) == []
    tree = osil_stoch.read(text).instance_data.stochastic_information.event_tree.implicit_tree
    vector, single = tree.random_variables.distr
    assert vector.multivariate.distribution.mu == [1, 1]
    assert [(each.row, each.col, each.value) for each in vector.multivariate.distribution.covariance.el] == [
        (0, 0, 4),
        (1, 1, 9),
    ]
    assert (single.name, single.univariate.distribution.sigma) == ("coin", 3)


def test_only_the_dialect_is_announced():
    assert codes(edited(SCENARIOS)) == codes(edited(IMPLICIT)) == ["S700"]
    assert "S700" not in codes(fixture())


@pytest.mark.parametrize("code", [code for code in RULES if "S700" < code <= "S709"])
def test_each_rule_by_its_example(code):
    rule = RULES[code]
    valid = edited(IMPLICIT if code in ("S704", "S705") else SCENARIOS, *TWO_OBJECTIVES * (code == "S702"))
    assert found(valid) == []
    wrong = valid.replace(rule.right.encode(), rule.wrong.encode(), 1)
    if code == "S709":  # The new element is the first, so the changes name the next three.
        wrong = edited(wrong.decode(), ('incr="1">0</el></idx>', 'incr="1">1</el></idx>'), ("<idx><el>1", "<idx><el>2"))
    ((reported, line),) = found(wrong)
    assert reported == code
    assert rule.wrong in line


@pytest.mark.parametrize(
    ("text", "old", "new", "code"),
    [
        (SCENARIOS, "<scenarioData ", '<scenarioData mode="add" ', "S701"),
        (SCENARIOS, 'idx="1" attr="lb"', 'idx="1" attr="name"', "S701"),
        (SCENARIOS, 'parentIdx="0" stage="1" prob="0.2"', 'parentIdx="-1" stage="1" prob="0.2"', "S701"),
        (SCENARIOS, 'parentIdx="-1"', 'parentIdx="-1" baseIdx="1"', "S701"),
        (SCENARIOS, "<idx><el>1</el>", "<idx><el>3</el>", "S704"),
        (SCENARIOS, 'idx="1" attr="lb"', 'idx="2" attr="lb"', "S707"),
        (SCENARIOS, 'stage="1" prob="0.2"', 'stage="2" prob="0.2"', "S205"),
        (SCENARIOS, "<con><el>1</el>", "<con><el>7</el>", "S141"),
        (SCENARIOS, "<idx><el>1</el>", '<idx><el mult="2000000000">1</el>', "S900"),
        (IMPLICIT, '<ar idx="0"/>', '<ar idx="1"/>', "S704"),
        (IMPLICIT, 'numberOfEl="1"><el>1</el>', 'numberOfEl="1"><el>0</el>', "S706"),
        (IMPLICIT, "<index><el>0</el><el>1</el>", "<index><el>0</el><el>0</el>", "S706"),
        (IMPLICIT, "<implicitTreeData ", '<implicitTreeData ambiguityResolution="avg" ', "S701"),
        (IMPLICIT, COIN, '<normal mean="1"/>', "S012"),
        (IMPLICIT, *softened('<quadraticPenalty idx="1"/>'), "S701"),
    ],
    ids=range(15),
)
def test_faults_keep_their_lines(text, old, new, code):
    wrong = edited(text, (old, new))
    faults = found(wrong)
    assert {each for each, _ in faults} == {code}
    assert all(line not in text.splitlines() for _, line in faults)


def test_a_penalty_of_a_weighted_objective_is_refused():
    text = edited(IMPLICIT, ("<obj ", '<obj weight="2" '), softened('<linearPenalty idx="1"/>'))
    assert [code for code, _ in found(text)] == ["S701"]


def damaged(text, damage):
    """`text` with each of its elements damaged in turn."""
    root = etree.fromstring(text)
    for position in range(2, len(list(root.iter()))):
        other = copy.deepcopy(root)
        damage(list(other.iter())[position])
        yield etree.tostring(other)


SAMPLES = [edited(SCENARIOS), edited(IMPLICIT, *NORMAL, softened(JOINT, '<linearPenalty idx="1"/>'))]


@pytest.mark.parametrize("text", [*SAMPLES, edited(IMPLICIT)], ids=range(3))
@pytest.mark.parametrize(
    "damage",
    [
        lambda node: node.set("novel", "1"),
        lambda node: node.append(etree.Element("{os.optimizationservices.org}novel")),
        lambda node: setattr(node, "tag", "{elsewhere}" + etree.QName(node).localname),
        lambda node: setattr(node, "text", "novel"),
        lambda node: setattr(node, "tail", "novel"),
    ],
)
def test_nothing_is_dropped(text, damage):
    for each in damaged(text, damage):
        assert any(finding.severity == "error" and finding.line for finding in osil_stoch.check(each)), each


@pytest.mark.parametrize("text", SAMPLES, ids=range(2))
@pytest.mark.parametrize("word", ["", "-1", "0", "7", "2147483647", "NaN", "INF"])
def test_no_value_raises(text, word):
    def last_attribute(node):
        node.attrib.update(dict.fromkeys(node.keys()[-1:], word))

    def first_value(node):
        node.attrib.update(dict.fromkeys(node.keys()[:1], word))
        node.text = node.text if len(node) or not node.text else word

    for each in (*damaged(text, last_attribute), *damaged(text, first_value)):
        assert all(finding.line for finding in osil_stoch.check(each))


@pytest.mark.parametrize("text", SAMPLES, ids=range(2))
@pytest.mark.parametrize(
    "damage",
    [
        lambda node: node.getparent().remove(node),
        lambda node: node.addnext(copy.deepcopy(node)),
        lambda node: node.clear(),
    ],
)
def test_no_structure_raises(text, damage):
    for each in damaged(text, damage):
        assert all(finding.line for finding in osil_stoch.check(each))
