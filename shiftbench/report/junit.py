"""The outcomes of many scenarios as JUnit XML, which CI servers read."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from shiftbench.report.suite import Outcome

_TAGS = {"failed": "failure", "error": "error", "skipped": "skipped"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(design: str, outcomes: Sequence[Outcome]) -> bytes:
    """Return one test suite with a test case for each scenario."""
    verdicts = [outcome.verdict for outcome in outcomes]
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=_clean(design),
        tests=str(len(outcomes)),
        failures=str(verdicts.count("failed")),
        errors=str(verdicts.count("error")),
        skipped=str(verdicts.count("skipped")),
        time=f"{sum(outcome.took_s for outcome in outcomes):.3f}",
    )
    for outcome in outcomes:
        names = {"classname": _clean(f"shiftbench.{design}"), "name": _clean(outcome.name)}
        case = ElementTree.SubElement(suite, "testcase", names, time=f"{outcome.took_s:.3f}")
        if outcome.verdict in _TAGS:
            reasons = [_clean(reason) for reason in outcome.reasons]
            detail = ElementTree.SubElement(case, _TAGS[outcome.verdict], message=reasons[0])
            detail.text = "\n".join([*reasons, _clean(outcome.command)]).strip()
        if outcome.skipped:
            lines = [f"skipped {check.name}: {check.reason}" for check in outcome.skipped]
            ElementTree.SubElement(case, "system-out").text = _clean("\n".join(lines))
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return xml + b"\n"


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub("?", text)
