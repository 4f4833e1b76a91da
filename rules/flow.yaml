left_of_bep:
  title: Flow below the preferred region
  about: Flow is below the preferred operating region.
  value: bep_pct
  below: {warning: preferred_low_pct}
  needs: shows_low_flow
  judged_if: state == "running" and not first(on_bypass, 0)
  for: 60 s
  deadband: 3
  suppressed_by: [min_flow, dead_head, dry_run, suction_recirculation, hunting, capacity_loss, low_submergence]
  message: "runs left of its preferred region: {flow_m3h} is {value} of best efficiency flow, and the region starts at {limit}."
  advice: "Radial load and recirculation shorten seal and bearing life here."
  remedy: "If the system needs no more flow, run fewer pumps or for less time."
  source: Preferred operating region of ANSI/HI 9.6.3, as reproduced
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, bep_pct: 70, state: running, preferred_low_pct: 70}
        - {for: 100 s, bep_pct: 69}
        - {for: 100 s, bep_pct: 72}
        - {for: 100 s, bep_pct: 74}
      expect: [{at: 160 s, event: raised, severity: warning}, {at: 330 s, event: cleared}]
    - name: gives way to min_flow
      series:
        - {for: 100 s, state: running, bep_pct: 50, preferred_low_pct: 70, flow_m3h: 150, min_flow_m3h: 105}
        - {for: 100 s, bep_pct: 30, flow_m3h: 90}
      expect: [{at: 60 s, event: raised}, {at: 115 s, event: cleared}, {at: 115 s, rule: min_flow, event: raised}]
    - name: waits until the whole interval of an estimate is outside
      series:
        - {for: 100 s, state: running, preferred_low_pct: 70, bep_pct: 50 to 75}
        - {for: 100 s, bep_pct: 50 to 65}
      expect: [{at: 160 s, event: raised}]
    - name: ignores a start, stands through a stop, and clears once the pump has run soundly
      series:
        - {for: 100 s, state: starting, bep_pct: 50, preferred_low_pct: 70}
        - {for: 100 s, state: running}
        - {for: 500 s, state: stopped}
        - {for: 100 s, state: running, bep_pct: 90}
      expect: [{at: 160 s, event: raised}, {at: 730 s, event: cleared}]

right_of_bep:
  title: Flow above the preferred region
  about: Flow is above the preferred operating region; critical past the end of the curve (run-out).
  value: bep_pct
  above: {warning: preferred_high_pct, critical: curve_end_pct}
  softer_if: bep_is_estimate
  judged_if: state == "running"
  for: {warning: 60 s, critical: 15 s}
  deadband: 3
  suppressed_by: [dry_run, hunting]
  message:
    warning: "runs right of its preferred region: {flow_m3h} is {value} of best efficiency flow, and the region ends at {limit}."
    critical: "has run out past the end of its curve: {flow_m3h} is {value} of best efficiency flow, and the curve ends at {limit}."
  advice: "The system resists too little, and NPSH required climbs."
  remedy: >-
    Look for a tripped parallel pump, an open bypass or a burst line; throttle the discharge or start another pump.
  source: Preferred operating region of ANSI/HI 9.6.3, as reproduced
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, bep_pct: 120, state: running, preferred_high_pct: 120, curve_end_pct: 140}
        - {for: 100 s, bep_pct: 121}
        - {for: 100 s, bep_pct: 141}
        - {for: 100 s, bep_pct: 118}
        - {for: 100 s, bep_pct: 116}
      expect:
        - {at: 160 s, event: raised, severity: warning}
        - {at: 215 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}

min_flow:
  title: Flow below the minimum
  about: Flow is below the minimum continuous flow.
  value: flow_m3h
  below: {critical: min_flow_m3h}
  softer_if: min_flow_is_estimate
  needs: shows_min_flow
  judged_if: state == "running"
  for: 15 s
  deadband: 0.05 * min_flow_m3h
  suppressed_by: [dead_head, dry_run]
  message: "is below its minimum flow: {value}, against {limit} at this speed."
  advice: >-
    Recirculation and heat damage the impeller and seals. Raise the flow or open the minimum flow bypass; otherwise
    stop the pump.
  remedy: "Check the discharge valve, and that the bypass works."
  source: Minimum continuous flow, ANSI/HI 2.1-2.5, 2.3.2.11
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, flow_m3h: 100, state: running, min_flow_m3h: 100}
        - {for: 100 s, flow_m3h: 99}
        - {for: 100 s, flow_m3h: 104}
        - {for: 100 s, flow_m3h: 106}
      expect: [{at: 115 s, event: raised, severity: critical}, {at: 330 s, event: cleared}]
    - name: ignores a spike of 3 s
      series:
        - {for: 10 s, state: running, flow_m3h: 300, min_flow_m3h: 100}
        - {for: 3 s, flow_m3h: 50}
        - {for: 60 s, flow_m3h: 300}
      expect: []
    - name: is not raised beside dead_head
      series:
        - {for: 100 s, state: running, flow_m3h: 0, no_flow_m3h: 30, min_flow_m3h: 105}
      expect: [{at: 12 s, rule: dead_head, event: raised}]

dead_head:
  title: Running with no flow
  about: The pump runs with no flow.
  value: flow_m3h
  below: {critical: no_flow_m3h}
  needs: shows_no_flow
  judged_if: state == "running"
  for: 12 s
  deadband: 0.2 * no_flow_m3h
  suppressed_by: [dry_run]
  message: "runs with almost no flow: {value}, under {limit}.[ The trapped liquid may flash within {time_to_flash_s}.]"
  advice: "Its power heats the trapped liquid. Restore the flow now; otherwise stop the pump."
  remedy: "Look for a shut valve or a lost suction[{speed_pct:if}, or a speed too low to open the check valve]."
  source: "A tenth of BEP flow serves for minutes only (Shiels, Centrifugal pump application: key hydraulic and performance criteria)"
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, flow_m3h: 30, state: running, no_flow_m3h: 30}
        - {for: 100 s, flow_m3h: 29}
        - {for: 100 s, flow_m3h: 35}
        - {for: 100 s, flow_m3h: 37}
      expect: [{at: 112 s, event: raised, severity: critical}, {at: 330 s, event: cleared}]

dry_run:
  title: Running dry
  about: The pump runs dry, or has lost its prime.
  value: prime_pct
  below: {critical: 60}
  judged_if: state == "running"
  for: 10 s
  deadband: 10
  message: "runs dry or has lost its prime: it takes or makes only {value} of the least that a full pump would."
  advice: >-
    The seal and wear rings fail within minutes without liquid. Stop the pump, and vent and prime it before it runs
    again.
  remedy: "Check the suction valve, the level and the coupling."
  source: pumpwarden's default, well under any tolerance of the curve; causes from ANSI/HI 2.1-2.5, 2.4.11.2.1
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, prime_pct: 60, state: running}
        - {for: 100 s, prime_pct: 59}
        - {for: 100 s, prime_pct: 69}
        - {for: 100 s, prime_pct: 71}
      expect: [{at: 110 s, event: raised, severity: critical}, {at: 330 s, event: cleared}]
    - name: takes over from dead_head and npsh_margin
      series:
        - {for: 100 s, state: running, prime_pct: 100, flow_m3h: 0, no_flow_m3h: 30, npsha_m: 1, npshr_m: 3}
        - {for: 100 s, prime_pct: 20}
      expect:
        - {at: 10 s, rule: npsh_margin, event: raised}
        - {at: 12 s, rule: dead_head, event: raised}
        - {at: 110 s, event: raised}
        - {at: 110 s, rule: dead_head, event: cleared}
        - {at: 110 s, rule: npsh_margin, event: cleared}

suction_recirculation:
  title: Suction recirculation
  about: Flow is below the onset of suction recirculation.
  value: flow_m3h
  below: {warning: recirculation_flow_m3h}
  judged_if: state == "running"
  for: 60 s
  deadband: 0.04 * recirculation_flow_m3h
  suppressed_by: [min_flow, dead_head, dry_run]
  message: "recirculates at its impeller eye: {value}, and recirculation sets in at {limit}."
  advice: >-
    It sounds like cavitation, but more flow cures it and less makes it worse. Raise the flow or open the bypass.
  source: "Shiels, Centrifugal pump application: key hydraulic and performance criteria"
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, flow_m3h: 200, state: running, recirculation_flow_m3h: 200}
        - {for: 100 s, flow_m3h: 199}
        - {for: 100 s, flow_m3h: 207}
        - {for: 100 s, flow_m3h: 209}
      expect: [{at: 160 s, event: raised, severity: warning}, {at: 330 s, event: cleared}]

temperature_rise:
  title: Liquid heating up
  about: The pump warms the liquid too much.
  value: temperature_rise_k
  above: {warning: 8}
  needs: shows_min_flow
  judged_if: state == "running"
  for: 60 s
  deadband: 0.5
  suppressed_by: [min_flow, dead_head, dry_run]
  message: "warms its liquid by {value}, over {limit}, at a flow of {flow_m3h}."
  advice: Too little flow carries the losses away. Raise the flow or open the bypass, before the liquid flashes.
  source: ANSI/HI 2.1-2.5, 2.3.2.11
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, temperature_rise_k: 8, state: running}
        - {for: 100 s, temperature_rise_k: 8.1}
        - {for: 100 s, temperature_rise_k: 7.6}
        - {for: 100 s, temperature_rise_k: 7.4}
      expect: [{at: 160 s, event: raised, severity: warning}, {at: 330 s, event: cleared}]

hunting:
  title: Hunting flow
  about: The flow swings to and fro.
  value: flow_swings
  above: {warning: 3.5}
  needs: shows_low_flow
  judged_if: state == "running"
  for: 60 s
  clear_after: 60 s
  deadband: 2
  suppressed_by: [dry_run, dead_head]
  message: "is hunting: its flow has swung by over a tenth {value} times in a row."
  advice: >-
    A starved suction, a drooping curve, a parallel pump or a badly tuned controller makes the flow unstable. Check the
    level first; then move to a higher flow, match the pumps' speeds, or put the controller in manual.
  source: pumpwarden's default; stable operation is in ESDU 80030, 7.1 and 7.3.2
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 200 s, flow_swings: 3, state: running}
        - {for: 200 s, flow_swings: 4}
        - {for: 200 s, flow_swings: 2}
        - {for: 200 s, flow_swings: 1}
      expect: [{at: 260 s, event: raised, severity: warning}, {at: 660 s, event: cleared}]
