"""What makes a result comfortable in a notebook."""

import html
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Tabular(ABC):
    """A result that shows as one line in a console, and as a table in a notebook."""

    @property
    @abstractmethod
    def summary(self) -> str:
        """The result in one line."""

    @abstractmethod
    def _table_rows(self) -> list[dict[str, Any]]: ...

    def to_frame(self) -> "pd.DataFrame":
        """The result's table, as a pandas data frame."""
        import pandas as pd  # Slow to import.

        return pd.DataFrame(self._table_rows())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.summary}>"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.summary)}</p>\n{self.to_frame().to_html(index=False)}"
