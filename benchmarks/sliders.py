"""How long a warm `Session.predict` takes, as a slider drives it: all of a recipe's plots and errors for new values."""

import statistics
import time

import station
from benchmarks.commands import EXTRACTIONS
from benchmarks.support import baseline

MOVED = {"bjt-gp": "re", "bjt-vbic": "re", "mos-bsim4": "u0"}
STEPS = 15


def main() -> None:
    script = baseline().seconds
    for recipe, data, settings in EXTRACTIONS:
        if name := MOVED.get(recipe):
            session = station.open_session(recipe, data, settings=dict(s.split("=") for s in settings.split()))
            value, times = session.fit().values[name], []
            for step in range(1, STEPS + 1):
                start = time.perf_counter()
                session.predict({name: value * 1.01**step})
                times.append(time.perf_counter() - start)
            usual = statistics.median(times)
            print(f"{recipe}, {data.name}: {1e3 * usual:.0f} ms, 1/{script / usual:.0f} of the script's time")


if __name__ == "__main__":
    main()
