<?xml version="1.0" encoding="UTF-8"?>
<!-- A pumping station loses the grid. Either of two diesels can drive its pumps; failing that, a floodgate must close.
     The figures are made up. -->
<opsa-mef>
  <define-initiating-event name="GridLost" event-tree="Blackout"/>

  <define-event-tree name="Blackout">
    <define-functional-event name="Pumping"/>
    <define-functional-event name="Isolation"/>
    <define-sequence name="Dry"><label>The pumps keep running</label></define-sequence>
    <define-sequence name="Contained"><label>The floodgate holds the water</label></define-sequence>
    <define-sequence name="Flood"><label>The town is flooded</label></define-sequence>
    <initial-state>
      <fork functional-event="Pumping">
        <path state="works">
          <collect-formula><not><gate name="NoPumping"/></not></collect-formula>
          <sequence name="Dry"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="NoPumping"/></collect-formula>
          <fork functional-event="Isolation">
            <path state="works">
              <collect-formula><not><gate name="GateOpen"/></not></collect-formula>
              <sequence name="Contained"/>
            </path>
            <path state="fails">
              <collect-formula><gate name="GateOpen"/></collect-formula>
              <sequence name="Flood"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>

  <define-fault-tree name="Station">
    <define-gate name="NoPumping">
      <label>No pump runs</label>
      <or><gate name="NoDiesel"/><basic-event name="Battery"/></or>
    </define-gate>
    <define-gate name="NoDiesel">
      <and><basic-event name="DieselA"/><gate name="NoDieselB"/></and>
    </define-gate>
    <define-gate name="NoDieselB">
      <or><basic-event name="DieselB"/><house-event name="Overhaul"/></or>
    </define-gate>
    <define-gate name="GateOpen">
      <label>The floodgate stays open</label>
      <or><basic-event name="Jammed"/><gate name="NoDrive"/></or>
    </define-gate>
    <define-gate name="NoDrive">
      <and><basic-event name="Battery"/><basic-event name="Crank"/></and>
    </define-gate>
  </define-fault-tree>

  <define-CCF-group name="Diesels" model="beta-factor">
    <members><basic-event name="DieselA"/><basic-event name="DieselB"/></members>
    <distribution><exponential><parameter name="diesel-rate"/><system-mission-time/></exponential></distribution>
    <factor level="2"><float value="0.05"/></factor>
  </define-CCF-group>

  <model-data>
    <define-parameter name="diesel-rate" unit="hours-1">
      <lognormal-deviate><float value="1e-3"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-house-event name="Overhaul">
      <label>Diesel B is being overhauled</label>
      <constant value="false"/>
    </define-house-event>
    <define-basic-event name="Battery"><label>The battery is flat</label><float value="5e-4"/></define-basic-event>
    <define-basic-event name="Jammed"><label>Debris jams the gate</label><float value="0.01"/></define-basic-event>
    <define-basic-event name="Crank"><label>Nobody cranks it shut</label><float value="0.1"/></define-basic-event>
  </model-data>
</opsa-mef>
