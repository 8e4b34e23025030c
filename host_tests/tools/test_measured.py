"""The log reader. Each file here is written for these tests, in the shape of some instrument's export."""

import csv
import json
import os
import re
import threading

import pytest

from packwarden_tools.common.files import InputError
from packwarden_tools.cycler.logs import read_log
from support.cycler import reader_in

# One run, which most of these files hold: a rest, 3.6 A out for 20 s, and then 1.8 A in for 20 s.
RUN = [(0, 0, 4, 25), (10, 0, 4, 25), (10, -3.6, 3.8, 25), (30, -3.6, 3.7, 27.5)]
RUN += [(30, 1.8, 4.05, 27.5), (50, 1.8, 4.1, 26)]
SUMMARY = {"rows": 6, "duration_s": 50, "v_min": 3.7, "v_max": 4.1, "net_ah": -0.01, "temp_max_c": 27.5}
OWN = "time_s,current_a,voltage_v,temp_c"
OWN_ROW = "{t},{a},{v},{c}"


def table(header, row=OWN_ROW, run=RUN):
    def line(number, t, a, v, c):
        state = "D" if a < 0 else "C" if a else "R"
        forms = {"n": number, "t": t, "a": a, "v": v, "c": c, "out": -a, "size": abs(a), "state": state}
        forms |= {"ms": t * 1000, "h": t / 3600, "ma": a * 1000, "mv": v * 1000, "f": c * 1.8 + 32}
        forms |= {"k": c + 273.15, "pack": v * 12, "late": (86_380 + t) % 86_400, "step": t % 30}
        forms["word"] = {"D": "CC_DChg", "C": "CCCV_Chg", "R": "Rest"}[state]
        forms["clock"] = f"{23 * (t < 20):02.0f}:{59 * (t < 20):02.0f}:{(40 + t) % 60:02.0f}"
        forms["am"] = f"{11 if t < 20 else 12}{forms['clock'][2:]} {'PM' if t < 20 else 'AM'}"
        return row.format(day=1 + (t >= 20), **forms)

    return "\n".join([*filter(None, [header]), *(line(n, *values) for n, values in enumerate(run, 1))]) + "\n"


CLEAN = table(OWN)


@pytest.fixture
def read(tmp_path):
    return reader_in(tmp_path)


SHAPES = {
    "arbin": table(
        "\ufeffData Point,Date Time,Test Time (s),Step Time (s),TC_Counter1,Current (A),Voltage (V),"
        "dV/dt (V/s),Aux_Temperature_1 (C),Aux_dT/dt_1 (C/s)",
        "{n},\t03/0{day}/2024 {clock}.500,{t},{step},40,{a},{v},0.1,{c},99",
    ),
    "arbin, with no units": table(
        "Data_Point,Test_Time,DateTime,Step_Time,Current,Voltage,Temperature",
        "{n},{t},15000{ms:05},,{a},{v},{c}",
    ),
    "biologic": table(
        "ASCII FILE\nNb header lines : 6\n\nEcell ctrl range : min = 0.00 V\nI Range\t1 A\t1 A\n"
        "mode\tNs\ttime/s\tcontrol/mA\tEwe/V\t<I>/mA\t(Q-Qo)/mA.h\tstep time/s\tTemperature/\ufffdC\t",
        "1\t{n}\t{t:.6E}\t7\t{v:.6E}\t{ma:.6E}\t0\t{step}\t{c:.6E}",
    ).replace(".", ","),
    "digatron": table(
        "\r\nStart Time,1/2/2024 11:59:40 PM\nNominal Voltage, 3.7\nNominal Current, 3\n\0\n"
        "Time Stamp,Status,Prog Time,Step Time,Voltage,Current,Temperature,Capacity,\n,,,,[V],[A],[C],[Ah],",
        "1/{day}/2024 {am},{word},26:05:{t:06.3f},00:00:{step:06.3f},{v},{a},{c},0,",
    ),
    "maccor": table(
        "Today's Date 01/02/2024  Date of Test:\t01/01/2024\n"
        "Rec#\tTest (Sec)\tStep (Sec)\tAmp-hr\tWatt-hr\tAmps\tVolts\tState\tDPt Time\tTemp 1\tVAR1",
        "{n}\t{t}\t{step}\t0.1\t0.3\t{a}\t{v}\t{state}\t01/0{day}/2024 {clock}\t{c}\tN/A",
    ),
    "maccor, unsigned": table(
        "Rec#\tTestTime\tStepTime\tAmps\tVolts\tState\tAux #1\t Units\tAux #2\t Units\tAux #3\t Units",
        "{n}\t  1d 02:00:{t}\t  0d 00:00:{step}\t{size}\t{v}\t{state}\t-2501.7\t C  \t{c}\t C  \t55\t V ",
    ),
    "neware": table(
        "Cycle Index,Chg. Cap.(Ah),Chg. Time\n,Step Index,Step Type,Step Time,Capacity(Ah),End Voltage(V)\n"
        ",,DataPoint,Time,Total Time,Current(A),Voltage(V),V1(V),T1(?),CPU(?),Aux. ?T(?)\n1,0.5,00:01:00",
        ",,{n},00:00:{step:02},00:00:{t:02},{a},{v},0,{c},45,30",
    ).replace("\n,,3,", "\n,2,2,CC DChg,00:00:20,0.02,0.07,3.8,3.7,26,26\n,,3,"),
    "battery data format": table(
        "test_time_second,voltage_volt,current_ampere,unix_time_second,temperature_t1_celsius,"
        "temperature_t2_celsius,ambient_temperature_celsius",
        "{t},{v},{a},17000000{t:02},20,{c},60",
    ),
    "battery data format's labels": table("Test Time / s,Current / A,Voltage / V,Temperature T1 / degC"),
    "watch --csv": table(
        f"{OWN},state,faults,test_time_second,voltage_volt,current_ampere,temperature_t1_celsius",
        OWN_ROW + ",supervising,,{t},{v},{a},{c}",
    ),
    "milli-units": table("millis;I_mA;U [mV];T", "{ms};{ma};{mv};{c}"),
    "hours and fahrenheit": table("Time [h]|Current [A]|Volts|Cell temp (°F)", "{h:.12f}|{a}|{v}|{f}"),
    "kelvin": table("t (s),I (A),V (V),T (K)", "{t},{a},{v},{k}"),
    "capitals": table("TIME (S),CURRENT (MA),VOLTAGE (MV),TEMPERATURE (DEG C)", "{t},{ma},{mv},{c}"),
    "a row of units": table("Time,Current,Voltage,Temp\nms,mA,mV,°C", "{ms},{ma},{mv},{c}"),
    "units in the cells": table("Time,Current,Voltage,Temp", "{t} s,{ma}mA,{v} V,{c} °C"),
    "german": table("Zeit [s];Strom [A];Spannung [V];Temperatur [°C]", "{t};{a};{v};{c}").replace(".", ","),
    "quoted decimal commas": table(OWN, '{t},"{a}","{v}","{c}"').replace(".", ","),
    "thousands": table("time_ms\tI_mA\tV_mV\ttemp_c", "{ms:,}\t{ma:,.0f}\t{mv:,.1f}\t{c}"),
    "thousands, with points": table("time_ms;I_mA;V_mV;temp_c", "{ms:,};{ma:,.0f};{mv:,.0f};{c}").translate(
        str.maketrans(",.", ".,")
    ),
    "aligned with spaces": table(
        "# Test time (s)   Current (A)   Voltage (V)   Temp (C)", " {t:5} {a:8} {v:6} {c}"
    ),
    "single spaces": table("time (s) current (A) voltage (V) temp (C)", "{t} {a} {v} {c}"),
    "a spreadsheet's index": table(f",{OWN}", "{n}," + OWN_ROW),
    "iso dates": table("timestamp,current_a,voltage_v,temp_c", "2024-03-0{day}T{clock}+01:00,{a},{v},{c}"),
    "days first": table("Date/Time;current_a;voltage_v;temp_c", "0{day}.03.2024 {clock};{a};{v};{c}"),
    "months first": table("Time,current_a,voltage_v,temp_c", "3/{day}/24 {am},{a},{v},{c}"),
    "a month's name": table("Time,current_a,voltage_v,temp_c", "{day} March 2024 {clock},{a},{v},{c}"),
    "midnight": table("Time,current_a,voltage_v,temp_c", "{clock},{a},{v},{c}"),
    "minutes and seconds": table("Time,current_a,voltage_v,temp_c", "07:{t:04.1f},{a},{v},{c}"),
    "a time that is each step's own": table(
        "Relative Time(h:min:s.ms),Cur(mA),Vol(V),Temperature,Realtime",
        "0:00:{step:02}.000,{ma},{v},{c},2024-03-0{day} {clock}",
    ),
    "discharge positive": table("Time (s),Load current (A),Voltage (V),Temp (C)", "{t},{out},{v},{c}"),
    "unsigned, by a step's type": table(
        "time_s,Current (A),voltage_v,temp_c,Step Type", "{t},{size},{v},{c},{word}"
    ),
    "newest first": table(OWN, run=RUN[::-1]),
    "summaries and a footer": CLEAN.replace("\n30,1.8", "\nStep 2 mean,-3.6,3.75,26\n\n30,1.8")
    + "End of test\n",
    "summaries among numbered rows": table(f"Rec,{OWN}", "{n}," + OWN_ROW).replace(
        "\n5,", "\nSum,20,9,5,90\n5,"
    ),
    "summaries among labelled rows": table(f"Row,{OWN}", "Record," + OWN_ROW) + "Step,20,9,5,90\n",
    "short summaries": table(f"{OWN},a,b,c,d,e", OWN_ROW + ",1,2,3,4,5") + "3,0.02,0.07\n",
    "the header again": CLEAN.replace("\n30,1.8", f"\n{OWN}\n30,1.8"),
    "a remark of two lines": table(f"{OWN},remark", OWN_ROW + ',"one\ntwo"'),
    "thousands, told by the voltage": table(
        "time_s,I (mA),voltage_v,temp_c", '{t},"{ma:,.0f}",{v:.3f},{c:.3f}'
    ),
    "a date beside the time": table(
        "Datum;Uhrzeit;current_a;voltage_v;temp_c", "0{day}.03.2024;{clock};{a};{v};{c}"
    ),
    "the hottest cell": table(
        "time_s,current_a,voltage_v,Max Temp (C),Ambient (C),MOSTemp", OWN_ROW + ",20,70"
    ),
    "camel case": table("TimeUS,currentA,busvoltage,tempF", "{ms}000,{a},{v},{f}"),
    "units above the names": table("ms,mA,V,°F\nTime,Current,Voltage,Temp", "{ms},{ma},{v},{f}"),
    "units after a blank line": table("Time,Current,Voltage,Temp (°F) cell\n\nms,mA,V,", "{ms},{ma},{v},{f}"),
    "times as formulas": table("Time,current_a,voltage_v,temp_c", '="00:00:{t:02}",{a},{v},{c}'),
    "states under any heading": table("time_s,Amps,voltage_v,temp_c,Phase", "{t},{size},{v},{c},{state}")
    .replace("D\n", "Discharge\n")
    .replace("C\n", "Charge\n"),
    "steps with names": table(f"Step,{OWN}", "1," + OWN_ROW).replace("\n1,10,-", "\nD1,10,-"),
    "a last row that was cut off": CLEAN + "60,1.8,4",
    "padded by a power cut": CLEAN + "\0" * 400,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_one_run_reads_the_same_in_every_shape(read, shape):
    log = read(SHAPES[shape])
    assert log.summary == pytest.approx(SUMMARY)
    columns = (log.time_s, log.current_a, log.voltage_v, log.temp_c)
    assert [pytest.approx(row, abs=1e-4) for row in zip(*columns, strict=True)] == RUN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "gbk"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_an_encoding_changes_nothing(read, encoding, newline):
    text = table("Cell 7 at 25 °C\n\nTime (s)\tCurrent (A)\tVoltage (V)\tTemp (°C)", "{t}\t{a}\t{v}\t{c}")
    log = read(text.replace("\n", newline), encoding)
    assert (log.summary, log.notes) == (SUMMARY, [])


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        (table(None), {"time_col": "1", "current_col": "2", "voltage_col": "3", "temp_col": ["4"]}),
        (
            table("A title\n\nfoo;bar;baz;qux;way", "{h:.12f};{size};{mv};{f};{state}"),
            {"time_col": "FOO", "current_col": "bar", "voltage_col": "baz", "temp_col": ["qux"]}
            | {"state_col": "way", "time_unit": "h", "voltage_unit": "mV", "temp_unit": "F"},
        ),
        (table(OWN, "{t},{out},{v},{c}"), {"positive": "discharge"}),
        (table("Time,Current,Voltage,Temp", "{ms},{ma},{v},{c}"), {"time_unit": "ms", "current_unit": "mA"}),
        (table("Time,current_a,voltage_v,temp_c", "7:{t:02},{a},{v},{c}"), {"time_unit": "mm:ss"}),
        (table("time_s,current_a,Cell 1 (V),Cell 2 (V),temp_c", "{t},{a},3,{v},{c}"), {"voltage_col": "4"}),
    ],
)
def test_flags_settle_what_the_file_does_not(read, text, hints):
    assert read(text, **hints).summary == pytest.approx(SUMMARY)


def test_a_packs_log_is_summed_up_as_it_is_and_replayed_as_one_cell(read):
    text = table(
        "ms_today;input_voltage;temp_mos_max;temp_motor;current_motor;current_in;d_axis_voltage;ms_today_setup;",
        "{late}000;{pack};51;-75;9;{out};0.5;1;",
    )
    log = read(text, cells=12, parallel=2)
    assert log.summary == pytest.approx(SUMMARY | {"v_min": 44.4, "v_max": 49.2, "temp_max_c": None})
    assert (log.voltage_v[2], log.current_a[2], log.temp_c[2]) == pytest.approx((3.8, -1.8, 25))
    assert (log.is_a_packs, read(text).is_a_packs) == (False, True)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            CLEAN.replace("\n50,", "\n40,nan,,\n50,"),
            "left out 1 row(s) that lack a value, the first on line 7",
        ),
        (CLEAN.replace(",26\n", ",\n"), "1 row(s) have no temperature, and take it from their neighbours"),
        (CLEAN.replace(",26\n", ",-2500\n"), "left out 1 impossible value(s) of 'temp_c'"),
        (CLEAN.replace(",26\n", ",999.9\n"), "left out 1 impossible value(s) of 'temp_c'"),
        (CLEAN + "Total,1,2,3\n", "passed over 1 line(s) that are no rows, from line 8, 'Total 1 2 3'"),
        (SHAPES["arbin, with no units"], "no unit is stated, so it takes 'Test_Time' in s, 'Current' in A"),
        (SHAPES["maccor, unsigned"], "the current has no sign, so 'State' gives its direction"),
        (SHAPES["maccor, unsigned"], "left out 'Aux #1', which no sensor seems to be connected to"),
        (
            SHAPES["discharge positive"],
            "a positive current lowers the voltage, so it is taken as a discharge",
        ),
        (CLEAN.replace(",26\n", ",OPEN\n"), "1 row(s) have no temperature"),
        (SHAPES["midnight"], "the time of day passes midnight on line 5"),
    ],
)
def test_what_is_assumed_or_dropped_is_said(read, text, note):
    log = read(text)
    assert log.summary == pytest.approx(SUMMARY)
    assert note in " / ".join(log.notes)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (table(OWN, "{t},{out},{v},{c}"), "the voltage moves against the current"),
        (f"{OWN}\n0,5,4.0,25\n600,5,3.7,25\n", "the voltage moves against the current"),
        (f"{OWN}\n0,0,,25\n2,0,,25\n", "voltage_v is empty, so it is taken as 3.7 V"),
        (f"{OWN}\n0,0,4,\n2,0,4,\n", "there is no temperature, so it is taken as 25 °C"),
        ("Time (s),Current (A),Voltage (V),Temp (C)\n0,2,3.8,25\n9,2,3.79,25\n", "moves against the current"),
        (f"{OWN}\n" + "".join(f"{t // 2},0,4,25\n" for t in range(40)), "check that they are one cell's"),
        (CLEAN.replace("-3.6", "-360"), "in A, not mA"),
    ],
)
def test_a_likely_mistake_in_the_projects_own_columns_is_pointed_out(read, text, note):
    [noted] = read(text).notes
    assert note in noted


def test_the_days_between_two_rows_are_counted(read):
    log = read("Date,Time,current_a,voltage_v\n2024-03-05,17:00:00,0,4\n2024-03-07,08:00:00,0,4\n")
    assert log.summary["duration_s"] == 39 * 3600


def test_an_unconnected_sensor_at_zero_does_not_hide_the_cold(read):
    assert list(read("time_s,current_a,voltage_v,T1,T2\n0,0,4,-20,0\n1,0,4,-19,0\n").temp_c) == [-20, -19]


def test_a_runaway_through_a_markers_value_is_kept(read):
    rows = "".join(f"{n},0,4,{c}\n" for n, c in enumerate((25, 230, 255, 600)))
    assert list(read(f"{OWN}\n{rows}").temp_c) == [25, 230, 255, 600]


def timed(*times):
    return f"{OWN}\n" + "".join(f"{t},-3.6,3.8,25\n" for t in times)


@pytest.mark.parametrize(
    ("times", "restarts", "kept"),
    [
        ((5, 6, 0, 7, 8), None, [0, 1, 2, 3]),
        ((5, 6, 9999, 7, 8, 9, 10, 11), None, [0, 1, 2, 3, 4, 5, 6]),
        ((5, 6, 7, 2), None, [0, 1, 2]),
        ((0, 2, 4, 6, 8, 10, 0, 2, 4, 6, 8), "join", list(range(0, 22, 2))),
        ((0, 1, 2, 3, 4, 5, 6, 0.5, 1.5, 2.5, 3.5, 4.5, 7), "drop", list(range(8))),
    ],
)
def test_time_that_steps_back_adds_no_time_and_no_charge(read, times, restarts, kept):
    log = read(timed(*times), restarts=restarts)
    assert list(log.time_s) == kept
    assert (log.summary["rows"], log.summary["net_ah"]) == (len(times), pytest.approx(-kept[-1] / 1000))
    assert len(log.notes) == 1


def slowly(*legs):
    """An hour at 1 A for each leg, from one voltage to another."""
    volts = [start + (end - start) * n / 60 for start, end in legs for n in range(60)]
    return "Time (min),Amps,Volts\n" + "".join(f"{n},1,{v:.3f}\n" for n, v in enumerate(volts))


@pytest.mark.parametrize(("leg", "net_ah"), [((4.1, 3.2), -59 / 60), ((3.2, 4.1), 59 / 60)])
def test_with_no_step_the_voltages_drift_gives_the_sign(read, leg, net_ah):
    assert read(slowly(leg)).summary["net_ah"] == pytest.approx(net_ah, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("\0\1\2", "not a text file"),
        (bytes(range(256)) * 9, "not a text file"),
        ("Dear colleague,\nhere is the log.\n", "no table was found (it begins 'Dear colleague,')"),
        (OWN, "two rows or more"),
        (f"{OWN}\n1,1,4,25\n1,1,4,25\n", "two rows or more"),
        (table(None), "it has no header, and begins 1 '0', 2 '0', 3 '4', 4 '25'); give --time-col"),
        (table("time_s,voltage_v", "{t},{v}"), "or --current-col none if it has none"),
        (
            table("Time (s),I (kA),Volts", "{t},{a},{v}"),
            "'I (kA)' is in 'kA', which is no known unit of current",
        ),
        (table("time_s,current_a,Cell 1 (V),Cell 2 (V)", "{t},{a},3,{v}"), "choose with --voltage-col"),
        (table("time_s,Amps,Volts", "{t},{size},{v}"), "or --state-col if it has no sign"),
        (slowly((4.1, 3.2), (3.2, 3.9)), "or --state-col if it has no sign"),
        (slowly((3.7, 3.7)), "does not show which way 'Amps' flows; give --positive charge or"),
        (
            table("time_s,Current,Volts", "{t},{ma},{v}"),
            "'Current' reaches 3600, with no unit; give --current-unit",
        ),
        (table("time_s,Amps,Voltage", "{t},{a},{mv}"), "give --voltage-unit V or mV"),
        (table("Time,Amps,Volts", "{ms},{a},{v}"), "'Time' spans 50000 in 6 rows, and states no unit"),
        (slowly((4.1, 3.2)).replace(" (min)", ""), "states no unit; give --time-unit s, ms, min or h"),
        (
            table("Time,Amps,Volts", "7:{t:02},{a},{v}"),
            "line 2: 'Time' is '7:00', which may be hours or minutes",
        ),
        (table(OWN, "{t},{a},{v},{k}"), "give --temp-unit K"),
        (timed(0, 2, 4, 6, 8, 10, 0, 2, 4, 6), "line 8: time_s goes back, from 10 s to 0 s, and stays back"),
        (timed(0, 30, 60, *range(0, 600, 30)), "--restarts join"),
        ("Time (s),Amps,Volts\n0,2,4.199\n9,1.6,4.2\n18,1.3,4.2\n", "give --positive"),
        ("Time (s),Amps,Volts\n0,-.1,3.6\n90,-.1,3.66\n180,-.1,3.7\n", "give --positive"),
        ("Time [h:mm:ss],Amps,Volts\n0,0,4\n0.01,-1,3.9\n0.02,-1,3.8\n", "give --time-unit"),
        (table("time_s,Volts,Current In (A),Current Out (A)"), "split between two columns"),
        (table("time_s,Amps,Input Voltage,Output Voltage", "{t},{a},5.1,{v}"), "choose with --voltage-col"),
        (table("time_s,current_a,voltage_v,Temp (0.1°C)"), "is in '0.1°C', which is no known unit"),
        (timed(*[0, 1, 2] * 9), "--restarts join"),
        (CLEAN.replace("3.7", "27.3"), "line 5: voltage_v is 27.3 V, which no cell gives"),
        (CLEAN.replace("-3.6", "-3600"), "line 4: current_a is -3600 A, which no cell gives"),
        (CLEAN.replace("26", "inf"), "line 7: temp_c is 'inf'; write a plain number in °C"),
        (CLEAN.replace("26", "26-"), "line 7: temp_c is '26-'"),
        (CLEAN.replace("50,", "5O,"), "line 7: time_s is '5O'"),
        (CLEAN.replace("50,", "1e9,"), "over 30 days"),
        (CLEAN.replace(".", ","), "line 4: it has 6 values under 4 names"),
        (CLEAN + table("time_s,voltage_v,current_a,temp_c"), "line 8: another header begins here"),
        (table(f"{OWN},remark", OWN_ROW + ',"'), "line 2: a quote runs on over whole rows"),
    ],
)
def test_a_doubtful_log_is_refused_with_the_place_the_value_and_the_remedy(read, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("hints", "message"),
    [
        ({"time_col": "9"}, "--time-col is '9', but there is no such column (its columns are 1 'time_s', 2"),
        ({"current_unit": "V"}, "--current-unit is 'V'; use one of A, mA, cA, µA"),
        ({"current_col": "3"}, "'voltage_v' is taken for two things"),
        ({"cells": 7}, "in --cells 7 is 0.57 V each"),
    ],
)
def test_a_wrong_flag_is_refused(read, hints, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(CLEAN, **hints)


def test_a_long_log_is_whole_across_its_batches(read):
    text = timed(*range(120_000)).replace("\n70000,-3.6,3.8,25", "\nlunch\n70000,-3.6,2.9,61")
    summary = read(text).summary
    assert list(summary.values()) == [120_000, 119_999, 2.9, 3.8, pytest.approx(-119.999), 61]


@pytest.mark.skipif(os.name != "posix", reason="no named pipes")
def test_a_pipe_can_be_read(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_text, args=[CLEAN], daemon=True).start()
    assert read_log(path).summary == SUMMARY


def inspected(packwarden, *arguments):
    result = packwarden("replay", *arguments, "--inspect", "--json")
    assert result.code == 0, result.err
    return json.loads(result.out)


def test_each_instruments_file_is_read_as_its_table_of_truth_says(packwarden, data):
    with (data / "instruments/TRUTH.csv").open(encoding="utf-8") as file:
        truths = list(csv.DictReader(file))
    assert truths
    for truth in truths:
        report = inspected(packwarden, data / "instruments" / truth["file"])
        wanted = {key: float(truth[key]) for key in ("rows", "duration_s", "v_min", "v_max")}
        assert report["input"] == {key: pytest.approx(value, abs=1e-3) for key, value in wanted.items()} | {
            "net_ah": pytest.approx(float(truth["net_ah_trapezoid"]), abs=2e-6),
            "temp_max_c": pytest.approx(float(truth["t_max_c"]), abs=0.005) if truth["t_max_c"] else None,
        }
        headings = ["|".join(names) for names in report["headings"].values()]
        assert headings == [truth[f"{kind}_col"] for kind in ("time", "current", "voltage", "temp")]
        assert truth["native_sign"].startswith(report["sign"])


def test_each_cells_log_is_read(packwarden, data):
    flags = {"Q30": "--time-col 1 --current-col 2 --voltage-col 3 --temp-col 5", "SNL": "--current-col none"}
    found = {
        path.name: inspected(packwarden, path, *flags.get(path.name[:3], "").split())["input"]
        for path in (data / "cells").rglob("*.csv")
    }
    assert found["Q30_S001_4C.csv"] == found["4C_plain.csv"]
    assert found["SNL_NMC-LMO_26Ah_100SOC_a.csv"]["temp_max_c"] > found["runaway_plain.csv"]["temp_max_c"]
