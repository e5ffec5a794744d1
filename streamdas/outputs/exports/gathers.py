"""Stacks of noise correlations as SEG-Y and SAC. Traces with no usable pair are left out."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from obspy.io.sac import SACTrace
from obspy.io.segy.segy import SEGYBinaryFileHeader, SEGYTrace

from streamdas.errors import ConfigError
from streamdas.noise.stack import Stack

_IEEE_FLOAT = 5
_INT16_MAX = 32767
_OFFSET = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"


@dataclass(frozen=True, eq=False)
class _Trace:
    gather: int
    number: int
    """Both count from 1."""
    source_m: float
    offset_m: float
    count: int
    samples: NDArray[np.float32]


def write_segy(stack: Stack, kind: str, phase_weighted: bool, path: Path) -> None:
    step_us, first_ms = round(_step_s(stack) * 1e6), round(stack.lags_s[0] * 1e3)
    if max(step_us, -first_ms, len(stack.lags_s)) > _INT16_MAX:
        raise ConfigError(
            f"SEG-Y's headers cannot hold {len(stack.lags_s)} samples, {step_us} µs apart, "
            f"from {first_ms} ms: use --format sac"
        )
    header = SEGYBinaryFileHeader()
    vars(header).update(
        number_of_data_traces_per_ensemble=min(stack.counts.shape[1], _INT16_MAX),
        sample_interval_in_microseconds=step_us,
        number_of_samples_per_data_trace=len(stack.lags_s),
        data_sample_format_code=_IEEE_FLOAT,
        measurement_system=1,  # metres
        seg_y_format_revision_number=0x0100,
        fixed_length_trace_flag=1,
        unassigned_1=b"",
        unassigned_2=b"",
    )
    with path.open("wb") as file:
        file.write(_text_header(kind, phase_weighted))
        header.write(file)
        for index, trace in enumerate(_traces(stack, phase_weighted), 1):
            written = SEGYTrace(data_encoding=_IEEE_FLOAT)
            written.data = trace.samples
            vars(written.header).update(
                {_OFFSET: round(trace.offset_m)},
                trace_sequence_number_within_line=index,
                trace_sequence_number_within_segy_file=index,
                original_field_record_number=trace.gather,
                trace_number_within_the_original_field_record=trace.number,
                trace_identification_code=1,  # seismic data
                number_of_vertically_summed_traces_yielding_this_trace=min(trace.count, _INT16_MAX),
                scalar_to_be_applied_to_all_coordinates=-100,
                source_coordinate_x=round(100 * trace.source_m),
                group_coordinate_x=round(100 * (trace.source_m + trace.offset_m)),
                coordinate_units=1,  # length
                delay_recording_time=first_ms,
                sample_interval_in_ms_for_this_trace=step_us,  # in spite of ObsPy's name
            )
            written.write(file)


def write_sac(stack: Stack, kind: str, phase_weighted: bool, folder: Path) -> None:
    for trace in _traces(stack, phase_weighted):
        SACTrace(
            data=trace.samples,
            delta=_step_s(stack),
            b=stack.lags_s[0],
            dist=trace.offset_m / 1000,
            kevnm=f"{kind} {trace.gather}",
            kstnm=f"{trace.number:04d}",
            user0=trace.source_m,
            user1=trace.offset_m,
            user2=trace.count,
            kuser0="pws" if phase_weighted else "linear",
        ).write(str(folder / f"{trace.gather:05d}_{trace.number:04d}.sac"))


def _traces(stack: Stack, phase_weighted: bool) -> Iterator[_Trace]:
    values = stack.phase_weighted if phase_weighted else stack.linear
    for group, trace in np.argwhere(stack.counts > 0).tolist():
        yield _Trace(
            gather=group + 1,
            number=trace + 1,
            source_m=float(stack.distances_m[group]),
            offset_m=float(stack.offsets_m[group, trace]),
            count=int(stack.counts[group, trace]),
            samples=values[group, trace],
        )


def _step_s(stack: Stack) -> float:
    if len(stack.lags_s) < 2:
        raise ConfigError("the stack has a single lag: raise noise.max_lag_s")
    return float(np.ptp(stack.lags_s) / (len(stack.lags_s) - 1))


def _text_header(kind: str, phase_weighted: bool) -> bytes:
    lines = [
        f"STREAMDAS {kind}: CROSS-COHERENCE OF NOISE ALONG A FIBRE, NO UNIT",
        f"{'PHASE-WEIGHTED' if phase_weighted else 'LINEAR'} STACK",
        "FIRST LAG IN MS: BYTES 109-110. POSITIVE LAG: TOWARDS GREATER DISTANCE",
        "GATHER: BYTES 9-12. OFFSET IN WHOLE METRES: BYTES 37-40",
        "SOURCE X (73-76) AND GROUP X (81-84): CM ALONG THE FIBRE, NOT ON A MAP",
    ]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = (f"C{number:2} {line.upper()}".ljust(80) for number, line in enumerate(lines, 1))
    return "".join(cards).encode("cp500")  # EBCDIC
