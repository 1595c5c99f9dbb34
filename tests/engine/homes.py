"""The exact model of return trips, with people counted by home and by where they are (Sattenspiel and Dietz 1995).

It shares no code with the product. `trips` lists (city, city, passengers a day each way, mean stay in days).
"""

import math
import random

import numpy as np
from scipy.integrate import solve_ivp


def classes(population, trips):
    """The home, place, and daily rates of entering and leaving, of those at home and then of each kind of trip."""
    rows = [(city, city, 0, 0) for city in range(len(population))]
    for a, b, passengers, stay in trips:
        rows += [(home, place, passengers / 2, 1 / stay) for home, place in ((a, b), (b, a))]
    home, place, setting_out, back = np.array(rows).T
    home, place = home.astype(int), place.astype(int)
    people = np.divide(setting_out, back, out=np.zeros(len(back)), where=back > 0)
    people[: len(population)] = population - np.bincount(home, people)
    return home, place, setting_out / people[home], back, people


def solve(population, trips, immune, seeds, *, r0, latent_days, infectious_days, days, stages=None):
    """By residence, each day's infected people and the attack rates. `stages` divide E and I, as a scenario's do."""
    home, place, out, back, people = classes(np.array(population, float), trips)
    size = len(population)
    move = np.zeros((len(home), len(home)))
    for away in range(size, len(home)):
        move[home[away], away], move[away, home[away]] = out[away], back[away]
    move -= np.diag(move.sum(axis=1))
    present = np.bincount(place, people)
    latent, infectious = ((stages or {}).get(name, 1) for name in "EI")
    per_day = np.repeat([latent / latent_days, infectious / infectious_days], [latent, infectious])[:, None]

    def slope(_, flat):
        state = flat.reshape(-1, len(home))
        s, ill = state[0], state[1:]
        caught = r0 / infectious_days * s * (np.bincount(place, ill[latent:].sum(axis=0)) / present)[place]
        moving_on = ill * per_day
        entering = np.vstack([caught, moving_on[:-1]])
        return (state @ move + np.vstack([-caught, entering - moving_on])).ravel()

    start = np.zeros((1 + latent + infectious, len(home)))
    start[1 + latent, :size] = seeds
    start[0] = people * (1 - np.array(immune)[home]) - start[1 + latent]
    solved = solve_ivp(slope, (0, days), start.ravel(), "LSODA", range(days + 1), rtol=1e-8).y.reshape(*start.shape, -1)
    by_home = np.eye(size)[home].T
    return (by_home @ solved[1:].sum(axis=0)).T, (1 - np.array(immune)) - by_home @ solved[0, :, -1] / population


def first_events(population, trips, cases, *, r0, latent_days, infectious_days, runs, enough=60):
    """Event by event, while the susceptible are not yet fewer: whether each outbreak dies out, and the time at which an
    infected person is first in the second city. The cases start at home in the first.
    """
    home, place, out, back, people = classes(np.array(population, float), trips)
    size, rng, found = len(population), random.Random(1), []
    there = [[at for at in range(len(home)) if place[at] == city] for city in range(size)]
    exits = [[at for at in range(size, len(home)) if home[at] == city] for city in range(size)]
    moving = [out[exits[at]].sum() if at < size else back[at] for at in range(len(home))]
    beta, progress = r0 / infectious_days, (1 / latent_days, 1 / infectious_days)
    most = beta + max(progress) + max(moving)
    ways, company = ([weights[rows].tolist() for rows in each] for weights, each in ((out, exits), (people, there)))
    home, place, moving, most = home.tolist(), place.tolist(), np.array(moving).tolist(), float(most)
    for _ in range(runs):
        infected, time, arrival = [[0, 1] for _ in range(cases)], 0.0, np.nan
        while infected and (math.isnan(arrival) or len(infected) < enough):
            # Uniformisation: everyone has events at the same rate, and some of them change nothing.
            time += rng.expovariate(most * len(infected))
            who, u = rng.randrange(len(infected)), rng.random() * most
            person = infected[who]
            at, stage = person
            if u < progress[stage]:
                person[1] += 1
                if stage:
                    infected[who] = infected[-1]
                    infected.pop()
            elif u < progress[stage] + moving[at]:
                person[0] = rng.choices(exits[at], ways[at])[0] if at < size else home[at]
                arrival = time if place[person[0]] == 1 and math.isnan(arrival) else arrival
            elif stage and u > most - beta:
                infected.append([rng.choices(there[place[at]], company[place[at]])[0], 0])
        found.append((not infected, arrival))
    return np.array(found).T
