"""From a scenario to flat arrays, once, for every solver. Travel and policy are defined here, and nowhere else."""

from aerodemic.plan._ages import Ages, ages_of
from aerodemic.plan._compartments import Layout
from aerodemic.plan._delay import Delay, shares_leaving
from aerodemic.plan._entries import Entries, matrix_of
from aerodemic.plan._geography import Geography, Level, level_of
from aerodemic.plan._isolation import Tracks
from aerodemic.plan._journeys import Journeys, ratio, sums
from aerodemic.plan._leap import Weighing, leaps, offspring_in_steps
from aerodemic.plan._linearised import Linearised, solve_leaving
from aerodemic.plan._measures import classes
from aerodemic.plan._memory import remembered
from aerodemic.plan._outcomes import INCOME_ELASTICITY, REPORT_STAGES, SEVERITY_STAGES, with_delay
from aerodemic.plan._past import SEVERITY_WAITS, Past
from aerodemic.plan._people import leading_eigenvalue, with_origin_population
from aerodemic.plan._plan import Plan, compile_scenario, without_superspreading
from aerodemic.plan._policy import Policy
from aerodemic.plan._response import ASSUMED_FATALITY, HIGH_DEATHS_PER_DAY, Course, Law, of_runs
from aerodemic.plan._schedule import Schedule, ages_of_infected, keenness_of_infected, worth_of_residents
from aerodemic.plan._start import course_of, day_zero, generators, infected_at_start, mix_at_start, recovered_at_start
from aerodemic.plan._steps import expm
from aerodemic.plan._wander import partly_shared

__all__ = [
    "ASSUMED_FATALITY",
    "HIGH_DEATHS_PER_DAY",
    "INCOME_ELASTICITY",
    "REPORT_STAGES",
    "SEVERITY_STAGES",
    "SEVERITY_WAITS",
    "Ages",
    "Course",
    "Delay",
    "Entries",
    "Geography",
    "Journeys",
    "Law",
    "Layout",
    "Level",
    "Linearised",
    "Past",
    "Plan",
    "Policy",
    "Schedule",
    "Tracks",
    "Weighing",
    "ages_of",
    "ages_of_infected",
    "classes",
    "compile_scenario",
    "course_of",
    "day_zero",
    "expm",
    "generators",
    "infected_at_start",
    "keenness_of_infected",
    "leading_eigenvalue",
    "leaps",
    "level_of",
    "matrix_of",
    "mix_at_start",
    "of_runs",
    "offspring_in_steps",
    "partly_shared",
    "ratio",
    "recovered_at_start",
    "remembered",
    "shares_leaving",
    "solve_leaving",
    "sums",
    "with_delay",
    "with_origin_population",
    "without_superspreading",
    "worth_of_residents",
]
