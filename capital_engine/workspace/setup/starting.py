"""New workspaces: a starter to edit, and the demo's."""

import shutil
from pathlib import Path

from capital_engine.domain.errors import Refusal, name_some
from capital_engine.domain.resources import bundled

SAMPLES = ("starter", "frtb-ima")


def write_sample(name: str, folder: Path) -> tuple[Path, ...]:
    if name not in SAMPLES:
        raise Refusal("usage", f"There is no sample {name!r}. Choose {' or '.join(SAMPLES)}.")
    return copy_fixture(name, folder)


def copy_fixture(name: str, folder: Path, *, keep_identical: bool = False) -> tuple[Path, ...]:
    """Nothing is overwritten. With `keep_identical`, a file that is already there and unedited is no obstacle."""
    source = bundled(f"fixtures/{name}")
    files = {folder / path.relative_to(source): path for path in sorted(source.rglob("*")) if path.is_file()}
    try:
        taken = [
            target.name
            for target, path in files.items()
            if target.exists() and not (keep_identical and target.read_bytes() == path.read_bytes())
        ]
        if taken:
            raise Refusal(
                "folder_in_use",
                f"{folder} already has {name_some(taken)}, and nothing is overwritten. Name a new folder.",
            )
        for target, path in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    except OSError as error:
        raise Refusal("unwritable", f"{folder} cannot be written to: {error.strerror}.") from None
    return tuple(files)
