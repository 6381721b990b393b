"""Changes to the `heater` rig that give it each kind of controller, or a second loop."""

MODEL = {"KM": 0.62, "TM": 168.0, "DM": 20.0}
CONTROLLERS = {
    "IMC": ({}, "tc.CVOper"),
    "PI": (
        {
            "values.target": 50.0,
            "blocks.tc": {"type": "PI", "In": "target - temp", "Kp": 5.0, "Wld": 0.007}
            | {"LowLimit": 0.0, "HighLimit": 100.0},
            "outputs.heater.source": "tc.Out",
        },
        "tc.InitialValue",
    ),
    "IPID": (
        {
            "blocks.tc": {"type": "IPID", "PV": "temp", "SP": 50.0, "Kp": 5.0, "Ti": 120.0}
            | {"Xmin": 0.0, "Xmax": 100.0},
            "outputs.heater.source": "tc.Xout",
        },
        "tc.XO",
    ),
    "PCR_SF1": (
        {
            "blocks.tc": {"type": "PCR_SF1", "PV": "temp", "SP": 50.0, "RCPY": "heater"}
            | {"IMP": MODEL, "TUNE": {"TRBF": 120.0}, "LIM": {"YMIN": 0.0, "YMAX": 100.0}},
            "outputs.heater.source": "tc.Y",
        },
        "tc.YMAN",
    ),
}
MODE_WIRES = {
    "IMC": {"blocks.tc.OperAutoReq": "run"},
    "PI": {"blocks.tc.Initialize": "not run"},
    "IPID": {"blocks.tc.Auto": "run"},
    "PCR_SF1": {"blocks.tc.MAN": "not run"},
}
TWO_LOOPS = {
    "inputs.temp2": {"type": "ntc", "pin": "sensor2", "r25": 10000, "beta": 3950, "series": 10000},
    "outputs.heater2": {"type": "pwm", "pin": 2, "source": "second.Y"},
    "blocks.second": CONTROLLERS["PCR_SF1"][0]["blocks.tc"] | {"PV": "temp2", "RCPY": "heater2"},
    "plant.temp2": {"gain": {"heater2": 0.62}, "time_constant": 168.0, "dead_time": 20.0},
}
