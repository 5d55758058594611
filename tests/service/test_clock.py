"""When the system's clock is trusted."""

from sunslat.service import clock


def test_the_clock_is_trusted_from_when_the_kernel_has_first_synchronised_it(monkeypatch):
    now, synchronised, system = [0.0], [False], clock.SystemClock(trusted=False)
    monkeypatch.setattr(clock.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(clock, "is_synchronised", lambda: synchronised[0])
    seen = []
    for now[0], synchronised[0] in [(0, False), (2, True), (4, False)]:
        seen.append(system().trusted)
    assert seen == [False, True, True]
