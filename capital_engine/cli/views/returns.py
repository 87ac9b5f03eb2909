"""What is said of a return once it is written."""

from capital_engine.cli.terminal import say
from capital_engine.domain.errors import count_of
from capital_engine.workspace.reports.returns import WrittenReturn


def show_return(written: WrittenReturn) -> None:
    others = f" and {count_of(len(written.run_ids) - 1, 'other')}" if len(written.run_ids) > 1 else ""
    say(
        f"Wrote {written.path} from run {written.run_id}{others}. It is entry {written.entry_id} of the audit log.",
        *(f"{table} is left out: {why}." for table, why in written.left_out.items()),
    )
