"""HP 4284A: the E4980A's commands, with a bias source that must be switched in."""

from drivers.lcr.e4980a import E4980A


class Hp4284A(E4980A):
    frequencies = (20, 1e6)

    def _identify(self) -> tuple[str, bool]:
        identity = self._link.identify("4284A")
        has_source = self._link.ask("*OPT?").partition(",")[0].strip('" ') != "0"
        self.preparation = (":OUTP:HPOW 1",) if has_source else ()
        return identity, has_source


DRIVER = Hp4284A
