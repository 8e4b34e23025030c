"""What the log reader takes as evidence: for a header, a unit, a sign and a temperature."""

import json
import re

import pytest

from packwarden_tools.common.files import InputError
from support.cycler import FIGURES, export, figures_of, reader_in

PLAIN = export("Time (s),Current (A),Voltage (V),State", "{s},{a},{v},{state}")
SETTINGS = {"Steps": [{"Kind": 2, "Time": 60, "Current": 1.5, "Voltage": 4.2, "Temperature": 25}] * 40}


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


EXPORTS = {
    "maccor, in minutes": export(
        "Name:\tcell 4\nCh. max. I\t5.000 A\n\nRec\tCycle P\tCycle C\tTestTime\tStepTime\tCap. [Ah]\t"
        "Current [A]\tVoltage [V]\tMd\tDPT Time\n",
        "{n}\t0\t48\t{min:.4f}\t{step_min:.4f}\t{step_ah:.5f}\t{size}\t{v}\t{state}\t"
        "{when:%m/%d/%Y %I:%M:%S %p}",
    ),
    "maccor, in mAmps": export(
        "Rec#\tTestTime\tmAmp-hr\tmAmps\tVolts\tState",
        "{n}\t  0d 0{hms}\t{step_mah:.2f}\t{size_ma}\t{v}\t{state}",
    ),
    "gamry, after its open circuit": export(
        "EXPLAIN\nDELAY\tTWOPARAM\tF\t3.0E+002\t1.0E-001\tInit. Delay\tTime(s)\tStab.(mV/s)\n"
        "OCVCURVE\tTABLE\t1\n"
        "\tPt\tT\tVf\tVm\tTemp\n\t#\ts\tV vs. Ref.\tV\tdeg C\n\t0\t0.25\t3.3\t3.3\t-327.75\n"
        "CURVE\tTABLE\n\tPt\tT\tVf\tIm\tVu\tSig\tOver\tTemp\tType\n"
        "\t#\ts\tV vs. Ref.\tA\tV\tV\tbits\tdeg C\t#",
        "\t{n}\t{s}\t{v:.5E}\t{a:.5E}\t0\t0.1\t.....a\t-327.75\t{state}",
    ),
    "neware, flat": export(
        "DataPoint,Step Type,Time,Cumulative Time,Current(A),Voltage(V),Chg. Cap.(Ah),DChg. Cap.(Ah)",
        "{n},CC,{step_hms},{hms},{a},{v},{ah_in:.4f},{ah_out:.4f}",
    ),
    "pec": export(
        "Request Year:,2025\n#RESULTS CHECK\nReqYear,Test,CellNr,Type,Value\n2025,7,1,1,3300\n"
        "#END RESULTS CHECK\n"
        "Test,Total Time (Hours in hh:mm:ss.xxx),Cycle Charge Time (Seconds),Voltage (mV),Current (mA),"
        "Charge Capacity (Ah),Discharge Capacity (Ah),Charge Capacity (mWh)",
        "7,{hms}.000,0,{mv},{ma},{ah_in:.4f},{ah_out:.4f},0",
    ),
    "basytec, with spaces": export(
        "~Resultfile\n~Time of test: 31.10.2025 23:50:00\n~\n"
        "~Time[h] DataSet DateTime t-Step[s] Command U[V] I[A]",
        "{h:.9f} {n} {when:%d.%m.%Y %H:%M:%S} {step_s} {word} {v} {a}",
    ),
    "landt": export(
        "Record;TestTime/Sec;Current/mA;Capacity/mAh;SpeCap/mAh/g;Voltage/V;AuxTemp/dC.;SysTime;Step-State",
        "{n};{s};{ma};{step_mah:.3f};9;{v};-;{when};{state}",
    ).replace(".0", ",0"),
    "bitrode": export(
        'Test Name,cell 4\n\nExclude,"Total Time, (h:m:s)","Step time, (h:m:s)","Current, A","Voltage, V",'
        '"Amp-Hours, AH","Amp-Hours Charge, AH","Amp-Hours Discharge, AH"',
        'No,="{hms}.0",="{step_hms}.0",{a},{v},{ah:.3f},{ah_in:.3f},{ah_out:.3f}',
    ),
    "digatron, in german": export(
        "Zeitstempel;Zustand;Schrittdauer;Programmdauer;Spannung;Strom\n;;;;[V];[A]",
        "{when:%d.%m.%Y %H:%M:%S};{word};{step_hms};{hms};{v};{size}",
    )
    .replace("Discharge", "ELA")
    .replace("Charge", "LAD"),
    "settings on one line": f"[Protocol]\n{json.dumps(SETTINGS)}\n[Data]\n{PLAIN}",
    "settings on many lines": f"{json.dumps([SETTINGS] * 9, indent=1)}\n{PLAIN}",
    "settings in pairs": f"Time,60,Current,1.5,Voltage,4.2,Temperature,25\n{PLAIN}",
    "a table of steps first": f"Step,Time,Current,Voltage,Temp\n1,240,0,0,25\n2,720,-1.5,2.5,25\n\n{PLAIN}",
    "hours, by a date beside a time": export(
        "Date,Time,Elapsed,Amps,Volts,Mode", "{when:%d-%b-%y},{when:%H:%M:%S},{h:.9f},{a},{v},{state}"
    ),
    "days, by a clock without seconds": export(
        "Test Time,Real Time,Amps,Volts,Mode", "{d:.11f},{when:%m/%d/%Y %H:%M},{a},{v},{state}"
    ),
    "ms, by unix time": export("Test_Time,DateTime,Amps,Volts,Mode", "{ms},{unix},{a},{v},{state}"),
    "minutes, by the step's time": export(
        "TestTime,Step (Sec),Amps,Volts,Mode", "{min},{step_s},{a},{v},{state}"
    ),
    "minutes, by the counter": export("Time,Amps,Volts,Amp-hr,Mode", "{min},{a},{v},{step_ah:.4f},{state}"),
    "mA, by the counter": export("Time (s),Current,Volts,(Q-Qo)/mA.h,Mode", "{s},{ma},{v},{mah:.2f},{state}"),
    "only unix time in ms": export("Timestamp,Amps,Volts,Mode", "{unix}000,{a},{v},{state}"),
    "only a spreadsheet's date": export("Date,Amps,Volts,Mode", "{serial:.11f},{a},{v},{state}"),
    "only a date with no marks": export(
        "Date Time,Amps,Volts,Mode", "{when:%Y%m%d %H:%M:%S},{a},{v},{state}"
    ),
    "only a german date": export(
        "Datum;Amps;Volts;Mode", "{when:%d. %b %Y %H:%M:%S};{a};{v};{state}"
    ).replace("Oct", "Okt"),
    "only the step's time": export("Step Time (s),Amps,Volts,Mode", "{step_s},{a},{v},{state}"),
    "discharge positive, by the counters": export(
        "Time (s),Amps,Volts,Q charge/A.h,Q discharge/A.h", "{s},{out},{v},{ah_in:.4f},{ah_out:.4f}"
    ),
    "the counters outweigh a heading": export(
        "time_s,current_A,voltage_V,charge_capacity_Ah,discharge_capacity_Ah",
        "{s},{out},{v},{ah_in:.4f},{ah_out:.4f}",
    ),
    "unsigned, by coarse counters": export(
        "Time (s),Amps,Volts,Charge_Capacity,Discharge_Capacity", "{s},{size},{v},{ah_in:.2f},{ah_out:.1f}"
    ),
    "by a counter of the discharge alone": export("Time (s),Amps,Volts,Ah used", "{s},{a},{v},{ah_out:.4f}"),
    "minutes, by a clock of any name": export("Time,Amps,Volts,Mode,Logged", "{min},{a},{v},{state},{when}"),
    "minutes, by the time of day": export(
        "Time,Amps,Volts,Mode,Time of day", "{min},{a},{v},{state},{when:%X}"
    ),
    "minutes, by ctime": export("Time,Amps,Volts,Mode,Stamp", "{min},{a},{v},{state},{when:%c}"),
    "only a clock with its zone": export("Timestamp (UTC),Amps,Volts,Mode", "{when},{a},{v},{state}"),
    "words run together": export(
        "TIME,CUMULATIVETIME,AMPS,VOLTS,CHARGECAPACITY,DISCHARGECAPACITY",
        "{step_hms},{hms},{out},{v},{ah_in:.4f},{ah_out:.4f}",
    ),
    "a total duration": export("Time,Total Duration,Idc,Vdc,Mode", "{step_hms},{hms},{a},{v},{state}"),
    "neware, in chinese": export(
        "时间,总时间,电流(A),电压(V),充电容量(Ah),放电容量(Ah)",
        "{step_hms},{hms},{a},{v},{ah_in:.4f},{ah_out:.4f}",
    ),
    "digatron, with units after a hash": export(
        "Program Duration#h;Voltage#mV;Current#mA;AhCha#Ah;AhDch#Ah", "{h:.9f};{mv};{ma};{ah_in};{ah_out}"
    ),
    "by the charge in and out": export("Time (s),Amps,Volts,Ah in,Ah out", "{s},{out},{v},{ah_in},{ah_out}"),
    "by a gauge's remaining capacity": export(
        "Time (s),Amps,Volts,FullChargeCapacity,RemainingCapacity", "{s},{out},{v},3000,{mah}"
    ),
    "units in title case": export("Time (S),Current (M A),Voltage (M V),Mode", "{s},{ma},{mv},{state}"),
    "each line saved as one cell": "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
    "a clock that cannot be read": export("Time (s),Date,Amps,Volts,Mode", "{s},day 3:x,{a},{v},{state}"),
}


@pytest.mark.parametrize("shape", EXPORTS)
def test_an_export_needs_no_flag(read, shape):
    log = read(EXPORTS[shape])
    assert figures_of(log) == pytest.approx(FIGURES)
    assert log.summary["temp_max_c"] is None


def test_a_short_last_step_is_not_dropped_as_a_stray_row(read):
    text = export(
        "Time,Amps,Volts,Mode,Date", "{step_hms},{a},{v},{state},{when}", [(0, 0), (20, -3), (0, 0)]
    )
    assert read(text).summary["duration_s"] == 1200
    text = export("Time,Amps,Volts,Mode,Date", "{step_hms},{a},{v},{state},{when}", [(1, 0), (20, -3)])
    assert figures_of(read(text)) == pytest.approx({"rows": 23, "duration_s": 1260, "net_ah": -1})


def test_a_clock_in_whole_seconds_shows_the_unit_of_a_fast_log(read):
    rows = "".join(f"{n / 600:.7f},2025-01-02 10:00:{(n + 7) // 10:02},0,4\n" for n in range(301))
    assert read(f"Test Time,Date Time,Amps,Volts\n{rows}").summary["duration_s"] == pytest.approx(30)


def test_a_log_of_months_needs_its_clock_to_say_so(read):
    with pytest.raises(InputError, match="over 30 days; give --time-unit"):
        read(export("Test Time (s),Amps,Volts", "{s}0000,{a},{v}"))
    rows = "0,0,4,2025-01-01 00:00\n2678400,0,4,2025-02-01 00:00\n5097600,0,4,2025-03-01 00:00\n"
    assert read(f"Test Time (s),Amps,Volts,Date\n{rows}").summary["duration_s"] == 59 * 86_400


def test_the_noise_of_an_idle_channel_needs_no_sign(read):
    idle = "Time (s),Amps,Volts\n0,0,3.6\n10,{},3.6\n20,0,3.6\n"
    assert "too small to show its sign" in read(idle.format(-6e-6)).notes[-1]
    with pytest.raises(InputError, match="does not show which way"):
        read(idle.format(-6e-4))


def test_an_empty_cell_that_climbs_as_its_current_settles_is_charging(read):
    rows = "0,0,0.5\n1,0.6,0.55\n2,0.5,0.9\n3,0.5,1.4\n"
    assert read(f"Time (s),Amps,Volts\n{rows}").sign == "charge positive"


def test_one_tick_of_a_clock_in_minutes_is_no_evidence(read):
    rows = "".join(f"{n},2025-01-02 10:0{min(n, 1)},0,4\n" for n in range(30))
    assert read(f"Test Time,Date Time,Amps,Volts\n{rows}").summary["duration_s"] == 29


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (EXPORTS["maccor, in minutes"], "'TestTime' states no unit; by 'DPT Time', it is in min"),
        (EXPORTS["mA, by the counter"], "'Current' states no unit; by '(Q-Qo)/mA.h', it is in mA"),
        (EXPORTS["a table of steps first"], "the table at line 5 is read, and not the one at line 1"),
        (EXPORTS["only the step's time"], "its 3 steps are put end to end"),
        (EXPORTS["the counters outweigh a heading"], "a positive current is a discharge"),
        (
            export("Time,Amps,Volts,Mode,Date", "{step_hms},{a},{v},{state},{when}"),
            "'Time' goes back, so the time is that of 'Date'",
        ),
        (
            export("Test Time (s),Amps,Volts,Mode,Date", "{s},{a},{v},{state},{when}").replace(
                "11-01", "11-02"
            ),
            "'Date' spans 87,720 s where 'Test Time (s)' spans 1,320 s",
        ),
        (
            export("Time (s),Amps,Volts,Mode,Capacity (Ah)", "{s},{a},{v},{state},{min}e-1"),
            "'Capacity (Ah)' counts 5 times the charge",
        ),
    ],
)
def test_what_the_evidence_settles_or_leaves_open_is_said(read, text, note):
    assert note in " / ".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "message", "flags"),
    [
        (
            export("Time (s),Amps,Volts,Mode,Date", "{min},{a},{v},{state},{when}"),
            "'Date' runs 60 times as fast as 'Time (s)' in s; give --time-unit min, or --time-col 5",
            {"time_unit": "min"},
        ),
        (
            export("Test Time,Amps,Volts,Mode,Date", "{s}0,{a},{v},{state},{when}"),
            "'Date' runs 0.1 times as fast as 'Test Time' in s; "
            "give --time-unit s, ms, min or h, or --time-col 5",
            {"time_col": "5"},
        ),
        (
            export("Time (s),Current (mA),Volts,Mode,Capacity (Ah)", "{s},{a},{v},{state},{step_ah}"),
            "'Capacity (Ah)' counts 1,000 times the charge that 'Current (mA)' in mA gives",
            {"current_unit": "A"},
        ),
        (
            export("Time,Current,Volts,Mode,Capacity (Ah)", "{ms},{a},{v},{state},{step_ah}"),
            "'Time' and 'Current' are in ms and A or s and mA; give --time-unit or --current-unit",
            {"time_unit": "ms"},
        ),
        (
            export("Time (s),Amps,Volts,Charge (Ah)", "{s},{a},{v},{step_ah}"),
            "does not show which way 'Amps' flows",
            {"positive": "charge"},
        ),
        (
            export("Time (s),Amps,Volts,Discharge (Ah),Way", "{s},{size},{v},{ah_out},{state}"),
            "or --state-col if it has no sign",
            {"state_col": "Way"},
        ),
        (
            export("Time (s),Amps,Volts,Mode,Temp", "{s},{a},{v},{state},77"),
            "'Temp' starts at 77, with no unit; give --temp-unit C or F",
            {"temp_unit": "F"},
        ),
    ],
)
def test_a_contradiction_or_a_doubt_is_refused_with_a_flag_that_settles_it(read, text, message, flags):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)
    assert figures_of(read(text, **flags)) == pytest.approx(FIGURES)


def test_a_flag_has_the_last_word_and_is_told_what_the_log_shows(read):
    log = read(EXPORTS["maccor, in minutes"], time_unit="s")
    assert (log.summary["duration_s"], "'DPT Time' runs 60 times as fast" in log.notes[0]) == (22, True)
    log = read(EXPORTS["pec"], positive="discharge")
    assert (log.summary["net_ah"], "a positive current is a charge" in log.notes[-1]) == (0.24, True)


def with_column(heading, cell="{c}"):
    return export(f"time_s,current_a,voltage_v,{heading}", "{s},{a},{v}," + cell)


@pytest.mark.parametrize(
    "heading",
    [
        "Temp 1",
        "T1",
        "T1(?)",
        "TC2 near the tab [C]",
        "Surface (C)",
        "Aux 3 [C]",
        "Kanal 3 [°C]",
        "Pouch degC",
        "T_surf",
        "surface_c",
        "Zelltemperatur",
    ],
)
def test_a_name_or_degrees_make_a_temperature(read, heading):
    assert read(with_column(heading)).summary["temp_max_c"] == 24


@pytest.mark.parametrize(
    "heading",
    [
        *(
            "Cycle C",
            "Loop K",
            "Rate C",
            "Cell C",
            "Temp Offset (°C)",
            "C",
            "Capacitance/\ufffdF",
            "Cs/µF",
            "Cp/?F",
            "Q (C)",
            "Coulombs (C)",
        ),
        *("Phase(Z)/deg", "Zphz (°)", "T value", "Temp Sensor ID", "NTC (Ohm)", "Dew point (°C)", "R (k)"),
    ],
)
def test_a_letter_that_has_other_meanings_does_not(read, heading):
    assert read(with_column(heading)).summary["temp_max_c"] is None


def test_a_column_that_may_be_a_temperature_is_pointed_out_and_can_be_chosen(read):
    text = with_column("Pouch (C)")
    assert "nothing shows that 'Pouch (C)' is the cell's temperature; if it is" in read(text).notes[0]
    assert read(text, temp_col=["Pouch (C)"]).summary["temp_max_c"] == 24


@pytest.mark.parametrize(
    ("headings", "cells", "hottest_c"),
    [
        ("temperature_1_C,temperature_2_C", "0,0", None),
        ("temp_c", "0", 0),
        ("Cell temperature (°C),Ambient temperature (°C)", ",{c}", 24),
        ("Cell temperature (°C),Ambient temperature (°C)", "{c},40", 24),
    ],
)
def test_only_a_connected_sensor_counts(read, headings, cells, hottest_c):
    assert read(with_column(headings, cells)).summary["temp_max_c"] == hottest_c
