"""The sessions and the error queue of Keithley's instruments that speak Lua."""

from drivers.link import Link

_COUNT = "print(errorqueue.count)"
_NEXT = "print(errorqueue.next())"
_LONGEST_QUEUE = 100
_MARK = "waferstation"


def take_over(link: Link) -> None:
    """Begins a session: ends a running script, behind which "off" would wait, and silences the instrument.

    Keithley's own tools leave it printing a prompt after each line, which would be taken for a reply.
    """
    link.write("abort")
    reply = link.query(command := f'localnode.prompts = 0 localnode.showerrors = 0 print("{_MARK}")')
    for _ in range(_LONGEST_QUEUE):
        if reply == _MARK:
            return
        reply = link.read(command)
    raise link.garbled(reply, command)


def drain_errors(link: Link) -> list[str]:
    (count,) = link.numbers(link.query(_COUNT), _COUNT, 1)
    entries = [link.query(_NEXT).split("\t") for _ in range(int(min(count, _LONGEST_QUEUE)))]
    return [f"{link.numbers(entry[0], _NEXT, 1)[0]:g} {' '.join(entry[1:2])}" for entry in entries]


def run(link: Link, statements: list[str], doing: str) -> None:
    """Runs statements, and raises their errors.

    A refused statement does not stop the next, so what depends on it belongs in a later call.
    """
    link.write(" ".join(statements))
    link.raise_reported(drain_errors(link), doing)
