"""A Keysight B2200A with four cards."""

import re

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import Refusal, ScpiInstrument, command, one_of

CARDS = 4
OUTPUTS_PER_CARD = 12


class B2200Simulator(ScpiInstrument):
    identity = "AGILENT TECHNOLOGIES,B2200A,0,A.01.00"
    inputs = 14
    mode_names: tuple[str, ...] = ("BIAS", "AGND", "COUP")

    def __init__(self, fixture: Fixture, auto_configuration: bool = True) -> None:
        super().__init__()
        self._fixture, self._rule = fixture, "FREE"
        self.modes = dict.fromkeys(self.mode_names, False)  # those that are on close further relays
        self._cards = [0] if auto_configuration else list(range(1, CARDS + 1))

    def other(self, header: str, arguments: list[str]) -> str | None:
        if not (found := re.fullmatch(rf":?(?:ROUTE?:)?({'|'.join(self.modes)})(?:LE)?(?::STATE?)?(\??)", header)):
            return super().other(header, arguments)
        if found[2]:
            return str(int(self.modes[found[1]]))
        self.modes[found[1]] = arguments[1].upper() in ("1", "ON")
        return None

    def _card(self, text: str) -> int:
        if int(text) not in self._cards:
            raise Refusal(2000, "Invalid card number")
        return int(text)

    def _links(self, channels: str) -> list[tuple[int, int]]:
        if not re.fullmatch(r"\(@[\d, ]+\)", channels):
            raise Refusal(*self.bad_argument)
        links = []
        for number in map(int, re.findall(r"\d+", channels)):
            card, source, output = self._card(str(number // 10000)), number // 100 % 100, number % 100
            if not (1 <= source <= self.inputs and 1 <= output <= OUTPUTS_PER_CARD * (1 if card else CARDS)):
                raise Refusal(2001, "Invalid channel number")
            links.append((source, output + OUTPUTS_PER_CARD * max(card - 1, 0)))
        return links

    @command("[:ROUTe]:CLOSe")
    def _close(self, channels: str) -> None:
        for source, output in self._links(channels):
            kept = {(a, b) for a, b in self._fixture.links if self._rule == "FREE" or (a != source and b != output)}
            coupled = {(source + 1, output + 1)} if self.modes["COUP"] else set()
            self._fixture.switch(kept | {(source, output)} | coupled)

    @command("[:ROUTe]:OPEN")
    def _open(self, channels: str) -> None:
        self._fixture.switch(self._fixture.links - set(self._links(channels)))

    @command("[:ROUTe]:OPEN:CARD")
    def _open_card(self, card: str) -> None:
        number = 0 if card.upper() == "ALL" else self._card(card)
        self._fixture.switch(self._fixture.links - set(self._closed_on(number)))

    def _closed_on(self, card: int) -> list[tuple[int, int]]:
        return sorted(link for link in self._fixture.links if card in (0, (link[1] - 1) // OUTPUTS_PER_CARD + 1))

    @command("[:ROUTe]:OPEN?")
    def _are_open(self, channels: str) -> str:
        return ",".join(str(int(link not in self._fixture.links)) for link in self._links(channels))

    @command("[:ROUTe]:CLOSe:CARD?")
    def _closed(self, card: str) -> str:
        number = self._card(card)
        first = OUTPUTS_PER_CARD * max(number - 1, 0)
        return f"(@{','.join(f'{number}{a:02d}{b - first:02d}' for a, b in self._closed_on(number))})"

    @command("[:ROUTe]:CONNection:RULE")
    def _set_rule(self, card: str, rule: str) -> None:
        self._rule = one_of(("SROU", "FREE"), rule.upper()[:4])

    @command("[:ROUTe]:CONNection:RULE?")
    def _get_rule(self, card: str) -> str:
        return self._rule

    @command("[:ROUTe]:CONNection:SEQuence")
    def _set_sequence(self, card: str, sequence: str) -> None:
        if card.upper() != "ALL":
            self._card(card)
        if sequence.upper() not in ("BBM", "MBBR", "NSEQ"):
            raise Refusal(*self.bad_argument)


SIMULATOR = B2200Simulator
