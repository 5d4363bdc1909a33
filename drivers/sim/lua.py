"""Keithley's instruments run Lua, and so do their simulators: a real one, which can reach only the instrument."""

from collections.abc import Callable, Mapping
from typing import Any

from drivers.sim.instrument import Refusal, SimulatedInstrument

_MEMORY = 1 << 26
_RUNNER = """
local globals = ...
for _, name in ipairs({"tostring", "tonumber", "type", "pairs", "ipairs", "math"}) do globals[name] = _G[name] end
return function(text)
    local chunk = string.byte(text) ~= 27 and loadstring(text)
    if not chunk then return -285 end
    debug.sethook(function() error("too long") end, "", 1e7)
    local done = pcall(setfenv(chunk, globals))
    debug.sethook()
    return done and 0 or -286
end
"""
_PROXY = """
local get, set = ...
return setmetatable({}, {__index = function(_, k) return get(k) end, __newindex = function(_, k, v) set(k, v) end})
"""
_ERRORS = {-285: "TSP Syntax error", -286: "TSP Runtime error"}


def _no_attributes(*_: object) -> None:
    raise AttributeError


class LuaInstrument(SimulatedInstrument):
    def __init__(self) -> None:
        from lupa.lua51 import LuaRuntime

        super().__init__()
        self._lua = LuaRuntime(
            register_eval=False,
            register_builtins=False,
            unpack_returned_tuples=True,
            attribute_filter=_no_attributes,
            max_memory=_MEMORY,
        )
        self._script: list[str] | None = None
        queue = {"next": self._next_error, "clear": self.errors.clear}
        errors = self.proxy(lambda key: len(self.errors) if key == "count" else queue.get(key))
        self.globals = self.table({"print": self._print, "errorqueue": errors, "delay": self.work})
        self.globals.localnode = self.table({"prompts": 0, "showerrors": 0, "linefreq": 50})
        self._run = self._lua.execute(_RUNNER, self.globals)

    def table(self, entries: Mapping[str, Any]) -> Any:
        return self._lua.table_from(entries, recursive=True)

    def proxy(self, get: Callable[[str], Any], set_: Callable[[str, Any], None] | None = None) -> Any:
        """A table whose fields are computed."""
        return self._lua.execute(_PROXY, get, set_)

    def receive(self, message: bytes) -> None:
        self.received.append(text := message.decode("latin-1").strip())
        for line in map(str.strip, text.split("\n")):
            if line == "loadandrunscript":
                self._script = []
            elif self._script is None:
                self._line(line)
            elif line == "endscript":
                script, self._script = self._script, None
                self._line("\n".join(script))
            else:
                self._script.append(line)

    def _line(self, text: str) -> None:
        if text.upper() in ("*IDN?", "*OPC?"):
            self.send([self.execute(text)])
        elif text != "abort" and (code := self._run(text)):
            self.errors.append(Refusal(code, _ERRORS[code]))
        if self.globals.localnode.prompts:
            self.send(["TSP>"])

    def aborts(self, message: bytes, queued: bool) -> bool:
        return self.busy and message.strip() == b"abort"

    def _print(self, *values: object) -> None:
        shown = [f"{v:.5e}" if type(v) in (int, float) else "nil" if v is None else str(v) for v in values]
        self.send(["\t".join(shown)])

    def _next_error(self) -> tuple[int, str, int, int]:
        error = self.errors.popleft() if self.errors else Refusal(0, "Queue Is Empty")
        return error.code, error.text, 20 if error.code else 0, 1
