"""A suggested format, and its TOML. Only what is sure is a setting; the rest is a comment."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from capital_engine.inputs.toml_text import printable, quoted

UNDECIDED = "?"  # no field accepts it, so a line that is uncommented but not filled in is refused


@dataclass
class Draft:
    kind: str  # positions or curve
    stated: dict[str, str] = field(default_factory=dict)  # the form's flags, as they were given
    columns: dict[str, str] = field(default_factory=dict)
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # fields that need a column or a default
    unmapped: dict[str, list[str]] = field(default_factory=dict)  # by field: the values that are not understood
    to_map_or_ignore: dict[str, list[str]] = field(default_factory=dict)  # by heading: examples of what it says
    unknown_tenors: list[str] = field(default_factory=list)
    checks: dict[str, str] = field(default_factory=dict)  # by figure: the heading that may state it
    remarks: list[str] = field(default_factory=list)
    examples: dict[str, list[str]] = field(default_factory=dict)  # by heading: what an ignored column says
    still_checked: list[str] = field(default_factory=list)  # headings that say nothing amiss today, and might later
    proposals: list[str] = field(default_factory=list)  # lines that take a quantity's sign or size from a column


def toml_of(draft: Draft, name: str, file_name: str) -> str:
    """The entry. Each key has a line to itself, so that any comment can be made a setting."""
    lines = [_comment(f"Suggested for {file_name}. Check each line, then load with --dry-run.")]
    lines.append(f"[formats.{_key(name)}]")
    lines += [f"{key} = {quoted(value)}" for key, value in draft.stated.items()]
    lines += [f"columns.{key} = {quoted(heading)}" for key, heading in draft.columns.items()]
    for key, meanings in draft.values.items():
        lines += [f"values.{key}.{quoted(written)} = {quoted(meant)}" for written, meant in meanings.items()]
    if draft.ignore:
        lines += ["", "# Nothing reads these. Take out any that changes what a row means, as a status or a book may:"]
        lines += ["ignore = [", *(_ignored(heading, draft.examples.get(heading)) for heading in draft.ignore), "]"]
    if draft.still_checked:
        lines += ["", "# These exclude no row. Unlike an ignored column, each still refuses a row that it contradicts:"]
        lines += [f"exclude.{quoted(heading)} = []" for heading in draft.still_checked]
    if draft.missing:
        lines += ["", "# Still missing. Give each a column, or a default that is true of every row:"]
        # An issuer may be any text, so its placeholder is one that counts as no value.
        lines += [f"# defaults.{key} = {quoted('' if key == 'issuer' else UNDECIDED)}" for key in draft.missing]
    for key, values in draft.unmapped.items():
        lines += ["", f"# Values of {key} that need mapping, or leaving out with exclude.{key} = [...]:"]
        lines += [f"# values.{key}.{quoted(value)} = {quoted(UNDECIDED)}" for value in values]
    if draft.to_map_or_ignore:
        lines += ["", "# These can change what a row means. Map each, exclude its rows, or add it to `ignore`:"]
        for heading, examples in draft.to_map_or_ignore.items():
            lines.append(f"#   {quoted(heading)} says {', '.join(map(quoted, examples))}")
    if draft.proposals:
        lines += ["", "# If the quantities have no sign, or are numbers of contracts:", *map(_comment, draft.proposals)]
    if draft.unknown_tenors:
        lines += ["", '# Give each heading its tenor, such as "2Y", or move it to `ignore`:']
        lines.append(f"# tenors = {_inline(dict.fromkeys(draft.unknown_tenors, UNDECIDED))}")
    if draft.checks:
        lines += ["", "# To be warned where our figures differ from the file's own, which can reveal a missing term:"]
        lines += [f"# check.{figure} = {quoted(heading)}" for figure, heading in draft.checks.items()]
    if draft.remarks:
        lines += ["", *map(_comment, draft.remarks)]
    return "\n".join(lines) + "\n"


def _ignored(heading: str, examples: list[str] | None) -> str:
    return f"    {quoted(heading)}," + (f"  # {', '.join(map(quoted, examples))}" if examples else "")


def _comment(text: str) -> str:
    return f"# {printable(text)}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


def _inline(table: Mapping[str, str]) -> str:
    return "{ " + ", ".join(f"{quoted(key)} = {quoted(value)}" for key, value in table.items()) + " }"
