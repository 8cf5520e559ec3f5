<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="FaultTree">
    <define-gate name="T">
      <or>
        <basic-event name="A"/>
        <gate name="G"/>
      </or>
    </define-gate>
    <define-gate name="G">
      <atleast min="2">
        <basic-event name="B"/>
        <basic-event name="C"/>
        <basic-event name="D_d"/>
      </atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="A">
      <float value="0.01"/>
    </define-basic-event>
    <define-basic-event name="B">
      <exponential><float value="0.001"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="C">
      <Weibull><float value="100"/><float value="2"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="D_d">
      <attributes><attribute name="dftcheck-name" value="&quot;D d&quot;"/></attributes>
      <exponential><float value="0.002"/><system-mission-time/></exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
