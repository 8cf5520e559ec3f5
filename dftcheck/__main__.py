"""The entry point. It is thin, so that Ctrl-C during the imports leaves no traceback."""

import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from dftcheck import cli

    cli.main()


if __name__ == "__main__":
    main()
