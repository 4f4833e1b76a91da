stale_data:
  title: Silent or bad signal
  about: A signal is silent or bad, and the pump is not known to be stopped.
  value: stale_signals
  above: {warning: 0}
  judged_if: not known(state) or state != "stopped" or stale_signals == 0
  for: 30 s
  clear_after: 10 s
  message: "cannot be watched fully; silent or bad: {signals}."
  advice: Rules that need these signals can neither raise nor clear. Check the sensor, and the gateway or logger that passes its readings on.
  source: The signal's stale_after, quality and valid range
  tests:
    - name: raises on a silent signal, also when the state is unknown
      series:
        - {for: 100 s, state: running, stale_signals: 0}
        - {for: 100 s, state: null, stale_signals: 2}
        - {for: 100 s, state: running, stale_signals: 0}
      expect: [{at: 130 s, event: raised, severity: warning}, {at: 210 s, event: cleared}]
    - name: leaves a stopped pump alone
      series:
        - {for: 100 s, state: stopped, stale_signals: 2}
      expect: []

cannot_judge:
  title: Rules cannot be judged
  about: The pump runs and its signals arrive, but for ten minutes some of its rules could not be judged.
  value: unjudged_rules
  above: {advisory: 0}
  hold_repeats: true
  for: 10 min
  clear_after: 1 h
  suppressed_by: [stale_data, suspect_sensor, dry_run, dead_head, min_flow, right_of_bep]
  message: "cannot be watched for {rules}, because {obstacle}."
  advice: >-
    These rules can neither raise nor clear for now. Compare the readings with the plant file, and extend the liquid's
    tables or the curve if the pump is meant to run here.
  source: pumpwarden's default
  tests:
    - name: raises when rules stay unjudged, and clears
      series:
        - {for: 5 min, state: running, unjudged_rules: 0}
        - {for: 15 min, unjudged_rules: 3}
        - {for: 65 min, unjudged_rules: 0}
      expect: [{at: 15 min, event: raised, severity: advisory}, {at: 80 min, event: cleared}]

suspect_sensor:
  title: Suspect sensor
  about: A signal is frozen, or contradicts the others.
  value: suspect_signals
  above: {advisory: 0}
  hold_repeats: true
  for: 90 s
  clear_after: 60 s
  message: "has a signal that is frozen or contradicts the others: {signals}."
  advice: Compare it with a local gauge, and check the transmitter, its scaling and the gateway.
  source: pumpwarden's checks of signals against each other
  tests:
    - name: raises and clears
      series:
        - {for: 100 s, suspect_signals: 0}
        - {for: 100 s, suspect_signals: 1}
        - {for: 100 s, suspect_signals: 0}
      expect: [{at: 190 s, event: raised, severity: advisory}, {at: 260 s, event: cleared}]

meter_disagrees:
  title: Readings disagree with the curve
  about: For 20 minutes, its meter or its station's, its head and its power have not met at one point on its curve.
  value: curve_mismatch
  above: {advisory: 2.5}
  judged_if: known(curve_mismatch)
  for: 20 min
  clear_after: 6 h
  deadband: 1
  suppressed_by: [dry_run, suspect_sensor]
  message: >-
    has readings that disagree with each other or with its curve.[ At the metered {meter_flow_m3h}, head is off by
    {head_vs_curve_pct}.][ Power is off by {power_vs_curve_pct}.][ The station's meter falls short of the flow that its
    pumps' curves give by {header_shortfall_pct}.]
  advice: "If the instruments and the plant file are right, run pumpwarden calibrate."
  remedy: "Verify the instruments, the impeller's diameter, and the heights and losses in the plant file."
  source: 2.5 standard errors of the curve and the instruments together, pumpwarden's default
  tests:
    - name: raises past the limit, and clears past the deadband
      every: 1 min
      series:
        - {for: 2 h, curve_mismatch: 2.5}
        - {for: 2 h, curve_mismatch: 2.6}
        - {for: 2 h, curve_mismatch: 1.6}
        - {for: 7 h, curve_mismatch: 1.4}
      expect: [{at: 140 min, event: raised, severity: advisory}, {at: 12 h, event: cleared}]
