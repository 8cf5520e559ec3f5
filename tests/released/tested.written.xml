<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="FaultTree">
    <define-gate name="Trip">
      <and>
        <basic-event name="S1"/>
        <basic-event name="Solver"/>
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="S1">
      <attributes><attribute name="dftcheck-inspection" value="&quot;ProofTest&quot;"/></attributes>
      <periodic-test><float value="2e-05"/><float value="4380"/><float value="4380"/><system-mission-time/></periodic-test>
    </define-basic-event>
    <define-basic-event name="Solver">
      <GLM><float value="0"/><float value="0.0001"/><float value="0.125"/><system-mission-time/></GLM>
    </define-basic-event>
  </model-data>
</opsa-mef>
