"""Collecting a file's faults, so that one refusal can list them all."""

from collections.abc import Callable

import numpy as np

from capital_engine.domain.columns import Flags, Ints
from capital_engine.domain.errors import FAULTS_SHOWN, Refusal, count_of


class FaultyFile(Refusal):
    """It keeps every fault, for a reader that may set the faulty rows aside."""

    found: "Faults"

    def with_all(self, faults: "Faults") -> "FaultyFile":
        self.found = faults
        return self

    def __reduce__(self) -> tuple[type[Refusal], tuple[object, ...]]:
        return Refusal, self.args


class Faults:
    def __init__(self, file_name: str) -> None:
        self._file_name = file_name
        self._of_file: list[str] = []
        self._of_rows: list[tuple[Ints, Ints, Callable[[int], str]]] = []

    def of_file(self, message: str) -> None:
        self._of_file.append(message)

    def of_rows(self, wrong: Flags, file_rows: Ints, describe: Callable[[int], str]) -> None:
        """`describe` is given the index of a wrong row. It is called only for those that can be shown."""
        if wrong.any():
            indices = np.flatnonzero(wrong)
            indices = indices[np.argsort(file_rows[indices], kind="stable")]
            self._of_rows.append((indices, file_rows[indices], describe))

    @property
    def is_of_file(self) -> bool:
        return bool(self._of_file)

    def by_row(self, most: int) -> dict[int, str] | None:
        """Each faulty row's faults. None if more than `most` rows have any."""
        if len({row for _, rows, _ in self._of_rows for row in rows[: most + 1].tolist()}) > most:
            return None
        found: dict[int, list[str]] = {}
        for row, fault in self._described(most):
            found.setdefault(row, []).append(fault)
        return {row: "; ".join(faults) for row, faults in found.items()}

    def refuse_if_any(self) -> None:
        if count := len(self._of_file) + sum(len(rows) for _, rows, _ in self._of_rows):
            listed = [*self._of_file, *(f"row {row}, {fault}" for row, fault in self._described(FAULTS_SHOWN))]
            message = f"{self._file_name} was not loaded. It has {count_of(count, 'fault')} to correct:"
            raise FaultyFile("bad_input", message, listed, count).with_all(self)

    def _described(self, most: int) -> list[tuple[int, str]]:
        """The first rows of each kind of fault, in the file's order."""
        found = (
            (row, describe(index))
            for indices, rows, describe in self._of_rows
            for index, row in zip(indices[:most].tolist(), rows[:most].tolist(), strict=True)
        )
        return sorted(found, key=lambda fault: fault[0])
