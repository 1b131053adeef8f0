"""The `malha` command, which is also `python -m malha_core`."""

import sys


def main() -> int:
    """Run the command line. It is imported here, so that a Ctrl-C while it loads gets a message too."""
    try:
        from malha_core import cli

        return cli.main()
    except KeyboardInterrupt:
        sys.exit("Interrompido antes de começar.")


if __name__ == "__main__":
    sys.exit(main())
