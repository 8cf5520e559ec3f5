<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="FaultTree">
    <define-gate name="Top">
      <or>
        <basic-event name="Pump"/>
        <basic-event name="Valve"/>
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="Pump">
      <float value="0.25"/>
    </define-basic-event>
    <define-basic-event name="Valve">
      <float value="0.125"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
