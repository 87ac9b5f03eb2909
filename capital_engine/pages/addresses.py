"""Where each served view is."""

from urllib.parse import urlencode


def address(path: str, /, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def of_run(run_id: int) -> str:
    return f"/runs/{run_id}"


def of_explanation(run_id: int, figure: str = "", instrument: str = "") -> str:
    return address(f"/runs/{run_id}/explain", figure=figure, instrument=instrument)


def of_pnl(run_id: int, desk: str = "") -> str:
    return address(f"/runs/{run_id}/pnl", book=desk)


def of_desk(run_id: int, desk: str) -> str:
    return address(f"/runs/{run_id}/desk", name=desk)


def of_positions(run_id: int, desk: str = "") -> str:
    return address("/positions", run=run_id, desk=desk)


def of_diff(before: int, after: int) -> str:
    return address("/diff", before=before, after=after)


def of_load(load_id: int, row: int | None = None, instrument: str = "", entity: str | None = None) -> str:
    return address(f"/loads/{load_id}", row=row, instrument=instrument, entity=entity)


def of_instrument(name: str) -> str:
    return address("/instrument", id=name)
