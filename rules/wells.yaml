spill_risk:
  title: Well will spill
  about: At the present net inflow the well will soon spill, although all pumps run or the level is above where they start.
  of: station
  value: spill_outlook_s
  below: {warning: 3600, critical: 900}
  hold_repeats: true
  for: {warning: 60 s, critical: 30 s}
  clear_after: 10 min
  deadband: 600
  message: "will spill in {time_to_spill_s} at the present net inflow, with {pumps_running} of its pumps running.[ The inflow is {inflow_m3h}.]"
  advice: Send someone now. See that every pump runs and delivers, and that the power is on; then hold back the inflow or call a tanker.
  source: An hour to send someone, and a quarter of that as critical; pumpwarden's default
  tests:
    - name: warns an hour ahead, turns critical, and clears when the pumps cope
      every: 10 s
      series:
        - {for: 100 s, spill_outlook_s: 86400}
        - {for: 100 s, spill_outlook_s: 3000}
        - {for: 100 s, spill_outlook_s: 800}
        - {for: 700 s, spill_outlook_s: 86400}
      expect:
        - {at: 160 s, event: raised, severity: warning}
        - {at: 230 s, event: changed, severity: critical}
        - {at: 900 s, event: cleared}

uneven_duty:
  title: Pumps do not take turns
  about: Of the last forty starts, one pump led a quarter less often than another like it.
  of: station
  value: turn_imbalance_pct
  above: {advisory: 25}
  for: 10 min
  clear_after: 10 min
  deadband: 10
  message: "has pumps that do not take turns: the least used leads {value} less often than the most used."
  advice: >-
    Look for a pump that has tripped or is switched to manual, and check the alternator. If one pump is meant to lead, set
    alternating to false on the well.
  source: pumpwarden's default; Xylem Avensor's Unequal Number of Starts uses 20% more starts
  tests:
    - name: raises past the limit, and clears past the deadband
      every: 1 min
      series:
        - {for: 1 h, turn_imbalance_pct: 25}
        - {for: 1 h, turn_imbalance_pct: 40}
        - {for: 1 h, turn_imbalance_pct: 10}
      expect: [{at: 70 min, event: raised, severity: advisory}, {at: 130 min, event: cleared}]
