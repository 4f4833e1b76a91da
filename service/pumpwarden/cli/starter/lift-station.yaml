defaults:                        # for both pumps; {pump} in a tag stands for the pump's name
  motor: {power: 11 kW, current: 23.6 A}   # from the nameplate
  signals:                       # keep those that you have; pumpwarden tags lists their names
    running: {tag: "lift/{pump}/running"}
    current: {tag: "lift/{pump}/current", unit: A}

pumps:                           # they need no curve and no flow meter: the well's level tells their flow
  P-1:
  P-2:

stations:
  lift:
    pumps: [P-1, P-2]
    well:                        # an invented one: put your own here
      diameter: 2 m              # or  area: 3.1 m2
      spill_level: 2.5 m         # where it overflows, on the scale of the level below
    signals:
      suction_level: {tag: lift/level, unit: m}   # in the wet well, upward from the pumps
