vibration:
  title: High vibration
  about: The pump's vibration is in zone C; critical in zone D.
  value: vibration_mms
  above: {warning: vibration_warning_mms, critical: vibration_critical_mms}
  judged_if: state == "running" or run_unobserved
  for: {warning: 60 s, critical: 15 s}
  deadband: 0.1 * vibration_warning_mms
  message:
    warning: "vibrates too much for lasting operation: {value}, over {limit}."
    critical: "vibrates enough to be damaged: {value}, over {limit}."
  advice:
    warning: Plan the repair.
    critical: Change over to a standby pump and stop this one.
  remedy: Check the operating point and suction first, then debris, alignment, balance, bearings and bolts. Take a spectrum.
  source: Watch growth as well as level (ANSI/HI 2.1-2.5, 2.4.8.1.1)
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, vibration_mms: 5.1, state: running, vibration_warning_mms: 5.1, vibration_critical_mms: 8.5}
        - {for: 100 s, vibration_mms: 5.2}
        - {for: 100 s, vibration_mms: 8.6}
        - {for: 100 s, vibration_mms: 4.7}
        - {for: 100 s, vibration_mms: 4.5}
      expect:
        - {at: 160 s, event: raised, severity: warning}
        - {at: 215 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}
    - name: holds while its sensor is silent
      series:
        - {for: 100 s, state: running, vibration_mms: 6, vibration_warning_mms: 5.1}
        - {for: 10 min, vibration_mms: null}
      expect: [{at: 60 s, event: raised}]

motor_vibration:
  title: High motor vibration
  about: The motor's vibration is in zone C; critical in zone D.
  value: motor_vibration_mms
  above: {warning: motor_vibration_warning_mms, critical: motor_vibration_critical_mms}
  judged_if: state == "running" or run_unobserved
  for: {warning: 60 s, critical: 15 s}
  deadband: 0.1 * motor_vibration_warning_mms
  suppressed_by: [vibration]
  message: "has a motor that vibrates at {value}, over {limit}."
  advice: Check alignment, soft foot, the coupling and the motor's bearings. In zone D, change over to a standby pump.
  source: The zones for the motor's size and mounting
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, motor_vibration_mms: 2.8, state: running, motor_vibration_warning_mms: 2.8, motor_vibration_critical_mms: 4.5}
        - {for: 100 s, motor_vibration_mms: 2.9}
        - {for: 100 s, motor_vibration_mms: 4.6}
        - {for: 100 s, motor_vibration_mms: 2.6}
        - {for: 100 s, motor_vibration_mms: 2.5}
      expect:
        - {at: 160 s, event: raised, severity: warning}
        - {at: 215 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}

bearing_temperature:
  title: Hot bearing
  about: A bearing is hot.
  value: bearing_temperature_c
  above: {warning: 82, critical: 95}
  hold_repeats: true
  for: {warning: 60 s, critical: 15 s}
  deadband: 3
  message: "has a bearing at {value}, over {limit}."
  advice: Check the oil level or grease, the cooling and the alignment. If it goes on rising, stop the pump.
  source: pumpwarden's default for rolling bearings in mineral oil; the maker's limit governs
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, bearing_temperature_c: 82}
        - {for: 100 s, bearing_temperature_c: 83}
        - {for: 100 s, bearing_temperature_c: 96}
        - {for: 100 s, bearing_temperature_c: 80}
        - {for: 100 s, bearing_temperature_c: 78}
      expect:
        - {at: 160 s, event: raised, severity: warning}
        - {at: 215 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}

motor_overload:
  title: Motor overload
  about: Shaft power is above the motor's rating times its service factor; critical at 15% over that.
  value: motor_load_pct
  above: {warning: max_motor_load_pct, critical: 1.15 * max_motor_load_pct}
  judged_if: state == "running"
  for: {warning: 90 s, critical: 20 s}
  deadband: 3
  message: "overloads its motor: {shaft_power_kw} is {value} of the rating, over {limit}."
  advice: >-
    [{speed_pct:if}Reduce the speed. ]A radial pump takes less power at less flow, an axial one at more. Check for a heavier liquid, and
    for a rub or tight packing.
  source: ANSI/HI 2.1-2.5, 2.3.4.1; the 15% is pumpwarden's default
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, motor_load_pct: 110, state: running, max_motor_load_pct: 110}
        - {for: 100 s, motor_load_pct: 111}
        - {for: 100 s, motor_load_pct: 127}
        - {for: 100 s, motor_load_pct: 108}
        - {for: 100 s, motor_load_pct: 106}
      expect:
        - {at: 190 s, event: raised, severity: warning}
        - {at: 220 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}

overpressure:
  title: Overpressure
  about: Discharge pressure is above the allowed pressure.
  value: discharge_pressure_barg
  above: {critical: max_pressure_barg}
  for: 5 s
  deadband: 0.03 * max_pressure_barg
  message: "has {value} at its discharge, over the allowed {limit}."
  advice: The discharge is blocked or the relief valve has failed. Open the line or stop the pump, then test the relief valve.
  source: System pressure limitation, ANSI/HI 2.1-2.5, 2.3.2.3
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, discharge_pressure_barg: 10, max_pressure_barg: 10}
        - {for: 100 s, discharge_pressure_barg: 10.1}
        - {for: 100 s, discharge_pressure_barg: 9.8}
        - {for: 100 s, discharge_pressure_barg: 9.6}
      expect: [{at: 105 s, event: raised, severity: critical}, {at: 330 s, event: cleared}]

overspeed:
  title: Overspeed
  about: The speed is above the highest allowed.
  value: speed_rpm
  above: {warning: max_speed_rpm, critical: 1.1 * max_speed_rpm}
  needs: speed_pct
  for: {warning: 30 s, critical: 10 s}
  deadband: 0.01 * max_speed_rpm
  message: "turns at {value}, over {limit}."
  advice: Pressure grows with the square of speed and power with its cube. Lower the speed, and check the drive's or governor's limit.
  source: Critical at 10% over that is pumpwarden's default
  tests:
    - name: goes from warning to critical and back, and clears past the deadband
      series:
        - {for: 100 s, speed_rpm: 1500, max_speed_rpm: 1500}
        - {for: 100 s, speed_rpm: 1510}
        - {for: 100 s, speed_rpm: 1660}
        - {for: 100 s, speed_rpm: 1490}
        - {for: 100 s, speed_rpm: 1480}
      expect:
        - {at: 130 s, event: raised, severity: warning}
        - {at: 210 s, event: changed, severity: critical}
        - {at: 330 s, event: changed, severity: warning}
        - {at: 430 s, event: cleared}

critical_speed:
  title: Near a critical speed
  about: The pump runs near a critical speed.
  value: critical_speed_margin_pct
  below: {advisory: 20, warning: 10}
  judged_if: state == "running"
  for: 90 s
  deadband: 2
  suppressed_by: [vibration]
  message: "turns at {speed_rpm}, {value} from a critical speed; it should keep {limit} away."
  advice: Resonance multiplies vibration. Change the speed, and set a skip band in the drive.
  source: "Within 20% matters (Shiels, Centrifugal pump application: key hydraulic and performance criteria); the 10% is pumpwarden's default"
  tests:
    - name: goes from advisory to warning and back, and clears past the deadband
      series:
        - {for: 100 s, critical_speed_margin_pct: 20, state: running}
        - {for: 100 s, critical_speed_margin_pct: 19}
        - {for: 100 s, critical_speed_margin_pct: 9}
        - {for: 100 s, critical_speed_margin_pct: 21}
        - {for: 100 s, critical_speed_margin_pct: 23}
      expect:
        - {at: 190 s, event: raised, severity: advisory}
        - {at: 290 s, event: changed, severity: warning}
        - {at: 330 s, event: changed, severity: advisory}
        - {at: 430 s, event: cleared}

too_many_starts:
  title: Too many starts
  about: The pump has started too often in the last hour.
  value: starts_last_hour
  above: {warning: max_starts_per_hour}
  hold_repeats: true
  for: 0 s
  clear_after: 60 s
  deadband: 1
  message: "has started {value} times in the last hour; {limit} are allowed."
  advice: Each start heats the motor. Widen the control band, alternate the pumps, and look for a leaking check valve or a flat pressure vessel.
  source: Starts heat the motor (ANSI/HI 2.1-2.5, 2.3.2.9)
  tests:
    - name: raises past the limit, and clears past the deadband
      series:
        - {for: 100 s, starts_last_hour: 6, max_starts_per_hour: 6}
        - {for: 100 s, starts_last_hour: 7}
        - {for: 100 s, starts_last_hour: 6}
        - {for: 100 s, starts_last_hour: 5}
      expect: [{at: 100 s, event: raised, severity: warning}, {at: 360 s, event: cleared}]
