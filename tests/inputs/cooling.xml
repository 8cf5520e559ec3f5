<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE opsa-mef>
<opsa-mef>
  <define-fault-tree name="Cooling">
    <define-gate name="Top">
      <label>No cooling</label>
      <or>
        <and><event name="Pump"/><gate name="Loop.Dry"/><constant value="true"/></and>
        <house-event name="Drained"/>
      </or>
    </define-gate>
    <define-component name="Loop" role="private">
      <define-gate name="Dry">
        <atleast min="2"><basic-event name="Valve"/><event name="Seal"/><event name="Pipe"/></atleast>
      </define-gate>
      <define-basic-event name="Valve"><float value="0.1"/></define-basic-event>
    </define-component>
  </define-fault-tree>
  <model-data>
    <define-parameter name="x" unit="hours-1"><float value="0.25"/></define-parameter>
    <define-basic-event name="Pump">
      <exponential><mul><int value="2"/><parameter name="x"/></mul><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="Seal">
      <Weibull><float value="3"/><float value="2"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="Pipe"><exponential><parameter name="x"/><float value="2"/></exponential></define-basic-event>
    <define-house-event name="Drained"><constant value="false"/></define-house-event>
  </model-data>
</opsa-mef>
