"""The event service: it lists an earthquake as it triggers, and keeps its waveforms."""

from streamdas_services.events.loop import LiveRecorder, Recorder

__all__ = ["LiveRecorder", "Recorder"]
