models:
  example:                       # an invented curve: put your maker's here
    speed: 1480 rpm              # of the curve
    min_flow: 105 m3/h           # estimated if you leave it out
    curve:                       # or a file, as  curve: P-101.csv
      flow (m3/h):    [0, 150, 300, 420]
      head (m):       [50, 47.5, 40, 30.4]
      efficiency (%): [0, 65, 80, 72]
      npshr (m):      [2.4, 2.6, 4, 6.8]

pumps:
  P-101:
    model: example
    motor: {power: 55 kW}
    signals:                     # keep those that you have; pumpwarden tags lists their names
      flow: {tag: plant/P-101/flow, unit: m3/h}
      suction_pressure: {tag: plant/P-101/suction_pressure, unit: barg}
      discharge_pressure: {tag: plant/P-101/discharge_pressure, unit: barg}
      # speed: {tag: plant/P-101/speed, unit: rpm}           # needed on a variable speed drive
      # power: {tag: plant/P-101/power, unit: kW}            # electrical input
      # running: {tag: plant/P-101/running}
      # temperature: {tag: plant/P-101/temperature, unit: degC}   # of the liquid; 20 °C without it
      # vibration: {tag: plant/P-101/vibration, unit: mm/s}
