"""The driver that all networked covers share. It has no thread and no I/O: calls bring it up to date."""

import math
import threading
from collections.abc import Callable, Mapping

from sunslat_hardware.network.covers.belief import COPIES, Belief
from sunslat_hardware.network.covers.contact import FIRST_WORD, GREETING, Contact
from sunslat_hardware.network.covers.device import Device, News, Part
from sunslat_hardware.network.covers.run import LAG, QUIET, SETTLE, Ending
from sunslat_hardware.network.covers.scale import Scale
from sunslat_hardware.network.covers.status import CoverStatus

RETRY_AFTER = (20.0, 60.0, 300.0)
"""Seconds until a command is tried again, by how many in a row have moved nothing."""


class Cover:
    """`scales` has the parts that we drive. Above the lift `stacked`, in percent, the slats cannot turn.

    Build it on the links' thread. What another thread asks for is sent at the next call from that one.
    """

    def __init__(
        self,
        device: Device,
        scales: Mapping[Part, Scale],
        clock: Callable[[], float],
        *,
        one_motor: bool = True,
        stacked: float = 100.0,
    ) -> None:
        self.device, self.scales = device, scales
        self._clock, self._one_motor, self._stacked = clock, one_motor, stacked
        # Reentrant, as a link may deliver an answer from within the call that asks for it.
        self._lock = threading.RLock()
        self._links_thread = threading.get_ident()
        self._to_stop: Part | None = None
        # A lift is watched even if we do not drive it: a person who raises the blind wants to be left alone.
        watched: dict[Part, Scale] = {"lift": Scale(), **scales}
        self._parts = {part: Belief(part, scale) for part, scale in watched.items()}
        self._contact = Contact(device, clock())
        self._started_at = self._stopped_at = -math.inf
        """When the device last said that its motor had started, and stopped."""
        self._runs_until = self._hand_until = -math.inf
        """Until then it counts as moving: by its own word, and after a manual move was seen."""
        self._settles_at: float | None = clock() + GREETING
        """Until then, changes follow from a connection or from our stop, and are nobody's move."""
        self._late_until = -math.inf
        """Until then, a move may be the late work of a command that showed no effect."""
        self._untracked_until = -math.inf
        """Until then, a command from before an outage or a restart may be moving it."""
        self._commanded_at = -math.inf
        self._greeting = True
        """It has just connected, and may yet say where it is."""
        self._restoring = False
        """The tilt that is queued or running only undoes what the lift did to the slats."""
        self._failure: str | None = None
        self._failures, self._retry_at = 0, math.inf
        self._hand_moves = self._rechecks = 0
        self._unfit = device.unfit
        device.tell = self._hear
        device.listen()

    def status(self, part: Part) -> CoverStatus:
        with self._lock:
            now, belief, contact = self._advance(), self._parts[part], self._contact
            reachable = contact.problem is None
            fit = reachable and not contact.silent and part not in self.device.unfit
            ours = any(each.run or each.queued for each in self._parts.values())
            by_hand = reachable and not ours and now < max(self._runs_until, self._hand_until)
            busy = bool(belief.run or belief.queued)
            if self._restoring:  # To set the slats again is part of the lift's move.
                busy = part == "lift"
            return CoverStatus(
                position=belief.scale.position(belief.value) if fit and belief.value is not None else None,
                moving=by_hand or busy,
                trouble=self._trouble(now),
                reachable=reachable,
                ready=fit and not self._greeting,
                unconfirmed=belief.stale or not belief.confirmed,
                by_hand=by_hand,
                untracked=reachable and now < self._untracked_until,
                one_motor=self._one_motor,
                hand_moves=self._hand_moves,
                rechecks=self._rechecks,
            )

    def values(self) -> dict[Part, float | None]:
        """The device's own values, as far as they are known."""
        with self._lock:
            return {
                part: None if self.status(part).position is None else self._parts[part].value
                for part in self.scales
            }

    def want(self, part: Part, value: float, *, insist: bool = False) -> None:
        """Go to one of the device's own values. With `insist`, send that even if it seems to be there."""
        with self._lock:
            belief = self._parts[part]
            # While one motor lifts, where the slats are now says nothing of where they will be left.
            lifts = self._one_motor and self._parts["lift"].run is not None
            belief.wanted, belief.insist = value, insist
            belief.queued = insist or lifts or belief.needs(value)
            if part == "tilt":
                self._restoring = False

    def is_at(self, part: Part, value: float) -> bool:
        with self._lock:
            return self._parts[part].is_at(value)

    def stop(self, part: Part) -> None:
        """Stop this part if it moves, on whoever's command. That may stop the other too."""
        with self._lock:
            now, belief = self._clock(), self._parts[part]
            under_way = [each for each in self._parts.values() if each.run]
            belief.queued = False
            if part == "tilt" and self._one_motor and self._parts["lift"].run:
                return
            if under_way:
                stops = belief.run or self._restoring
            else:
                stops = now < max(self._runs_until, self._hand_until) and self._settles_at is None
            if now < self._untracked_until and not self._contact.problem:
                stops, self._untracked_until = True, -math.inf
            if stops:
                self._cancel(now, now + QUIET)
                self._to_stop = under_way[0].part if under_way and not belief.run else part
                self._advance()

    def expect_motion(self) -> None:
        """A command from before a restart may still be moving it."""
        with self._lock:
            self._untracked_until = self._clock() + self._parts["lift"].scale.seconds
            if self.device.answers != "always":  # Else it will say that it is moving.
                self._late_until = self._untracked_until

    def _trouble(self, now: float) -> str | None:
        device, contact = self.device, self._contact
        unfit = [device.unfit[part] for part in self.scales if part in device.unfit]
        unheard = self._unheard()
        if contact.problem:
            cause = contact.problem if contact.is_overdue(now) else None
        elif unfit and not contact.silent:
            cause = unfit[0]
        elif unheard and contact.is_overdue(now):
            cause = device.silence(unheard[0])
        else:
            cause = device.error or self._failure
        return cause and f"{device.name}: {cause}"

    def _advance(self) -> float:
        now = self._clock()
        self._check_contact(now)
        if now >= self._runs_until:
            for belief in self._parts.values():
                if belief.run and (ending := belief.run.ending(now, self._stopped_at)):
                    self._conclude(belief, ending, now)
        elif self._is_idle(now - SETTLE) and now - self._started_at >= LAG and now >= self._hand_until:
            self._note_manual_move(now)
        if self._has_settled(now):
            self._settles_at, self._greeting = None, False
            self._rechecks += 1
        if now >= self._retry_at:
            self._retry_at = math.inf
            self._rechecks += 1
        if threading.get_ident() != self._links_thread:
            return now
        if part := self._to_stop:
            self._to_stop = None
            self.device.stop(part)
        self._send(now)
        stopping = self._settles_at is not None and not self._greeting
        moving = stopping or now < self._runs_until or any(belief.run for belief in self._parts.values())
        self._contact.ask_if_due(now, moving=moving, known=not self._unheard())
        return now

    def _has_settled(self, now: float) -> bool:
        if self._settles_at is None or now < max(self._settles_at, self._runs_until) or self._contact.problem:
            return False
        # One that says nothing until it is commanded gets its command before its silence is a trouble.
        has_had_time = now >= self._contact.since + FIRST_WORD / 2
        return self.device.answers == "never" or not self._unheard() or has_had_time

    def _unheard(self) -> list[Part]:
        return [part for part in self.scales if self._contact.silent or not self._parts[part].is_heard]

    def _is_idle(self, since: float) -> bool:
        """Whether nothing of ours can have moved the cover since then."""
        beliefs = self._parts.values()
        return self._settles_at is None and not any(each.run or each.ended_at > since for each in beliefs)

    def _check_contact(self, now: float, *, back: bool = False) -> None:
        if self._contact.check(now, back=back):
            if any(belief.run for belief in self._parts.values()):
                self._late_until = self._untracked_until = now + self._parts["lift"].scale.seconds
            self._cancel(now, now + GREETING)
            self._greeting, self._runs_until, self._hand_until = True, -math.inf, -math.inf
            self._failure, self._failures = None, 0
            for belief in self._parts.values():
                belief.fresh = False
                belief.stale |= self._contact.problem is not None

    def _cancel(self, now: float, settles_at: float | None) -> None:
        for belief in self._parts.values():
            self._end(belief, None, now)
            belief.queued = belief.insist = False
        self._restoring, self._settles_at, self._retry_at = False, settles_at, math.inf

    def _send(self, now: float) -> None:
        lift, tilt, device = self._parts["lift"], self._parts.get("tilt"), self.device
        if self._contact.problem:
            self._cancel(now, self._settles_at)
            return
        if tilt and "tilt" in device.unfit:
            tilt.queued = self._restoring = False
        if lift.queued and lift.wanted is not None:
            self._send_lift(lift.wanted, now)
        if tilt and tilt.queued and tilt.wanted is not None and not (self._one_motor and lift.run):
            if tilt.insist or tilt.needs(tilt.wanted):
                self._begin(tilt, tilt.wanted, now)
                device.go({"tilt": tilt.wanted})
            else:
                tilt.queued = False
                self._end_restoring()

    def _end_restoring(self) -> None:
        """The slats are back where they were last sent, which may have been before a stop or a stow."""
        self._rechecks += self._restoring
        self._restoring = False

    def _send_lift(self, goal: float, now: float) -> None:
        lift, tilt, device = self._parts["lift"], self._parts.get("tilt"), self.device
        values: dict[Part, float] = {"lift": goal}
        if "lift" in device.unfit:
            lift.queued = False
            if goal in lift.scale.values:
                self._begin(lift, goal, now)
                device.run_to_end(highest=goal == lift.scale.values[1])
            return
        if tilt and self._one_motor:
            # The motor turns the slats before it lifts them, and a tilt command would cancel the lift.
            asked = (tilt.queued or tilt.run is not None) and not self._restoring
            self._end(tilt, None, now)
            tilt.wanted = tilt.value if tilt.wanted is None else tilt.wanted
            if tilt.wanted is not None and "tilt" not in device.unfit and not self._is_stacked(goal):
                # Unless the device is told both, it may not even know that its slats have turned.
                tilt.queued, tilt.insist, self._restoring = True, not device.takes_both, not asked
                values |= {"tilt": tilt.wanted} if device.takes_both else {}
        self._begin(lift, goal, now)
        device.go(values)

    def _is_stacked(self, lift: float) -> bool:
        return self._parts["lift"].scale.position(lift) > self._stacked

    def _begin(self, belief: Belief, goal: float, now: float) -> None:
        self._expect_late_move(belief, now)
        belief.begin(goal, self.device, now)
        self._commanded_at, self._retry_at, self._hand_until = now, math.inf, -math.inf
        if self._one_motor or belief.part == "lift":
            self._untracked_until = -math.inf
        self._contact.commanded(now)

    def _end(self, belief: Belief, ending: Ending | None, now: float) -> None:
        if ending in (None, Ending.UNMOVED):
            self._expect_late_move(belief, now)
        belief.end(ending, now)

    def _expect_late_move(self, belief: Belief, now: float) -> None:
        if belief.run and not belief.run.has_started:
            self._late_until = max(self._late_until, now + COPIES)

    def _conclude(self, belief: Belief, ending: Ending, now: float) -> None:
        assert belief.run is not None
        run, goal = belief.run, belief.run.goal
        self._end(belief, ending, now)
        tilt = self._parts.get("tilt")
        if tilt and self._one_motor and (belief is not tilt or self._restoring):
            if belief is not tilt and self._is_stacked(goal):
                tilt.queued = self._restoring = False
            elif not tilt.queued:
                self._end_restoring()
        is_latest = run.sent_at >= self._commanded_at
        if ending is Ending.ARRIVED and is_latest and (self._one_motor or belief.part == "lift"):
            self._late_until = -math.inf  # Commands are carried out in turn, so the earlier ones are over.
        if ending is Ending.ASSUMED and belief.has_arrived and run.reports == 1:
            if run.start is not None and abs(goal - run.start) > run.slack:
                self._failure = f"it has only echoed its {belief.part} of {goal:g}, and may not have moved"
        elif ending in (Ending.ARRIVED, Ending.ASSUMED):
            self._failure, self._failures = None, 0
        elif ending is Ending.UNMOVED:
            self._fail(f"it has not moved, although its {belief.part} was sent to {goal:g}", now)
        elif self.device.error or self.device.unfit.get(belief.part):
            self._cancel(now, None)  # It has met something, and is not sent there again.
        else:
            self._note_manual_move(now)

    def _fail(self, cause: str, now: float) -> None:
        self._cancel(now, self._settles_at)
        self._failure, self._retry_at = cause, now + RETRY_AFTER[min(self._failures, len(RETRY_AFTER) - 1)]
        self._failures += 1

    def _note_manual_move(self, now: float) -> None:
        """Take a move that we cannot account for as a person's."""
        self._failure, self._failures = None, 0
        if now < self._late_until or self.scales.keys() <= self.device.unfit.keys():
            self._cancel(now, now + LAG)  # It may be ours after all, or a calibration.
            return
        self._cancel(now, None)
        for belief in self._parts.values():
            belief.wanted, belief.last, belief.anchor, belief.ended_at = None, None, belief.value, -math.inf
        self._greeting = False
        self._hand_moves, self._hand_until = self._hand_moves + 1, now + LAG

    def _hear(self, news: News) -> None:
        with self._lock:
            now, contact = self._clock(), self._contact
            answers = bool(news.values) and not news.old
            set_up_anew, self._unfit = self._unfit != self.device.unfit, self.device.unfit
            self._check_contact(
                now, back=news.back or news.old or set_up_anew or (answers and contact.silent)
            )
            if answers:
                contact.heard()
            if news.refusal and any(belief.run for belief in self._parts.values()):
                self._fail(f"it refused a command: {news.refusal}", now)
            if news.moving is not None and not news.old:
                self._hear_motion(now, moving=news.moving)
            for part, reported in news.values.items():
                if belief := self._parts.get(part):
                    if reported is None or (part == "tilt" and part in self._unfit):
                        belief.value, belief.confirmed = None, False
                    elif (value := belief.read(reported)) is not None:
                        self._hear_value(belief, value, now, old=news.old)

    def _hear_motion(self, now: float, *, moving: bool) -> None:
        if moving:
            if self._stopped_at >= self._started_at:
                # The report that it has stopped may be lost, so this one is not believed for ever.
                self._started_at, self._runs_until = now, now + 2 * self._parts["lift"].scale.seconds
            for belief in self._parts.values():
                if belief.run and now < self._runs_until:
                    belief.run.ran = True
        elif self._started_at > self._stopped_at:
            self._runs_until, self._stopped_at = -math.inf, max(now, self._started_at)
            if self._settles_at is not None:
                self._settles_at = now + LAG

    def _hear_value(self, belief: Belief, value: float, now: float, *, old: bool) -> None:
        if not old and belief.is_echo_after_stop(value, now):
            return
        changed = value != belief.value
        unexplained = changed and not old and not belief.run and not self._is_explained(belief, value, now)
        if unexplained and not belief.resumes(value, now):
            belief.value = value
            self._note_manual_move(now)
        elif belief.assumed and not old and belief.last and belief.last.sent_at >= self._commanded_at:
            belief.resumes(value, now)  # No later command's echo can have brought this value along.
        if run := belief.run:
            if not run.hear(value, now):
                return
            if belief.part == "lift" and run.has_turned_back():
                belief.value = value
                self._note_manual_move(now)
        if changed or run or not belief.assumed:
            # Outside a run, a new value may echo another app's command, or one from before a restart.
            echo = self.device.echoes and not run and (belief.value is not None or now < self._late_until)
            belief.confirmed = (belief.confirmed and not changed) if old else not (changed and echo)
            belief.assumed = False
        belief.value, belief.fresh, belief.stale = value, belief.fresh or not old, False
        if old or belief.anchor is None:
            belief.anchor = value

    def _is_explained(self, belief: Belief, value: float, now: float) -> bool:
        """Whether a change outside a run has a cause other than a person. If so, it is accounted for."""
        lift, scale = self._parts["lift"], belief.scale
        anchor = None if belief.value is None else belief.anchor
        if anchor is not None and abs(value - anchor) <= scale.jitter:
            return True
        awaited = {"never": 0.0, "maybe": FIRST_WORD, "always": math.inf}[self.device.answers]
        if self._settles_at is not None:
            tells_of_motion = self._started_at > -math.inf
            pause = LAG if belief.value is None or tells_of_motion else QUIET
            self._settles_at = max(self._settles_at, now + pause)
        elif anchor is None or (not belief.fresh and now - self._contact.since < awaited):
            self._rechecks += 1  # Its first report is no move.
        elif belief is lift and not self._is_idle(now - QUIET) and abs(value - anchor) <= scale.slack:
            pass  # To turn the slats shifts the lift a little.
        elif belief is not lift and self._one_motor and (lift.run or now - lift.ended_at < SETTLE):
            pass  # And the lift turns the slats.
        elif self._started_at > belief.ended_at + SETTLE and belief.ending is Ending.ARRIVED:
            return False  # Its motor has started anew.
        elif belief.ending is Ending.UNMOVED and belief.resumes(value, now):
            pass  # It is only late.
        elif belief.is_rounding(value, now):
            self._failure, self._failures, self._retry_at = None, 0, math.inf
        elif belief.is_copy(value, now):
            self._rechecks += 1
        else:
            return False
        belief.anchor = value
        return True
