<opsa-mef>
<define-initiating-event name="LOOP" event-tree="ET"><parameter name="fLOOP"/></define-initiating-event>
<define-event-tree name="ET">
<define-functional-event name="AC"/><define-functional-event name="FW"/>
<define-sequence name="OK"/><define-sequence name="Degraded"/><define-sequence name="CD"/>
<initial-state><fork functional-event="AC">
<path state="ok"><collect-formula><not><gate name="NoAC"/></not></collect-formula><sequence name="OK"/></path>
<path state="fail"><collect-formula><gate name="NoAC"/></collect-formula><fork functional-event="FW">
<path state="ok"><collect-formula><not><gate name="NoFW"/></not></collect-formula><sequence name="Degraded"/></path>
<path state="fail"><collect-formula><gate name="NoFW"/></collect-formula><sequence name="CD"/></path>
</fork></path></fork></initial-state>
</define-event-tree>
<define-fault-tree name="FT">
<define-gate name="NoAC"><or><gate name="DGs"/><event name="Bus"/></or></define-gate>
<define-gate name="DGs"><and><event name="DGA"/><or><event name="DGB"/><event name="Outage"/></or></and></define-gate>
<define-gate name="NoFW"><or><event name="TDP"/><and><event name="FireCase"/><event name="Cable"/></and></or></define-gate>
</define-fault-tree>
<define-CCF-group name="DG" model="beta-factor">
<members><basic-event name="DGA"/><basic-event name="DGB"/></members>
<distribution><parameter name="qDG"/></distribution>
<factor level="2"><float value="0.05"/></factor>
</define-CCF-group>
<model-data>
<define-parameter name="fLOOP" unit="years-1"><float value="0.03"/></define-parameter>
<define-parameter name="qDG"><lognormal-deviate><float value="0.02"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-parameter>
<define-parameter name="share"><float value="0.5"/></define-parameter>
<define-house-event name="Outage"><constant value="false"/></define-house-event>
<define-house-event name="FireCase"><constant value="false"/></define-house-event>
<define-basic-event name="Bus"><float value="1e-4"/></define-basic-event>
<define-basic-event name="TDP"><exponential><float value="3e-6"/><system-mission-time/></exponential></define-basic-event>
<define-basic-event name="Cable"><mul><parameter name="share"/><float value="0.25"/></mul></define-basic-event>
</model-data>
</opsa-mef>
