"""When alerts are raised, escalated and resolved. Nothing here reads or writes anything.

`kinds` is the table of kinds, `evidence` what is known of a condition, `rules` how alerts follow
from evidence, and `news` which changes are worth a notification.
"""
