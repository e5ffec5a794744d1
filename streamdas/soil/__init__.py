"""Nonlinear soil: how far shaking lowers the ground's velocity.

For each earthquake: `summary.summarise`, `softening.measure`, then `library.Library.offer`, and
`windows.measure_windows` to follow it in time. Between them: `listening` and `readiness`. Over
many: `curves` and `recovery`.
"""
