"""Why something has no value."""

from enum import IntEnum


class Unknown(IntEnum):
    """Why a channel has no value. The numbers are stored: only ever append."""

    NO = 0
    NO_DATA = 1
    CLIPPED = 2
    GAP = 3
    DISTURBED = 4
    LOW_SNR = 5
    LEARNING = 6
    OUT_OF_RANGE = 7
    NO_RESONANCE = 8
    P_WAVE = 9

    @property
    def reason(self) -> str:
        return _REASONS[self]


_REASONS = {
    Unknown.NO: "",
    Unknown.NO_DATA: "dead or excluded channel",
    Unknown.CLIPPED: "clipped",
    Unknown.GAP: "gap in the window",
    Unknown.DISTURBED: "local disturbance",
    Unknown.LOW_SNR: "low SNR",
    Unknown.LEARNING: "learning",
    Unknown.OUT_OF_RANGE: "no match with the reference",
    Unknown.NO_RESONANCE: "no resonance in band",
    Unknown.P_WAVE: "the strongest shaking may be a P wave",
}
