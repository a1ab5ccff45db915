"""Files as people save them read like a clean one, and their findings have the same lines."""

import codecs
import re

import pytest

import osil_stoch
from tests.support import FINPLAN, codes, osil

CLEAN = FINPLAN.read_text().replace("FinPlan", "Finanzpläne")
XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="os.optimizationservices.org OSiL.xsd"'
SAVED = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "utf-16 that says utf-8": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16-be"),
    "utf-8 that says utf-16": lambda text: text.replace("UTF-8", "utf-16").encode(),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "windows": lambda text: text.replace("UTF-8", "windows-1252").replace("\n", "\r\n").encode("cp1252"),
    "carriage returns": lambda text: text.replace("\n", "\r").encode(),
    "blank before the declaration": lambda text: b"  " + text.encode(),
    "comments": lambda text: text.replace("<el>1.", "<!-- <el>9</el> --><el>1<!-- <x> -->.").encode(),
    "cdata": lambda text: re.sub(r"<el>([^<]*)<", r"<el><![CDATA[\1]]><", text).encode(),
    "instructions": lambda text: text.replace("<start>", "<start><?editor <el>1</el> ?>").encode(),
    "prefixes": lambda text: re.sub(r"<(/?)(?=\w)", r"<\1os:", text).replace("xmlns=", "xmlns:os=").encode(),
    "schema location": lambda text: text.replace("<osil ", f"<osil {XSI} ").encode(),
    "blanks": lambda text: re.sub(r'(?<=[>"])(-?[\d.]+)(?=[<"](?! enc))', r" \1\t", text).encode(),
    "single quotes": lambda text: text.replace('="', " = '").replace('"', "'").encode(),
    "spellings": lambda text: (
        text.replace('"0.125"', '".125"').replace(">1<", ">+1<").replace(">1.25<", ">125E-2<").encode()
    ),
    "end tags": lambda text: re.sub(r"<var ([^>]*)/>", r"<var \1></var>", text).encode(),
    "references": lambda text: text.replace("Invest", "&#73;nvest").replace(">1.14<", ">1&#46;14<").encode(),
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_same_document_and_same_lines(save):
    assert osil_stoch.read(save(CLEAN)) == osil_stoch.read(CLEAN.encode())
    broken = CLEAN.replace('parent="6"', 'parent="8"').replace('name="wealth"', 'nme="wealth"')
    assert [(each.code, each.line) for each in osil_stoch.check(save(broken))] == [("S012", 15), ("S202", 133)]


def test_no_namespace_is_read_with_a_warning():
    with pytest.warns(osil_stoch.OsilWarning, match="S005"):
        document = osil_stoch.read(CLEAN.replace(' xmlns="os.optimizationservices.org"', "").encode())
    assert document == osil_stoch.read(CLEAN.encode())


def test_an_undeclared_code_page_is_not_guessed():
    (finding,) = osil_stoch.check(CLEAN.encode("latin-1"))
    assert (finding.code, finding.line, finding.value) == ("S001", 4, "0xE4")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_expanded(tmp_path, encoding):
    (tmp_path / "private").write_text("private")
    doctype = f'<!-- a --><?b?>\n<!DOCTYPE osil [<!ENTITY e SYSTEM "{(tmp_path / "private").as_uri()}">]><osil '
    (finding,) = osil_stoch.check(CLEAN.replace("<osil ", doctype).replace("Finanz", "&e;").encode(encoding))
    assert (finding.code, finding.line) == ("S003", 3)


@pytest.mark.parametrize(
    "content",
    [b"", b"\x00\x01\x02\xff", b"plan,cost\n1,2\n", b"<osil>", b"<a>" * 5000, b"<!--" * 50_000],
    ids=lambda each: each[:9],
)
def test_what_is_no_document_gives_one_finding(content):
    assert codes(content) in (["S001"], ["S002"])


def test_lines_are_exact_in_long_files():
    count = 70_000
    variables = '<var name="a"\n mult="1"/>\n' * count + "\n\n<var\n lb='2' ub='1'/>\n\n"
    findings = osil_stoch.check(osil(f'<variables numberOfVariables="{count + 1}">{variables}</variables>'))
    (finding,) = (each for each in findings if each.severity == "error")
    assert (finding.line, finding.path) == (2 * count + 3, f"/osil/instanceData/variables/var[{count + 1}]/@lb")
