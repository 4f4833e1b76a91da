npsh_margin:
  title: Low NPSH margin
  about: NPSH available is under what the service needs; critical under NPSH required.
  value: npsha_m
  below: {warning: npsh_needed_m, critical: npshr_m}
  judged_if: state == "running"
  for: {warning: 30 s, critical: 10 s}
  deadband: 0.2
  suppressed_by: [dry_run]
  message:
    warning: "is short of NPSH margin: NPSH available {value}, NPSH with margin {limit}, NPSH required {npshr_m}."
    critical: "is cavitating: NPSH available {value}, NPSH required {limit}."
  advice: "Reduce the flow[{speed_pct:if} or the speed] until the cause is cured."
  remedy: "Check the strainer, the suction valve, the level and the liquid's temperature."
  source: At NPSH required a pump has already lost 3% of its head (ESDU 80030, 3.4)
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, npsha_m: 5, state: running, npsh_needed_m: 5, npshr_m: 4}
        - {for: 100 s, npsha_m: 4.9}
        - {for: 100 s, npsha_m: 3.9}
        - {for: 100 s, npsha_m: 5.1}
        - {for: 100 s, npsha_m: 5.3}
      expect:
        - {at: 130 s, event: raised, severity: warning}
        - {at: 210 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}

low_submergence:
  title: Low submergence
  about: Too little liquid stands over the suction bell, in a sump or a drawn-down well; critical when none does.
  value: submergence_m
  below: {warning: min_submergence_m, critical: 0}
  judged_if: state == "running"
  for: {warning: 60 s, critical: 10 s}
  deadband: 0.1
  suppressed_by: [dry_run]
  message:
    warning: "may draw air: {value} of liquid over its suction bell, and vortices form under {limit}."
    critical: "has drawn the level down to its suction bell: the depth over it is {value}."
  advice: The sump or well is emptied faster than it fills. Reduce the flow or stop a pump, and check the inflow and the stop level.
  source: ANSI/HI 9.8; draw-down in wells is in ANSI/HI 2.1-2.5, 2.4.7.4
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, submergence_m: 1.4, state: running, min_submergence_m: 1.4}
        - {for: 100 s, submergence_m: 1.3}
        - {for: 100 s, submergence_m: -0.1}
        - {for: 100 s, submergence_m: 1.45}
        - {for: 100 s, submergence_m: 1.6}
      expect:
        - {at: 160 s, event: raised, severity: warning}
        - {at: 210 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}

npsh_speed_limit:
  title: Speed too high for the suction
  about: The speed is above what the suction conditions call for.
  value: speed_rpm
  above: {advisory: npsh_speed_limit_rpm}
  judged_if: state == "running"
  for: 5 min
  deadband: 0.03 * speed_rpm
  suppressed_by: [npsh_margin, dry_run, overspeed]
  message: "turns at {value}, and {npsha_m} of NPSH available supports {limit} for a pump of ordinary design."
  advice: Expect noise and erosion unless the maker has designed for it. Raise the suction head or lower the speed.
  source: A suction specific speed of 8,500 in US units (ANSI/HI 2.1-2.5, 2.3.2.22)
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 10 min, speed_rpm: 1500, state: running, npsh_speed_limit_rpm: 1500}
        - {for: 10 min, speed_rpm: 1510}
        - {for: 10 min, speed_rpm: 1470}
        - {for: 10 min, speed_rpm: 1440}
      expect: [{at: 15 min, event: raised, severity: advisory}, {at: 1830 s, event: cleared}]
