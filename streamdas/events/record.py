"""An earthquake's waveforms, as every measurement takes them."""

from dataclasses import dataclass

from streamdas.block import Block
from streamdas.shown import Waveforms
from streamdas.times import iso, sample_index


@dataclass(frozen=True, kw_only=True, eq=False)
class EventRecord(Waveforms):
    """An earthquake's waveforms, with the noise before them.

    Parameters
    ----------
    block
        The strain rate. The monitor's begin up to 30 s before the onset, and are NaN in gaps.
    onset_ns
        The first onset on the cable, in UTC nanoseconds since 1970.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from streamdas import Block, Layout
    >>> layout = Layout.regular(8, spacing_m=4.0)
    >>> data = np.zeros((900, 8), np.float32)
    >>> block = Block(data=data, start_ns=0, rate_hz=Fraction(100), layout=layout)
    >>> EventRecord(block=block, onset_ns=3 * 10**9).onset_row
    300
    """

    block: Block
    onset_ns: int
    next_onset_ns: int | None = None
    """The onset of another earthquake inside the record."""
    fit_for_reference: bool = True
    """False if it passed the test for listing, but not the stricter one for a reference."""

    @property
    def rate_hz(self) -> float:
        return float(self.block.rate_hz)

    @property
    def onset_row(self) -> int:
        return self._row(self.onset_ns)

    @property
    def end_row(self) -> int:
        """Where the record ends, or stops being this earthquake's alone."""
        return self._row(self.block.end_ns if self.next_onset_ns is None else self.next_onset_ns)

    def _in_brief(self) -> str:
        return f"onset {iso(self.onset_ns)}, {self.block._in_brief()}"

    def _row(self, time_ns: int) -> int:
        row = sample_index(time_ns, self.block.rate_hz) - self.block.first_index
        return min(max(row, 0), len(self.block.data))
