# Likely causes, after the troubleshooting lists of ANSI/HI 2.1-2.5, 2.4.11.2, and Shiels on recirculation.
# A cause's first sign must hold. Each sign adds its weight if it holds and takes it off if it is known not to.
# The weights are pumpwarden's own: they rank causes, and are not probabilities.
# Here head_vs_curve_pct and curve_mismatch are unknown for a pump whose head comes from levels.

worn rings:
  explains: [head_deficit, meter_disagrees]
  action: Measure the wear ring clearance at the next stop.
  signs:
    - {if: head_deficit_mean_pct > 3, weight: 2, says: "head is {head_deficit_mean_pct} under its baseline"}
    - {if: abs(head_drop_pct) < 3, weight: 2, says: the loss came slowly}
    - {if: power_rise_pct > -2, weight: 1, says: power has not fallen with it}

a blocked or damaged impeller:
  explains: [sudden_head_loss, head_deficit, vibration, vibration_rise]
  action: Back-flush or open the pump, and look for debris.
  signs:
    - {if: head_deficit_pct > 5, weight: 2, says: "head is {head_deficit_pct} under its baseline"}
    - {if: head_drop_pct > 3, weight: 2, says: the loss came suddenly}
    - {if: vibration_ratio > 1.3, weight: 1, says: "vibration is {vibration_ratio} times its baseline"}
    - {if: power_rise_pct > -0.6 * head_deficit_pct, weight: 1, says: power has not fallen with it}

air or gas in the liquid:
  explains: [sudden_head_loss, head_deficit, vibration, vibration_rise, hunting, dry_run]
  action: Check the suction joints, the gland and the submergence.
  signs:
    - if: head_deficit_pct > 5 and power_rise_pct < -0.4 * head_deficit_pct
      weight: 3
      says: "head and power have both fallen, head by {head_deficit_pct}"
    - {if: vibration_ratio > 1.3 or flow_swings > 1, weight: 1.5, says: the pump runs roughly}
    - {if: suction_pressure_barg < 0 or submergence_m < min_submergence_m, weight: 0.5, says: the suction can draw air}

air or rags in the pump:
  explains: [left_of_bep, min_flow, dead_head, capacity_loss, motor_overload]
  action: Check the level and vent the pump; if that does not help, back-flush it or lift it and clear the impeller.
  signs:
    - if: >-  # with a meter alone, a throttled valve looks the same
        (capacity_loss_pct > 10 and (known(head_m) or known(discharge_pressure_barg) or flow_source == "well"))
        or (head_deficit_pct > 5 and not known(discharge_pressure_barg))
      weight: 3
      says: it delivers far less than its own normal at this speed and lift
    - {if: power_rise_pct > -10, weight: 0.5, says: power has not fallen with it}

a blocked main or a wrong level:
  explains: [capacity_loss, left_of_bep, min_flow]
  action: Check the level sensor against a tape, then the main's valves and air valves.
  signs:
    - {if: common_loss_pct > 10, weight: 5, says: "every pump of the well has lost {common_loss_pct} or more"}

a leaking check valve or an open bypass:
  explains: [meter_disagrees, right_of_bep]
  action: Feel or listen at each standing pump's check valve, and see that the bypasses are shut.
  signs:
    - if: header_shortfall_pct > 10 and header_shortfall_pct < 85
      weight: 3
      says: "the pumps move {header_shortfall_pct} of their flow past the station's meter"

a dead station meter:
  explains: [meter_disagrees]
  action: Check the station's meter and its wiring.
  signs:
    - {if: header_shortfall_pct >= 85, weight: 3, says: the meter shows almost nothing while the pumps hold their head}

a shut valve or a failed pump on the header:
  explains: [capacity_loss]
  action: Check this pump's discharge valve, its check valve and its prime.
  signs:
    - if: capacity_loss_pct > 70 and not known(meter_flow_m3h) and known(discharge_pressure_barg)
      weight: 4
      says: the station's meter falls short whenever this pump runs, and only then

a changed liquid:
  explains: [sudden_head_loss, head_deficit, motor_overload, meter_disagrees]
  action: Sample the liquid for density and viscosity.
  signs:
    - if: abs(power_rise_pct) > 4 and abs(power_rise_pct + head_deficit_pct) < 0.35 * abs(power_rise_pct)
      weight: 3
      says: "pressure and power have changed alike, power by {power_rise_pct}"
    - {if: vibration_ratio < 1.3, weight: 1.5, says: vibration is normal}

a thicker liquid:
  explains: [sudden_head_loss, head_deficit, motor_overload, meter_disagrees]
  action: Check the liquid's temperature, and sample it for viscosity and solids.
  signs:
    - if: head_drop_pct > 3 and power_rise_pct > head_deficit_pct
      weight: 4.5
      says: "head has fallen by {head_deficit_pct} while power has risen by {power_rise_pct}"
    - {if: vibration_ratio < 1.3, weight: 1.5, says: vibration is normal}

a clogged strainer or throttled suction:
  explains: [npsh_margin, sudden_head_loss, vibration, vibration_rise, dry_run, npsh_speed_limit]
  action: Clean the strainer and open the suction valve fully.
  signs:
    - if: suction_drop_m > 1.5 and known(suction_pressure_barg)
      weight: 3
      says: "suction head is {suction_drop_m} under its baseline for this flow"
    - {if: npsha_m < npsh_needed_m, weight: 1.5, says: NPSH margin is short}

too little suction head:
  explains: [npsh_margin]
  action: Check the level, the strainer and the liquid's temperature.
  signs:
    - if: npsha_m < npsh_needed_m and bep_pct <= preferred_high_pct
      weight: 1
      says: "the flow of {flow_m3h} is not too high for the pump"

cavitation:
  explains: [sudden_head_loss, vibration, vibration_rise, hunting]
  action: Raise the suction head, or lower the flow.
  signs:
    - {if: npsha_m < npsh_needed_m, weight: 4, says: "NPSH available is {npsha_m}, and NPSH with margin is {npsh_needed_m}"}
    - {if: "first(head_deficit_pct, -head_vs_curve_pct) > 2", weight: 1, says: head has fallen}
    - {if: bep_pct > preferred_low_pct, weight: 1, says: the flow is high enough to rule out recirculation}

recirculation at low flow:
  explains: [vibration, vibration_rise, hunting]
  action: Raise the flow; lowering it makes this worse.
  signs:
    - {if: bep_pct < preferred_low_pct, weight: 3, says: "flow is {bep_pct} of best efficiency flow"}
    - {if: npsha_m > npsh_needed_m, weight: 1, says: NPSH margin is enough}

too much flow:
  explains: [npsh_margin, vibration, vibration_rise, motor_overload]
  action: Throttle the discharge, or start another pump.
  signs:
    - {if: bep_pct > preferred_high_pct, weight: 3, says: "flow is {bep_pct} of best efficiency flow"}

wrong rotation:
  explains: [meter_disagrees, sudden_head_loss, dry_run, min_flow, left_of_bep, motor_overload]
  action: Check the direction of rotation, and that the impeller is the right way round.
  signs:
    - if: head_vs_curve_pct < -30 and head_vs_curve_pct > -75
      weight: 3
      says: "head is off the curve by {head_vs_curve_pct}"
    - {if: power_vs_curve_pct > -15, weight: 2.5, says: power has not fallen with it}

a closed or throttled discharge valve:
  explains: [dead_head, min_flow, left_of_bep, temperature_rise, suction_recirculation]
  action: Check the discharge valve and the line behind it.
  signs:
    - if: bep_pct < preferred_low_pct and (head_vs_curve_pct > -8 or (known(discharge_pressure_barg) and not known(head_vs_curve_pct)))
      weight: 2
      says: "the pump makes its full head of {head_m}, so the system holds the flow back"
    - {if: speed_pct > 92, weight: 1, says: it is at full speed}

too low a speed for the system's head:
  explains: [dead_head, min_flow, left_of_bep]
  action: Raise the speed, or match it to the parallel pumps'.
  signs:
    - if: bep_pct < preferred_low_pct and speed_pct < 92
      weight: 2
      says: "it turns at {speed_pct} of full speed, against {head_m} of head"

a mechanical fault:
  explains: [vibration, vibration_rise, bearing_temperature, motor_overload]
  action: Take a spectrum; check balance, alignment and bearings.
  signs:
    - if: >-
        (vibration_ratio > 1.5 or vibration_mms > vibration_warning_mms)
        and bep_pct > preferred_low_pct and bep_pct < preferred_high_pct
      weight: 2
      says: vibration is high inside the preferred region
    - {if: npsha_m > npsh_needed_m, weight: 2, says: NPSH margin is enough}
    - {if: "first(head_deficit_pct, -head_vs_curve_pct) < 5", weight: 1, says: head is normal}

a faulty instrument:
  explains: [meter_disagrees, sudden_head_loss, head_deficit, min_flow, left_of_bep, right_of_bep]
  action: Check the flow meter with a clamp-on meter, and the gauges against local ones.
  signs:
    - if: suspect_signals > 0 or (curve_mismatch > 2.5 and (head_vs_curve_pct > 5 or not known(head_baseline_pct) or head_baseline_pct < 100))
      weight: 1.5
      says: the signals contradict each other or the curve
