"""How our objects show in a notebook, and how their tables reach pandas."""

from collections.abc import Callable
from typing import Any

from extract.base.plugins import Registry

# Pages are made in `station`, which nothing here may import.
DISPLAYS: Registry[Callable[[Any], str]] = Registry("displays", "display")


class Displayed:
    """A base for what a notebook shows as a summary with plots."""

    def _repr_html_(self) -> str:
        return DISPLAYS.load("html")(self)


def data_frame(data: Any, **options: Any) -> Any:
    """A pandas `DataFrame`. Nothing else needs pandas, so it is not installed with us."""
    try:
        import pandas  # type: ignore[import-untyped]
    except ImportError:
        raise ImportError("to_pandas() needs pandas; install it with: pip install pandas") from None
    return pandas.DataFrame(data, **options)
