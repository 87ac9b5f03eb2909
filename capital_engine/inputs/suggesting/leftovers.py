"""What a draft does with the columns that it could not match. It ignores none that is known to matter."""

import difflib
from collections.abc import Mapping, Sequence

from capital_engine.inputs.positions.columns import VOCABULARY
from capital_engine.inputs.positions.directions import cells_that_say_short, is_about_direction, negate_line
from capital_engine.inputs.positions.meanings import SIZE_RULES, is_about_a_term
from capital_engine.inputs.positions.unread_columns import holds_ratings, telling_cells
from capital_engine.inputs.suggesting.draft import UNDECIDED, Draft
from capital_engine.inputs.suggesting.hints import POSSIBLE_HEADINGS
from capital_engine.inputs.tables.cells import heading_key, key_of, text_of
from capital_engine.inputs.tables.fields import Field
from capital_engine.inputs.tables.numbers import looks_like_number
from capital_engine.inputs.toml_text import quoted
from capital_engine.inputs.unread import examples_of

_EXAMPLES = 3
_WORDS_LISTED = 10
_LIKENESS = 0.8


def account_for(unread: Sequence[Field], matched: Mapping[str, Field], draft: Draft) -> None:
    """Put each filled column under `ignore`, keep it checked, or leave it for the user to decide."""
    may_be_needed = {key_of(word) for name in draft.missing for word in POSSIBLE_HEADINGS.get(name, ())}
    for field in unread:
        if not (examples := list(examples_of(field))):
            continue
        short = cells_that_say_short(field)
        telling = [] if _repeats(field, matched.get("currency")) else telling_cells(field)
        gives_sign = bool(short) or (is_about_direction(field.heading) and not looks_like_number(examples[0]))
        if gives_sign and field.heading:
            draft.proposals.append(negate_line(field.heading, short[:_WORDS_LISTED] or [UNDECIDED]))
        if telling and any(rule.covers(field.heading) for rule in SIZE_RULES):
            draft.proposals.append(f"quantity_times = {quoted(field.heading)}")

        is_watched = is_about_a_term(field.heading)
        if gives_sign or telling or (not is_watched and _may_be_a_lacking_column(field, matched)):
            said = [text_of(cell)[:60] for cell in (short or telling)[:_EXAMPLES]]
            draft.to_map_or_ignore[field.name] = said or examples
        elif is_watched:
            draft.still_checked += [] if field.heading in draft.still_checked else [field.heading]
        elif heading_key(field.heading) not in may_be_needed:
            draft.ignore.append(field.name)
            draft.examples[field.name] = examples


def _may_be_a_lacking_column(field: Field, matched: Mapping[str, Field]) -> bool:
    lacking = [key_of(word) for name, also in VOCABULARY.items() if name not in matched for word in (name, *also)]
    is_misspelt = bool(difflib.get_close_matches(heading_key(field.heading), lacking, 1, _LIKENESS))
    return is_misspelt or ("rating" not in matched and holds_ratings(field))


def _repeats(field: Field, other: Field | None) -> bool:
    rows = range(len(field.file_rows))
    return other is not None and all(field.column[row] == other.column[row] for row in rows)
