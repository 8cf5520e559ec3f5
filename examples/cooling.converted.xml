<?xml version="1.0"?>
<!-- A conversion of cooling.JSInp with three faults, for the audit in the manual. Do not take it for the plant. -->
<opsa-mef>
  <define-initiating-event name="INIT1" event-tree="ET1"/>
  <define-event-tree name="ET1">
    <define-functional-event name="FE1"/>
    <define-functional-event name="FE2"/>
    <define-functional-event name="FE3"/>
    <define-sequence name="S2"/>
    <define-sequence name="S3"/>
    <initial-state>
      <collect-expression><parameter name="IE1"/></collect-expression>
      <fork functional-event="FE1">
        <path state="Failure">
          <collect-formula><gate name="FT1.TOP"/></collect-formula>
          <fork functional-event="FE2">
            <path state="Success">
              <collect-formula><not><gate name="FT2.TOP"/></not></collect-formula>
              <fork functional-event="FE3">
                <path state="Failure">
                  <collect-formula><gate name="FT3.TOP"/></collect-formula>
                  <sequence name="S2"/>
                </path>
              </fork>
            </path>
            <path state="Failure">
              <collect-formula><gate name="FT2.TOP"/></collect-formula>
              <sequence name="S3"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="FT1">
    <define-gate name="G2" role="private">
      <or><basic-event name="BE4"/><basic-event name="BE0"/></or>
    </define-gate>
    <define-gate name="G3" role="private">
      <or><basic-event name="BE5"/><basic-event name="BE0"/></or>
    </define-gate>
    <define-gate name="G4" role="private">
      <and><gate name="G2"/><gate name="G3"/><basic-event name="BE6"/></and>
    </define-gate>
    <define-gate name="TOP" role="private">
      <or><gate name="G4"/><basic-event name="BE7"/></or>
    </define-gate>
  </define-fault-tree>
  <define-fault-tree name="FT2">
    <define-gate name="G1" role="private">
      <and><basic-event name="BE2"/><basic-event name="BE3"/></and>
    </define-gate>
    <define-gate name="TOP" role="private">
      <and><basic-event name="BE8"/><basic-event name="BE9"/></and>
    </define-gate>
    <define-gate name="G7" role="private">
      <or><gate name="G1"/><gate name="TOP"/><basic-event name="BE10"/></or>
    </define-gate>
  </define-fault-tree>
  <define-fault-tree name="FT3">
    <define-gate name="G1" role="private">
      <and><basic-event name="BE2"/><basic-event name="BE3"/></and>
    </define-gate>
    <define-gate name="G8" role="private">
      <and><basic-event name="BE12"/><basic-event name="BE13"/><basic-event name="BE14"/></and>
    </define-gate>
    <define-gate name="TOP" role="private">
      <or><gate name="G1"/><gate name="G8"/><basic-event name="BE11"/></or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="IE1" unit="years-1"><label>IE-LOSS-OF-FEED</label><float value="0.1"/></define-parameter>
    <define-basic-event name="BE0"><label>PADDING</label><float value="0"/></define-basic-event>
    <define-basic-event name="BE2"><label>GRID</label><float value="0.02"/></define-basic-event>
    <define-basic-event name="BE3"><label>DIESEL</label><float value="0.03"/></define-basic-event>
    <define-basic-event name="BE4"><label>PUMP-A</label><float value="0.004"/></define-basic-event>
    <define-basic-event name="BE5"><label>PUMP-B</label><float value="0.004"/></define-basic-event>
    <define-basic-event name="BE6"><label>PUMP-C</label><float value="0.012"/></define-basic-event>
    <define-basic-event name="BE7"><label>TANK</label><float value="2e-06"/></define-basic-event>
    <define-basic-event name="BE8"><label>RELIEF-1</label><float value="0.001"/></define-basic-event>
    <define-basic-event name="BE9"><label>RELIEF-2</label><float value="0.001"/></define-basic-event>
    <define-basic-event name="BE10"><label>OPERATOR</label><float value="0.02"/></define-basic-event>
    <define-basic-event name="BE11"><label>SUMP</label><float value="0.0005"/></define-basic-event>
    <define-basic-event name="BE12"><label>COOLER-A</label><float value="0.003"/></define-basic-event>
    <define-basic-event name="BE13"><label>COOLER-B</label><float value="0.003"/></define-basic-event>
    <define-basic-event name="BE14"><label>COOLER-C</label><float value="0.003"/></define-basic-event>
  </model-data>
</opsa-mef>
