"""The public names: how they are loaded, and that each is documented with an example that runs."""

import doctest
import inspect
import subprocess
import sys
from functools import cached_property

import pytest

import osil_stoch
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("beside_the_examples")


def public_members(cls):
    """Yield the name and the function of each public method and property that this package gives a class."""
    for name, member in inspect.getmembers_static(cls):
        if isinstance(member, property):
            member = member.fget
        elif isinstance(member, cached_property):
            member = member.func
        elif isinstance(member, classmethod | staticmethod):
            member = member.__func__
        if inspect.isfunction(member) and member.__module__.startswith("osil_stoch.") and not name.startswith("_"):
            yield name, member


def public_objects():
    """Return each public function, class, method and property by its dotted name."""
    objects = {}
    for name in osil_stoch.__all__:
        objects[name] = getattr(osil_stoch, name)
        if inspect.isclass(objects[name]):
            objects |= {f"{name}.{member_name}": member for member_name, member in public_members(objects[name])}
    return objects


PUBLIC = public_objects()


def examples_in(name):
    return doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]) or "", {}, name, None, None)


@pytest.mark.parametrize("name", [name for name in PUBLIC if examples_in(name).examples])
def test_the_example_runs(name):
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples_in(name)).failed


def test_importing_the_package_loads_none_of_its_modules():
    code = "import osil_stoch, sys; print([name for name in sys.modules if name.startswith(('osil_', 'numpy'))])"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout == "['osil_stoch']\n"


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(osil_stoch, "slove")


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("read", {}),
        ("check", {}),
        ("load", {}),
        ("solve", {}),
        ("hedge", {}),
        ("analyze", {}),
        ("estimate", {"samples": 2, "replications": 2}),
        ("write", {"target": "model.osil"}),
        ("update_counts", {}),
        ("ScenarioModels", {}),
    ],
)
def test_a_builder_in_place_of_its_document_is_told_so(function, options):
    with pytest.raises(TypeError, match=r"call its \.document\(\)"):
        getattr(osil_stoch, function)(osil_stoch.Builder(), **options)
