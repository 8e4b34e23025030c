"""Changes to a reference board that several tests make, for the `edited_board` fixture."""

NO_DETECT = ('charger = { gpio = 10, active = "high" }', "")
NO_TRIGGER = ('trigger = { gpio = 11, active = "low" }', "")
NO_SWITCH = ('charge_switch = { gpio = 12, permits = "high" }', "")
TWO_SENSORS = ("[voltage]", '[[thermistor]]\ngpio = 29\npart = "semitec-103at"\npull_up = "10k"\n\n[voltage]')
IDLE_25_MIN = ("[lights]", '[power]\nidle = "25 min"\n\n[lights]')
ONLY_REPORTS = ('shunt = "5 mΩ"', 'on_charge_fault = "report"\nshunt = "5 mΩ"')
STEADY_LOAD = ("[load]", "[load]\npwm = false")
IDLE_5_S = ("[lights]", '[power]\nidle = "5 s"\n\n[lights]')
