DEMO, Top =
Top OR Pump Valve
