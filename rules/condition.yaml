head_deficit:
  title: Head below its normal
  about: For a day, the head has been 5% under the baseline.
  value: head_deficit_mean_pct
  above: {warning: 5}
  only_if: head_baseline_pct >= 100 or known(head_drop_limit_pct)
  judged_if: known(head_deficit_mean_pct)
  for: 24 h
  clear_after: 6 h
  deadband: 1
  suppressed_by: [sudden_head_loss]
  message: "makes {value} less head than its baseline at the same flow and speed, over the limit of {limit}."
  advice: "Reset the baseline after an overhaul."
  remedy: "Verify the flow meter and gauges, then plan an inspection of the wear rings and impeller."
  source: pumpwarden's default; causes from ANSI/HI 2.1-2.5, 2.4.11.2.3
  tests:
    - name: raises past the limit, and clears past the deadband
      every: 1 h
      series:
        - {for: 2 d, head_deficit_mean_pct: 5, head_baseline_pct: 100}
        - {for: 2 d, head_deficit_mean_pct: 5.1}
        - {for: 2 d, head_deficit_mean_pct: 4.1}
        - {for: 2 d, head_deficit_mean_pct: 3.9}
      expect: [{at: 72 h, event: raised, severity: warning}, {at: 150 h, event: cleared}]
    - name: waits for the baseline
      every: 1 h
      series:
        - {for: 3 d, head_deficit_mean_pct: 9, head_baseline_pct: 99}
      expect: []

sudden_head_loss:
  title: Sudden loss of head
  about: The head has fallen within hours, which wear does not do.
  value: head_drop_pct
  above: {warning: "first(head_drop_limit_pct, 10)"}
  only_if: head_baseline_pct >= 100 or known(head_drop_limit_pct)
  judged_if: state == "running"
  for: 5 min
  clear_after: 5 min
  deadband: 3
  suppressed_by: [npsh_margin, dry_run, dead_head, low_submergence]
  message: "has suddenly lost {value} of its head at the same flow and speed."
  advice: "Wear is slower than this."
  remedy: "Look for debris in the impeller, gas in the liquid or a changed liquid, and verify the instruments."
  source: pumpwarden's default; causes from ANSI/HI 2.1-2.5, 2.4.11.2.3
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 10 min, head_drop_pct: 10, state: running, head_baseline_pct: 100}
        - {for: 10 min, head_drop_pct: 11}
        - {for: 10 min, head_drop_pct: 8}
        - {for: 10 min, head_drop_pct: 6}
      expect: [{at: 15 min, event: raised, severity: warning}, {at: 35 min, event: cleared}]
    - name: is not raised while the pump cavitates
      series:
        - {for: 10 min, state: running, head_drop_pct: 20, head_baseline_pct: 100, npsha_m: 2, npshr_m: 3}
      expect: [{at: 10 s, rule: npsh_margin, event: raised}]

vibration_rise:
  title: Vibration above its normal
  about: Vibration is at least 1.5 times its baseline, and beyond its own spread.
  value: vibration_ratio
  above: {warning: "first(vibration_rise_limit, 2)"}
  only_if: vibration_baseline_pct >= 100 or known(vibration_rise_limit)
  judged_if: state == "running" or run_unobserved
  for: 45 s
  deadband: 0.15 * first(vibration_rise_limit, 2)
  suppressed_by: [vibration, motor_vibration, npsh_margin, min_flow, dead_head, dry_run]
  message: "vibrates {value} times as much as its baseline."
  advice: "Something has changed."
  remedy: "Look for fouling or imbalance, misalignment, loose bolts or a failing bearing, and take a spectrum."
  source: pumpwarden's default; growth tells more than level (ANSI/HI 2.1-2.5, 2.4.8.1.1)
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, vibration_ratio: 2, state: running, vibration_baseline_pct: 100}
        - {for: 100 s, vibration_ratio: 2.1}
        - {for: 100 s, vibration_ratio: 1.8}
        - {for: 100 s, vibration_ratio: 1.6}
      expect: [{at: 145 s, event: raised, severity: warning}, {at: 330 s, event: cleared}]
    - name: is not raised beside vibration
      series:
        - {for: 200 s, state: running, vibration_ratio: 3, vibration_baseline_pct: 100, vibration_mms: 6, vibration_warning_mms: 5.1}
      expect: [{at: 60 s, rule: vibration, event: raised}]

rising_slip:
  title: Rising slip
  about: A positive displacement pump delivers less than it did.
  value: slip_rise_pct
  above: {warning: "first(slip_rise_limit_pct, 8)"}
  judged_if: state == "running"
  for: 90 s
  deadband: 0.25 * first(slip_rise_limit_pct, 8)
  suppressed_by: [overpressure]
  message: "loses {slip_pct} of its swept flow to slip, {value} of it beyond what is normal."
  advice: Check whether the relief valve passes, the liquid has thinned or the suction is starved. If not, the rotors or valves are worn.
  source: "pumpwarden's default; slip is in Pumps: a general design guideline, 4.2"
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, slip_rise_pct: 8, state: running}
        - {for: 100 s, slip_rise_pct: 9}
        - {for: 100 s, slip_rise_pct: 7}
        - {for: 100 s, slip_rise_pct: 5}
      expect: [{at: 190 s, event: raised, severity: warning}, {at: 330 s, event: cleared}]

capacity_loss:
  title: Less flow than its normal
  about: It delivers less than its own normal at this speed and lift, by more than its own spread.
  value: capacity_loss_pct
  above: {warning: capacity_loss_limit_pct}
  only_if: known(capacity_loss_limit_pct)
  judged_if: state == "running"
  for: 90 s
  clear_after: 60 s
  deadband: 0.3 * capacity_loss_limit_pct
  suppressed_by: [dry_run, dead_head, min_flow, npsh_margin, low_submergence, sudden_head_loss]
  message: "delivers {value} less than its own normal at this speed and lift; the limit is {limit}."
  advice: "If the system was changed on purpose, reset the baseline."
  remedy: "Check that its valves are open, then look for rags, air or wear in the pump."
  source: Four standard deviations of its own baseline, and at least 5%, or 10% where a well gives the flow; pumpwarden's default
  tests:
    - name: adds short runs up, and stands through the stops
      series:
        - {for: 50 s, state: running, capacity_loss_pct: 20, capacity_loss_limit_pct: 10}
        - {for: 500 s, state: stopped}
        - {for: 50 s, state: running}
        - {for: 500 s, state: stopped}
        - {for: 100 s, state: running, capacity_loss_pct: 2}
      expect: [{at: 591 s, event: raised, severity: warning}, {at: 1160 s, event: cleared}]

unusual:
  title: Unusual signal
  about: A signal has left its learned normal, and no other rule explains it.
  value: unusual_ratio
  above: {advisory: 1}
  only_if: has_baseline
  judged_if: state == "running" or run_unobserved
  for: 3 min
  clear_after: 5 min
  deadband: 0.3
  suppressed_by:
    [dry_run, dead_head, min_flow, npsh_margin, low_submergence, vibration, motor_vibration, vibration_rise,
     bearing_temperature, motor_overload, sudden_head_loss, head_deficit, capacity_loss, rising_slip, suspect_sensor]
  message: "has left its own normal: {signals}."
  advice: Look at that signal's trend, and ask what has changed. If the change is meant, reset the baseline.
  source: Five standard deviations of its own baseline, and a least change for each kind of signal; pumpwarden's default
  tests:
    - name: gives way to a rule that explains it
      series:
        - {for: 200 s, state: running, has_baseline: 1, unusual_ratio: 1.5, bearing_temperature_c: 75}
        - {for: 100 s, bearing_temperature_c: 85}
      expect: [{at: 180 s, event: raised, severity: advisory}, {at: 260 s, event: cleared}]

bearing_defect:
  title: Bearing defect
  about: A bearing's defect frequency stands out in the envelope spectrum.
  value: bearing_defect_ratio
  above: {warning: 12}
  for: 0 s
  clear_after: 30 min
  deadband: 3
  message: "has a bearing defect line {value} times the floor of its envelope spectrum."
  advice: The spectrum on the pump's page names the line. Check the lubrication, and plan to change the bearing.
  source: pumpwarden's default
  tests:
    - name: raises past the limit, and clears past the deadband
      every: 1 min
      series:
        - {for: 1 h, bearing_defect_ratio: 12}
        - {for: 1 h, bearing_defect_ratio: 13}
        - {for: 1 h, bearing_defect_ratio: 10}
        - {for: 1 h, bearing_defect_ratio: 8}
      expect: [{at: 1 h, event: raised, severity: warning}, {at: 210 min, event: cleared}]
