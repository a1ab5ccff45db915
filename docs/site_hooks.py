"""MkDocs hooks that make one site of docs/, the pages outside it, and the package's docstrings.

The pages link to each other as they lie in the repository, so that they can be read there too. In the site, docs/ and
the top of the repository are one folder, and the links are adjusted to that.
"""

import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

import osil_schema
import osil_stoch

ROOT = Path(__file__).resolve().parent.parent
TOP_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md", "CHANGELOG.md": "CHANGELOG.md"}


class ExamplesAsCode(griffe.Extension):
    """Shows the `Example:` of a docstring as code. Griffe does that only under the heading `Examples:`."""

    def on_instance(self, *, obj, **_):
        if obj.docstring is not None:
            obj.docstring.value = re.sub(r"^Example:$", "Examples:", obj.docstring.value, flags=re.MULTILINE)


def on_files(files, config):
    """Add the pages at the top of the repository, and the examples."""
    for name, name_in_site in TOP_PAGES.items():
        files.append(File.generated(config, name_in_site, abs_src_path=str(ROOT / name)))
    for path in [ROOT / "examples/README.md", *sorted(ROOT.glob("examples/**/*.osil"))]:
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def reference_to(package, names):
    """Return the directives with which mkdocstrings documents some names of a package."""
    return "\n".join(f"::: {package.__name__}.{name}\n" for name in names)


def with_references(markdown):
    """Return a page with each of its markers replaced by the reference that it stands for."""
    functions = [name for name in osil_stoch.__all__ if name.islower()]
    classes = [name for name in osil_stoch.__all__ if not name.islower()]
    references = {
        "<!-- functions of osil_stoch -->": reference_to(osil_stoch, functions),
        "<!-- classes of osil_stoch -->": reference_to(osil_stoch, classes),
        "<!-- classes of osil_schema -->": reference_to(osil_schema, sorted(osil_schema.__all__)),
    }
    for marker, reference in references.items():
        markdown = markdown.replace(marker, reference)
    return markdown


def on_page_markdown(markdown, page, **_):
    """Adjust a page's links to the site's folders, and fill in its references."""
    name = page.file.src_uri
    if name in TOP_PAGES.values():
        markdown = markdown.replace("](docs/", "](")
    elif name.startswith("examples/"):
        markdown = markdown.replace("](../docs/", "](../")
    else:
        markdown = markdown.replace("](../", "](")
    return with_references(markdown.replace("](README.md", "](index.md"))
