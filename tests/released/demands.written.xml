<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="FaultTree">
    <define-gate name="NoCooling">
      <or>
        <gate name="Pumps"/>
        <basic-event name="Power"/>
      </or>
    </define-gate>
    <define-gate name="NoAlarm">
      <and>
        <basic-event name="Power"/>
        <gate name="NoAlarm_1"/>
      </and>
    </define-gate>
    <define-gate name="NoAlarm_1">
      <not>
        <house-event name="Bypass"/>
      </not>
    </define-gate>
    <define-gate name="Pumps">
      <and>
        <basic-event name="P1"/>
        <basic-event name="P2"/>
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-house-event name="Bypass">
      <constant value="false"/>
    </define-house-event>
    <define-basic-event name="Power">
      <float value="0.01"/>
    </define-basic-event>
    <define-basic-event name="P1">
      <float value="0.1"/>
    </define-basic-event>
    <define-basic-event name="P2">
      <float value="0.2"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
