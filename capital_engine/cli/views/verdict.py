"""What `audit verify` found."""

from capital_engine.cli.terminal import say
from capital_engine.domain.errors import count_of
from capital_engine.store.chain.verifying import HeadFound, Verification
from capital_engine.workspace.audit.verifying import Verdict

_TRIGGERS_SHOWN = 5  # they tend to go all at once, and would bury the rows that were changed


def show_verdict(verdict: Verdict) -> None:
    found = verdict.verification
    if verdict.ok:
        say(
            f"The chain is intact: {count_of(found.rows, 'row')} under {count_of(found.entries, 'link')}.",
            "The views and triggers are as the engine made them.",
            f"Head: {found.head}",
        )
    else:
        _show_findings(found)
    if found.head_found:
        say(_where_found(found.head_found))


def _show_findings(found: Verification) -> None:
    data = [each.message for each in found.findings if each.subject == "data"]
    triggers = [each.message for each in found.findings if each.subject == "trigger"]
    definitions = [each.message for each in found.findings if each.subject not in ("data", "trigger")]
    definitions += triggers[:_TRIGGERS_SHOWN]
    if unshown := len(triggers[_TRIGGERS_SHOWN:]):
        definitions.append(f"and {count_of(unshown, 'more trigger')}, which --json lists")
    for heading, messages in (("The stored data WAS CHANGED:", data), ("Views or triggers WERE CHANGED:", definitions)):
        if messages:
            say(heading, *(f"  - {message}" for message in messages))


def _where_found(head: HeadFound) -> str:
    if not head.entry_id:
        return "The given head is the one that every chain starts from, so it proves nothing."
    place = f"The given head was found at entry {head.entry_id}, recorded at {head.recorded_at}"
    if not head.later_entries:
        return f"{place}, which is the last."
    return f"{place}. It says nothing of the {count_of(head.later_entries, 'link')} after that."
