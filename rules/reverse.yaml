runaway_risk:
  title: Risk of reverse runaway
  about: A trip would drive the pump backwards faster than it may turn, and nothing is known to stop the backflow.
  value: runaway_speed_rpm
  above: {warning: max_reverse_speed_rpm}
  only_if: backflow_protection == "none" or backflow_seen
  judged_if: state == "running"
  needs: backflow_seen
  for: 60 s
  deadband: 0.015 * max_reverse_speed_rpm
  message: "would run away backwards at {value} if it tripped now, over the allowed {limit}; its backflow protection is absent or has failed."
  advice: Close the discharge valve before any planned stop, and lower the head if you can. Fit or repair a check valve or a ratchet.
  source: ANSI/HI 2.1-2.5, 2.4.7.8
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, runaway_speed_rpm: 1800, state: running, max_reverse_speed_rpm: 1800, backflow_protection: none}
        - {for: 100 s, runaway_speed_rpm: 1810}
        - {for: 100 s, runaway_speed_rpm: 1780}
        - {for: 100 s, runaway_speed_rpm: 1770}
      expect: [{at: 160 s, event: raised, severity: warning}, {at: 330 s, event: cleared}]
    - name: trusts a check valve until it is seen to fail
      series:
        - {for: 100 s, state: running, backflow_protection: check_valve, backflow_seen: 0, runaway_speed_rpm: 2000}
        - {for: 100 s, max_reverse_speed_rpm: 1800}
        - {for: 100 s, backflow_seen: 1}
      expect: [{at: 260 s, event: raised}]

reverse_rotation:
  title: Reverse rotation
  about: The shaft turns backwards.
  value: speed_pct
  below: {critical: -3}
  for: 5 s
  clear_after: 15 s
  deadband: 1
  message: "is turning backwards[, at {speed_rpm}]."
  advice: >-
    Do not start it. Close the discharge valve, and inspect the check valve once it is at rest. If the motor is
    energised, two phases are swapped: stop it.
  source: ANSI/HI 2.1-2.5, 2.4.7.8; 3% of full speed allows for the signal's noise
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, speed_pct: -3}
        - {for: 100 s, speed_pct: -4}
        - {for: 100 s, speed_pct: -2.5}
        - {for: 100 s, speed_pct: -1}
      expect: [{at: 105 s, event: raised, severity: critical}, {at: 315 s, event: cleared}]

backflow:
  title: Backflow
  about: Liquid flows back through a stopped pump. This also arms runaway_risk.
  value: backflow_m3h
  above: {warning: 0.5 * no_flow_m3h}
  judged_if: state in ("stopped", "stopping", "reversing")
  for: 30 s
  deadband: 0.2 * no_flow_m3h
  suppressed_by: [reverse_rotation]
  message: "is stopped, and {value} flows back through it."
  advice: The check valve leaks or is stuck open. Close the discharge valve, and repair the check valve before the next trip.
  source: 5% of BEP flow is pumpwarden's default; check valves are in ESDU 80030, 7.6
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, backflow_m3h: 15, state: stopped, no_flow_m3h: 30}
        - {for: 100 s, backflow_m3h: 16}
        - {for: 100 s, backflow_m3h: 10}
        - {for: 100 s, backflow_m3h: 8}
      expect: [{at: 130 s, event: raised, severity: warning}, {at: 330 s, event: cleared}]
    - name: is not raised beside reverse_rotation
      series:
        - {for: 100 s, state: reversing, backflow_m3h: 100, no_flow_m3h: 30, speed_pct: -50}
      expect: [{at: 5 s, rule: reverse_rotation, event: raised}]

reverse_start:
  title: Start against reverse rotation
  about: The motor was started while the shaft turned backwards.
  value: start_speed_pct
  below: {critical: -5}
  for: 0 s
  deadband: 1
  message: "was started while it turned backwards, at {value} of full speed."
  advice: The torque can break the shaft or loosen its couplings. Inspect them, and lengthen the restart delay.
  source: pumpwarden's default; reverse rotation after a stop is in ANSI/HI 2.1-2.5, 2.3.2.6 and 2.4.7.8
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, start_speed_pct: -5}
        - {for: 100 s, start_speed_pct: -6}
        - {for: 100 s, start_speed_pct: -4.5}
        - {for: 100 s, start_speed_pct: 0}
      expect: [{at: 100 s, event: raised, severity: critical}, {at: 330 s, event: cleared}]

pressure_surge:
  title: Pressure surge
  about: The discharge pressure rings, as after water hammer.
  value: pressure_surge_m
  above: {warning: 0.3 * rated_head_m}
  for: 0 s
  suppressed_by: [hunting]
  message: "saw a pressure surge: its discharge head rang by {value}, over {limit}."
  advice: A valve closed too fast or a check valve slammed. Inspect joints and supports; lengthen closing times and the stop ramp.
  source: 30% of BEP head is pumpwarden's default; water hammer is in ESDU 80030, 7.7
  tests:
    - name: raises at once, and clears
      series:
        - {for: 100 s, pressure_surge_m: 12, rated_head_m: 40}
        - {for: 100 s, pressure_surge_m: 13}
        - {for: 100 s, pressure_surge_m: 0}
      expect: [{at: 100 s, event: raised, severity: warning}, {at: 230 s, event: cleared}]
