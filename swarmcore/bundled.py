"""Files shipped in ``resources/``."""

from pathlib import Path


def resource_path(*parts: str) -> Path:
    """The resource inside the installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    root = package / "resources"
    return (root if root.is_dir() else package.parent / "resources").joinpath(*parts)
