"""Random stochastic programs as plain data, in each form of tree.

Numbers are keyed by ("lb" | "ub", variable), ("row_lb" | "row_ub" | "row_constant", row), ("el", row, variable),
("coef", objective, variable) and ("constant" | "weight", objective).
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass

import osil_schema as schema

OF_OBJECTIVE = ("coef", "constant", "weight")


@dataclass
class Path:
    """One scenario in full: its probability, the identity of its node in each stage, and all its numbers."""

    probability: float
    nodes: list
    numbers: dict


class RandomCore:
    def __init__(self, random):
        self.random, self.stage_count = random, random.randint(1, 4)
        self.decides_first, in_order = random.random() < 0.4, random.random() < 0.5
        self.variable_stage = [stage for stage in range(self.stage_count) for _ in range(random.randint(stage == 0, 3))]
        self.written_stage = [stage for stage in range(self.stage_count) for _ in range(random.randint(0, 2))]
        if not in_order:
            random.shuffle(self.variable_stage)
            random.shuffle(self.written_stage)
        self.in_order, variables = in_order, range(len(self.variable_stage))
        self.types = random.choices("CCCCIB", k=len(variables))
        self.directions = random.choices(["min", "max"], k=random.choice([1, 1, 2]))
        self.keys = [(kind, each) for each in variables for kind in ("lb", "ub")]
        self.row_stage = list(self.written_stage)
        always = [key for key in self.keys if key[0] == "ub"]
        for row, stage in enumerate(self.written_stage):
            if random.random() < 0.1:  # The row uses a variable of any stage, perhaps a later one.
                always.append(("el", row, variable := random.choice(variables)))
                self.row_stage[row] = stage = max(stage, self.variable_stage[variable])
            self.keys += [(kind, row) for kind in ("row_lb", "row_ub", "row_constant")]
            self.keys += [("el", row, each) for each in variables if self.variable_stage[each] <= stage]
        for objective in range(len(self.directions)):
            self.keys += [
                ("constant", objective),
                ("weight", objective),
                *(("coef", objective, each) for each in variables),
            ]
        self.numbers = {key: self.value(key) for key in self.keys if key in always or random.random() < 0.7}

    def value(self, key):
        least, most = {
            "lb": (-2, 0),
            "ub": (1, 5),
            "row_lb": (-4, -0.4),
            "row_ub": (0.6, 4),
            "row_constant": (-0.6, 0.6),
        }.get(key[0], (-3, 3))
        return round(self.random.uniform(least, most), 2) or 0.5

    def stage_of(self, key):
        if key[0] in ("constant", "weight"):
            return 0
        return self.variable_stage[key[-1]] if key[0] in ("lb", "ub", "coef") else self.row_stage[key[1]]

    def any_changes(self, stage):
        """New numbers that an event of `stage` may bring."""
        allowed = [key for key in self.keys if key[0] in OF_OBJECTIVE or self.stage_of(key) >= stage]
        chosen = self.random.sample(allowed, min(len(allowed), self.random.randint(0, 7)))
        changes = {key: self.value(key) for key in chosen}
        for key in chosen:
            if key[0] == "row_lb" and self.random.random() < 0.1:
                changes[key] = changes["row_ub", key[1]] = 0.25
        return changes

    def _matrix(self):
        entries, by_row = (
            {key[1:]: value for key, value in self.numbers.items() if key[0] == "el"},
            self.random.random() < 0.5,
        )
        ordered = sorted(entries, key=lambda place: place[not by_row])
        majors = len(self.row_stage if by_row else self.variable_stage)
        starts = [sum(place[not by_row] < major for place in ordered) for major in range(majors + 1)]
        index = schema.IndexVector(el=[schema.IndexEntry(value=place[by_row]) for place in ordered])
        return schema.SparseMatrix(
            number_of_values=len(entries),
            start=schema.IndexVector(el=[schema.IndexEntry(value=each) for each in starts]),
            value=schema.ValueVector(el=[schema.ValueEntry(value=entries[place]) for place in ordered]),
            **{"col_idx" if by_row else "row_idx": index},
        )

    def _stage(self, stage):
        members = {}
        for section, tag, stages in (
            ("variables", "var", self.variable_stage),
            ("constraints", "con", self.written_stage),
        ):
            listed = [{"idx": index} for index, each in enumerate(stages) if each == stage]
            members[section] = {f"number_of_{section}": len(listed), **({} if self.in_order else {tag: listed})}
        return schema.Stage(**members)

    def document(self, **tree):
        def given(index, prefix, *names):
            return {
                name: self.numbers[prefix + name, index] for name in names if (prefix + name, index) in self.numbers
            }

        objectives = []
        for number, direction in enumerate(self.directions):
            costs = [
                {"idx": key[2], "value": value} for key, value in self.numbers.items() if key[:2] == ("coef", number)
            ]
            fields = given(number, "", "constant", "weight")
            objectives.append(
                schema.Objective(max_or_min=direction, number_of_obj_coef=len(costs), coef=costs, **fields)
            )
        variables = [
            schema.Variable(name=f"v{j}", type=kind, **given(j, "", "lb", "ub")) for j, kind in enumerate(self.types)
        ]
        rows = [schema.Constraint(**given(row, "row_", "lb", "ub", "constant")) for row in range(len(self.row_stage))]
        sequence = "decisionBeforeEvent" if self.decides_first else "decisionAfterEvent"
        data = schema.InstanceData(
            variables=schema.Variables(number_of_variables=len(variables), var=variables),
            objectives=schema.Objectives(number_of_objectives=len(objectives), obj=objectives),
            constraints=schema.Constraints(number_of_constraints=len(rows), con=rows),
            linear_constraint_coefficients=self._matrix(),
            stages=schema.Stages(
                number_of_stages=self.stage_count, stage=list(map(self._stage, range(self.stage_count)))
            ),
            stochastic_information=schema.StochasticInformation(decision_event_sequence=sequence, event_tree=tree),
        )
        return schema.Osil(instance_data=data)


def location(key):
    """The tag and the attributes of a key."""
    kind, index = key[:2]
    if kind == "el":
        return "el", {"row_idx": index, "col_idx": key[2]}
    if kind in OF_OBJECTIVE:
        return "obj", {"idx": -1 - index, "type": kind, **({"var_idx": key[2]} if kind == "coef" else {})}
    return "con" if kind.startswith("row") else "var", {"idx": index, "type": kind.removeprefix("row_")}


def change_lists(changes):
    """The fields of a `Changes`."""
    entries = defaultdict(list)
    for key, value in changes.items():
        tag, attributes = location(key)
        if key[0] in ("row_lb", "row_ub") and changes.get(("row_lb", key[1])) == changes.get(("row_ub", key[1])):
            entries[tag] += [{**attributes, "type": "lbAndUb", "value": value}] * (key[0] == "row_lb")
        else:
            entries[tag].append({**attributes, "value": value})
    names = {"var": "variables", "obj": "objectives", "con": "constraints", "el": "linear_constraint_coefficients"}
    return {
        names[tag]: {f"number_of_{'values' if tag == 'el' else names[tag]}": len(each), tag: each}
        for tag, each in entries.items()
    }


def any_probabilities(random, count):
    weights = [random.randint(1, 9), *(random.choice([0, 1, 2, 3, 5, 8, 9]) for _ in range(count - 1))]
    random.shuffle(weights)
    return [weight / sum(weights) for weight in weights]


def any_scenario_tree(random):
    """A document, its core, and its paths."""
    core = RandomCore(random)
    count = random.randint(1, 7)
    numbers, probabilities = [0, *random.sample(range(1, count), count - 1)], any_probabilities(random, count)
    is_blank, own = random.random() < 0.15, core.any_changes(0)
    if is_blank:
        own |= {key: 4.0 for key in core.keys if key[0] == "ub"}
    start = {} if is_blank else core.numbers
    root = schema.RootScenario(prob=probabilities[0], base="none" if is_blank else "coreProgram", **change_lists(own))
    paths, listed = {0: Path(probabilities[0], [0] * core.stage_count, start | own)}, {}
    for number in numbers[1:]:
        parent, base = random.choice(list(paths)), random.choice([None, None, -1, *paths])
        stage = random.randint(min(1, core.stage_count - 1) if random.random() < 0.9 else 0, core.stage_count - 1)
        own, before = core.any_changes(stage), paths[parent]
        later = before.numbers if base is None else start if base == -1 else paths[base].numbers
        data = {key: value for key, value in before.numbers.items() if core.stage_of(key) < stage}
        data |= {key: value for key, value in later.items() if core.stage_of(key) >= stage}
        paths[number] = Path(
            probabilities[number], before.nodes[:stage] + [number] * (core.stage_count - stage), data | own
        )
        listed[number] = schema.Scenario(
            prob=probabilities[number], parent=parent, stage=stage, base_idx=base, **change_lists(own)
        )
    tree = schema.ScenarioTree(
        number_of_scenarios=count, root_scenario=root, scenario=[listed[each] for each in sorted(listed)]
    )
    return core.document(scenario_tree=tree), core, list(paths.values())


def _any_node(random, core, stage, bases, before, paths):
    """The fields of a node but for `prob`, and all its data. Its paths go into `paths`."""
    own = core.any_changes(stage)
    word = random.choice([*bases, "none"] if random.random() < 0.1 else list(bases))
    if word == "none":
        own |= {key: 4.0 for key in core.keys if key[0] == "ub" and core.stage_of(key) >= stage}
    data = bases.get(word, {}) | own
    numbers = before.numbers | {key: value for key, value in data.items() if core.stage_of(key) == stage}
    numbers |= {key: value for key, value in own.items() if core.stage_of(key) < stage}
    here = Path(before.probability, [*before.nodes, object()], numbers)
    count = random.choice([0, 1, 2, 2, 2, 3]) if stage + 1 < core.stage_count else 0
    children, siblings = [], []
    for probability in any_probabilities(random, count) if count else ():
        offered = {"coreProgram": core.numbers, "parent": data}
        offered |= {"firstSibling": siblings[0], "lastSibling": siblings[-1]} if siblings else {}
        above = Path(here.probability * probability, here.nodes, numbers)
        fields, child_data = _any_node(random, core, stage + 1, offered, above, paths)
        children.append(schema.TreeNode(prob=probability, **fields))
        siblings.append(child_data)
    paths += [here] * (not count)
    return {"base": word, "changes": change_lists(own) or None, "s_node": children}, data


def any_nodal_tree(random):
    core, paths = RandomCore(random), []
    fields, _ = _any_node(random, core, 0, {"coreProgram": core.numbers}, Path(1.0, [], {}), paths)
    return core.document(nodal_tree={"s_node": {"prob": 1, **fields}}), core, paths


def sparse(rows):
    """A matrix by row, from a dictionary for each."""
    vectors = [
        itertools.accumulate(map(len, rows), initial=0),
        itertools.chain(*rows),
        itertools.chain(*(row.values() for row in rows)),
    ]
    lists = [{"el": [{"value": each} for each in vector]} for vector in vectors]
    return {"number_of_values": sum(map(len, rows)), **dict(zip(["start", "col_idx", "value"], lists, strict=True))}


def any_implicit_tree(random):
    """Each element is a constant plus multiples of components and of elements that come before it in `keys`."""
    core = RandomCore(random)
    stages = [random.randint(min(1, core.stage_count - 1), core.stage_count - 1) for _ in range(random.randint(1, 3))]
    laws = [[(round(random.uniform(-1, 1), 2), each) for each in any_probabilities(random, 2)] for _ in stages]
    keys, known, direct, past = random.sample(core.keys, min(len(core.keys), 5)), [], [], []
    for key in keys:
        last = core.stage_count if key[0] in OF_OBJECTIVE else core.stage_of(key)
        direct.append({j: 0.3 for j, stage in enumerate(stages) if stage <= last and random.random() < 0.7})
        past.append({k: 0.05 for k, stage in enumerate(known) if stage <= last and random.random() < 0.4})
        known.append(max([0, *(stages[j] for j in direct[-1]), *(known[k] for k in past[-1])]))
    constants, paths = [core.value(key) for key in keys], []
    for picks in itertools.product(range(2), repeat=len(stages)):
        values = []
        for k, constant in enumerate(constants):
            values.append(
                constant
                + sum(0.3 * laws[j][picks[j]][0] for j in direct[k])
                + sum(0.05 * values[each] for each in past[k])
            )
        nodes = [
            tuple(pick for pick, at in zip(picks, stages, strict=True) if at == stage)
            for stage in range(core.stage_count)
        ]
        probability = math.prod(law[pick][1] for law, pick in zip(laws, picks, strict=True))
        paths.append(Path(probability, nodes, core.numbers | dict(zip(keys, values, strict=True))))
    order = random.sample(range(len(keys)), len(keys))
    places = [{"kind": tag, **attributes} for tag, attributes in map(location, keys)]
    listed = [
        {"kind": "empiricalDiscrete", "el": [{"value": value, "prob": each} for value, each in law]} for law in laws
    ]
    distributions = [
        {"stage": stage, "univariate": {"distribution": law}} for stage, law in zip(stages, listed, strict=True)
    ]
    history = {"number_of_parameters": len(keys), "el": [{"location": each} for each in places]}
    transformations = {
        "stochastic_elements": {
            "number_of_elements": len(keys),
            "elements": [places[k] | {"base_value": constants[k]} for k in order],
        },
        "linear_transformation": {
            "matrix_coefficients": sparse([direct[k] for k in order]),
            "autoregressive_terms": {
                "history_parameters": history,
                "matrix_coefficients": sparse([past[k] for k in order]),
            },
        },
    }
    variables = {"number_of_distributions": len(stages), "distr": distributions}
    return (
        core.document(implicit_tree={"random_variables": variables, "stochastic_transformations": transformations}),
        core,
        paths,
    )


def any_tree(random):
    return random.choice([any_scenario_tree, any_nodal_tree, any_implicit_tree])(random)
