"""A pump takes 1,000 kWh a day at 0.5 EUR, which is 15,000 EUR a month; each 1% lost wastes 150 EUR of that."""

import numpy as np
import pytest

from pumpwarden.condition.day import Day
from pumpwarden.condition.overhaul import overhaul_of, overhaul_sentences
from pumpwarden.condition.vibration_trend import vibration_trend
from pumpwarden.times import DAY
from tests.plants import START, make_plant


def days_of(losses, every=1):
    usual = {"run_h": 24, "head_deficit_h": 24, "energy_kwh": 1000}
    return [Day("P-1", START + n * every * DAY, usual | {"head_deficit_pct": loss}) for n, loss in enumerate(losses)]


def plant_with(folder, price=0.5, cost=20_000):
    return make_plant(folder, {"P-1": {"overhaul_cost": cost}}, site={"energy_price": price, "currency": "EUR"})


def test_growing_waste_gives_the_payback_and_the_cheapest_date(tmp_path):
    plant = plant_with(tmp_path)
    days = days_of(np.arange(302) / 90)  # 50 EUR more each month, and 500 EUR on the middle one of its last three days
    assert overhaul_sentences(plant.pumps[0], days, plant) == [
        "Wear wastes about 500 EUR of energy a month, so an overhaul at 20,000 EUR would pay for itself in 40 months. "
        "At this rate of wear it is cheapest to overhaul every 28 months, and the next is due about 2028-04-29."
    ]  # √(2 × 20,000 / 50) = 28.28 months, less 10, is 548 days after 2026-10-29


def test_pump_that_runs_every_other_day_wastes_half(tmp_path):
    plant = plant_with(tmp_path)
    overhaul = overhaul_of(plant.pumps[0], days_of([8] * 60, every=2), plant)
    assert (overhaul.waste, overhaul.growth) == (pytest.approx(600, rel=0.02), 0)
    assert overhaul.sentence(plant).endswith("would pay for itself in 33 months.")


def test_nothing_is_claimed_without_a_loss_a_week_of_figures_or_a_price(tmp_path):
    plant = plant_with(tmp_path)
    assert overhaul_of(plant.pumps[0], days_of([0.5] * 60), plant) is None
    assert overhaul_of(plant.pumps[0], days_of([8] * 3), plant) is None
    plant = plant_with(tmp_path, price=None)
    assert "no site.energy_price" in overhaul_sentences(plant.pumps[0], days_of([8] * 60), plant)[0]


def test_scatter_is_seldom_called_a_rise_of_vibration():
    def rising(ratios):
        days = [Day("P-1", START + n * DAY, {"vibration_ratio": each}) for n, each in enumerate(ratios)]
        return vibration_trend(days).rose_from is not None

    noise = np.random.default_rng(3).normal(1, 0.05, (400, 40))
    assert sum(map(rising, 2.5 * noise)) <= 4
    assert all(map(rising, np.linspace(1, 4, 40) * noise))
