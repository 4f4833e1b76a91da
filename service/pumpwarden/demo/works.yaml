# The demo's plant. It is invented, and so are its curves.
site:
  name: Millbrook utilities (simulated)
  elevation: 0 m
  baseline: 3 min                # a real plant learns its normal over weeks
  energy_price: 0.14
  currency: EUR

models:
  split-case-200-450:
    speed: 1485 rpm
    min_flow: 180 m3/h
    curve:
      flow (m3/h): [0, 130, 260, 390, 520, 624, 728]
      head (m):    [74.4, 73.6, 71.3, 67.4, 62.0, 56.5, 50.1]
      power (kW):  [47.0, 60.3, 74.4, 89.0, 104.4, 117.1, 130.2]
      npshr (m):   [2.5, 2.5, 2.7, 3.2, 4.2, 5.4, 7.1]
  vertical-turbine-400:
    speed: 985 rpm
    vertical: true
    min_flow: 600 m3/h
    runaway_ratio: 1.35
    max_reverse_speed: 1230 rpm
    curve:
      flow (m3/h): [0, 350, 700, 1050, 1400, 1680, 1890]
      head (m):    [34.8, 33.2, 30.9, 27.8, 24.0, 20.4, 17.4]
      power (kW):  [91.4, 92.4, 95.4, 100.4, 107.5, 114.6, 120.7]
      npshr (m):   [3.6, 3.6, 3.9, 4.6, 6.0, 7.7, 9.5]
  end-suction-50-200:
    speed: 2950 rpm
    min_flow: 18 m3/h
    curve:
      flow (m3/h): [0, 15, 30, 45, 60, 72, 84]
      head (m):    [56.2, 55.6, 54.1, 51.6, 48.0, 44.4, 40.2]
      power (kW):  [4.35, 5.86, 7.45, 9.12, 10.88, 12.34, 13.85]
      npshr (m):   [1.7, 1.7, 1.8, 2.2, 2.8, 3.6, 4.8]
  end-suction-100-315:
    speed: 1475 rpm
    min_flow: 72 m3/h
    curve:
      flow (m3/h): [0, 45, 90, 135, 180, 216, 252]
      head (m):    [39.7, 39.0, 37.4, 35.1, 32.0, 28.9, 25.3]
      power (kW):  [8.03, 11.19, 14.26, 17.22, 20.08, 22.3, 24.45]
      npshr (m):   [1.6, 1.6, 1.7, 2.0, 2.6, 3.4, 4.4]
  end-suction-150-250:
    speed: 1480 rpm
    min_flow: 110 m3/h
    curve:
      flow (m3/h): [0, 85, 170, 255, 340, 408, 476]
      head (m):    [27.3, 26.6, 25.3, 23.4, 21.0, 18.6, 15.9]
      power (kW):  [13.57, 15.76, 18.13, 20.67, 23.39, 25.69, 28.11]
      npshr (m):   [2.0, 2.1, 2.2, 2.6, 3.4, 4.4, 5.8]

defaults:
  signals:
    running: {tag: "plant/{pump}/running"}
    flow: {tag: "plant/{pump}/flow", unit: m3/h}
    suction_pressure: {tag: "plant/{pump}/suction_pressure", unit: barg}
    discharge_pressure: {tag: "plant/{pump}/discharge_pressure", unit: barg}
    speed: {tag: "plant/{pump}/speed", unit: rpm}
    power: {tag: "plant/{pump}/power", unit: kW}
    vibration: {tag: "plant/{pump}/vibration", unit: mm/s}
    bearing_temperature: {tag: "plant/{pump}/bearing_temperature", unit: degC}

pumps:
  Highlift-A: &high-lift         # on drives, in parallel, with one meter in their header
    model: split-case-200-450
    motor: {power: 132 kW, efficiency: 95 %}
    signals: {flow: null}
  Highlift-B: *high-lift
  Intake-1:                      # lifts river water to a reservoir, and has no check valve
    model: vertical-turbine-400
    motor: {power: 132 kW, efficiency: 95 %}
    backflow_protection: none
    signals:
      suction_pressure: null
      suction_level: {tag: "plant/{pump}/river_level", unit: m}
      discharge_level: {tag: "plant/{pump}/reservoir_level", unit: m}
  Condensate-1:                  # hot water, behind a strainer
    model: end-suction-50-200
    motor: {power: 15 kW, efficiency: 92 %}
    signals:
      temperature: {tag: "plant/{pump}/temperature", unit: degC}
  Transfer-1:                    # has no flow meter
    model: end-suction-100-315
    motor: {power: 30 kW, efficiency: 93 %}
    signals: {flow: null}
  Cooling-1:
    model: end-suction-150-250
    motor: {power: 30 kW, efficiency: 93 %}
  Sewage-1: &sewage              # in a wet well, with no curve, no meter and no gauges
    motor: {power: 7.5 kW, current: 15 A, max_starts_per_hour: 40}
    start_time: 10 s
    signals:
      {flow: null, suction_pressure: null, discharge_pressure: null, speed: null, power: null, vibration: null,
       bearing_temperature: null, current: {tag: "plant/{pump}/current", unit: A}}
  Sewage-2: *sewage

stations:
  Sewage:
    pumps: [Sewage-1, Sewage-2]
    well: {area: 1 m2, spill_level: 3 m}
    signals:
      suction_level: {tag: plant/Sewage/level, unit: m}
  Highlift:
    arrangement: parallel
    pumps: [Highlift-A, Highlift-B]
    signals:
      flow: {tag: plant/Highlift/flow, unit: m3/h}
