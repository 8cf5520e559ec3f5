<opsa-mef>
<define-gate name="T"><cardinality min="1" max="2"><event name="A"/><event name="B"/><event name="C"/>
<imply><event name="D"/><iff><event name="E"/><event name="F"/></iff></imply></cardinality></define-gate>
<define-parameter name="r" unit="years-1"><lognormal-deviate><float value="0.1"/><int value="3"/><float value="0.95"/></lognormal-deviate></define-parameter>
<define-basic-event name="A"><label>A valve</label><GLM><float value="0.1"/><parameter name="r"/><int value="1"/><system-mission-time/></GLM></define-basic-event>
<define-basic-event name="B"><periodic-test><float value="1e-4"/><int value="720"/><int value="360"/><system-mission-time/></periodic-test></define-basic-event>
<define-basic-event name="C"><switch><case><lt><system-mission-time/><int value="9"/></lt><float value="0.2"/></case><cos><int value="1"/></cos></switch></define-basic-event>
<define-basic-event name="D"><histogram><int value="0"/><bin><int value="1"/><float value="0.3"/></bin></histogram></define-basic-event>
<define-CCF-group name="G" model="MGL"><members><basic-event name="E"/><basic-event name="F"/></members>
<distribution><exponential><parameter name="r"/><system-mission-time/></exponential></distribution>
<factor level="2"><beta-deviate><int value="1"/><int value="9"/></beta-deviate></factor></define-CCF-group>
</opsa-mef>
