"""The whole scenario: what a TOML file says, as one frozen value."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import BeforeValidator, Discriminator, Field, PrivateAttr, Tag, ValidationError, model_validator

from aerodemic import _limits
from aerodemic._errors import InputError, SettingError, did_you_mean, joined
from aerodemic.network import Network
from aerodemic.scenario import _files
from aerodemic.scenario._base import Date, KeyProblem, Names, Number, Settings, Whole, explain
from aerodemic.scenario._disease import Disease
from aerodemic.scenario._measures import Measure, Screening, Seasons, Trigger, in_words
from aerodemic.scenario._network_settings import NetworkSettings
from aerodemic.scenario._population import Population
from aerodemic.scenario._posterior import Posterior
from aerodemic.scenario._presets import about_preset, read_preset
from aerodemic.scenario._response import Response
from aerodemic.scenario._severity import Detection

DEFAULT_SEED_CASES = 10


class Engine(Settings):
    """The `[engine]` table: how to simulate, and what to keep.

    Args:
        method: "fast", or to repeat the papers "binomial", "langevin", "hybrid" or "deterministic".
        step_days: The step inside cities. Left out: chosen for accuracy.
        scheme: "accurate", or the papers' "euler".
        threshold: With "deterministic", no infected travel on a route below one person a day.
        record: "summary", or "cities" to keep every compartment of every city on every day.
        overlap: Who counts in the overlap and the entropy: the "infected" or the "infectious".
        compartments: Those whose people are kept by place and day.
        leap: Whether "fast" may take a day at once, where the disease suits that. Left out: unless a step is given.

    Example:
        >>> Engine(method="binomial", step_days=1).record
        'summary'
    """

    method: Literal["fast", "binomial", "langevin", "hybrid", "deterministic"] = "fast"
    step_days: Annotated[Number, Field(ge=1 / _limits.STEPS_PER_DAY, le=1)] | None = None
    scheme: Literal["accurate", "euler"] | None = None
    threshold: bool = False
    record: Literal["summary", "cities"] = "summary"
    overlap: Literal["infected", "infectious"] = "infected"
    compartments: Names = ()
    leap: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Engine:
        if self.threshold and self.method != "deterministic":
            raise KeyProblem("threshold", f'is for method = "deterministic", not "{self.method}". Remove it.')
        steps = 1 / (self.step_days or 1)
        if abs(steps / round(steps) - 1) > 2e-3:
            nearest = f"{1 / int(steps):.4g} or {1 / (int(steps) + 1):.4g}"
            raise KeyProblem("step_days", f"{self.step_days:g} does not divide a day into whole steps. Use {nearest}.")
        return self


def _origin_table(value: Any) -> Any:
    """Whole numbers name places too, as they do the nodes of a graph."""

    def is_name(place: Any) -> bool:
        return isinstance(place, str | Integral) and not isinstance(place, bool)

    if value is None:
        return {}
    places = [value] if is_name(value) else value
    if isinstance(places, list | tuple) and all(map(is_name, places)):
        return dict.fromkeys(map(str, places), DEFAULT_SEED_CASES)
    if not isinstance(value, Mapping):
        return value
    table = {str(place): cases for place, cases in value.items()}
    if len(table) < len(value):
        raise ValueError("names a place twice, as a number and as text. Keep one")
    return table


def _network_table(value: Any) -> Any:
    return {"routes": value} if isinstance(value, Network) else value


def _response_form(value: object) -> str:
    return "<switch>" if isinstance(value, bool) else "<table>"


_Response = Annotated[
    Annotated[bool, Tag("<switch>")] | Annotated[Response, Tag("<table>")], Discriminator(_response_form)
]


class Scenario(Settings):
    """Everything that decides a forecast. The keys are those of the scenario file, and each may be left out.

    Args:
        origin: Infectious people on day 0, by place. A name or a list of names gives 10 in each. Only `fit` and
            `sentinels` can do without it.
        name: The title of the results.
        start: The date of day 0. Without it, results count days.
        days: The horizon.
        runs: How many outbreaks to simulate.
        seed: Makes the result repeatable. Left out: drawn and recorded.
        watch: Cities whose daily curves are kept, besides the first 20 origins.
        disease: A `Disease`.
        network: A `NetworkSettings` or a `Network`. Left out: the bundled world.
        engine: An `Engine`.
        population: A `Population`, for age groups.
        detection: A `Detection`, for first reports.
        seasons: A `Seasons`.
        groups: Groups of places of your own, whose curves are kept.
        measures: A list of `Travel`, `Screening`, `Transmission`, `Vaccination` and `Isolation`.
        response: A `Response`, True for the usual one, or False for none. Left out: the usual one with a preset.
        posterior: A `Posterior`, which `fit` writes.

    Example:
        >>> Scenario(origin={"Wuhan": 10}, disease={"r0": 2.5}).with_values({"days": 90}).days
        90
    """

    name: str | None = None
    start: Date | None = None
    days: Annotated[Whole, Field(ge=1, le=_limits.DAYS)] = 365
    runs: Annotated[Whole, Field(ge=1, le=_limits.RUNS)] = 200
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = None
    watch: Names = ()
    origin: Annotated[dict[str, Annotated[Whole, Field(ge=1)]], BeforeValidator(_origin_table)] = Field(
        default_factory=dict
    )
    disease: Disease = Field(default_factory=Disease)
    network: Annotated[NetworkSettings, BeforeValidator(_network_table)] = Field(default_factory=NetworkSettings)
    engine: Engine = Field(default_factory=Engine)
    population: Population = Field(default_factory=Population)
    detection: Detection | None = None
    seasons: Seasons | None = None
    groups: dict[str, Annotated[Names, Field(min_length=1)]] = Field(default_factory=dict)
    measures: Annotated[tuple[Measure, ...], Field(max_length=_limits.MEASURES)] = ()
    response: _Response | None = None
    posterior: Posterior | None = None

    _file: str = PrivateAttr(default="")

    @model_validator(mode="after")
    def _check(self) -> Scenario:
        if self.start is not None and (datetime.date.max - self.start).days < self.days:
            raise KeyProblem("start", f"{self.start} is too late for the calendar. Choose an earlier date.")
        if self.seasons is not None and self.start is None:
            raise KeyProblem("start", "[seasons] needs the date of day 0. Add, for instance, start = 2027-01-15.")
        for name in self.engine.compartments:
            if name not in self.disease.names:
                advice = did_you_mean(name, self.disease.names) or f" Choose from {', '.join(self.disease.names)}."
                raise KeyProblem("engine.compartments", f'no compartment "{name}".{advice}')
        for at, measure in enumerate(self.measures):
            self._check_timing(f"measures[{at}]", measure.start, measure.end)
            for key in ("setting", "ages"):
                if getattr(measure, key, None) and self.population.ages is None:
                    raise KeyProblem(f"measures[{at}].{key}", "needs age groups. Add ages = true under [population].")
            for name in measure.detect if isinstance(measure, Screening) else ():
                if name not in self.disease.infected_names:
                    choices = self.disease.infected_names
                    advice = did_you_mean(name, choices) or f" Choose from {', '.join(choices)}."
                    raise KeyProblem(f"measures[{at}].detect", f'no infected compartment "{name}".{advice}')
        return self

    def _check_timing(self, key: str, start: Any, end: Any) -> None:
        for name, moment in (("start", start), ("end", end)):
            if isinstance(moment, datetime.date) and self.start is None:
                raise KeyProblem(f"{key}.{name}", f"{moment} needs the scenario's start date. Add it, or give a day.")
        first = start.delay_days if isinstance(start, Trigger) else self.day_of(start)
        if first < 0:
            raise KeyProblem(f"{key}.start", f"{start} is before the first day, {self.when(0)}. Move it to that day.")
        if end is not None and not isinstance(end, Trigger) and self.day_of(end) <= first:
            raise KeyProblem(f"{key}.end", f"{end} is not after the start, {start}. Move it later.")

    def with_travel_model(self, notes: list[str] | None = None) -> Scenario:
        """Fills in the defaults of the travel model.

        Args:
            notes: A list that gains a sentence if the method or a null model selects the papers' model.

        Returns:
            A copy in which `trips`, `ground` and, on the bundled world, `transit` are stated.

        Example:
            >>> Scenario(origin="Lima").with_travel_model().network.trips
            'return'
        """
        engine = self.engine
        papers = f'method = "{engine.method}"' * (engine.method not in ("fast", "deterministic"))
        return self.model_copy(update={"network": self.network.stated(papers or "threshold" * engine.threshold, notes)})

    @property
    def responding(self) -> Response | None:
        """The response with every value stated, or None for an unchecked epidemic."""
        response = self.response
        if response is None:
            in_papers_model = self.engine.method not in ("fast", "deterministic") or self.engine.threshold
            in_papers_model |= self.network.null_model is not None
            in_papers_model |= self.network.is_world and self.network.trips == "one_way"
            response = self.disease.preset is not None and self.posterior is None and not in_papers_model
        if response is False:
            return None
        traceable = bool(self.disease.preset and about_preset(self.disease.preset).get("traceable"))
        return (Response() if response is True else response).with_defaults(traceable)

    @property
    def counts_every_outbreak(self) -> bool:
        """Whether figures cover all outbreaks: with a response or after a fit, none can be said to take off."""
        return self.posterior is not None or self.responding is not None

    @property
    def caveat(self) -> str:
        """What the preset says of its own limits, which are others for an unchecked outbreak. Empty without one."""
        about = read_preset(self.disease.preset)["about"] if self.disease.preset else {}
        caveat = str(about.get("caveat", ""))
        return caveat if self.responding else str(about.get("unchecked_caveat", caveat))

    def day_of(self, moment: int | datetime.date) -> int:
        """The day number of a date.

        Args:
            moment: A date, which needs `start`, or a day number.

        Returns:
            Days since the start.

        Example:
            >>> import datetime
            >>> Scenario(origin="Lima", start="2027-01-15").day_of(datetime.date(2027, 2, 1))
            17
        """
        if isinstance(moment, datetime.date):
            assert self.start is not None
            return (moment - self.start).days
        return moment

    def when(self, day: float) -> str:
        """A day for people to read.

        Args:
            day: Days since the start.

        Returns:
            Its date if the scenario has a start, else text such as "day 17".

        Example:
            >>> Scenario(origin="Lima", start="2027-01-15").when(17)
            '1 Feb 2027'
        """
        return in_words(round(day) if self.start is None else self.start + datetime.timedelta(days=round(day)))

    @property
    def file(self) -> str:
        """The file that it was read from; empty if none."""
        return self._file

    @property
    def files(self) -> list[Path]:
        """That file and the network's."""
        sources = (self._file, *(getattr(self.network, key) for key in _files.PATH_KEYS), *self.population.files)
        return [Path(source) for source in sources if isinstance(source, str | Path) and source]

    def error(self, message: str | InputError) -> InputError:
        """An error about this scenario.

        Args:
            message: The key, the value and the remedy; or an error that gives them.

        Returns:
            The error, naming the scenario's file if it came from one.

        Example:
            >>> Scenario(origin="Lima").error("days = 1: too few. Give more.")
            InputError('days = 1: too few. Give more.')
        """
        return joined([InputError(message) if isinstance(message, str) else message], self._file)

    def check_origin(self) -> None:
        """Refuses a scenario that does not say where the outbreak starts.

        Example:
            >>> Scenario(origin="Lima").check_origin()
        """
        if not self.origin:
            raise self.error(
                SettingError("origin", 'say where it starts: --origin "Hong Kong", or "Hong Kong" = 10 under [origin].')
            )

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
        """Reads a scenario file.

        Args:
            path: The TOML file. Paths in it start from its folder.
            overrides: Values that replace its own, by dotted key, as in `with_values`.

        Returns:
            The scenario, merged over any that it extends.

        Example:
            >>> from pathlib import Path
            >>> _ = Path("quito.toml").write_text('origin = "Quito"')
            >>> Scenario.from_file("quito.toml", {"disease.r0": 2.5}).disease.r0
            2.5
        """
        return cls._from_table(_files.read(Path(path)), overrides, os.fspath(path))

    @classmethod
    def from_toml(
        cls, text: str, overrides: Mapping[str, Any] | None = None, *, folder: str | os.PathLike[str] = "."
    ) -> Scenario:
        """Reads the text of a scenario file.

        Args:
            text: The TOML.
            overrides: Values that replace its own, by dotted key, as in `with_values`.
            folder: Where its paths start from.

        Returns:
            The scenario.

        Example:
            >>> Scenario.from_toml('origin = "Lima"').origin
            {'Lima': 10}
        """
        return cls._from_table(_files.parse(text, Path(folder).absolute(), "scenario"), overrides, "")

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Scenario:
        """Reads a dictionary.

        Args:
            keys: Those of a scenario file, as tables or dotted.
            overrides: Values that replace its own, by dotted key, as in `with_values`.

        Returns:
            The scenario.

        Example:
            >>> Scenario.from_keys({"origin": "Lima", "disease.r0": 2.5}).disease.r0
            2.5
        """
        return cls._from_table(_files.table_of(keys), overrides, "")

    def with_values(self, overrides: Mapping[str, Any]) -> Scenario:
        """A copy with some keys set.

        Args:
            overrides: Values by dotted key, such as "disease.r0" or "measures[0].reduce". None unsets a key.

        Returns:
            The scenario, checked afresh.

        Example:
            >>> Scenario(origin="Lima").with_values({"disease.r0": 2.5, "runs": 50}).runs
            50
        """
        network = {key: getattr(self.network, key) for key in self.network.model_fields_set}
        table = self._table(exclude={"network"}) | {"network": network}
        if not self.disease.states_its_pace:
            table["disease"].pop("r0")
        return self._from_table(table, overrides, self._file)

    @classmethod
    def _from_table(cls, table: dict[str, Any], overrides: Mapping[str, Any] | None, file: str) -> Scenario:
        try:
            scenario = cls.model_validate(_files.override(table, overrides or {}))
        except ValidationError as error:
            raise explain(error, cls, file) from None
        scenario._file = file
        return scenario

    def _table(self, exclude: set[str]) -> dict[str, Any]:
        table = self.model_dump(by_alias=True, exclude_none=True, exclude=exclude, warnings=False)
        table["measures"] = [{"kind": measure["kind"]} | measure for measure in table["measures"]]
        ask_for_defaults = ("detection", "response")
        return {key: value for key, value in table.items() if value not in ((), [], {}) or key in ask_for_defaults}

    def to_toml(self) -> str:
        """The scenario as the text of a file. A network in memory is refused.

        Returns:
            TOML that reads back equal to this scenario.

        Example:
            >>> scenario = Scenario(origin="Lima", days=90)
            >>> Scenario.from_toml(scenario.to_toml()) == scenario
            True
        """
        if self.network.in_memory:
            raise SettingError(
                "network", "a file cannot point to a network in memory. Save it with network.write(folder)."
            )
        network = self.network.model_dump(mode="json", exclude_none=True)
        return tomli_w.dumps(self._table(exclude={"network"}) | {"network": network})

    def __eq__(self, other: object) -> bool:
        # Where it was read from is no part of a scenario.
        return isinstance(other, Scenario) and self.__dict__ == other.__dict__

    __hash__ = None  # type: ignore[assignment]


def stored_scenario(text: str, folder: Path, format_version: int) -> Scenario:
    """The scenario that a result of that format holds, with the defaults of its time."""
    return Scenario._from_table(_files.parse(text, folder, "scenario", format_version=format_version), None, "")
