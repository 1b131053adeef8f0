"""The commands: one module each, with `add_arguments(parser)` and `run(args, session) -> Report`.

A command holds its arguments and its messages. The work behind it is in `malha_core.workflows` and below.
"""

from malha_core.workflows.session import Report, Session

__all__ = ["Report", "Session"]
