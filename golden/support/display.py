"""How results show in a notebook."""

import html
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any


class Tabular(ABC):
    """A result that has a one-line `repr`, shows as a table, and converts to a pandas frame.

    A dataclass must be declared with `repr=False` to keep this `repr`.
    """

    @property
    @abstractmethod
    def summary(self) -> str:
        """One line that says what the result is."""

    @abstractmethod
    def _rows(self) -> Sequence[Mapping[str, Any]]: ...

    def to_frame(self) -> Any:
        """Give the result as a pandas `DataFrame`."""
        import pandas  # Slow to import.

        return pandas.DataFrame(self._rows())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.summary}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(index=False, max_rows=60, float_format="{:.4g}".format, border=0)
        return f"<p>{html.escape(self.summary)}</p>\n{table}"
