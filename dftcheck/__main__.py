"""The entry point. It is thin, so that Ctrl-C during the imports leaves no traceback."""

import gc
import os
import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The imports and the engines make millions of objects and hardly any cycles.
    gc.set_threshold(500_000, 100, 100)
    # These libraries reserve gigabytes for threads that dftcheck has no use for, and abort under a memory limit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OXIDD_STACK_SIZE", str(64 << 20))
    from dftcheck.runtime.supervisor import Announce, Exit, run_supervised

    def job(announce: Announce) -> int:
        try:
            from dftcheck import cli
        except KeyboardInterrupt:
            return Exit.INTERRUPTED
        except Exception as error:
            os.write(2, f"no answer: dftcheck cannot start ({error!r})\n".encode())
            return Exit.NO_ANSWER
        return cli.main(announce)

    run_supervised(job)


if __name__ == "__main__":
    main()
