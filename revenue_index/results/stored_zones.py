"""Earlier ways to `stored.open_results`."""

from pathlib import Path

from revenue_index.results.stored import open_results


def find_publication(folder: Path) -> Path | None:
    layout = open_results(folder).layout
    return layout.root if layout.is_publication else None


def stored_folders(folder: Path, zone: str) -> dict[str, Path]:
    return {zone: open_results(folder, zone).layout.root}
